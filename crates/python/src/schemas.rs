//! Schemas of whole records, which are text in Python.

use std::path::PathBuf;

use arbdb::{Schema, internal};
use pyo3::exceptions::{PyFileNotFoundError, PyTypeError};
use pyo3::prelude::*;

use crate::errors::{raise, usage};

/// The schema that `given` stands for: its text, which has a line break; a file; or a list of
/// these, merged. Also the files that were read.
pub fn schema(given: &Bound<'_, PyAny>) -> PyResult<(Schema, Vec<PathBuf>)> {
    let mut files = Vec::new();
    let schemas = if given.extract::<PathBuf>().is_ok() {
        vec![one(given, &mut files)?]
    } else {
        let items = given.try_iter().map_err(|_| wrong_type())?;
        items.map(|item| one(&item?, &mut files)).collect::<PyResult<_>>()?
    };
    let (merged, notes) =
        internal::merge_schemas(&schemas).ok_or_else(|| usage("the list of schemas is empty"))?;
    given.py().import("arbdb._notes")?.call_method1("warn", (notes,))?;
    Ok((merged, files))
}

fn one(given: &Bound<'_, PyAny>, files: &mut Vec<PathBuf>) -> PyResult<Schema> {
    let text = given.extract::<String>().ok();
    if let Some(text) = text.as_ref().filter(|text| text.contains('\n')) {
        return text.parse().map_err(raise);
    }
    let file = given.extract::<PathBuf>().map_err(|_| wrong_type())?;
    files.push(file.clone());
    Schema::read(file).map_err(|error| match (text, error.io_kind()) {
        (Some(text), Some(std::io::ErrorKind::NotFound)) => {
            const ENOENT: i32 = 2;
            let message =
                format!("{error}; if this is the text of a schema, end it with a newline");
            PyFileNotFoundError::new_err((ENOENT, message, text))
        }
        _ => raise(error),
    })
}

fn wrong_type() -> PyErr {
    PyTypeError::new_err("schema must be the text of a schema, a path, or a list of these")
}

#[pyfunction]
pub fn merge_schemas(schemas: Bound<'_, PyAny>) -> PyResult<String> {
    Ok(schema(&schemas)?.0.to_string())
}
