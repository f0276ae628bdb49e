//! From bytes to clean text: UTF-8, with LF for line ends and only the characters of XML. A fault
//! in such text has an offset, which becomes a line and a column when it is reported.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

pub mod chars;
mod clean;
pub mod declaration;
mod encoding;
pub mod fault;
pub mod limits;
pub mod markup;
pub mod mend;
mod place;
pub mod scan;
mod scheme;
pub mod window;

use std::io::Read;

use arbdb_base::{Error, Result};

pub use self::clean::clean;
pub use self::encoding::{Charset, Decoded, HEAD, is_utf_32, preview};
use self::fault::Fault;
use self::mend::Mender;
pub use self::place::Place;

/// Decodes a small file of text called `name`, such as a query: UTF-8 or UTF-16, with or without
/// a byte-order mark. Every line end becomes LF.
pub fn decode_text(bytes: &[u8], name: &str) -> Result<String> {
    let mut text = Vec::new();
    let (mut decoded, charset) = Decoded::unicode(bytes);
    decoded
        .read_to_end(&mut text)
        .map_err(|cause| Error::io(format!("cannot read {name}"), &cause))?;
    match String::from_utf8(text) {
        Ok(text) => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
        Err(error) => {
            let message = format!("this is not {} text; save the file as UTF-8", charset.name);
            let fault = Fault::input(error.utf8_error().valid_up_to(), message);
            Err(Place::default().locate(fault, name, error.as_bytes()))
        }
    }
}

/// Decodes and cleans the whole of a small XML file, such as a DTD.
pub fn decode_markup(bytes: &[u8], name: &str, mender: &mut Mender) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    let (mut decoded, charset) = Decoded::markup(bytes, name, mender)?;
    decoded
        .read_to_end(&mut text)
        .map_err(|cause| Error::io(format!("cannot read {name}"), &cause))?;
    match clean(&mut text, charset, mender) {
        Ok(()) => Ok(text),
        Err(fault) => Err(Place::default().locate(fault, name, &text)),
    }
}
