//! The results of a run, merged into document order.

use std::sync::Arc;

use arbdb_base::Result;
use arbdb_store::{NodeId, NodeSet, Nodes, Store};

use crate::Figures;

/// One result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hit {
    pub node: NodeId,
    /// An index into [`Selection::names`].
    pub query: usize,
}

/// A cursor over all the queries' results: by node, and at one node by query. It borrows nothing.
pub struct Selection {
    store: Arc<Store>,
    names: Arc<[String]>,
    sets: Vec<(NodeSet, Nodes)>,
    /// The next node of each set, or `END`.
    heads: Vec<NodeId>,
    /// The set with the least head.
    first: usize,
    remaining: u64,
    figures: Figures,
}

const END: NodeId = NodeId::MAX;

impl Selection {
    pub(crate) fn new(
        store: Arc<Store>,
        names: &[String],
        sets: Vec<NodeSet>,
        limit: Option<u64>,
        figures: Figures,
    ) -> Result<Self> {
        let mut selection = Self {
            store,
            names: names.into(),
            heads: vec![END; sets.len()],
            first: 0,
            remaining: limit.unwrap_or(u64::MAX),
            figures: Figures { counts: vec![0; sets.len()], ..figures },
            sets: sets.into_iter().map(|set| (set, Nodes::default())).collect(),
        };
        (0..selection.sets.len()).try_for_each(|query| selection.seek(query, 0))?;
        selection.choose();
        Ok(selection)
    }

    /// The view that the nodes are in.
    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    pub fn names(&self) -> &Arc<[String]> {
        &self.names
    }

    /// The figures of the run. The counts are of the results taken so far.
    pub fn figures(&self) -> &Figures {
        &self.figures
    }

    /// The next result, if its node comes before `end`.
    #[inline]
    pub fn take_before(&mut self, end: NodeId) -> Result<Option<Hit>> {
        let query = self.first;
        let node = self.heads.get(query).copied().unwrap_or(END);
        if node >= end || self.remaining == 0 {
            return Ok(None);
        }
        self.remaining -= 1;
        self.figures.counts[query] += 1;
        self.seek(query, node + 1)?;
        self.choose();
        Ok(Some(Hit { node, query }))
    }

    /// The next result.
    #[inline]
    pub fn take(&mut self) -> Result<Option<Hit>> {
        self.take_before(END)
    }

    /// Whether a query selects `node`, limit aside.
    pub(crate) fn contains(&mut self, node: NodeId) -> Result<bool> {
        for (set, reader) in &mut self.sets {
            if reader.contains(set, &self.store, node)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    fn seek(&mut self, query: usize, from: NodeId) -> Result<()> {
        let (set, reader) = &mut self.sets[query];
        self.heads[query] = reader.next(set, &self.store, from..self.store.nodes())?.unwrap_or(END);
        Ok(())
    }

    #[inline]
    fn choose(&mut self) {
        self.first = (0..self.heads.len()).min_by_key(|&query| self.heads[query]).unwrap_or(0);
    }
}
