//! Gathers many short texts, on their way to a buffer.
//!
//! Each is copied as [`PAD`] bytes and then cut, which needs neither a call nor a branch. The caller
//! holds the length, so that it stays in a register.

use arbdb_base::Result;
use arbdb_store::{NodeId, Tree};

use crate::text::{Buffer, Escape, PAD};

const SIZE: usize = 8 << 10;
/// Once it has so many bytes, it must be emptied before more than three short texts are added.
pub(super) const FULL: usize = SIZE - 4 * PAD;

pub(super) struct Stage([u8; SIZE + PAD]);

/// A text, with its start in a form that is quick to copy.
#[derive(Clone, Default)]
pub(super) struct Padded {
    start: [u8; PAD],
    all: Vec<u8>,
}

impl Padded {
    pub fn of(write: impl FnOnce(&mut Buffer)) -> Self {
        let mut out = Buffer::bounded(Vec::new(), usize::MAX);
        write(&mut out);
        let start = std::array::from_fn(|at| out.bytes.get(at).copied().unwrap_or(0));
        Self { start, all: out.bytes }
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.all
    }
}

impl Stage {
    pub fn new() -> Box<Self> {
        Box::new(Self([0; _]))
    }

    /// Adds the first `count` of `bytes` after `len` others, and gives the new length.
    #[inline(always)]
    pub fn short<const N: usize>(&mut self, len: usize, bytes: &[u8; N], count: usize) -> usize {
        self.0[len % SIZE..][..N].copy_from_slice(bytes);
        len + count
    }

    /// The last byte stays here, so that it can be taken back.
    #[inline(always)]
    pub fn padded(&mut self, len: usize, text: &Padded, out: &mut Buffer) -> Result<usize> {
        match text.all.len() {
            count @ ..=PAD => Ok(self.short(len, &text.start, count)),
            _ => self.pass(len, &text.all, out),
        }
    }

    #[cold]
    fn pass(&mut self, len: usize, bytes: &[u8], out: &mut Buffer) -> Result<usize> {
        self.empty(len, out);
        out.put(bytes);
        let len = self.take_back(out);
        out.drain().map(|()| len)
    }

    /// Takes the last byte of `out`, as its only one.
    fn take_back(&mut self, out: &mut Buffer) -> usize {
        out.bytes.pop().map_or(0, |last| self.short(0, &[last], 1))
    }

    /// Adds the first `count` of `bytes`, escaped. Whole chunks are checked: mostly they have nothing
    /// to escape past `count` either.
    #[inline(always)]
    pub fn escaped(
        &mut self,
        mut len: usize,
        (mut bytes, mut count): (&[u8], usize),
        escape: Escape,
        out: &mut Buffer,
    ) -> Result<usize> {
        while let Some((chunk, rest)) = bytes.split_first_chunk()
            && escape.is_clean(chunk)
        {
            if count <= PAD {
                return Ok(self.short(len, chunk, count));
            } else if len >= FULL {
                break;
            }
            len = self.short(len, chunk, PAD);
            bytes = rest;
            count -= PAD;
        }
        self.pass_escaped(len, &bytes[..count], escape, out).map(|()| 0)
    }

    #[inline(never)]
    fn pass_escaped(
        &self,
        len: usize,
        bytes: &[u8],
        escape: Escape,
        out: &mut Buffer,
    ) -> Result<()> {
        self.empty(len, out);
        // Each arm is compiled for its own escapes.
        match escape {
            Escape::Attribute => Escape::Attribute.append(bytes, &mut out.bytes),
            _ => Escape::Text.append(bytes, &mut out.bytes),
        }
        out.drain()
    }

    /// Adds the long value of `node`.
    #[cold]
    pub fn long(
        &self,
        len: usize,
        node: NodeId,
        escape: Escape,
        tree: &mut Tree,
        out: &mut Buffer,
    ) -> Result<usize> {
        self.empty(len, out);
        out.value_of(node, tree, escape).map(|()| 0)
    }

    #[inline]
    pub fn empty(&self, len: usize, out: &mut Buffer) {
        out.put(&self.0[..len]);
    }

    /// Passes on all but the last byte, and gives the new length.
    #[cold]
    pub fn drain(&mut self, len: usize, out: &mut Buffer) -> Result<usize> {
        self.empty(len, out);
        let len = if len > 0 { self.take_back(out) } else { 0 };
        out.drain().map(|()| len)
    }
}
