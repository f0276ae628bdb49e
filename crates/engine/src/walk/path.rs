//! Expressions whose value is nodes.

use arbdb_base::{Error, ErrorKind, Result, SortedReader};
use arbdb_plan::{Axis, Comparison, Expr, Function, Op, Uses};
use arbdb_store::Node;
use arbdb_value::{NodeList, Value};

use super::filter::ON_NODES;
use super::items::is_at_hand;
use super::{Context, Each, Source, Walker};
use crate::node::Collector;

/// At most so many steps stream into each other, which bounds the stack.
const RUN: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// In document order, each once.
    Document,
    /// In any order, and perhaps several times.
    Any,
}

/// What is known of a stream of nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Single,
    /// In order, and none is within another.
    Flat,
    Sorted,
    Mixed,
}

impl Shape {
    /// The shape after `part` is evaluated from each node.
    fn after(self, part: &Expr) -> Self {
        use Axis::*;
        let picks = |test: &Expr| matches!(test.position_bound(), Some((Comparison::Equal, _)));
        let is_lookup = matches!(part.op, Op::Lookup(_)) && part.args[1].op == Op::Context;
        let part = if is_lookup { &part.args[0] } else { part };
        let axis = part.step().map(|step| match step.axis {
            // A look-up gives these in document order too.
            PrecedingSibling if is_lookup => FollowingSibling,
            Preceding if is_lookup => Following,
            axis => axis,
        });
        match (self, axis) {
            (Self::Single, None) if part.gives_one() => Self::Single,
            (Self::Single, None) if part.op == Op::Collection => Self::Flat,
            (Self::Single, None) => Self::Sorted,
            (_, Some(Itself)) | (Self::Single, Some(Parent)) => self,
            (Self::Single, Some(_)) if part.args.iter().any(picks) => Self::Single,
            (_, Some(Attribute | Namespace))
            | (Self::Single, Some(Child | FollowingSibling))
            | (Self::Flat, Some(Child)) => Self::Flat,
            (Self::Single | Self::Flat, Some(Descendant | DescendantOrSelf))
            | (Self::Single, Some(Following)) => Self::Sorted,
            _ => Self::Mixed,
        }
    }
}

impl<'a> Walker<'a> {
    pub fn nodes(
        &mut self,
        expr: &Expr,
        at: Context,
        order: Order,
        each: Each<'_, 'a>,
    ) -> Result<bool> {
        match (&expr.op, &expr.args[..]) {
            (Op::Step(_) | Op::Path, _) => self.path(expr.as_steps(), at, order, each),
            (Op::Context, _) => each(self, at.node),
            (Op::Root, _) => {
                let root = self.document(at.node)?.start;
                each(self, Node::stored(root))
            }
            (&Op::Variable(number), _) => each(self, self.variables[number]),
            (Op::Collection, _) => {
                let mut root = 0;
                while root < self.on.store.nodes() {
                    if !each(self, Node::stored(root))? {
                        return Ok(false);
                    }
                    root = self.tree.end(root)?;
                }
                Ok(true)
            }
            (&Op::Marked { mark, in_document }, _) => {
                let nodes = if in_document { self.document(at.node)? } else { self.on.own.clone() };
                self.forward(nodes, Some(mark), &mut |walker, id| {
                    walker.tick()?;
                    each(walker, Node::stored(id))
                })
            }
            (Op::Union, parts) => {
                let all: Source = &|walker, each| {
                    for part in parts {
                        if !walker.nodes(part, at, Order::Any, each)? {
                            return Ok(false);
                        }
                    }
                    Ok(true)
                };
                self.arranged(all, order, each)
            }
            (Op::Intersect, [left, right])
                if left.is_shared_and_many() && !right.is_shared_and_many() =>
            {
                self.among(right, left, true, at, each)
            }
            (Op::Intersect | Op::Except, [left, right]) => {
                self.among(left, right, expr.op == Op::Intersect, at, each)
            }
            (Op::Filter, [base, tests @ ..]) => self.filtered(base, tests, at, each),
            (Op::Lookup(_), _) => self.look_up(expr, at, order, each),
            (Op::Call(Function::Id), [names, _]) => {
                let itself = expr.context();
                let table = self.id_table(expr, &itself, at)?;
                self.identified(&table, [names, &itself], at, order, each)
            }
            (Op::Ordered, [items]) => {
                let all: Source = &|walker, each| walker.items(items, at, &mut only_nodes(each));
                self.arranged(all, order, each)
            }
            (&Op::Let(id), [value, body]) => {
                self.with_let(id, value, at, |walker| walker.nodes(body, at, order, each))
            }
            (Op::Remembered(_), [marked @ Expr { op: Op::Marked { .. }, .. }]) => {
                self.nodes(marked, at, order, each)
            }
            (Op::Remembered(_), _) => {
                self.recall_items(expr, at, |walker, part, held| match held {
                    Some(held) => walker.feed_all(&held, &mut only_nodes(each)),
                    None => walker.nodes(part, at, order, each),
                })
            }
            _ => self.generate(expr, at, &mut only_nodes(each)),
        }
    }

    /// Those of `nodes` that are among `others`; or that are not.
    pub(super) fn among(
        &mut self,
        nodes: &Expr,
        others: &Expr,
        is_among: bool,
        at: Context,
        each: Each<'_, 'a>,
    ) -> Result<bool> {
        let others = self.sequence(others, at)?;
        let others = others.as_nodes().expect("a node-set is held as a list of nodes");
        let mut cursor = SortedReader::default();
        let mut place = 0;
        self.nodes(nodes, at, Order::Document, &mut |walker, node| {
            place = others.seek(node, place, &mut cursor)?;
            let is_kept = (others.get(place, &mut cursor)? == Some(node)) == is_among;
            if is_kept { each(walker, node) } else { Ok(true) }
        })
    }

    fn filtered(
        &mut self,
        base: &Expr,
        tests: &[Expr],
        at: Context,
        each: Each<'_, 'a>,
    ) -> Result<bool> {
        // To know their number, the nodes are read twice.
        let is_held = tests.iter().any(|test| test.has(Uses::SIZE)) && !base.args.is_empty();
        if !is_held && !is_at_hand(base) {
            let all: Source = &|walker, each| walker.nodes(base, at, Order::Document, each);
            return self.filter(all, tests, ON_NODES, each);
        }
        self.select(None, base, tests, at, &mut only_nodes(each))
    }

    pub(crate) fn list(&mut self, expr: &Expr, at: Context) -> Result<NodeList> {
        self.collect(&|walker, each| walker.nodes(expr, at, Order::Any, each))
    }

    #[inline]
    pub(super) fn first(&mut self, expr: &Expr, at: Context) -> Result<Option<Node>> {
        if let Op::Remembered(_) = expr.op {
            let first = self.recall_first(expr, at)?;
            return Ok(if let Value::Node(node) = first { Some(node) } else { None });
        }
        let mut first = None;
        self.nodes(expr, at, Order::Document, &mut |_, node| {
            first = Some(node);
            Ok(false)
        })?;
        Ok(first)
    }

    /// Whether `test` holds for some node of `expr`.
    #[inline]
    pub(super) fn any(
        &mut self,
        expr: &Expr,
        at: Context,
        mut test: impl FnMut(&mut Self, Node) -> Result<bool>,
    ) -> Result<bool> {
        Ok(!self.nodes(expr, at, Order::Any, &mut |walker, node| Ok(!test(walker, node)?))?)
    }

    fn collect(&mut self, source: Source<'_, 'a>) -> Result<NodeList> {
        let mut collector = Collector::new(&self.on.resources);
        source(self, &mut |_, node| collector.push(node).map(|()| true))?;
        collector.finish()
    }

    fn feed(&mut self, list: &NodeList, each: Each<'_, 'a>) -> Result<bool> {
        for node in list.iter() {
            self.tick()?;
            if !each(self, node?)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Feeds the nodes of `source`, which has no order, in `order`.
    pub(super) fn arranged(
        &mut self,
        source: Source<'_, 'a>,
        order: Order,
        each: Each<'_, 'a>,
    ) -> Result<bool> {
        if order == Order::Any {
            return source(self, each);
        }
        let list = self.collect(source)?;
        self.feed(&list, each)
    }

    pub(super) fn path(
        &mut self,
        mut parts: &[Expr],
        at: Context,
        order: Order,
        each: Each<'_, 'a>,
    ) -> Result<bool> {
        let mut reached: Option<NodeList> = None;
        loop {
            let several = reached.as_ref().is_some_and(|list| list.len() > 1);
            let (mut shape, mut length) = (if several { Shape::Sorted } else { Shape::Single }, 0);
            while length < parts.len().min(RUN) && shape != Shape::Mixed {
                shape = shape.after(&parts[length]);
                length += 1;
            }
            let run;
            (run, parts) = parts.split_at(length);
            let wanted = if parts.is_empty() && shape != Shape::Mixed { order } else { Order::Any };
            let source: Source = &|walker, each| match &reached {
                None => walker.chain(run, at, wanted, each),
                Some(list) => walker.feed(list, &mut |walker, node| {
                    walker.chain(run, Context::at(node), wanted, each)
                }),
            };
            match parts {
                [] if shape == Shape::Mixed => return self.arranged(source, order, each),
                [] => return source(self, each),
                _ => reached = Some(self.collect(source)?),
            }
        }
    }

    /// Streams each of `parts` into the next. A step keeps its axis's order, and a look-up `order`.
    fn chain(
        &mut self,
        parts: &[Expr],
        at: Context,
        order: Order,
        each: Each<'_, 'a>,
    ) -> Result<bool> {
        let [part, rest @ ..] = parts else { return each(self, at.node) };
        let mut onward;
        let each: Each = if rest.is_empty() {
            each
        } else {
            onward = |walker: &mut Self, node| walker.chain(rest, Context::at(node), order, each);
            &mut onward
        };
        match part.op {
            Op::Step(step) if part.args.is_empty() => self.along(step, at.node, each),
            Op::Step(step) => {
                let all: Source = &|walker, each| walker.along(step, at.node, each);
                self.filter(all, &part.args, ON_NODES, each)
            }
            Op::Lookup(_) => self.look_up(part, at, order, each),
            _ => self.nodes(part, at, Order::Document, each),
        }
    }
}

/// Passes items on to `each`, and fails at one that is no node.
fn only_nodes<'a>(each: Each<'_, 'a>) -> impl FnMut(&mut Walker<'a>, Value) -> Result<bool> {
    |walker, item| match item {
        Value::Node(node) => each(walker, node),
        _ => Err(Error::new(
            ErrorKind::Query,
            "a sequence before `/` or beside `|` has an item that is no node; use `!` or `,` for it",
        )),
    }
}
