//! The scans. Each reads a block, prunes it, and runs an automaton over what is left, on all
//! threads; the results are committed in order. A *scan* passes over the database, and a *run* is
//! an automaton's over one block.

mod backward;
mod collect;
mod focus;
mod forward;
mod frontier;
mod job;
mod ops;
mod prune;
mod reader;
mod shared;
mod spelling;
mod table;
mod tape;
mod threads;
mod trace;

use std::time::Instant;

use arbdb_base::Result;
use arbdb_tmnf::Strategy;

use crate::answer::{Answer, Stats};
use crate::outcome::Outcome::{self, Done, Outgrown};
pub use collect::AnswerBuilder;
pub use focus::where_marks_matter;
use job::Spares;
pub use reader::LetterReader;
pub use shared::Shared;
use tape::Tape;
pub use trace::Pruned;

/// The answer from the automata, and what they cost, which is told even if they are outgrown.
pub fn with_automata(shared: &Shared) -> Result<(Outcome<Answer>, Stats)> {
    let mut stats = Stats::default();
    let outcome = scan(shared, &mut stats)?;
    stats.nodes_scanned = shared.scanned();
    // A single scan borrows the other automaton only to tabulate its letters.
    let automata = shared.automata();
    if matches!(shared.strategy, Strategy::Backward | Strategy::Both) {
        stats.bottom_up_transitions = automata.bottom_up_computed;
    }
    if shared.strategy != Strategy::Backward {
        stats.top_down_transitions = automata.top_down_computed;
    }
    Ok((outcome, stats))
}

fn scan(shared: &Shared, stats: &mut Stats) -> Result<Outcome<Answer>> {
    let mut builder = AnswerBuilder::new(shared);
    let mut tape = (shared.strategy == Strategy::Both).then(|| Tape::new(shared));
    let spares = Spares::default();
    if matches!(shared.strategy, Strategy::Backward | Strategy::Both) {
        let start = Instant::now();
        stats.scans += 1;
        let outcome = backward::scan(shared, &spares, |block, job| match &mut tape {
            Some(tape) => tape.write(block, job),
            None => builder.add(block, job),
        })?;
        let Done(()) = outcome else { return Ok(Outgrown) };
        spares.disown();
        stats.backward_time = start.elapsed();
        stats.temp_bytes = tape.as_ref().map_or(0, Tape::len);
    }
    if shared.strategy != Strategy::Backward {
        let start = Instant::now();
        stats.scans += 1;
        let outcome = forward::scan(shared, &spares, tape.as_ref(), &mut builder)?;
        let Done(()) = outcome else { return Ok(Outgrown) };
        stats.forward_time = start.elapsed();
    }
    Ok(Done(builder.answer))
}
