//! The nodes that one variable can take, given the variables before it.

use std::ops::Range;

use arbdb_base::{Result, SortedReader};
use arbdb_plan::Mark;
use arbdb_plan::relation::{Aspect, Binding, By, Check, Link};
use arbdb_store::NodeId;
use arbdb_tmnf::{Move, View};
use arbdb_value::NodeList;
use smallvec::SmallVec;

use super::assignment::Assignment;
use super::finger::Finger;
use super::joins::Join;
use super::moves;
use crate::node::Collector;
use crate::walk::{Context, Walker};
use arbdb_store::Node;

/// A distance in nodes that the caches of blocks cover.
const NEAR: u64 = 1 << 16;

pub struct Level {
    /// The nodes that it tries if it has no link.
    pub all: Range<NodeId>,
    join: Join,
    finger: Finger,
    cursor: SortedReader,
    /// What is left to try: nodes if `in_range`, else rows of the join, of a table or of `walked`.
    rest: Range<u64>,
    in_range: bool,
    /// The node to try next, where that is known without `rest`.
    next: Option<NodeId>,
    /// The last walk: where it began, and what it reached.
    walked: Option<(NodeId, NodeList)>,
    /// The last answer of `holding_only_children`, and the furthest parent that it has met.
    below: Range<NodeId>,
    furthest: NodeId,
}

impl Level {
    pub fn new(join: Join) -> Self {
        Self {
            all: 0..NodeId::MAX,
            join,
            finger: Finger::default(),
            cursor: SortedReader::default(),
            rest: 0..0,
            in_range: false,
            next: None,
            walked: None,
            below: 0..0,
            furthest: 0,
        }
    }

    /// Starts again, for the nodes that the earlier variables now have.
    pub fn open(
        &mut self,
        bindings: &[Binding],
        at: usize,
        state: &mut Assignment,
        walker: &mut Walker,
    ) -> Result<()> {
        use Move::*;
        let binding = &bindings[at];
        self.rest = 0..0;
        self.in_range = false;
        self.next = None;
        let from = match binding.link {
            Link::Move(from, _) | Link::Walk(from, _) => {
                debug_assert!(from < at && at < bindings[from].end, "a link starts at an ancestor");
                state.nodes[from]
            }
            Link::All | Link::Column(..) => 0,
            Link::Join(ref join) => {
                let Join::Keyed(lookup) = &mut self.join else { unreachable!("it was made so") };
                return lookup.open(join, state, walker);
            }
            Link::Joined => {
                self.next = Some(state.nodes[at]);
                return Ok(());
            }
        };
        if let (&Link::Move(above, Child | LastChild), Join::Absent) = (&binding.link, &self.join) {
            let parents = bindings[above].candidates;
            if let Some(below) = self.holding_only_children(from, parents, walker)? {
                self.try_range(below);
                return Ok(());
            }
            self.join = Join::children(parents, binding.candidates, walker)?;
        }
        let view = state.view;
        let finger = &mut self.finger;
        match (&binding.link, &self.join) {
            (Link::Move(_, Child | LastChild), Join::Children(rows)) => {
                self.rest = finger.range(rows, &[from])?
            }
            (Link::Move(_, side), Join::Children(rows)) => {
                if let Some(parent) = moves::only(Parent, from, view, &mut walker.tree)? {
                    let all = finger.range(rows, &[parent])?;
                    let later = *side == FollowingSibling;
                    let own = finger.seek(rows, &[parent, from], later)?;
                    self.rest = if later { own..all.end } else { all.start..own };
                }
            }
            (_, Join::Ancestors(rows)) => {
                if let Some(&[_, nearest, depth]) = finger.first(rows, &[from])? {
                    debug_assert!(nearest < from && depth > 0);
                    self.next = Some(nearest);
                    self.rest = 1..depth;
                }
            }
            (_, Join::Ends(rows)) => {
                let start = walker.document(Node::stored(from))?.start;
                self.rest = finger.seek(rows, &[start], true)?..finger.seek(rows, &[from], true)?;
            }
            (Link::Move(_, Descendant), _) => self.try_range(from + 1..walker.tree.end(from)?),
            (Link::Move(_, Following), _) => {
                self.try_range(walker.tree.end(from)?..walker.document(Node::stored(from))?.end);
            }
            (&Link::Move(_, step), _) if step.is_function() => {
                self.next = moves::only(step, from, view, &mut walker.tree)?
            }
            (Link::Move(..) | Link::Walk(..), _) => {
                let known = self.walked.take().filter(|walked| walked.0 == from);
                let list = match known {
                    Some((_, list)) => list,
                    None => {
                        self.cursor = SortedReader::default();
                        walk(&binding.link, from, view, walker)?
                    }
                };
                self.rest = 0..self.walked.insert((from, list)).1.len();
            }
            (Link::Column(table, prefix), _) => {
                let prefix = state.prefix(prefix);
                let (rows, finger) = &mut state.tables[*table];
                self.rest = finger.range(rows, &prefix)?;
            }
            (Link::All, _) => {
                self.try_range(self.all.start..self.all.end.min(walker.on.store.nodes()))
            }
            (Link::Join(_) | Link::Joined, _) => unreachable!("these are open already"),
        }
        Ok(())
    }

    fn try_range(&mut self, nodes: Range<NodeId>) {
        self.rest = nodes;
        self.in_range = true;
    }

    /// The nodes below `parent`, if they are few and near, and all candidates there are its
    /// children. They are if no other of `parents` is below it, since the candidates are reduced.
    fn holding_only_children(
        &mut self,
        parent: NodeId,
        parents: Mark,
        walker: &mut Walker,
    ) -> Result<Option<Range<NodeId>>> {
        if self.below.start == parent + 1 {
            return Ok(Some(self.below.clone()));
        }
        if parent + NEAR < self.furthest {
            return Ok(None);
        }
        let below = parent + 1..walker.tree.end(parent)?;
        let (reader, set, store) = walker.reader(parents);
        if below.end - parent > NEAR || reader.next(set, store, below.clone())?.is_some() {
            return Ok(None);
        }
        self.below = below.clone();
        self.furthest = self.furthest.max(parent);
        Ok(Some(below))
    }

    /// How many nodes are left, if that is known without trying them.
    pub fn size(&self, binding: &Binding, walker: &mut Walker) -> Result<Option<u64>> {
        Ok(match &self.join {
            _ if !binding.checks.is_empty() => None,
            Join::Keyed(lookup) => lookup.size(),
            Join::Children(_) | Join::Ancestors(_) | Join::Ends(_) => {
                Some(self.rest.end - self.rest.start + u64::from(self.next.is_some()))
            }
            _ if self.in_range => Some(walker.count_marked(binding.candidates, self.rest.clone())?),
            _ => None,
        })
    }

    /// Binds the variable `at` to its next node that passes the checks, if there is one.
    #[inline(always)]
    pub fn advance(
        &mut self,
        at: usize,
        binding: &Binding,
        state: &mut Assignment,
        walker: &mut Walker,
    ) -> Result<bool> {
        'nodes: loop {
            state.count_try(walker)?;
            let next = if self.in_range {
                let (reader, set, store) = walker.reader(binding.candidates);
                let next = reader.next(set, store, self.rest.clone())?;
                next.inspect(|node| self.rest.start = node + 1)
            } else {
                self.take(at, binding, state)?
            };
            let Some(node) = next else { return Ok(false) };
            state.nodes[at] = node;
            let sure = self.in_range
                || !matches!(self.join, Join::Absent)
                || matches!(binding.link, Link::Joined);
            if !sure && !walker.is_marked(binding.candidates, node)? {
                continue;
            }
            for check in &binding.checks {
                if !holds(check, state, walker)? {
                    continue 'nodes;
                }
            }
            return Ok(true);
        }
    }

    fn take(
        &mut self,
        at: usize,
        binding: &Binding,
        state: &mut Assignment,
    ) -> Result<Option<NodeId>> {
        if let (Link::Join(join), Join::Keyed(lookup)) = (&binding.link, &mut self.join) {
            return lookup.take(join, at, state);
        }
        if let Some(node) = self.next.take() {
            if let Join::Ancestors(rows) = &self.join
                && self.rest.next().is_some()
            {
                self.next = self.finger.first(rows, &[node])?.map(|row| row[1]);
            }
            return Ok(Some(node));
        }
        let Some(start) = self.rest.next() else { return Ok(None) };
        Ok(match (&self.join, &self.walked, &binding.link) {
            (Join::Children(rows) | Join::Ends(rows), ..) => {
                Some(self.finger.cursor.get(rows, start)?[1])
            }
            (_, Some((_, list)), _) => list.get(start, &mut self.cursor)?.map(Node::id),
            (.., Link::Column(table, prefix)) => {
                let (rows, finger) = &mut state.tables[*table];
                let row =
                    SmallVec::<[u64; 4]>::from(&finger.cursor.get(rows, start)?[..=prefix.len()]);
                self.rest.start = finger.seek(rows, &row, true)?;
                row.last().copied()
            }
            _ => None,
        })
    }
}

fn walk(link: &Link, from: NodeId, view: View, walker: &mut Walker) -> Result<NodeList> {
    let mut near = Collector::new(&walker.on.resources);
    match link {
        Link::Walk(_, automaton) => return moves::reach(automaton, from, view, walker),
        &Link::Move(_, step) => {
            moves::near(step, from, view, &mut walker.tree, |node| near.push(Node::stored(node)))?
        }
        _ => {}
    }
    near.finish()
}

fn holds(check: &Check, state: &mut Assignment, walker: &mut Walker) -> Result<bool> {
    let nodes = &state.nodes;
    let view = state.view;
    match *check {
        Check::Move(x, step, y) => moves::related(step, nodes[x], nodes[y], view, walker),
        Check::Walk(x, ref automaton, y) => moves::reach(automaton, nodes[x], view, walker)?
            .contains(Node::stored(nodes[y]), &mut SortedReader::default()),
        Check::Compare { left, right, by: By::Node, equal } => {
            Ok((nodes[left] == nodes[right]) == equal)
        }
        Check::Compare { left, right, by: By::Document, equal } => {
            Ok(walker.document(Node::stored(nodes[left]))?.contains(&nodes[right]) == equal)
        }
        Check::Compare { left, right, by: By::Branch, equal } => {
            let (first, last) = (nodes[left].min(nodes[right]), nodes[left].max(nodes[right]));
            Ok((last < walker.tree.end(first)?) == equal)
        }
        Check::Compare { left, right, by, equal } => {
            let mut key = |binding| state.key(Aspect { binding, by }, walker);
            Ok((key(left)? == key(right)?) == equal)
        }
        Check::Row(table, ref prefix) | Check::NoRow(table, ref prefix) => {
            let prefix = state.prefix(prefix);
            let (rows, finger) = &mut state.tables[table];
            Ok(finger.first(rows, &prefix)?.is_some() == matches!(check, Check::Row(..)))
        }
        Check::Test { ref test, context, ref variables } => {
            for &(number, at) in variables {
                walker.bind(number, Node::stored(nodes[at]));
            }
            walker.boolean(test, Context::at(Node::stored(nodes[context])))
        }
    }
}
