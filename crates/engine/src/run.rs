//! Running a plan.

use arbdb_automata::{Stats, Want};
use arbdb_base::{Error, ErrorKind, Resources, Result};
use arbdb_store::NodeSet;

use crate::{Collection, Plan, Selection};

/// What a run found, and what it cost.
#[derive(Clone, Debug, Default)]
pub struct Figures {
    /// The results for each of the plan's names.
    pub counts: Vec<u64>,
    /// The nodes of the largest view that was scanned.
    pub nodes: u64,
    pub predicates: u64,
    pub rules: u64,
    pub scans: Stats,
}

impl Plan {
    /// Counts each query's results, up to `limit`.
    pub fn count(
        &self,
        on: &Collection,
        limit: Option<u64>,
        resources: &Resources,
    ) -> Result<Figures> {
        let (mut figures, _) = self.run(on, limit.map_or(Want::Counts, Want::First), resources)?;
        for count in &mut figures.counts {
            *count = limit.unwrap_or(u64::MAX).min(*count);
        }
        Ok(figures)
    }

    /// Finds the results of all the queries, up to `limit` in all.
    pub fn select(
        &self,
        on: &Collection,
        limit: Option<u64>,
        resources: &Resources,
    ) -> Result<Selection> {
        let characters = self.parts.iter().any(|part| part.characters);
        if self.parts.iter().any(|part| part.characters != characters) {
            let message = "some of these queries see characters and others runs of text, so their \
                results have no common order; add --characters or --count, or run them apart";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let (figures, sets) = self.run(on, limit.map_or(Want::Nodes, Want::First), resources)?;
        Selection::new(on.view(characters, resources)?, self.names(), sets, limit, figures)
    }

    fn run(
        &self,
        on: &Collection,
        want: Want,
        resources: &Resources,
    ) -> Result<(Figures, Vec<NodeSet>)> {
        let (mut figures, mut sets) = (Figures::default(), Vec::new());
        for part in &self.parts {
            resources.check()?;
            let store = on.view(part.characters, resources)?;
            let answer = arbdb_automata::run(&store, &part.program, &[], want, resources)?;
            figures.counts.extend(answer.counts);
            figures.nodes = figures.nodes.max(store.nodes());
            figures.predicates += part.program.names.len() as u64;
            figures.rules += part.program.rules.len() as u64;
            figures.scans += answer.stats;
            sets.extend(answer.sets);
        }
        Ok((figures, sets))
    }
}
