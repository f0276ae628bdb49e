//! Texts that arrive in pieces.

use arbdb_base::Result;
use arbdb_store::{Node, Tree};

/// Pieces are gathered to this size before a search, which is slow to start.
pub const GATHER: usize = 4 << 10;

/// A text that is read as with [`Tree::value`].
pub trait Pieces {
    fn read(&mut self, each: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool>;
}

impl Pieces for (Node, &mut Tree<'_>) {
    #[inline]
    fn read(&mut self, each: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        self.0.value(self.1, each)
    }
}

impl Pieces for &str {
    fn read(&mut self, mut each: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        each(self.as_bytes())
    }
}

/// Makes `buffer` the whole `value`, unless that has more than `limit` bytes.
pub fn gather(value: &mut impl Pieces, buffer: &mut Vec<u8>, limit: usize) -> Result<bool> {
    buffer.clear();
    value.read(|piece| {
        buffer.extend_from_slice(piece);
        Ok(buffer.len() <= limit)
    })
}
