//! The results of a query in batches, and these as Python's values.

use std::sync::{Mutex, PoisonError};

use arbdb::{Result, Run, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};

use crate::query::Query;
use crate::worker::Worker;

/// Calls `give` with the values of whole rows, end to end, about `bytes` of them at a time.
pub fn batches(
    run: Run<'_>,
    query: &Query,
    bytes: usize,
    mut give: impl FnMut(Vec<Value>) -> Result<()>,
) -> Result<()> {
    let (mut batch, mut held) = (Vec::new(), 0);
    let mut add = |document: Option<String>, values: Vec<Value>| {
        for value in document.map(Value::String).into_iter().chain(values) {
            held += weight(&value);
            batch.push(match value {
                // `number()` of no node is NaN, which would spoil every sum over its column.
                Value::Number(number) if number.is_nan() => Value::Null,
                value => value,
            });
        }
        if held < bytes {
            return Ok(());
        }
        held = 0;
        give(std::mem::take(&mut batch))
    };
    match query.form {
        None => run.rows()?.try_for_each(|row| {
            let row = row?;
            add(query.with_document.then(|| row.document().into()), row.into_values())
        })?,
        Some(form) => run.nodes()?.try_for_each(|node| {
            let node = node?;
            let document = query.with_document.then(|| node.document()).transpose()?;
            add(document, vec![Value::String(form(&node)?)])
        })?,
    }
    if batch.is_empty() { Ok(()) } else { give(batch) }
}

/// The memory that a value takes.
fn weight(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::String(text) => text.len(),
            Value::List(texts) => texts.iter().map(|text| size_of::<String>() + text.len()).sum(),
            _ => 0,
        }
}

/// An iterator over lists of results.
#[pyclass(module = "arbdb._native")]
pub struct Rows {
    /// The mutex only makes it `Sync`.
    worker: Mutex<Worker<Vec<Value>>>,
    /// If the results are dictionaries.
    keys: Option<Vec<Py<PyString>>>,
}

impl Rows {
    /// Small, since Python's objects are several times larger.
    pub const BATCH_BYTES: usize = 256 << 10;

    pub fn new(py: Python<'_>, query: &Query, worker: Worker<Vec<Value>>) -> Self {
        let keys = query.columns.iter().map(|(name, _)| PyString::new(py, name).unbind());
        Self { worker: Mutex::new(worker), keys: query.is_table().then(|| keys.collect()) }
    }
}

#[pymethods]
impl Rows {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyList>>> {
        let worker = self.worker.get_mut().unwrap_or_else(PoisonError::into_inner);
        let Some(batch) = worker.next(py)? else { return Ok(None) };
        let results = PyList::empty(py);
        let Some(keys) = &self.keys else {
            batch.iter().try_for_each(|value| results.append(object(py, value)?))?;
            return Ok(Some(results));
        };
        for values in batch.chunks(keys.len()) {
            let row = PyDict::new(py);
            for (key, value) in keys.iter().zip(values) {
                row.set_item(key, object(py, value)?)?;
            }
            results.append(row)?;
        }
        Ok(Some(results))
    }
}

fn object(py: Python<'_>, value: &Value) -> PyResult<Py<PyAny>> {
    match value {
        Value::Null => Ok(py.None()),
        Value::Boolean(value) => value.into_py_any(py),
        Value::Number(number) => number.into_py_any(py),
        Value::String(text) => text.into_py_any(py),
        Value::List(texts) => texts.into_py_any(py),
        _ => Err(crate::errors::raise(crate::worker::bug())),
    }
}
