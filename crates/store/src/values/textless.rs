//! Long stretches of nodes without text. Nested elements would each search them again.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::format::NodeId;

/// A shorter stretch is searched rather than looked up.
pub(crate) const LONG_STRETCH: u64 = 1 << 10;
const MOST: usize = 4096;

/// The end of each stretch, by its start. They do not touch.
#[derive(Default)]
pub(crate) struct Textless(BTreeMap<NodeId, NodeId>);

impl Textless {
    /// The end of the stretch that holds `node`, or else `node`.
    pub fn skip(&self, node: NodeId) -> NodeId {
        self.0.range(..=node).next_back().map_or(node, |(_, &end)| end.max(node))
    }

    pub fn add(&mut self, Range { mut start, mut end }: Range<NodeId>) {
        while let Some((&from, &to)) = self.0.range(..=end).next_back().filter(|s| *s.1 >= start) {
            self.0.remove(&from);
            (start, end) = (start.min(from), end.max(to));
        }
        if self.0.len() == MOST {
            self.0.clear();
        }
        self.0.insert(start, end);
    }
}
