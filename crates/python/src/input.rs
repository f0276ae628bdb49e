//! An input: a path, or a function that gives bytes.

use std::io::{self, Cursor, Read};
use std::path::PathBuf;

use arbdb::Source;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

#[derive(FromPyObject)]
pub enum Input {
    Path(PathBuf),
    /// A name, and a function from a size to about so many bytes, or to none at the end.
    Reader(String, Py<PyAny>),
}

impl Input {
    pub fn is_fleeting(&self) -> bool {
        match self {
            Self::Path(path) => !path.is_file() && !path.is_dir(),
            Self::Reader(..) => true,
        }
    }
}

impl From<Input> for Source {
    fn from(input: Input) -> Self {
        match input {
            Input::Path(path) => path.into(),
            Input::Reader(name, read) => {
                Self::reader(name, Reader { read, rest: Cursor::default() })
            }
        }
    }
}

struct Reader {
    read: Py<PyAny>,
    rest: Cursor<Vec<u8>>,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.rest.read(buffer)?;
        if len > 0 || buffer.is_empty() {
            return Ok(len);
        }
        let call = |py: Python<'_>| -> PyResult<Vec<u8>> {
            match self.read.call1(py, (buffer.len(),))?.extract::<Option<PyBackedBytes>>(py)? {
                Some(bytes) => Ok(bytes.to_vec()),
                None => Err(PyValueError::new_err("read() gave None; give a file that blocks")),
            }
        };
        let bytes = Python::try_attach(|py| call(py).map_err(|error| error.to_string()));
        let bytes = bytes.unwrap_or_else(|| Err("Python has ended".into()));
        self.rest = Cursor::new(bytes.map_err(io::Error::other)?);
        self.rest.read(buffer)
    }
}
