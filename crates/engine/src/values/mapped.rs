//! Values as text, and after mappings such as `lower-case`.

use arbdb_base::{Error, ErrorKind, Result};
use arbdb_plan::Mapping;
use arbdb_plan::functions::strings::{Emit, Feed};

use crate::pieces::Pieces;

/// Hands on `value` in pieces that end between characters. `damaged` is the error if it is not UTF-8.
pub fn as_text(value: &mut impl Pieces, damaged: impl Fn() -> Error, emit: Emit) -> Result<bool> {
    let mut held = Vec::new();
    value.read(|piece| {
        let joined;
        let mut piece = piece;
        if !held.is_empty() {
            joined = [&std::mem::take(&mut held), piece].concat();
            piece = &joined;
        }
        match std::str::from_utf8(piece) {
            Ok(text) => emit(text),
            Err(cut) if cut.error_len().is_none() => {
                let (whole, rest) = piece.split_at(cut.valid_up_to());
                held.extend_from_slice(rest);
                emit(std::str::from_utf8(whole).unwrap_or_default())
            }
            Err(_) => Err(damaged()),
        }
    })
}

/// A value after some mappings.
pub(super) struct Mapped<'a, P>(pub &'a mut P, pub &'a [Mapping]);

impl<P: Pieces> Pieces for Mapped<'_, P> {
    fn read(&mut self, mut each: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        let Self(value, mappings) = self;
        let damaged = || Error::new(ErrorKind::Damaged, "the database has text that is not UTF-8");
        let feed: Feed = &mut |emit| as_text(*value, damaged, emit);
        stream(mappings, feed, &mut |piece| each(piece.as_bytes()))
    }
}

/// It recurs as deep as the query nests its calls.
fn stream(mappings: &[Mapping], feed: Feed, emit: Emit) -> Result<bool> {
    match mappings.split_last() {
        Some((last, before)) => last.stream(&mut |emit| stream(before, feed, emit), emit),
        None => feed(emit),
    }
}

/// Makes `image` a whole `value` after `mappings`.
pub(super) fn apply(mappings: &[Mapping], value: &[u8], image: &mut String, spare: &mut String) {
    mappings[0].apply(&String::from_utf8_lossy(value), image);
    for mapping in &mappings[1..] {
        mapping.apply(image, spare);
        std::mem::swap(image, spare);
    }
}
