//! The nodes along one axis, in the axis's order.

use std::ops::Range;

use arbdb_base::Result;
use arbdb_plan::{Axis, Mark, NodeTest, NodeTestId, Step};
use arbdb_store::{Kind, Label, LabelId, Node, NodeId, in_scope};

use super::{Each, Walker};

/// What a node test makes of a label.
#[derive(Clone, Copy)]
pub struct Class {
    passes: bool,
    attribute: bool,
}

impl<'a> Walker<'a> {
    fn classes(&self, test: NodeTestId) -> &'a [Class] {
        let on = self.on;
        on.classes[test].get_or_init(|| {
            let class = |label: &Label| Class {
                passes: match &on.network.node_tests[test] {
                    NodeTest::Node => true,
                    NodeTest::Label(kind, name) => label.kind == *kind && name.matches(label),
                    NodeTest::Namespace(_) => false,
                },
                attribute: label.kind == Kind::Attribute,
            };
            on.store.labels().iter().map(class).collect()
        })
    }

    /// The nodes of `step` from `from`, before its predicates.
    pub(super) fn along(&mut self, step: Step, from: Node, each: Each<'_, 'a>) -> Result<bool> {
        let (classes, id) = (self.classes(step.test), from.id());
        if step.axis.has_self() {
            let passes = match from.is_namespace() {
                true => self.on.network.node_tests[step.test] == NodeTest::Node,
                false => classes[self.tree.symbol(id)?.label()].passes,
            };
            if passes && !each(self, from)? {
                return Ok(false);
            }
        }
        let mut offer = |walker: &mut Self, id: NodeId| {
            walker.tick()?;
            let class = classes[walker.tree.symbol(id)?.label()];
            let mut passes = class.passes && !class.attribute;
            if let Some(mark) = step.within.filter(|_| passes) {
                passes = walker.is_marked(mark, id)?;
            }
            if passes { each(walker, Node::stored(id)) } else { Ok(true) }
        };
        let mut next = match step.axis {
            Axis::Itself => None,
            Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => self.parent(from)?,
            Axis::Following => {
                let nodes = self.following(from)?;
                return self.forward(nodes, step.within, &mut offer);
            }
            Axis::Preceding => return self.preceding(id, step.within, &mut offer),
            _ if from.is_namespace() => None,
            Axis::Namespace => return self.namespaces(step, id, each),
            Axis::Descendant | Axis::DescendantOrSelf => {
                let nodes = id + 1..self.tree.end(id)?;
                return self.forward(nodes, step.within, &mut offer);
            }
            Axis::FollowingSibling if self.tree.label(id)?.kind == Kind::Attribute => None,
            Axis::FollowingSibling => {
                let first = self.tree.next_sibling(id)?;
                return self.siblings(step, first, each);
            }
            Axis::Child | Axis::Attribute => {
                let first = self.tree.first_child(id)?;
                return self.siblings(step, first, each);
            }
            Axis::PrecedingSibling => self.tree.previous_sibling(id)?,
        };
        while let Some(id) = next {
            if !offer(self, id)? {
                return Ok(false);
            }
            next = match step.axis {
                Axis::Parent => None,
                Axis::PrecedingSibling => self.tree.previous_sibling(id)?,
                _ => self.tree.parent(id)?,
            };
        }
        Ok(true)
    }

    /// The nodes of `step` among `next` and its later siblings.
    #[inline(always)]
    fn siblings(
        &mut self,
        step: Step,
        mut next: Option<NodeId>,
        each: Each<'_, 'a>,
    ) -> Result<bool> {
        let classes = self.classes(step.test);
        let wants_attributes = step.axis == Axis::Attribute;
        let wanted = |label: LabelId| match classes[label] {
            Class { attribute: false, .. } if wants_attributes => None,
            Class { passes, attribute } => Some(passes && attribute == wants_attributes),
        };
        while let Some(first) = next
            && let Some(id) = self.tree.seek_sibling(first, &mut self.work, wanted)?
        {
            let passes = step.within.map_or(Ok(true), |mark| self.is_marked(mark, id))?;
            if passes && !each(self, Node::stored(id))? {
                return Ok(false);
            }
            self.check_if_due()?;
            next = self.tree.next_sibling(id)?;
        }
        self.check_if_due().map(|()| true)
    }

    pub(super) fn parent(&mut self, node: Node) -> Result<Option<NodeId>> {
        if node.is_namespace() { Ok(Some(node.id())) } else { self.tree.parent(node.id()) }
    }

    fn following(&mut self, node: Node) -> Result<Range<NodeId>> {
        let start = if node.is_namespace() { node.id() + 1 } else { self.tree.end(node.id())? };
        Ok(start..self.document(node)?.end)
    }

    /// Offers all of `nodes`, or those of a mark.
    pub(super) fn forward(
        &mut self,
        mut nodes: Range<NodeId>,
        within: Option<Mark>,
        offer: &mut impl FnMut(&mut Self, NodeId) -> Result<bool>,
    ) -> Result<bool> {
        loop {
            let next = match within.map(|mark| self.reader(mark)) {
                Some((reader, set, store)) => reader.next(set, store, nodes.clone())?,
                None => nodes.next(),
            };
            let Some(id) = next else { return Ok(true) };
            if !offer(self, id)? {
                return Ok(false);
            }
            nodes.start = id + 1;
        }
    }

    fn preceding(
        &mut self,
        from: NodeId,
        within: Option<Mark>,
        offer: &mut impl FnMut(&mut Self, NodeId) -> Result<bool>,
    ) -> Result<bool> {
        let mut nodes = self.document(Node::stored(from))?.start..from;
        loop {
            let next = match within.map(|mark| self.reader(mark)) {
                Some((reader, set, store)) => reader.previous(set, store, nodes.clone())?,
                None => nodes.next_back(),
            };
            let Some(id) = next else { return Ok(true) };
            if self.tree.end(id)? <= from && !offer(self, id)? {
                return Ok(false);
            }
            nodes.end = id;
        }
    }

    fn namespaces(&mut self, step: Step, id: NodeId, each: Each<'_, 'a>) -> Result<bool> {
        let wanted = match &self.on.network.node_tests[step.test] {
            NodeTest::Node => None,
            NodeTest::Namespace(prefix) => prefix.as_deref(),
            NodeTest::Label(..) => return Ok(true),
        };
        for (number, (prefix, _)) in (1..).zip(in_scope(id, &mut self.tree)?) {
            if wanted.is_none_or(|wanted| wanted == prefix)
                && !each(self, Node(Node::stored(id).0 + number))?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn count_marked(&mut self, mark: Mark, nodes: Range<NodeId>) -> Result<u64> {
        let (reader, set, store) = self.reader(mark);
        reader.count(set, store, nodes)
    }
}
