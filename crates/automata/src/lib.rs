//! Runs a TMNF program over a database in at most two scans (Koch 2003, section 4).
//!
//! `lazy` builds the two automata from residual Horn programs, a transition at a time. `scan`
//! runs them over the blocks. `ground` takes over when their states outgrow memory.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod answer;
mod ground;
mod lazy;
mod scan;
mod strategy;

use arbdb_base::{Resources, Result};
use arbdb_store::{NodeSet, Store};
use arbdb_tmnf::Program;

pub use answer::{Answer, Stats, Want};
pub use lazy::horn::Horn;
pub use strategy::Strategy;

/// Finds the nodes of each selected predicate. `marks` are what the program's mark tests read.
pub fn run(
    store: &Store,
    program: &Program,
    marks: &[&NodeSet],
    want: Want,
    resources: &Resources,
) -> Result<Answer> {
    let run = scan::Run::new(store, program, marks, want, resources);
    let outcome = run.scan();
    let (outgrown, mut stats) = run.into_outcome();
    let mut answer = match outcome {
        Err(_) if outgrown && program.selected.len() > 1 => {
            // Independent queries multiply each other's states, so halves need far fewer.
            let (front, back) = program.selected.split_at(program.selected.len() / 2);
            let half =
                |half| self::run(store, &strategy::restrict(program, half), marks, want, resources);
            let (mut front, back) = (half(front)?, half(back)?);
            front.counts.extend(back.counts);
            front.sets.extend(back.sets);
            front.stats += back.stats;
            front
        }
        Err(_) if outgrown => ground::run(&scan::Run::new(store, program, marks, want, resources))?,
        outcome => outcome?,
    };
    stats += answer.stats;
    answer.stats = stats;
    Ok(answer)
}
