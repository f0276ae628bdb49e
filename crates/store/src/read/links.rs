//! How the nodes of one block hang together.
//!
//! Near links are quickest found by following the flags from the node. Tables for the whole block
//! are built once such searches have cost as much, so no pattern of use pays more than double.

use std::cell::{Cell, OnceCell};

use crate::format::{MAX_BLOCK, Symbol, Symbols};

/// What the tables cost, in steps of a search for each node.
const TABLE_COST: usize = 4;
/// Added to the number of an arrival, to tell it from a position.
const OUTSIDE: u16 = MAX_BLOCK as u16;

#[derive(Default)]
pub(crate) struct Links {
    steps: Cell<usize>,
    ends: OnceCell<Vec<u16>>,
    /// Each node's parent, and the node before it in the binary tree.
    above: OnceCell<Vec<(u16, u16)>>,
}

/// Where a link leads: to a position, or out of the block through one of its arrivals.
pub(crate) enum Target {
    Inside(usize),
    Arrival(usize),
}

impl From<u16> for Target {
    fn from(link: u16) -> Self {
        match link.checked_sub(OUTSIDE) {
            Some(arrival) => Self::Arrival(arrival.into()),
            None => Self::Inside(link.into()),
        }
    }
}

impl Links {
    fn searches(&self, block: Symbols) -> bool {
        self.steps.get() < TABLE_COST * block.len()
    }

    /// Where the subtree of a node with children ends, or the block if that comes first.
    #[inline]
    pub fn end(&self, block: Symbols, position: usize) -> usize {
        if !self.searches(block) {
            return self.ends(block)[position].into();
        }
        let mut pending = 1;
        let mut is_last = |record: usize| {
            pending = pending + children(block.table[record]) - 1;
            pending == 0
        };
        let first = position + 1;
        let found = match block.records.narrow() {
            Some(records) => records[first..].iter().position(|&record| is_last(record.into())),
            None => (first..block.len()).position(|at| is_last(block.records.get(at))),
        };
        let next = found.map_or(block.len(), |before| first + before + 1);
        self.steps.set(self.steps.get() + next - position);
        next
    }

    pub fn parent(&self, block: Symbols, mut position: usize) -> Target {
        while self.searches(block) {
            match self.search_back(block, position) {
                (Target::Inside(sibling), false) => position = sibling,
                (parent, _) => return parent,
            }
        }
        self.above(block)[position].0.into()
    }

    /// `None` for a first child whose parent is in the block.
    pub fn previous_sibling(&self, block: Symbols, position: usize) -> Option<Target> {
        let (before, is_parent) = if self.searches(block) {
            self.search_back(block, position)
        } else {
            let (parent, before) = self.above(block)[position];
            (before.into(), before == parent && before < OUTSIDE)
        };
        (!is_parent).then_some(before)
    }

    /// The node above in the binary tree, and whether it is a parent inside the block.
    fn search_back(&self, block: Symbols, position: usize) -> (Target, bool) {
        // Each node takes the top of a stack of open links and pushes its own.
        let mut before = position;
        let mut depth = 0;
        let found = loop {
            let Some(next) = before.checked_sub(1) else { break (Target::Arrival(depth), false) };
            before = next;
            let symbol = block.get(before);
            if depth < children(symbol) {
                break (Target::Inside(before), depth == 0 && symbol.has_first());
            }
            depth = depth + 1 - children(symbol);
        };
        self.steps.set(self.steps.get() + position - before);
        found
    }

    fn ends(&self, block: Symbols) -> &[u16] {
        self.ends.get_or_init(|| {
            let len = block.len();
            let mut ends = vec![0; len];
            // Where a node's subtree in the binary tree ends.
            let mut chain_ends = vec![len as u16; len + 1];
            for position in (0..len).rev() {
                let symbol = block.get(position);
                let end =
                    if symbol.has_first() { chain_ends[position + 1] } else { position as u16 + 1 };
                let after = chain_ends[usize::from(end)];
                chain_ends[position] =
                    std::hint::select_unpredictable(symbol.has_second(), after, end);
                ends[position] = end;
            }
            ends
        })
    }

    fn above(&self, block: Symbols) -> &[(u16, u16)] {
        self.above.get_or_init(|| {
            let len = block.len();
            let ends = self.ends(block);
            // Links that go nowhere land in the extra slot.
            let mut above = vec![(u16::MAX, u16::MAX); len + 1];
            let mut arrival = OUTSIDE;
            for position in 0..len {
                if above[position].0 == u16::MAX {
                    above[position] = (arrival, arrival);
                    arrival = arrival.saturating_add(1);
                }
                let symbol = block.get(position);
                let own = position as u16;
                let first = if symbol.has_first() { position + 1 } else { len };
                let second = if symbol.has_second() { ends[position].into() } else { len };
                above[first] = (own, own);
                above[second] = (above[position].0, own);
            }
            above
        })
    }
}

/// How many children a node has in the binary tree.
#[inline]
fn children(symbol: Symbol) -> usize {
    usize::from(symbol.has_first()) + usize::from(symbol.has_second())
}
