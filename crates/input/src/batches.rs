//! Reads the inputs as a stream of batches, with no database.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use arbdb_base::{Resources, Result};
use arbdb_store::{Batch, Batcher, Judge, Label, Packing};

use crate::driver::{Pace, Relay, drive_batches};
use crate::options::{Input, Options};
use crate::report::Report;
use crate::source::{self, Entry};

/// A smaller slice than an import's stays in the processor's cache, and more threads fit in little
/// memory.
const SLICE: usize = 256 << 10;

/// What a stream has read.
pub struct Streamed {
    pub report: Report,
    /// Those of all the input, unless it was not read to its end or has very many.
    pub labels: Option<Vec<Label>>,
}

/// Cuts the inputs where `judge` allows. Any thread may `answer` a batch, and the calling one will
/// `take` the answers in order, until it breaks. It gets `None` when a pipe pauses, after the
/// answers for all that has come.
pub fn batches<T: Send>(
    inputs: &[Input],
    options: &Options,
    judge: Box<dyn Judge>,
    pace: Pace,
    resources: &Resources,
    answer: &(dyn Fn(Batch) -> T + Sync),
    take: &mut dyn FnMut(Option<T>) -> Result<ControlFlow<()>>,
) -> Result<Streamed> {
    let entries = source::entries(inputs, options, &resources.notes)?;
    batches_of(inputs, &entries, options, judge, pace, resources, answer, take)
}

/// The same, where the files of `inputs` are `entries`.
#[expect(clippy::too_many_arguments)]
pub fn batches_of<T: Send>(
    inputs: &[Input],
    entries: &[Entry<'_>],
    options: &Options,
    judge: Box<dyn Judge>,
    pace: Pace,
    resources: &Resources,
    answer: &(dyn Fn(Batch) -> T + Sync),
    take: &mut dyn FnMut(Option<T>) -> Result<ControlFlow<()>>,
) -> Result<Streamed> {
    let slice_size = options.slice_size.min(SLICE);
    let options =
        &Options { packing: Packing::Bare, slice_size, needs: judge.needs(), ..options.clone() };
    // The answers wait here, so that the driver is compiled once for all their types.
    let waiting = Mutex::new(HashMap::new());
    let waiting = || waiting.lock().unwrap_or_else(PoisonError::into_inner);
    let answer = &|number, batch| {
        let answer = answer(batch);
        waiting().insert(number, answer);
    };
    let take = &mut |number: Option<u64>| {
        let answer = number.and_then(|number| waiting().remove(&number));
        take(answer)
    };
    let batcher = Batcher::new(judge, options.block_size, resources);
    let relay = Relay::new(answer, take, pace, options);
    let (report, labels) = drive_batches(inputs, entries, batcher, relay, options, resources)?;
    Ok(Streamed { report, labels })
}
