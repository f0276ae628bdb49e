//! Arb's errors as the exceptions of `arbdb._errors`.

use std::io;

use arbdb::{Error, ErrorKind};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

pub fn usage(message: impl Into<String>) -> PyErr {
    raise(Error::new(ErrorKind::Usage, message))
}

pub fn raise(error: Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Io => return os_error(&error),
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
        let exception =
            py.import("arbdb._errors")?.call_method1("new", (class, error.to_string()))?;
        if let Some(position) = error.position() {
            exception.setattr("line", position.line)?;
            exception.setattr("column", position.column)?;
        }
        Ok(PyErr::from_value(exception))
    });
    exception.unwrap_or_else(|failure| failure)
}

/// Python picks the subclass by the number, and PyO3 by the kind where there is no number.
fn os_error(error: &Error) -> PyErr {
    let path = error.path().map(|path| path.as_os_str().to_owned());
    match error.raw_os_error() {
        // On Windows it is no errno, and goes last.
        Some(code) if cfg!(windows) => PyOSError::new_err((0, error.to_string(), path, code)),
        Some(code) => PyOSError::new_err((code, error.to_string(), path)),
        None => io::Error::new(error.io_kind().unwrap_or(io::ErrorKind::Other), error.to_string())
            .into(),
    }
}
