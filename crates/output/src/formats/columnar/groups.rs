//! Cuts the rows into Parquet's row groups, at the same rows on any threads.
//!
//! A group may end only at a *checkpoint*, of which there is one for every so many bytes of rows. It
//! ends at the first where it is full.

use arbdb_base::{Resources, Result, Share};
use arbdb_store::{Node, Tree};

use super::chunk::{Leaf, shred};
use crate::batch::arrow::ArrowBatch;
use crate::batch::{Batch, BatchEncoder, BatchPart};
use crate::print::Form;
use crate::sink::{Encoder, RowCursor, Sink};

/// Takes the leaves of each row group in turn.
pub(super) type Give<'a> = &'a mut dyn FnMut(Vec<Leaf>) -> Result<()>;

pub(super) struct GroupSink<'a> {
    blank: ArrowBatch,
    open: Vec<Leaf>,
    /// The bytes of all rows, and those that are left to the next checkpoint.
    bytes: u64,
    to_checkpoint: usize,
    resources: Resources,
    give: Give<'a>,
}

impl<'a> GroupSink<'a> {
    /// The rows fit `blank`, whose columns have so many `leaves`.
    pub fn new(blank: ArrowBatch, leaves: usize, resources: &Resources, give: Give<'a>) -> Self {
        let to_checkpoint = resources.share(Share::Batch);
        let open = vec![Leaf::default(); leaves];
        Self { blank, open, bytes: 0, to_checkpoint, resources: resources.clone(), give }
    }

    /// Counts the `bytes` of further rows, and tells whether they end at a checkpoint.
    fn count(&mut self, bytes: usize) -> bool {
        self.bytes += bytes as u64;
        let is_reached = bytes >= self.to_checkpoint;
        self.to_checkpoint = match is_reached {
            true => self.resources.share(Share::Batch),
            false => self.to_checkpoint - bytes,
        };
        is_reached
    }

    fn add(&mut self, batch: &ArrowBatch, is_checkpoint: bool) -> Result<()> {
        batch.check()?;
        shred(&batch.builders, &mut self.open);
        if is_checkpoint && size(&self.open) >= self.resources.share(Share::RowGroup) {
            (self.give)(self.open.iter_mut().map(std::mem::take).collect())?;
        }
        self.resources.check()
    }
}

fn size(leaves: &[Leaf]) -> usize {
    leaves.iter().map(Leaf::size).sum()
}

pub(super) struct Shredder {
    rows: BatchEncoder<ArrowBatch>,
    leaves: usize,
}

impl Encoder for Shredder {
    /// The same rows twice, since leaves cannot be cut.
    type Part = (BatchPart<ArrowBatch>, Vec<Leaf>);

    fn encode<'s>(&mut self, rows: &mut impl RowCursor<'s>, room: usize) -> Result<Self::Part> {
        let part = self.rows.encode(rows, room)?;
        let mut leaves = vec![Leaf::default(); self.leaves];
        shred(&part.batch.builders, &mut leaves);
        Ok((part, leaves))
    }

    fn read_ahead(
        &mut self,
        column: usize,
        node: Node,
        room: usize,
        tree: &mut Tree,
    ) -> Result<Option<String>> {
        self.rows.read_ahead(column, node, room, tree)
    }
}

impl<'a> Sink for GroupSink<'a> {
    type Encoder = Shredder;

    fn encoders(&self) -> impl Fn() -> Shredder + Sync + use<'a> {
        let (blank, leaves) = (self.blank.blank(), self.open.len());
        let resources = self.resources.clone();
        move || Shredder { rows: BatchEncoder::new(blank.blank(), Form::Text, &resources), leaves }
    }

    fn commit(&mut self, (part, leaves): <Shredder as Encoder>::Part) -> Result<()> {
        let BatchPart { mut batch, sizes } = part;
        if size(&self.open) + size(&leaves) < self.resources.share(Share::RowGroup) {
            // The group is not full at any checkpoint among these rows.
            sizes.into_iter().for_each(|bytes| _ = self.count(bytes));
            self.open.iter_mut().zip(leaves).for_each(|(open, leaf)| open.append(&leaf));
            return self.resources.check();
        }
        let mut rows = 0;
        for bytes in sizes {
            rows += 1;
            if self.count(bytes) {
                let later = batch.split_off(std::mem::take(&mut rows));
                self.add(&std::mem::replace(&mut batch, later), true)?;
            }
        }
        self.add(&batch, false)
    }

    fn stream<'s>(&mut self, encoder: &mut Shredder, rows: &mut impl RowCursor<'s>) -> Result<()> {
        while rows.current().is_some() {
            let mut batch = self.blank.blank();
            let bytes = encoder.rows.fill(&mut batch, rows, self.to_checkpoint)?;
            let is_checkpoint = self.count(bytes);
            self.add(&batch, is_checkpoint)?;
        }
        Ok(())
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }

    fn largest_part(&self) -> usize {
        self.resources.share(Share::Batch) / 2
    }

    fn finish(self) -> Result<()> {
        if size(&self.open) == 0 { Ok(()) } else { (self.give)(self.open) }
    }
}
