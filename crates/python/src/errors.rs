//! Arb's errors as the exceptions of `arbdb._errors`.

use std::io;

use arbdb::{Error, ErrorKind};
use pyo3::prelude::*;

pub fn usage(message: impl Into<String>) -> PyErr {
    raise(Error::new(ErrorKind::Usage, message))
}

pub fn raise(error: Error) -> PyErr {
    let class = match error.kind() {
        // PyO3 picks the subclass of OSError.
        ErrorKind::Io => {
            let kind = error.io_kind().unwrap_or(io::ErrorKind::Other);
            return io::Error::new(kind, error.to_string()).into();
        }
        ErrorKind::Input => "InputError",
        ErrorKind::Query => "QueryError",
        ErrorKind::NotADatabase => "NotADatabaseError",
        ErrorKind::Damaged => "DamagedError",
        ErrorKind::NewerFormat => "NewerFormatError",
        ErrorKind::Limit => "LimitError",
        ErrorKind::Usage => "UsageError",
        _ => "Error",
    };
    let exception = Python::attach(|py| {
        let exception = py.import("arbdb._errors")?.call_method1(class, (error.to_string(),))?;
        if let Some(position) = error.position() {
            exception.setattr("line", position.line)?;
            exception.setattr("column", position.column)?;
        }
        Ok(PyErr::from_value(exception))
    });
    exception.unwrap_or_else(|failure| failure)
}
