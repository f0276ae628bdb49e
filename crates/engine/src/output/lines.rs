//! Writes a line for each result, on several threads.
//!
//! The threads take chunks of results in turn and write them to memory. The calling thread passes
//! these on in order, and streams whatever did not fit, so a result may be of any size.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use arbdb_base::{Resources, Result, ordered};

use super::sink::{Held, Sink};
use crate::Selection;
use crate::chunk::{Chunk, Columns, Row};
use crate::walk::Walker;

/// Beyond this many threads, finding the results and passing them on set the pace.
const THREADS: usize = 8;
/// The chunks in memory for each thread.
const AHEAD: usize = 2;
/// The rows of the first chunk, and the most of any that is not scattered.
const FIRST_ROWS: usize = 64;
const MOST_ROWS: usize = 16 << 10;

pub(super) trait Lines: Columns {
    /// It must be able to start on another row after it has failed.
    fn line(&mut self, row: Row, walker: &mut Walker, sink: &mut Sink) -> Result<()>;
}

pub(super) fn write<L: Lines>(
    selection: &mut Selection,
    new: impl Fn() -> L + Sync,
    sink: &mut Sink,
) -> Result<()> {
    let on = selection.evaluation.clone();
    let start = || Writer { lines: new(), walker: Walker::new(&on) };
    let (mut own, pace) = (start(), Pace::new(&on.resources));
    // A few results are not worth a thread.
    let mut written = 0;
    while pace.threads == 1 || written <= pace.first {
        let Some(chunk) = selection.take_chunk(pace.wanted(), &mut own.walker)? else {
            return Ok(());
        };
        written += chunk.len();
        let draft = own.blank(chunk);
        own.finish(draft, &pace, sink)?;
    }
    let dealer = Mutex::new(Dealer { selection, dealt: 0, waiting: HashMap::new() });
    let work = |writer: &mut Writer<L>, job| {
        let mut dealer = dealer.lock().unwrap_or_else(PoisonError::into_inner);
        let chunk = dealer.chunk(job, pace.wanted(), &mut writer.walker)?;
        drop(dealer);
        Ok(chunk.map(|chunk| writer.draft(chunk, 4 * pace.bytes)))
    };
    ordered(pace.threads, AHEAD, usize::MAX, start, work, |_, _, draft| match draft {
        // `own` only ever moves forward, which paths need to be quick.
        Some(draft) => own.finish(draft, &pace, sink).map(ControlFlow::Continue),
        None => Ok(ControlFlow::Break(())),
    })
}

/// Gives job n the nth chunk, whichever thread comes first.
struct Dealer<'s> {
    selection: &'s mut Selection,
    dealt: usize,
    waiting: HashMap<usize, Result<Option<Chunk>>>,
}

impl Dealer<'_> {
    fn chunk(&mut self, job: usize, wanted: usize, walker: &mut Walker) -> Result<Option<Chunk>> {
        while self.dealt <= job {
            let chunk = self.selection.take_chunk(wanted, walker);
            let more = matches!(chunk, Ok(Some(_)));
            self.waiting.insert(self.dealt, chunk);
            self.dealt = if more { self.dealt + 1 } else { usize::MAX };
        }
        self.waiting.remove(&job).unwrap_or(Ok(None))
    }
}

/// How many rows to take at a time, so that their text has about the size wanted.
struct Pace {
    threads: usize,
    bytes: usize,
    first: usize,
    rows: AtomicUsize,
}

impl Pace {
    fn new(resources: &Resources) -> Self {
        let threads = resources.threads.clamp(1, THREADS);
        let bytes = (resources.memory / 32 / threads).clamp(16, 512 << 10);
        let first = FIRST_ROWS.min(bytes / 8);
        Self { threads, bytes, first, rows: first.into() }
    }

    fn wanted(&self) -> usize {
        self.rows.load(Relaxed)
    }
}

/// A chunk, and the text of its first `rows`.
struct Draft {
    chunk: Chunk,
    scattered: Vec<usize>,
    rows: usize,
    text: Held,
}

struct Writer<'a, L> {
    lines: L,
    walker: Walker<'a>,
}

impl<L: Lines> Writer<'_, L> {
    fn blank(&self, chunk: Chunk) -> Draft {
        let scattered = chunk.scattered(&self.lines, &self.walker.on.store);
        Draft { chunk, scattered, rows: 0, text: Held::default() }
    }

    /// Writes as many rows as `room` holds. A row that fails is left to `finish`, where a true
    /// fault shows again. So is a scattered chunk, which takes much of the memory.
    fn draft(&mut self, chunk: Chunk, room: usize) -> Draft {
        let mut draft = self.blank(chunk);
        let mut sink = Sink::holding(room, &self.walker.on.resources);
        while draft.scattered.is_empty() && draft.rows < draft.chunk.len() {
            let row = draft.chunk.row(draft.rows);
            if sink.attempt(|sink| self.lines.line(row, &mut self.walker, sink)).is_err() {
                break;
            }
            draft.rows += 1;
        }
        Draft { text: sink.into_held(), ..draft }
    }

    fn finish(&mut self, draft: Draft, pace: &Pace, sink: &mut Sink) -> Result<()> {
        let Draft { mut chunk, scattered, rows, text } = draft;
        let (on, before) = (self.walker.on, sink.len());
        sink.pass(text)?;
        chunk.read_ahead(&scattered, &mut self.lines, &mut self.walker)?;
        for index in rows..chunk.len() {
            self.lines.line(chunk.row(index), &mut self.walker, sink)?;
        }
        let wanted = if scattered.is_empty() {
            let fitting = (chunk.len() * pace.bytes) as u64 / (sink.len() - before).max(1);
            (fitting as usize).clamp(1, MOST_ROWS.min(8 * chunk.len()))
        } else {
            chunk.widened(scattered.len(), AHEAD * pace.threads, &on.resources)
        };
        pace.rows.store(wanted, Relaxed);
        sink.reach(chunk.row(chunk.len() - 1).place().unwrap_or(0), &on.store)
    }
}
