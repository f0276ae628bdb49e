//! Runs a TMNF program over a database in at most two scans (Koch 2003, section 4).
//!
//! `lazy` builds the two automata from residual Horn programs, a transition at a time. `scan`
//! runs them over the blocks. `ground` takes over when their states outgrow memory.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod answer;
mod ground;
mod lazy;
mod outcome;
mod scan;

use arbdb_base::{Resources, Result};
use arbdb_store::{NodeSet, Store};
use arbdb_tmnf::Program;

pub use answer::{Answer, Stats, Want};
pub use lazy::horn::Horn;
use outcome::Outcome;
use scan::Shared;
pub use scan::where_marks_matter;

/// Finds the nodes of each selected predicate. `marks` are what the program's mark tests read.
pub fn run(
    store: &Store,
    program: &Program,
    marks: &[&NodeSet],
    want: Want,
    resources: &Resources,
) -> Result<Answer> {
    run_spelling(store, None, program, marks, want, resources)
}

/// The same on the per-character view of the labels that are `spelled`, which is made block by block.
/// Characters have no marks and no place in a set, so they can only be counted. The store has no
/// [long values](Store::has_long_values).
pub fn run_spelling(
    store: &Store,
    spelled: Option<&[bool]>,
    program: &Program,
    marks: &[&NodeSet],
    want: Want,
    resources: &Resources,
) -> Result<Answer> {
    let mut all = Answer::new(0, resources);
    let mut rest = &program.selected[..];
    let mut group = rest.len();
    while !rest.is_empty() {
        let selected = &rest[..group.min(rest.len())];
        let part = (selected.len() < program.selected.len())
            .then(|| arbdb_tmnf::restrict(program, selected));
        let part = part.as_ref().unwrap_or(program);
        let start = || Shared::new(store, spelled, part, marks, want, resources);
        let (outcome, stats) = scan::with_automata(&start()?)?;
        all.stats += stats;
        let answer = match outcome {
            Outcome::Done(answer) => answer,
            Outcome::Outgrown if selected.len() > 1 => {
                // Independent queries multiply each other's states, so fewer need far fewer.
                group = selected.len().div_ceil(if selected.len() < 16 { 2 } else { 4 });
                continue;
            }
            Outcome::Outgrown => ground::solve(&start()?)?,
        };
        all.counts.extend(answer.counts);
        all.sets.extend(answer.sets);
        all.stats += answer.stats;
        rest = &rest[selected.len()..];
    }
    Ok(all)
}
