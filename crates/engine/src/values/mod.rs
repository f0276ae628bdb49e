//! Tests on string values, as marks for a scan.

mod labels;
pub mod matcher;

use std::ops::{Range, RangeInclusive};

use arbdb_base::{Resources, Result};
use arbdb_store::{Block, Kind, NodeId, NodeSet, Store, Summary, Tree, bits};
use arbdb_syntax::{Mark, ValueTest};
use arbdb_tmnf::Program;

use crate::Node;
use matcher::Matcher;

/// The nodes that pass each of `tests`, among those where `program` can tell. One pass reads only
/// the blocks, and the text, that has such nodes. The tests must be in the order of their marks.
pub fn mark(
    store: &Store,
    program: &Program,
    tests: &[(Mark, &ValueTest)],
    resources: &Resources,
) -> Result<Vec<NodeSet>> {
    let marks: Vec<_> = tests.iter().map(|&(mark, _)| mark).collect();
    let labels = labels::where_read(program, &marks, store.labels());
    let share = Resources { memory: resources.memory / tests.len(), ..resources.clone() };
    let mut sets: Vec<_> = tests.iter().map(|_| NodeSet::new(&share)).collect();
    let start = || {
        let testers = tests.iter().zip(&labels).map(|(&(_, test), labels)| Tester {
            matcher: Matcher::new(test, resources),
            labels,
            lengths: lengths(test),
            searches: matches!(test, ValueTest::Contains(_)),
            lacking: 0..0,
        });
        (testers.collect::<Vec<_>>(), Tree::new(store, resources), Summary::default(), Vec::new())
    };
    store.each_block(
        "value tests",
        resources,
        start,
        |(testers, tree, summary, buffer), block| {
            store.read_summary(block, summary, buffer)?;
            testers.iter_mut().map(|tester| tester.block(block, summary, tree)).collect()
        },
        |block, found: Vec<Vec<u64>>| {
            sets.iter_mut().zip(found).try_for_each(|(set, members)| set.put(block, &members))
        },
    )?;
    Ok(sets)
}

struct Tester<'a> {
    matcher: Matcher<'a>,
    labels: &'a [bool],
    lengths: Option<RangeInclusive<u64>>,
    /// The test is `Contains`, so it fails for all the text within an element where it fails.
    searches: bool,
    lacking: Range<NodeId>,
}

impl Tester<'_> {
    fn block(&mut self, block: usize, summary: &Summary, tree: &mut Tree) -> Result<Vec<u64>> {
        let wanted = |symbol: arbdb_store::Symbol| self.labels[symbol.label() as usize];
        if !summary.symbols.iter().copied().any(wanted) {
            return Ok(Vec::new());
        }
        let start = tree.store().block_nodes(block).start;
        let records = tree.block(start)?.0.clone();
        let candidates = records.matching(wanted);
        let mut members = vec![0; candidates.len()];
        for position in bits::ones(&candidates) {
            if let Some(lengths) = &self.lengths
                && leaf_length(&records, position, tree.store())?
                    .is_some_and(|n| !lengths.contains(&n))
            {
                continue;
            }
            let node = start + position as u64;
            if self.lacking.contains(&node)
                && matches!(tree.label(node)?.kind, Kind::Element | Kind::Text)
            {
                continue;
            }
            if self.matcher.passes(Node::stored(node), tree)? {
                bits::set(&mut members, position);
            } else if self.searches && is_branched(node, tree)? {
                self.lacking = node..tree.end(node)?;
            }
        }
        Ok(members)
    }
}

/// The lengths that a passing value may have, where they rule out most values.
fn lengths(test: &ValueTest) -> Option<RangeInclusive<u64>> {
    match test {
        ValueTest::Equals(text) => Some(text.len() as u64..=text.len() as u64),
        ValueTest::OneOf(_, longest) => Some(0..=*longest as u64),
        _ => None,
    }
}

/// The length of a value that is one stored text of this block, which most values are.
#[inline]
fn leaf_length(block: &Block, mut position: usize, store: &Store) -> Result<Option<u64>> {
    let symbol = block.symbol(position);
    let mut label = store.label(symbol.label());
    if label.kind == Kind::Element && symbol.has_first() {
        position += 1;
        if block.nodes().start + position as u64 == block.nodes().end {
            return Ok(None);
        }
        let child = block.symbol(position);
        label = store.label(child.label());
        if label.kind != Kind::Text || child.has_second() {
            return Ok(None);
        }
    }
    if !label.has_value() {
        return Ok(None);
    }
    block.value(store, position).map(|bytes| Some(bytes.end - bytes.start))
}

/// Whether an element has more in it than one leaf, and so is worth finding the end of.
fn is_branched(node: NodeId, tree: &mut Tree) -> Result<bool> {
    Ok(tree.label(node)?.kind == Kind::Element
        && tree.symbol(node)?.has_first()
        && tree.symbol(node + 1)?.flags() != 0)
}
