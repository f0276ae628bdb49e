//! The driver's part in a stream: when to cut a batch, and who gets it.

use std::ops::ControlFlow;

use arbdb_base::{Error, ErrorKind, Result};
use arbdb_store::{Batch, Batcher, Moment};

use crate::options::Options;

/// Where nearly all text is dropped, a batch still ends after so many slices.
const MOST_SLICES: u32 = 64;

/// How a stream is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// The batches depend on the text alone.
    Steady,
    /// A batch also ends when a pipe pauses.
    Prompt,
    /// And since it will probably stop soon, no file is opened ahead of its turn.
    Brief,
}

/// Takes a batch with its number.
pub type Answer<'a> = &'a (dyn Fn(u64, Batch) + Sync);
/// Takes the number of a batch that is answered, or none for a pause.
type Take<'a> = &'a mut dyn FnMut(Option<u64>) -> Result<ControlFlow<()>>;

pub struct Relay<'a> {
    pub answer: Answer<'a>,
    take: Take<'a>,
    pub pace: Pace,
    /// The weight at which the next batch is cut. It doubles up to `planned`, so that the first
    /// results come soon.
    due: u64,
    planned: u64,
    slices: u32,
    batches: u64,
    /// It has failed or has had enough, and gets nothing more.
    pub is_closed: bool,
    pub has_enough: bool,
}

impl<'a> Relay<'a> {
    pub fn new(answer: Answer<'a>, take: Take<'a>, pace: Pace, options: &Options) -> Self {
        Self {
            answer,
            take,
            pace,
            due: 0,
            planned: options.batch_size as u64,
            slices: 0,
            batches: 0,
            is_closed: false,
            has_enough: false,
        }
    }

    /// Whether to cut before the next slice.
    pub fn is_due(&mut self, batcher: &Batcher) -> bool {
        self.slices = self.slices.saturating_add(1);
        batcher.weight() >= self.due || self.slices >= MOST_SLICES
    }

    pub fn cut(&mut self, batcher: &mut Batcher, moment: Moment) -> Result<Option<(u64, Batch)>> {
        let weight = batcher.weight();
        let Some(batch) = batcher.cut(moment)? else { return Ok(None) };
        self.due = (2 * weight.max(self.due)).min(self.planned);
        self.slices = 0;
        self.batches += 1;
        Ok(Some((self.batches, batch)))
    }

    /// An error unwinds the driver, also when there is enough.
    pub fn take(&mut self, number: Option<u64>) -> Result<()> {
        let flow = (self.take)(number).inspect_err(|_| self.is_closed = true)?;
        if flow.is_continue() {
            return Ok(());
        }
        self.is_closed = true;
        self.has_enough = true;
        Err(Error::new(ErrorKind::Cancelled, "the stream has given enough"))
    }

    /// Answers the last batch on this thread.
    pub fn finish(&mut self, batcher: Batcher) -> Result<()> {
        if let Some(batch) = batcher.finish()? {
            (self.answer)(0, batch);
            let _: ControlFlow<()> = (self.take)(Some(0))?;
        }
        Ok(())
    }
}
