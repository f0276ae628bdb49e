//! Results as record batches, behind Arrow's PyCapsule interface.

use std::sync::Arc;
use std::thread::{self, ThreadId};

use arbdb::internal::ColumnType;
use arbdb::{Error, ErrorKind, Result, Value};
use arrow_array::builder::{ListBuilder, StringBuilder};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch, RecordBatchReader};
use arrow_schema::ffi::FFI_ArrowSchema;
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::usage;
use crate::query::Query;
use crate::worker::{Worker, bug};

pub const BATCH_BYTES: usize = 4 << 20;

pub fn schema(query: &Query) -> SchemaRef {
    let fields = query.columns.iter().map(|(name, ty)| {
        let ty = match ty {
            ColumnType::Boolean => DataType::Boolean,
            ColumnType::Number => DataType::Float64,
            ColumnType::String | ColumnType::Node => DataType::Utf8,
            ColumnType::Nodes => DataType::new_list(DataType::Utf8, true),
        };
        Field::new(name, ty, true)
    });
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

/// Turns rows, end to end, into columns.
pub fn batch(query: &Query, schema: &SchemaRef, values: &[Value]) -> Result<RecordBatch> {
    let columns = query.columns.iter().enumerate().map(|(index, (name, ty))| {
        let cells = values.iter().skip(index).step_by(query.columns.len());
        column(*ty, cells).ok_or_else(|| {
            let message = format!(
                "a value of {name} nears 2 GiB, which is all that Arrow holds; select smaller nodes"
            );
            Error::new(ErrorKind::Limit, message)
        })
    });
    RecordBatch::try_new(schema.clone(), columns.collect::<Result<_>>()?).map_err(|_| bug())
}

/// None if the cells overflow Arrow's offsets.
fn column<'a>(
    ty: ColumnType,
    cells: impl ExactSizeIterator<Item = &'a Value> + Clone,
) -> Option<ArrayRef> {
    let texts = |value: &'a Value| match value {
        Value::String(text) => std::slice::from_ref(text),
        Value::List(texts) => texts,
        _ => &[],
    };
    let all = cells.clone().flat_map(texts);
    let (count, bytes) = all.fold((0, 0), |(count, bytes), text| (count + 1, bytes + text.len()));
    i32::try_from(bytes.max(count)).ok()?;
    Some(match ty {
        ColumnType::Boolean => Arc::new(BooleanArray::from_iter(cells.map(|cell| match cell {
            Value::Boolean(value) => Some(*value),
            _ => None,
        }))),
        ColumnType::Number => Arc::new(Float64Array::from_iter(cells.map(|cell| match cell {
            Value::Number(number) => Some(*number),
            _ => None,
        }))),
        ColumnType::String | ColumnType::Node => {
            let mut strings = StringBuilder::with_capacity(cells.len(), bytes);
            strings.extend(cells.map(|cell| texts(cell).first()));
            Arc::new(strings.finish())
        }
        ColumnType::Nodes => {
            let mut lists = ListBuilder::new(StringBuilder::with_capacity(count, bytes));
            cells.for_each(|cell| lists.append_value(texts(cell).iter().map(Some)));
            Arc::new(lists.finish())
        }
    })
}

pub fn export_schema<'py>(py: Python<'py>, query: &Query) -> PyResult<Bound<'py, PyCapsule>> {
    let schema = FFI_ArrowSchema::try_from(&*schema(query));
    let schema = schema.map_err(|error| usage(error.to_string()))?;
    PyCapsule::new_with_value(py, schema, c"arrow_schema")
}

/// Waits for the first batch, which comes after the scans. Until then an error or Ctrl-C is a
/// proper exception; later, the C interface carries only a message.
pub fn export_stream<'py>(
    py: Python<'py>,
    schema: SchemaRef,
    mut worker: Worker<RecordBatch>,
) -> PyResult<Bound<'py, PyCapsule>> {
    let first = worker.next(py)?;
    let stream = Stream { schema, first, worker: Ok(worker), owner: thread::current().id() };
    PyCapsule::new_with_value(
        py,
        FFI_ArrowArrayStream::new(Box::new(stream)),
        c"arrow_array_stream",
    )
}

struct Stream {
    schema: SchemaRef,
    first: Option<RecordBatch>,
    /// After a failure, its message: the stream must never seem to have ended well.
    worker: std::result::Result<Worker<RecordBatch>, String>,
    /// The thread that asked for the stream. Others, such as DuckDB's, do not touch Python, since
    /// the GIL may be held by one that waits for them.
    owner: ThreadId,
}

impl Stream {
    fn fetch(&mut self) -> std::result::Result<Option<RecordBatch>, String> {
        let worker = self.worker.as_mut().map_err(|message| message.clone())?;
        let watch = |py: Python<'_>| {
            worker.watch(py).map_err(|interrupt| {
                let message = interrupt.to_string();
                // The reader raises an error of its own, which a caller might catch and ignore.
                // So the interrupt is set again, and last, since any call to Python may take it.
                if interrupt.is_instance_of::<PyKeyboardInterrupt>(py) {
                    let _ = py.import("_thread").and_then(|m| m.call_method0("interrupt_main"));
                }
                message
            })
        };
        let is_owner = thread::current().id() == self.owner;
        let watched = is_owner.then(|| Python::try_attach(watch)).flatten().transpose()?;
        watched.unwrap_or_else(|| worker.wait()).map_err(|error| error.to_string())
    }
}

impl Iterator for Stream {
    type Item = std::result::Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.first.take().map(Ok).or_else(|| self.fetch().transpose()).map(|batch| {
            batch.map_err(|message| {
                // It becomes a C string.
                let error = ArrowError::ExternalError(message.replace('\0', " ").into());
                self.worker = Err(message);
                error
            })
        })
    }
}

impl RecordBatchReader for Stream {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}
