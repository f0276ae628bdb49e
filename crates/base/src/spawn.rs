//! Starts threads that run beside their parent at once.
//!
//! Linux may leave a new thread on its parent's core for ten milliseconds or more, which is most of
//! a query. So a thread that finds itself there steps off, and may then go anywhere again.

use std::io;
use std::thread::{Builder, Scope};

/// As large as a main thread's, since jobs recurse on the query.
const STACK: usize = 8 << 20;

pub fn spawn<'s>(scope: &'s Scope<'s, '_>, work: impl FnOnce() + Send + 's) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    let work = {
        let home = rustix::thread::sched_getcpu();
        move || {
            // Where the system refuses, the thread merely starts slower.
            let _ = leave(home);
            work();
        }
    };
    Builder::new().stack_size(STACK).spawn_scoped(scope, work)?;
    // It must run before it can move.
    std::thread::yield_now();
    Ok(())
}

#[cfg(target_os = "linux")]
fn leave(home: usize) -> rustix::io::Result<()> {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
    if sched_getcpu() != home || home >= CpuSet::MAX_CPU {
        return Ok(());
    }
    let allowed = sched_getaffinity(None)?;
    let mut others = allowed;
    others.unset(home);
    sched_setaffinity(None, &others)?;
    sched_setaffinity(None, &allowed)
}
