//! How much of the per-character view a plan needs.

use arbdb_base::Result;
use arbdb_plan::schedule::Scan;
use arbdb_plan::{Goal, Op, Plan};
use arbdb_store::Store;
use arbdb_tmnf::Test;

/// The labels are a flag for each of the store's: whether the characters below it are needed.
pub(crate) enum Characters {
    /// The plan cannot tell them from runs of text, so the stored tree will do.
    Unneeded,
    /// Only the automata see them, so the scans spell each block as they come to it.
    Scanned(Vec<bool>),
    /// They are results, or are tested or joined, and so must be nodes of a store.
    Stored(Vec<bool>),
}

impl Characters {
    /// `is_counted` tells whether no more than the number of a scan's nodes is needed.
    pub fn of(plan: &Plan, store: &Store, is_counted: impl Fn(&Scan) -> bool) -> Result<Self> {
        if plan.goals.iter().all(|goal| !goal.characters) {
            return Ok(Self::Unneeded);
        }
        let is_walked =
            |goal: &Goal| goal.characters && !matches!(goal.value.op, Op::Marked { .. });
        if plan.goals.iter().any(is_walked)
            || plan.schedule.stages().any(|mark| plan.network.domain(mark).characters)
        {
            return Ok(Self::Stored(vec![true; store.labels().len()]));
        }
        let mut labels = vec![false; store.labels().len()];
        let mut needs_nodes = false;
        for scan in plan.schedule.scans().filter(|scan| scan.characters) {
            let spells = scan.program.spells(store.labels());
            labels.iter_mut().zip(spells).for_each(|(all, spells)| *all |= spells);
            let (selects, asked) = scan.program.at_texts();
            let is_value = |test| matches!(test, &Test::Mark(mark) if scan.values.contains(&mark));
            needs_nodes |= (selects && !is_counted(scan)) || asked.into_iter().any(is_value);
        }
        Ok(if !labels.contains(&true) {
            Self::Unneeded
        } else if needs_nodes || store.has_long_values()? {
            Self::Stored(labels)
        } else {
            Self::Scanned(labels)
        })
    }
}
