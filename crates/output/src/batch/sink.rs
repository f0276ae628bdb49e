//! Cuts the rows into batches of about one size, at the same rows on any threads.

use std::time::{Duration, Instant};

use arbdb_base::{Resources, Result};
use arbdb_store::{Node, Tree};

use super::reader::NodeReader;
use crate::print::Form;
use crate::sink::{Encoder, Origin, RowCursor, Sink};

/// The rows of a stream wait so long for more to fill their batch.
const PATIENCE: Duration = Duration::from_millis(200);

/// Rows in memory, which refer to no store.
pub trait Batch: Send + Sync {
    /// An empty batch of the same shape, which may expect as many rows.
    fn blank(&self) -> Self;

    /// Adds the current row, and charges `reader` for each value.
    fn push<'s>(
        &mut self,
        origin: Origin,
        rows: &mut impl RowCursor<'s>,
        reader: &mut NodeReader,
    ) -> Result<()>;

    /// Keeps the first `rows`, and returns the rest.
    #[must_use]
    fn split_off(&mut self, rows: usize) -> Self;

    fn append(&mut self, other: Self);
}

pub struct BatchPart<B> {
    pub(crate) batch: B,
    /// The bytes of each row.
    pub(crate) sizes: Vec<usize>,
}

pub struct BatchEncoder<B> {
    blank: B,
    reader: NodeReader,
}

impl<B: Batch> BatchEncoder<B> {
    /// Fills batches like `blank`, with nodes in `form`.
    pub fn new(blank: B, form: Form, resources: &Resources) -> Self {
        Self { blank, reader: NodeReader::new(form, resources) }
    }

    /// Adds rows of any size to `batch`, until they have `wanted` bytes. Returns their bytes.
    pub fn fill<'s>(
        &mut self,
        batch: &mut B,
        rows: &mut impl RowCursor<'s>,
        wanted: usize,
    ) -> Result<usize> {
        let mut bytes = 0;
        while bytes < wanted
            && let Some(origin) = rows.current()
        {
            self.reader.start_row(usize::MAX);
            batch.push(origin, rows, &mut self.reader)?;
            bytes += usize::MAX - self.reader.room();
            rows.advance();
        }
        Ok(bytes)
    }
}

impl<B: Batch> Encoder for BatchEncoder<B> {
    type Part = BatchPart<B>;

    fn encode<'s>(&mut self, rows: &mut impl RowCursor<'s>, room: usize) -> Result<BatchPart<B>> {
        let mut part = BatchPart { batch: self.blank.blank(), sizes: Vec::new() };
        let mut room = room;
        while let Some(origin) = rows.current() {
            self.reader.start_row(room);
            part.batch.push(origin, rows, &mut self.reader)?;
            if self.reader.room() == 0 {
                drop(part.batch.split_off(part.sizes.len()));
                break;
            }
            part.sizes.push(room - self.reader.room());
            room = self.reader.room();
            rows.advance();
        }
        Ok(part)
    }

    fn read_ahead(
        &mut self,
        _: usize,
        node: Node,
        room: usize,
        tree: &mut Tree,
    ) -> Result<Option<String>> {
        self.reader.read_ahead(node, room, tree)
    }
}

pub struct BatchSink<B, G> {
    open: B,
    open_bytes: usize,
    batch_bytes: usize,
    given_bytes: u64,
    /// Only if it is [eager](Self::eager).
    last_given: Option<Instant>,
    form: Form,
    resources: Resources,
    give: G,
}

impl<B: Batch, G: FnMut(B) -> Result<()>> BatchSink<B, G> {
    /// Hands `give` batches like `blank` of about `batch_bytes`, with nodes in `form`. None is empty.
    pub fn new(blank: B, form: Form, batch_bytes: usize, resources: &Resources, give: G) -> Self {
        debug_assert!(batch_bytes > 0);
        Self {
            open: blank,
            open_bytes: 0,
            batch_bytes,
            given_bytes: 0,
            last_given: None,
            form,
            resources: resources.clone(),
            give,
        }
    }

    /// The rows of a stream do not wait long for more, so where batches end depends on time.
    #[must_use]
    pub fn eager(self) -> Self {
        Self { last_given: Some(Instant::now()), ..self }
    }

    fn give_if_full(&mut self) -> Result<()> {
        if self.open_bytes < self.batch_bytes { Ok(()) } else { self.give_open() }
    }

    fn give_open(&mut self) -> Result<()> {
        self.last_given = self.last_given.map(|_| Instant::now());
        let next = self.open.blank();
        self.given_bytes += std::mem::take(&mut self.open_bytes) as u64;
        (self.give)(std::mem::replace(&mut self.open, next))
    }
}

impl<B: Batch, G: FnMut(B) -> Result<()>> Sink for BatchSink<B, G> {
    type Encoder = BatchEncoder<B>;

    fn encoders(&self) -> impl Fn() -> BatchEncoder<B> + Sync + use<B, G> {
        let blank = self.open.blank();
        let form = self.form;
        let resources = self.resources.clone();
        move || BatchEncoder::new(blank.blank(), form, &resources)
    }

    fn commit(&mut self, part: BatchPart<B>) -> Result<()> {
        let BatchPart { mut batch, sizes } = part;
        let mut rows = 0;
        for size in sizes {
            rows += 1;
            self.open_bytes += size;
            if self.open_bytes >= self.batch_bytes {
                let later = batch.split_off(std::mem::take(&mut rows));
                self.open.append(std::mem::replace(&mut batch, later));
                self.give_if_full()?;
            }
        }
        self.open.append(batch);
        Ok(())
    }

    fn stream<'s>(
        &mut self,
        encoder: &mut BatchEncoder<B>,
        rows: &mut impl RowCursor<'s>,
    ) -> Result<()> {
        while rows.current().is_some() {
            let wanted = self.batch_bytes - self.open_bytes;
            self.open_bytes += encoder.fill(&mut self.open, rows, wanted)?;
            self.give_if_full()?;
        }
        Ok(())
    }

    fn bytes(&self) -> u64 {
        self.given_bytes + self.open_bytes as u64
    }

    fn largest_part(&self) -> usize {
        self.batch_bytes / 2
    }

    fn pass_on(&mut self, is_paused: bool) -> Result<()> {
        let Some(last_given) = self.last_given else { return Ok(()) };
        let is_due = is_paused || self.given_bytes == 0 || last_given.elapsed() > PATIENCE;
        if is_due && self.open_bytes > 0 { self.give_open() } else { Ok(()) }
    }

    fn finish(mut self) -> Result<()> {
        if self.open_bytes == 0 { Ok(()) } else { (self.give)(self.open) }
    }
}
