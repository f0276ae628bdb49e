//! Text on its way out.

use std::io::Write;

use arbdb_base::{Error, Resources, Result};
use arbdb_store::{NodeId, Tree};

use super::escape::Escape;

/// Small enough to stay in cache, large enough to make system calls rare.
const CAPACITY: usize = 128 << 10;
/// Nodes between reports of progress.
const STRIDE: NodeId = 1 << 16;

/// Takes text in pieces.
pub trait TextOut {
    fn write(&mut self, piece: &[u8]) -> Result<()>;

    /// As [`Buffer::has_overflowed`].
    fn has_overflowed(&self) -> bool;
}

/// Appending cannot fail, and its users call [`drain`](Self::drain) often. A buffer with a writer
/// then passes its text on. A bounded one has none, and overflows.
pub struct Buffer<'a> {
    pub(crate) bytes: Vec<u8>,
    pub(crate) odd_cells: OddCells,
    outlet: Option<Outlet<'a>>,
    capacity: usize,
    overflowed: bool,
    /// The node at which progress is next reported.
    milestone: NodeId,
    flushed: u64,
}

/// The cells of a text that its reader may not get as they are in the document.
#[derive(Clone, Copy, Default)]
pub(crate) struct OddCells {
    /// They were guarded against spreadsheets.
    pub guarded: u64,
    /// They start with a quote, in a format that has no quoting.
    pub quoted: u64,
}

struct Outlet<'a> {
    writer: &'a mut dyn Write,
    resources: &'a Resources,
}

impl<'a> Buffer<'a> {
    pub fn new(writer: &'a mut dyn Write, resources: &'a Resources) -> Self {
        let outlet = Some(Outlet { writer, resources });
        Self { outlet, milestone: STRIDE, ..Self::bounded(Vec::new(), CAPACITY) }
    }

    /// A buffer that appends to `bytes`, and overflows once they have grown by `room`.
    #[inline]
    pub(crate) fn bounded(bytes: Vec<u8>, room: usize) -> Self {
        Self {
            capacity: bytes.len().saturating_add(room),
            bytes,
            odd_cells: OddCells::default(),
            outlet: None,
            overflowed: false,
            milestone: NodeId::MAX,
            flushed: 0,
        }
    }

    /// Whether the text has outgrown a bounded buffer. Its owner will throw that text away, so
    /// every loop over nodes or pieces of text ends when it sees this.
    #[inline(always)]
    pub fn has_overflowed(&self) -> bool {
        self.overflowed
    }

    /// The bytes so far.
    pub(crate) fn total(&self) -> u64 {
        self.flushed + self.bytes.len() as u64
    }

    #[inline(always)]
    pub fn put(&mut self, bytes: impl AsRef<[u8]>) {
        self.bytes.extend_from_slice(bytes.as_ref());
    }

    /// Appends `bytes`. Many go out without a copy.
    pub(crate) fn pass(&mut self, bytes: Vec<u8>) -> Result<()> {
        debug_assert!(self.outlet.is_some());
        if bytes.len() < self.capacity / 2 {
            return self.write(&bytes);
        }
        self.flush()?;
        self.bytes = bytes;
        self.flush()
    }

    /// Appends a piece of a value, of any length.
    #[inline(always)]
    pub(crate) fn escaped(&mut self, bytes: &[u8], escape: Escape) -> Result<()> {
        for piece in bytes.chunks(CAPACITY) {
            escape.append(piece, &mut self.bytes);
            self.drain()?;
        }
        Ok(())
    }

    /// Appends the string value of `node`.
    #[inline(always)]
    pub(crate) fn value_of(&mut self, node: NodeId, tree: &mut Tree, escape: Escape) -> Result<()> {
        tree.value(node, |piece| self.escaped(piece, escape).map(|()| !self.overflowed)).map(drop)
    }

    /// Appends ` name="value"`.
    pub(crate) fn attribute(&mut self, name: &[&str], value: &str) {
        self.put(" ");
        name.iter().for_each(|part| self.put(part));
        self.put("=\"");
        Escape::Attribute.append(value.as_bytes(), &mut self.bytes);
        self.put("\"");
    }

    /// Runs `write`, and makes `copy` what it wrote. Returns whether all of that was still there.
    #[inline]
    pub(crate) fn copying(
        &mut self,
        copy: &mut Vec<u8>,
        write: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<bool> {
        let start = self.bytes.len();
        let flushed = self.flushed;
        write(self)?;
        let whole = flushed == self.flushed && !self.overflowed;
        copy.clear();
        if whole {
            copy.extend_from_slice(&self.bytes[start..]);
        }
        Ok(whole)
    }

    /// Notes that the output has come to `node`, of `nodes` in all.
    #[inline(always)]
    pub fn reach(&mut self, node: NodeId, nodes: u64) -> Result<()> {
        if node < self.milestone { Ok(()) } else { self.report(node, nodes) }
    }

    #[cold]
    fn report(&mut self, node: NodeId, nodes: u64) -> Result<()> {
        self.milestone = node + STRIDE;
        match &self.outlet {
            Some(outlet) => outlet.resources.report("output", node, Some(nodes)),
            None => Ok(()),
        }
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.bytes.len() >= self.capacity
    }

    /// Flushes the buffer if it is full.
    #[inline(always)]
    pub fn drain(&mut self) -> Result<()> {
        if self.is_full() { self.flush() } else { Ok(()) }
    }

    #[cold]
    pub fn flush(&mut self) -> Result<()> {
        let Some(Outlet { writer, resources }) = &mut self.outlet else {
            self.overflowed = true;
            return Ok(());
        };
        resources.check()?;
        let written = writer.write_all(&self.bytes).and_then(|()| writer.flush());
        self.flushed += self.bytes.len() as u64;
        self.bytes.clear();
        written.map_err(|cause| Error::io("cannot write the results", &cause))
    }
}

impl TextOut for Buffer<'_> {
    #[inline(always)]
    fn write(&mut self, piece: &[u8]) -> Result<()> {
        self.put(piece);
        self.drain()
    }

    #[inline(always)]
    fn has_overflowed(&self) -> bool {
        self.overflowed
    }
}
