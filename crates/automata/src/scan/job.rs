//! One block's run, on its way from the thread that made it to the one that commits it.

use std::sync::Mutex;
use std::thread::ThreadId;

use super::threads::{AHEAD, lock};
use super::trace::{Pruned, Traced};
use crate::lazy::State;

#[derive(Default)]
pub struct Job {
    pub pruned: Pruned,
    /// The states that the run popped, perhaps guessed, and those that it left. The tops are last.
    pub popped: Vec<State>,
    pub left: Vec<State>,
    pub trace: Vec<Traced>,
    /// The results in the trace, or nothing if one needs more than a byte. The committing thread
    /// reads these, so that the trace can stay in the cache of the core that wrote it.
    bytes: Vec<u8>,
    /// How many states the block must leave.
    pub leaving: usize,
    /// The block was not read, because no node in it could be selected from the popped states.
    pub skipped: bool,
    /// There is no trace: the records that were kept are the selected ones.
    pub matched: bool,
    maker: Option<ThreadId>,
}

impl Job {
    /// The largest state that was popped.
    pub fn largest_popped(&self) -> State {
        self.popped.iter().copied().max().unwrap_or_default()
    }

    /// To be called once the trace is written, with a bound on its results.
    pub fn seal(&mut self, largest: u16) {
        self.bytes.clear();
        if largest <= u8::MAX.into() || Traced::bound(&self.trace) <= u8::MAX.into() {
            self.bytes.extend(self.trace.iter().map(|entry| entry.result() as u8));
        }
    }

    /// Corrects an entry of the sealed trace, and returns the old one.
    pub fn retrace(&mut self, index: usize, entry: Traced) -> Traced {
        match (self.bytes.get_mut(index), u8::try_from(entry.result())) {
            (Some(byte), Ok(result)) => *byte = result,
            _ => self.bytes.clear(),
        }
        std::mem::replace(&mut self.trace[index], entry)
    }

    /// The results in the trace, if each is a byte.
    pub fn narrow(&self) -> Option<&[u8]> {
        (self.bytes.len() == self.trace.len()).then_some(&self.bytes)
    }
}

/// Jobs whose buffers are already in the page table, and in the cache of their maker's core.
#[derive(Default)]
#[expect(clippy::vec_box, reason = "a job is moved several times for each block, read or not")]
pub struct Spares(Mutex<Vec<Box<Job>>>);

impl Spares {
    pub fn take(&self) -> Box<Job> {
        thread_local!(static OWN: ThreadId = std::thread::current().id());
        let maker = Some(OWN.with(|&id| id));
        let mut jobs = lock(&self.0);
        let at = |maker| jobs.iter().rposition(|job| job.maker == maker);
        // Another thread's job is taken when many lie idle, or each thread would hoard a window.
        let oldest = (jobs.len() > AHEAD).then_some(0);
        let job = at(maker).or_else(|| at(None)).or(oldest).map(|at| jobs.remove(at));
        let mut job = job.unwrap_or_default();
        job.maker = maker;
        job
    }

    pub fn put(&self, job: Box<Job>) {
        lock(&self.0).push(job);
    }

    /// Frees the jobs of the threads that have ended for those to come.
    pub fn disown(&self) {
        let own = std::thread::current().id();
        lock(&self.0).iter_mut().for_each(|job| job.maker = job.maker.filter(|&id| id == own));
    }
}
