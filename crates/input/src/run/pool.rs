//! Threads that do jobs whose number is not known in advance, with results in order.
//!
//! The calling thread reads the input, submits jobs and takes their results. It does a job itself
//! whenever it would otherwise wait.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

/// What each thread has one of.
pub trait Work: Sized {
    type Setup: Sync;
    type Job: Send;
    type Done: Send;

    fn new(setup: &Self::Setup) -> Self;
    fn work(&mut self, job: Self::Job) -> Self::Done;
}

pub struct Pool<'scope, 'env, W: Work> {
    scope: &'scope Scope<'scope, 'env>,
    setup: &'env W::Setup,
    shared: Arc<Shared<W>>,
    own: Option<W>,
    /// Threads start as jobs pile up, so that a small input needs none.
    unstarted: usize,
    pending: usize,
    window: usize,
}

struct Shared<W: Work> {
    queue: Mutex<Queue<W>>,
    submitted: Condvar,
    finished: Condvar,
}

struct Queue<W: Work> {
    waiting: VecDeque<W::Job>,
    /// A slot for each job that was started and not yet taken; `first` is the number of the first.
    results: VecDeque<Option<thread::Result<W::Done>>>,
    first: usize,
    closed: bool,
}

impl<W: Work> Shared<W> {
    fn lock(&self) -> MutexGuard<'_, Queue<W>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does the oldest waiting job, or else sleeps until `signal`.
    fn work_or_wait<'a>(
        &'a self,
        mut queue: MutexGuard<'a, Queue<W>>,
        signal: &Condvar,
        work: impl FnOnce(W::Job) -> W::Done,
    ) -> MutexGuard<'a, Queue<W>> {
        let Some(job) = queue.waiting.pop_front() else {
            return signal.wait(queue).unwrap_or_else(PoisonError::into_inner);
        };
        let number = queue.first + queue.results.len();
        queue.results.push_back(None);
        drop(queue);
        let done = catch_unwind(AssertUnwindSafe(|| work(job)));
        let mut queue = self.lock();
        let slot = number - queue.first;
        queue.results[slot] = Some(done);
        self.finished.notify_one();
        queue
    }
}

impl<'scope, 'env, W: Work + 'scope> Pool<'scope, 'env, W> {
    pub fn new(scope: &'scope Scope<'scope, 'env>, setup: &'env W::Setup, threads: usize) -> Self {
        let queue =
            Queue { waiting: VecDeque::new(), results: VecDeque::new(), first: 0, closed: false };
        let shared = Shared {
            queue: Mutex::new(queue),
            submitted: Condvar::new(),
            finished: Condvar::new(),
        };
        let unstarted = threads.saturating_sub(1);
        Self {
            scope,
            setup,
            shared: Arc::new(shared),
            own: None,
            unstarted,
            pending: 0,
            window: 2 * unstarted + 4,
        }
    }

    pub fn submit(&mut self, job: W::Job) {
        let mut queue = self.shared.lock();
        queue.waiting.push_back(job);
        let piling = queue.waiting.len() > 1;
        drop(queue);
        self.pending += 1;
        self.shared.submitted.notify_one();
        if piling && self.unstarted > 0 {
            self.unstarted -= 1;
            let (shared, setup) = (self.shared.clone(), self.setup);
            // Where the system refuses a thread, the others do its share.
            let _ = thread::Builder::new().spawn_scoped(self.scope, move || {
                let mut worker = W::new(setup);
                let mut queue = shared.lock();
                while !queue.closed {
                    queue = shared.work_or_wait(queue, &shared.submitted, |job| worker.work(job));
                }
            });
        }
    }

    /// The oldest result. Unless `all` are wanted or too many jobs are out, only if it is ready.
    pub fn next(&mut self, all: bool) -> Option<W::Done> {
        let mut queue = self.shared.lock();
        loop {
            if let Some(done) = queue.results.front_mut().and_then(Option::take) {
                queue.results.pop_front();
                queue.first += 1;
                self.pending -= 1;
                return Some(done.unwrap_or_else(|panic| resume_unwind(panic)));
            }
            if self.pending < if all { 1 } else { self.window } {
                return None;
            }
            let work = |job| self.own.get_or_insert_with(|| W::new(self.setup)).work(job);
            queue = self.shared.work_or_wait(queue, &self.shared.finished, work);
        }
    }
}

impl<W: Work> Drop for Pool<'_, '_, W> {
    fn drop(&mut self) {
        self.shared.lock().closed = true;
        self.shared.submitted.notify_all();
    }
}
