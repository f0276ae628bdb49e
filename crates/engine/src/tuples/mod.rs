//! The tuples of conjunctive queries.
//!
//! The scans have reduced each variable's candidates. `joins` relates them by the tree and `lookup`
//! by keys, `level` gives one variable's nodes, and `search` binds the variables in turn. For an acyclic query no binding is
//! in vain.

mod assignment;
mod finger;
mod joins;
mod level;
mod lookup;
mod moves;
mod search;
mod tabulate;

use std::ops::Range;

use arbdb_base::{Result, SortedReader, SortedRows};
use arbdb_plan::RelationId;
use arbdb_plan::relation::{Search, Table, Tabulation};
use arbdb_store::{Node, NodeId};
use arbdb_tmnf::View;

use crate::walk::{Context, Order, Walker};
use search::Searcher;

/// A cursor over a relation, in the order of the tuples' first nodes. It borrows nothing.
pub struct Tuples {
    relation: RelationId,
    /// Each with its next tuple, which is empty at its end or if none is held.
    branches: Vec<(Searcher, Vec<NodeId>)>,
    /// The tuples of one first node, where some might be found twice, and how many were taken.
    group: Option<(SortedRows, SortedReader, u64)>,
}

impl Tuples {
    pub fn new(relation: RelationId, walker: &mut Walker) -> Result<Self> {
        Self::within(relation, 0..walker.on.store.nodes(), walker)
    }

    /// Those whose first node is one of the evaluation's own.
    pub fn of_own(relation: RelationId, walker: &mut Walker) -> Result<Self> {
        Self::within(relation, walker.on.own.clone(), walker)
    }

    fn within(relation: RelationId, first: Range<NodeId>, walker: &mut Walker) -> Result<Self> {
        let own = &walker.on.network.relations[relation];
        let start =
            |search| Ok((searcher(search, first.clone(), own.domain.view, walker)?, Vec::new()));
        Ok(Self {
            relation,
            branches: own.branches.iter().map(start).collect::<Result<_>>()?,
            group: None,
        })
    }

    pub fn next(&mut self, walker: &mut Walker) -> Result<Option<&[NodeId]>> {
        let searches = &walker.on.network.relations[self.relation].branches;
        if let [search] = &searches[..]
            && search.distinct
        {
            let (searcher, tuple) = &mut self.branches[0];
            return Ok(searcher.next(search, tuple, walker)?.then_some(tuple));
        }
        if self.group.as_ref().is_none_or(|(rows, _, taken)| *taken == rows.len()) {
            self.group = None;
            for ((searcher, tuple), search) in self.branches.iter_mut().zip(searches) {
                if tuple.is_empty() {
                    searcher.next(search, tuple, walker)?;
                }
            }
            let first = self.branches.iter().filter_map(|(_, tuple)| tuple.first().copied()).min();
            let Some(first) = first else { return Ok(None) };
            let mut rows = joins::sorter(walker.on, searches[0].head.len());
            for ((searcher, tuple), search) in self.branches.iter_mut().zip(searches) {
                while tuple.first() == Some(&first) {
                    rows.push(tuple)?;
                    tuple.clear();
                    searcher.next(search, tuple, walker)?;
                }
            }
            debug_assert!(self.branches.iter().all(|(_, next)| next.is_empty() || next[0] > first));
            self.group = Some((rows.finish()?, SortedReader::default(), 0));
        }
        let Some((rows, cursor, taken)) = &mut self.group else { return Ok(None) };
        *taken += 1;
        cursor.get(rows, *taken - 1).map(Some)
    }

    /// How many tuples there are, or some number from `limit` on if there are so many.
    pub fn count(mut self, limit: u64, walker: &mut Walker) -> Result<u64> {
        // Listing a few is quicker than counting all.
        const FEW: u64 = 1 << 20;
        if let [search] = &walker.on.network.relations[self.relation].branches[..]
            && search.distinct
            && limit > FEW
        {
            return self.branches.swap_remove(0).0.count(search, walker);
        }
        let mut count = 0;
        while count < limit && self.next(walker)?.is_some() {
            count += 1;
        }
        Ok(count)
    }
}

fn searcher(
    search: &Search,
    first: Range<NodeId>,
    view: View,
    walker: &mut Walker,
) -> Result<Searcher> {
    if search.bindings.iter().any(|binding| walker.on.counts[binding.candidates] == 0) {
        return Ok(Searcher::finished(view));
    }
    let tables = search.tables.iter().map(|table| rows(table, walker)).collect::<Result<_>>()?;
    Searcher::new(search, tables, first, view, walker)
}

/// The sorted rows of a table, which may be the tuples of another relation.
fn rows(table: &Table, walker: &mut Walker) -> Result<SortedRows> {
    let on = walker.on;
    let mut row = Vec::new();
    let mut rows = joins::sorter(on, table.columns.len());
    let mut push = |tuple: &[NodeId]| {
        row.clear();
        row.extend(table.columns.iter().map(|&column| tuple[column]));
        rows.push(&row)
    };
    match table.source {
        Tabulation::Relation(relation) => {
            let mut tuples = Tuples::new(relation, walker)?;
            while let Some(tuple) = tuples.next(walker)? {
                push(tuple)?;
            }
        }
        Tabulation::Pairs(starts, ref path) => {
            for start in on.sets[starts].iter(&on.store) {
                let start = start?;
                let mut pair = |_: &mut Walker, end: Node| push(&[start, end.id()]).map(|()| true);
                walker.nodes(path, Context::at(Node::stored(start)), Order::Any, &mut pair)?;
            }
        }
    }
    rows.finish()
}
