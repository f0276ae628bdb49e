use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::{Result, spawn};

/// Does the jobs `0..jobs` on up to `threads` threads, and commits their results in order on the
/// calling thread, which works too. Each thread has a state from `start`. At most `ahead` results
/// per thread wait at a time. The first error in job order ends the run, and so does a `Break`.
pub fn ordered<S, T: Send>(
    threads: usize,
    ahead: usize,
    jobs: usize,
    start: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, usize) -> Result<T> + Sync,
    mut commit: impl FnMut(&mut S, usize, T) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let threads = threads.min(jobs).max(1);
    let queue = Queue {
        state: Mutex::new(State { results: VecDeque::new(), first: 0, sleepers: 0, closed: false }),
        changed: Condvar::new(),
        window: threads * ahead.max(1),
        jobs,
    };
    std::thread::scope(|scope| {
        for _ in 1..threads {
            // Where the system refuses a thread, the others do its share.
            let _ = spawn(scope, || {
                let _closer = Closer { queue: &queue, always: false };
                let mut own = start();
                while let Turn::Work(job) = queue.next(false) {
                    queue.deliver(job, work(&mut own, job));
                }
            });
        }
        let _closer = Closer { queue: &queue, always: true };
        let mut own = start();
        loop {
            match queue.next(true) {
                Turn::Work(job) => queue.deliver(job, work(&mut own, job)),
                Turn::Commit(job, result) => {
                    if commit(&mut own, job, result?)?.is_break() {
                        return Ok(());
                    }
                }
                Turn::Done => return Ok(()),
            }
        }
    })
}

/// Jobs take microseconds, and waking a sleeper takes longer.
const YIELDS_BEFORE_SLEEP: u32 = 200;

struct Queue<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
    window: usize,
    jobs: usize,
}

struct State<T> {
    /// A slot for each job from `first` on that has been claimed.
    results: VecDeque<Option<T>>,
    first: usize,
    sleepers: usize,
    closed: bool,
}

enum Turn<T> {
    Work(usize),
    Commit(usize, T),
    Done,
}

impl<T> Queue<T> {
    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wake(&self, state: &State<T>) {
        if state.sleepers > 0 {
            self.changed.notify_all();
        }
    }

    fn next(&self, commits: bool) -> Turn<T> {
        let mut state = self.lock();
        let mut yields = 0;
        loop {
            let unclaimed = state.first + state.results.len();
            if state.closed || self.jobs == if commits { state.first } else { unclaimed } {
                return Turn::Done;
            }
            if commits && let Some(result) = state.results.front_mut().and_then(Option::take) {
                state.results.pop_front();
                state.first += 1;
                self.wake(&state);
                return Turn::Commit(state.first - 1, result);
            }
            if unclaimed < self.jobs && state.results.len() < self.window {
                state.results.push_back(None);
                return Turn::Work(unclaimed);
            }
            if yields < YIELDS_BEFORE_SLEEP {
                yields += 1;
                drop(state);
                std::thread::yield_now();
                state = self.lock();
            } else {
                state.sleepers += 1;
                state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
                state.sleepers -= 1;
            }
        }
    }

    fn deliver(&self, job: usize, result: T) {
        let mut state = self.lock();
        let slot = job - state.first;
        state.results[slot] = Some(result);
        self.wake(&state);
    }
}

/// Releases the other threads when the committer leaves, or any thread panics.
struct Closer<'a, T> {
    queue: &'a Queue<T>,
    always: bool,
}

impl<T> Drop for Closer<'_, T> {
    fn drop(&mut self) {
        if self.always || std::thread::panicking() {
            let mut state = self.queue.lock();
            state.closed = true;
            self.queue.wake(&state);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Error, ErrorKind};

    #[test]
    fn commits_in_order_up_to_the_first_error() {
        for threads in [1, 2, 7] {
            let mut seen = Vec::new();
            let work = |(): &mut (), job| match job {
                ..500 => Ok(job * 2),
                _ => Err(Error::new(ErrorKind::Limit, job.to_string())),
            };
            let commit = |(): &mut (), _, double| {
                seen.push(double / 2);
                Ok(ControlFlow::Continue(()))
            };
            let error = ordered(threads, 2, 900, || (), work, commit).unwrap_err();
            assert_eq!(error.to_string(), "500");
            assert!(seen.into_iter().eq(0..500));
        }
    }
}
