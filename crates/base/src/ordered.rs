//! Jobs on several threads, with their results in order on the calling thread, which works too.
//!
//! [`ordered`] numbers the jobs itself. A [`Pool`] is given them one by one, by a caller that
//! finds them as it reads.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::Scope;

use crate::{Result, spawn};

/// Numbered jobs take microseconds, and waking a sleeper takes longer.
const YIELDS_BEFORE_SLEEP: u32 = 200;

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
    let threads = threads.min(jobs);
    if threads <= 1 {
        // A job may take less time than the queue would.
        let mut own = None;
        for job in 0..jobs {
            let own = own.get_or_insert_with(&start);
            let result = work(own, job)?;
            if commit(own, job, result)?.is_break() {
                break;
            }
        }
        return Ok(());
    }
    let rules = Rules { window: threads * ahead.max(1), yields: YIELDS_BEFORE_SLEEP, grows: false };
    std::thread::scope(|scope| {
        let mut crew = Crew::new(scope, 0..jobs, rules, &start, &work);
        (1..threads).for_each(|_| crew.add_helper());
        for job in 0..jobs {
            let result = crew.next()?;
            if commit(crew.own(), job, result)?.is_break() {
                break;
            }
        }
        Ok(())
    })
}

/// Does jobs whose number is not known in advance. They should take a millisecond or so.
pub struct Pool<'scope, 'env, S, J: Send, T> {
    crew: Crew<'scope, 'env, S, Submitted<J>, T>,
    /// Helpers start as jobs pile up, so that a small input needs none.
    unstarted: usize,
    /// The jobs that were submitted, and whose results were not taken.
    pending: usize,
    most_pending: usize,
    /// How far `most_pending` may rise.
    widest: usize,
}

impl<'scope, 'env, S: 'scope, J: Send + 'scope, T: Send + 'scope> Pool<'scope, 'env, S, J, T> {
    /// Each of up to `threads` threads has a state from `start`.
    pub fn new(
        scope: &'scope Scope<'scope, 'env>,
        threads: usize,
        start: &'scope (dyn Fn() -> S + Sync),
        work: &'scope (dyn Fn(&mut S, J) -> T + Sync),
    ) -> Self {
        let unstarted = threads.saturating_sub(1);
        let most_pending = 2 * unstarted + 4;
        let rules = Rules { window: usize::MAX, yields: 0, grows: true };
        let crew = Crew::new(scope, Submitted(VecDeque::new()), rules, start, work);
        Self { crew, unstarted, pending: 0, most_pending, widest: most_pending }
    }

    /// Lets up to so many `jobs` be out, if a long one would otherwise leave the caller idle.
    #[must_use]
    pub fn widening_to(self, jobs: usize) -> Self {
        Self { widest: jobs, ..self }
    }

    /// Adds a job. Take the results that are [`due`](Self::due) before the next, to bound memory.
    pub fn submit(&mut self, job: J) {
        let mut state = self.crew.queue.lock();
        state.jobs.0.push_back(job);
        let is_piling = state.jobs.0.len() > 1;
        self.crew.queue.wake(&state);
        drop(state);
        self.pending += 1;
        if is_piling && self.unstarted > 0 {
            self.unstarted -= 1;
            self.crew.add_helper();
        }
    }

    /// The oldest result, if it is ready or too many jobs are out.
    pub fn due(&mut self) -> Option<T> {
        loop {
            let mut state = self.crew.queue.lock();
            if state.has_result() {
                break;
            } else if self.pending < self.most_pending {
                return None;
            }
            let claimed = state.claim();
            drop(state);
            match claimed {
                Some((number, job)) => self.crew.work_on(number, job),
                None if self.most_pending < self.widest => self.most_pending += 1,
                None => break,
            }
        }
        self.wait()
    }

    /// The oldest result, unless all have been taken.
    pub fn wait(&mut self) -> Option<T> {
        self.pending = self.pending.checked_sub(1)?;
        Some(self.crew.next())
    }
}

/// Jobs that wait. It may give more after it has given `None`.
struct Submitted<J>(VecDeque<J>);

impl<J> Iterator for Submitted<J> {
    type Item = J;

    fn next(&mut self) -> Option<J> {
        self.0.pop_front()
    }
}

/// The calling thread and its helpers, which leave when this is dropped.
struct Crew<'scope, 'env, S, Jobs: Iterator, T> {
    scope: &'scope Scope<'scope, 'env>,
    queue: Arc<Queue<Jobs, T>>,
    start: &'scope (dyn Fn() -> S + Sync),
    work: &'scope (dyn Fn(&mut S, Jobs::Item) -> T + Sync),
    own: Option<S>,
}

impl<'scope, 'env, S: 'scope, Jobs: Iterator + Send + 'scope, T: Send + 'scope>
    Crew<'scope, 'env, S, Jobs, T>
{
    fn new(
        scope: &'scope Scope<'scope, 'env>,
        jobs: Jobs,
        rules: Rules,
        start: &'scope (dyn Fn() -> S + Sync),
        work: &'scope (dyn Fn(&mut S, Jobs::Item) -> T + Sync),
    ) -> Self {
        let state = State { jobs, results: VecDeque::new(), first: 0, sleepers: 0, closed: false };
        let queue = Arc::new(Queue { state: Mutex::new(state), changed: Condvar::new(), rules });
        Self { scope, queue, start, work, own: None }
    }

    fn add_helper(&self) {
        let Self { start, work, .. } = *self;
        let queue = self.queue.clone();
        // Where the system refuses a thread, the others do its share.
        let _ = spawn(self.scope, move || {
            let _closer = CloseOnPanic(&queue);
            let mut own = start();
            while let Turn::Work(number, job) = queue.turn(Role::Helper) {
                queue.deliver(number, work(&mut own, job));
            }
        });
    }

    fn own(&mut self) -> &mut S {
        self.own.get_or_insert_with(self.start)
    }

    fn work_on(&mut self, number: usize, job: Jobs::Item) {
        let result = (self.work)(self.own(), job);
        self.queue.deliver(number, result);
    }

    /// The oldest result, of which there must be one to come. Meanwhile this thread works.
    fn next(&mut self) -> T {
        loop {
            match self.queue.turn(Role::Caller) {
                Turn::Work(number, job) => self.work_on(number, job),
                Turn::Take(result) => return result,
                Turn::Leave => panic!("a helper thread has panicked"),
            }
        }
    }
}

impl<S, Jobs: Iterator, T> Drop for Crew<'_, '_, S, Jobs, T> {
    fn drop(&mut self) {
        self.queue.close();
    }
}

/// Keeps the caller from waiting for a result that will never come.
struct CloseOnPanic<'a, Jobs: Iterator, T>(&'a Queue<Jobs, T>);

impl<Jobs: Iterator, T> Drop for CloseOnPanic<'_, Jobs, T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.close();
        }
    }
}

struct Queue<Jobs, T> {
    state: Mutex<State<Jobs, T>>,
    changed: Condvar,
    rules: Rules,
}

struct Rules {
    /// The most jobs that are claimed and whose results are not taken.
    window: usize,
    /// How often an idle thread looks again before it sleeps.
    yields: u32,
    /// Whether more jobs may come, so that idle helpers stay.
    grows: bool,
}

struct State<Jobs, T> {
    /// Those that no thread has claimed.
    jobs: Jobs,
    /// A slot for each claimed job, from the number `first` on.
    results: VecDeque<Option<T>>,
    first: usize,
    sleepers: usize,
    closed: bool,
}

impl<Jobs: Iterator, T> State<Jobs, T> {
    /// The next job that waits, with its number.
    fn claim(&mut self) -> Option<(usize, Jobs::Item)> {
        let job = self.jobs.next()?;
        self.results.push_back(None);
        Some((self.first + self.results.len() - 1, job))
    }

    fn has_result(&self) -> bool {
        matches!(self.results.front(), Some(Some(_)))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Caller,
    Helper,
}

enum Turn<J, T> {
    Work(usize, J),
    Take(T),
    Leave,
}

impl<Jobs: Iterator, T> Queue<Jobs, T> {
    fn lock(&self) -> MutexGuard<'_, State<Jobs, T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wake(&self, state: &State<Jobs, T>) {
        if state.sleepers > 0 {
            self.changed.notify_all();
        }
    }

    fn close(&self) {
        let mut state = self.lock();
        state.closed = true;
        self.wake(&state);
    }

    /// Waits until there is something for this thread to do.
    fn turn(&self, role: Role) -> Turn<Jobs::Item, T> {
        let mut state = self.lock();
        let mut yields = 0;
        while !state.closed {
            if role == Role::Caller
                && let Some(result) = state.results.front_mut().and_then(Option::take)
            {
                state.results.pop_front();
                state.first += 1;
                self.wake(&state);
                return Turn::Take(result);
            }
            if state.results.len() < self.rules.window {
                if let Some((number, job)) = state.claim() {
                    return Turn::Work(number, job);
                } else if role == Role::Helper && !self.rules.grows {
                    break;
                }
            }
            debug_assert!(role == Role::Helper || !state.results.is_empty(), "no job is out");
            if yields < self.rules.yields {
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
        Turn::Leave
    }

    fn deliver(&self, number: usize, result: T) {
        let mut state = self.lock();
        let slot = number - state.first;
        debug_assert!(state.results[slot].is_none(), "a job is done once");
        state.results[slot] = Some(result);
        self.wake(&state);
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

    #[test]
    fn a_pool_widens_past_a_long_job_and_no_further_than_it_may() {
        let (started, has_started) = std::sync::mpsc::channel();
        let (release, released) = std::sync::mpsc::channel();
        let released = Mutex::new(released);
        let work = |(): &mut (), job: usize| {
            if job == 0 {
                started.send(()).unwrap();
                released.lock().unwrap().recv().unwrap()
            }
            if job == 19 {
                release.send(()).unwrap();
            }
            job
        };
        std::thread::scope(|scope| {
            let mut pool = Pool::new(scope, 2, &|| (), &work).widening_to(20);
            pool.submit(0);
            pool.submit(1);
            has_started.recv().unwrap();
            for job in 2..20 {
                assert_eq!(pool.due(), None);
                pool.submit(job);
            }
            assert_eq!(pool.due(), Some(0));
            assert!(std::iter::from_fn(|| pool.wait()).eq(1..20));
        });
    }

    #[test]
    fn a_pool_gives_results_in_order_and_holds_few_jobs() {
        for threads in [1, 2, 7] {
            let mut seen = Vec::new();
            std::thread::scope(|scope| {
                let mut pool = Pool::new(scope, threads, &|| (), &|(), job: usize| job * 2);
                for job in 0..900 {
                    pool.submit(job);
                    seen.extend(std::iter::from_fn(|| pool.due()));
                    assert!(job - job.min(seen.len()) < 2 * threads + 2);
                }
                seen.extend(std::iter::from_fn(|| pool.wait()));
            });
            assert!(seen.into_iter().eq((0..900).map(|job| job * 2)));
        }
    }

    #[test]
    #[should_panic = "panicked"]
    fn a_panic_in_a_job_reaches_the_caller() {
        let work = |(): &mut (), job| if job == 50 { panic!("the job panicked") } else { Ok(()) };
        let _ = ordered(3, 2, 900, || (), work, |(), _, ()| Ok(ControlFlow::Continue(())));
    }
}
