//! The joins that a search looks its nodes up in. Each is linear in its two marks.

use arbdb_base::{Result, Share, SortedRows, Sorter};
use arbdb_plan::Mark;
use arbdb_plan::relation::{Link, Search};
use arbdb_store::{NodeId, NodeSet};
use arbdb_tmnf::{Move, View};

use super::lookup::Lookup;
use crate::walk::{Evaluation, Walker};

pub enum Join {
    /// The link needs none, or none yet.
    Absent,
    /// Rows of a parent and its child.
    Children(SortedRows),
    /// Rows of a node, from either side, its nearest ancestor among the candidates, and how many
    /// it has there.
    Ancestors(SortedRows),
    /// Rows of a candidate's end and the candidate. Those that precede a node are a range of them.
    Ends(SortedRows),
    Keyed(Box<Lookup>),
}

pub fn sorter(on: &Evaluation, width: usize) -> Sorter {
    Sorter::new(&on.resources, width, on.resources.share(Share::Tuples))
}

impl Join {
    /// The join for the link of the binding `at`.
    pub fn new(search: &Search, at: usize, view: View, walker: &mut Walker) -> Result<Self> {
        let on = walker.on;
        let set = |at: usize| &*on.sets[search.bindings[at].candidates];
        let mut rows = sorter(on, 2);
        Ok(match search.bindings[at].link {
            Link::Move(_, Move::FollowingSibling | Move::PrecedingSibling) => {
                for node in set(at).iter(&on.store) {
                    let node = node?;
                    walker
                        .tree
                        .parent(node)?
                        .map_or(Ok(()), |parent| rows.push(&[parent, node]))?;
                }
                Self::Children(rows.finish()?)
            }
            Link::Move(from, Move::Ancestor) => {
                let mut rows = sorter(on, 3);
                for below in [set(from), set(at)] {
                    stack_join(set(at), below, walker, |above, node, depth| {
                        rows.push(&[node, above, depth])
                    })?;
                }
                Self::Ancestors(rows.finish()?)
            }
            Link::Move(_, Move::Preceding) => {
                for node in set(at).iter(&on.store) {
                    let node = node?;
                    rows.push(&[walker.tree.end(node)?, node])?;
                }
                Self::Ends(rows.finish()?)
            }
            Link::Join(ref join) => {
                let joins = search.bindings.iter().filter(|own| matches!(own.link, Link::Join(_)));
                Self::Keyed(Box::new(Lookup::new(join, joins.count(), view, walker)?))
            }
            _ => Self::Absent,
        })
    }

    /// The join of two marks along the child axis, for when the tree does not answer quickly.
    pub fn children(parents: Mark, children: Mark, walker: &mut Walker) -> Result<Self> {
        let sets = &walker.on.sets;
        let mut rows = sorter(walker.on, 2);
        // The candidates are reduced, so the nearest ancestor among them is the parent.
        stack_join(&sets[parents], &sets[children], walker, |parent, child, _| {
            rows.push(&[parent, child])
        })?;
        rows.finish().map(Self::Children)
    }
}

/// Gives `each` the nearest ancestor in `above` of each node of `below` that has one, the node,
/// and the number of such ancestors. Both sets are read once, and the stack holds the open nodes of
/// `above`.
fn stack_join(
    above: &NodeSet,
    below: &NodeSet,
    walker: &mut Walker,
    mut each: impl FnMut(NodeId, NodeId, u64) -> Result<()>,
) -> Result<()> {
    let mut above = above.iter(&walker.on.store);
    // Each with its end.
    let mut stack = Vec::<(NodeId, NodeId)>::new();
    let mut next = above.next().transpose()?;
    for node in below.iter(&walker.on.store) {
        let node = node?;
        while stack.pop_if(|&mut (_, end)| end <= node).is_some() {}
        while let Some(opened) = next.filter(|&opened| opened < node) {
            let end = walker.tree.end(opened)?;
            stack.extend((end > node).then_some((opened, end)));
            next = above.next().transpose()?;
        }
        debug_assert!(stack.last().is_none_or(|&(open, end)| open < node && node < end));
        stack.last().map_or(Ok(()), |&(nearest, _)| each(nearest, node, stack.len() as u64))?;
    }
    Ok(())
}
