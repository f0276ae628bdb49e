//! Expressions as sequences of items.

use std::ops::Range;
use std::sync::Arc;

use arbdb_base::{Error, ErrorKind, Result, number};
use arbdb_plan::functions::{Body, Part};
use arbdb_plan::{Expr, Function, LocalId, Op, Type, Uses};
use arbdb_value::{Sequence, SequenceBuilder, SequenceReader, Value};

use super::arguments::Call;
use super::locals::Bound;
use super::memo::{Known, Way};
use super::{Context, Each, Order, Walker};
use crate::node::Collector;

/// Of a range that has more numbers than the first, only as many as the second are gone through.
const LONGEST_RANGE: u64 = 100_000_000;
const GLANCE: u64 = 1 << 20;
/// A sequence that is held has no more items than this, or than so many for each node.
const MOST_HELD: u64 = 1 << 26;
const HELD_PER_NODE: u64 = 16;

/// The ranges that are being gone through, each within the last.
#[derive(Default)]
pub(super) struct Ranges {
    /// The product of their lengths, or 0 if there are none.
    rounds: u64,
    /// The numbers that have been taken since the outermost began.
    done: u64,
}

/// Fails if `items` is a range, and `wanted` are too many of its numbers to go through.
pub(crate) fn check_range(items: &Sequence, wanted: u64) -> Result<()> {
    match items.bounds().filter(|_| wanted > LONGEST_RANGE) {
        None => Ok(()),
        Some((least, most)) => Err(Error::new(
            ErrorKind::Limit,
            format!(
                "the range {} to {} has more than 100 million numbers to go through, with those of \
                 the ranges around it; compare with its ends instead",
                number::format(least),
                number::format(most)
            ),
        )),
    }
}

/// Whether its items are there without a walk, to be counted or taken by their places.
pub(super) fn is_at_hand(expr: &Expr) -> bool {
    match (&expr.op, &expr.args[..]) {
        (Op::Range | Op::Local(_), _) => true,
        (Op::Remembered(_), [part]) => !matches!(part.op, Op::Marked { .. }),
        (Op::Remembered(_), [part, ..]) | (Op::Sequence, [part]) => is_at_hand(part),
        (_, [whole, ..]) => part_body(expr).is_some() && is_range(whole),
        _ => false,
    }
}

fn is_range(expr: &Expr) -> bool {
    let passes_on = matches!(expr.op, Op::Remembered(_)) || part_body(expr).is_some();
    expr.op == Op::Range || passes_on && is_range(&expr.args[0])
}

type PartBody = fn(&mut dyn arbdb_plan::functions::Arguments) -> Result<Part>;

fn part_body(expr: &Expr) -> Option<PartBody> {
    let Op::Call(Function::Computed(declaration)) = expr.op else { return None };
    if let Body::Part(body) = declaration.body() { Some(body) } else { None }
}

impl<'a> Walker<'a> {
    pub fn items(&mut self, expr: &Expr, at: Context, each: Each<'_, 'a, Value>) -> Result<bool> {
        let only = match expr.ty {
            Type::Nodes => {
                return self.nodes(expr, at, Order::Document, &mut |w, n| each(w, Value::Node(n)));
            }
            Type::Items => return self.generate(expr, at, each),
            _ => self.first_item(expr, at)?,
        };
        each(self, only)
    }

    /// The same for one who minds neither the order of nodes nor their repeats.
    #[inline]
    pub(super) fn any_item(
        &mut self,
        expr: &Expr,
        at: Context,
        mut test: impl FnMut(&mut Self, &Value) -> Result<bool>,
    ) -> Result<bool> {
        if expr.ty == Type::Nodes {
            return self.any(expr, at, |walker, node| test(walker, &Value::Node(node)));
        }
        Ok(!self.items(expr, at, &mut |walker, item| Ok(!test(walker, &item)?))?)
    }

    /// The first item, or null.
    pub fn first_item(&mut self, expr: &Expr, at: Context) -> Result<Value> {
        Ok(match expr.ty {
            Type::Nodes => self.first(expr, at)?.map_or(Value::Null, Value::Node),
            Type::Boolean => Value::Boolean(self.boolean(expr, at)?),
            Type::Number => Value::Number(self.number(expr, at)?),
            Type::String => Value::String(self.string(expr, at)?.into_owned()),
            Type::Items => self.first_generated(expr, at)?,
        })
    }

    /// The first item of an operation that can have any type.
    pub(super) fn first_generated(&mut self, expr: &Expr, at: Context) -> Result<Value> {
        if let Op::Remembered(_) = expr.op {
            return self.recall_first(expr, at);
        }
        let mut first = Value::Null;
        self.generate(expr, at, &mut |_, item| {
            first = item;
            Ok(false)
        })?;
        Ok(first)
    }

    /// The items of an operation that can have any type.
    pub(super) fn generate(
        &mut self,
        expr: &Expr,
        at: Context,
        each: Each<'_, 'a, Value>,
    ) -> Result<bool> {
        self.tick()?;
        let only = match (&expr.op, &expr.args[..]) {
            (Op::Sequence, parts) => {
                for part in parts {
                    if !self.items(part, at, each)? {
                        return Ok(false);
                    }
                }
                return Ok(true);
            }
            (Op::If, _) => {
                let branch = self.branch(expr, at)?;
                return self.items(branch, at, each);
            }
            (&Op::Let(id), [value, body]) => {
                return self.with_let(id, value, at, |walker| walker.items(body, at, each));
            }
            (Op::For(_) | Op::Each(_), [_, body]) => {
                return self.each_round(expr, at, &mut |walker, at| walker.items(body, at, each));
            }
            (&Op::Select(id), [base, tests @ ..]) => return self.select(id, base, tests, at, each),
            (Op::Lookup(_), _) => return self.look_up_items(expr, at, each),
            (Op::Range, _) => {
                let range = self.sequence(expr, at)?;
                return self.feed_all(&range, each);
            }
            (&Op::Local(id), _) => match self.locals.get(id).clone() {
                Bound::Item(item) => item,
                Bound::Items(items) => return self.feed_all(&items, each),
            },
            (Op::Remembered(_), _) => {
                return self.recall_items(expr, at, |w, part, held| match held {
                    Some(items) => w.feed_all(&items, each),
                    None => w.items(part, at, each),
                });
            }
            (&Op::Call(Function::Computed(declaration)), args) => match declaration.body() {
                Body::Items(_, body) | Body::Nodes(body) => {
                    return body(&mut Call { walker: self, args, at, give: each });
                }
                Body::Part(body) => return self.part(body, args, at, each),
                _ => unreachable!("{declaration:?} has an evaluator for its type"),
            },
            (&Op::CompareValues(how), [left, right]) => {
                self.compare_values(how, left, right, at)?
            }
            _ => self.shape(expr, at)?,
        };
        if matches!(only, Value::Null) { Ok(true) } else { each(self, only) }
    }

    /// The branch that an [`Op::If`] takes.
    pub(super) fn branch<'e>(&mut self, expr: &'e Expr, at: Context) -> Result<&'e Expr> {
        Ok(&expr.args[if self.boolean(&expr.args[0], at)? { 1 } else { 2 }])
    }

    /// Gives `round` the context for the body of a `for` or a `!`, for each item in turn.
    pub(super) fn each_round(
        &mut self,
        expr: &Expr,
        at: Context,
        round: Each<'_, 'a, Context>,
    ) -> Result<bool> {
        let source = &expr.args[0];
        let needs_size = expr.args[1].has(Uses::SIZE) && !matches!(expr.op, Op::For(_));
        let held = needs_size.then(|| self.sequence(source, at)).transpose()?;
        let size = held.as_ref().map_or(0, |held| held.len());
        let mut position = 0;
        let each: Each<Value> = &mut |walker, item| {
            position += 1;
            walker.round(expr, item, at, (position, size), round)
        };
        match &held {
            Some(held) => self.feed_all(held, each),
            None => self.items(source, at, each),
        }
    }

    /// One round of a `for` or a `!`.
    #[inline]
    pub(crate) fn round(
        &mut self,
        expr: &Expr,
        item: Value,
        at: Context,
        (position, size): (u64, u64),
        round: Each<'_, 'a, Context>,
    ) -> Result<bool> {
        let inner = Context { position, size, ..at };
        match expr.op {
            Op::For(id) => self.with_local(id, Bound::Item(item), |walker| round(walker, at)),
            Op::Each(id) => self.focused(id, &item, inner, |walker, at| round(walker, at)),
            _ => unreachable!("nothing else has rounds"),
        }
    }

    pub(super) fn select(
        &mut self,
        id: Option<LocalId>,
        base: &Expr,
        tests: &[Expr],
        at: Context,
        each: Each<'_, 'a, Value>,
    ) -> Result<bool> {
        let focus = (id, at);
        if !is_at_hand(base) && !tests.iter().any(|test| test.has(Uses::SIZE)) {
            return self.filter(&|walker, each| walker.items(base, at, each), tests, focus, each);
        }
        let all = self.sequence(base, at)?;
        let (places, tests) = self.narrow(all.len(), tests, focus)?;
        let source = |walker: &mut Self, each: Each<'_, 'a, Value>| {
            walker.feed_part(&all, Part { places: places.clone(), backward: false }, each)
        };
        self.filter(&source, tests, focus, each)
    }

    fn part(
        &mut self,
        body: PartBody,
        args: &[Expr],
        at: Context,
        each: Each<'_, 'a, Value>,
    ) -> Result<bool> {
        let part = self.call(args, at, body)?;
        if part.backward || is_at_hand(&args[0]) {
            let all = self.sequence(&args[0], at)?;
            return self.feed_part(&all, part, each);
        }
        let mut place = 0;
        let mut wanted = true;
        if !part.places.is_empty() {
            self.items(&args[0], at, &mut |walker, item| {
                wanted = place < part.places.start || each(walker, item)?;
                place += 1;
                Ok(wanted && place < part.places.end)
            })?;
        }
        Ok(wanted)
    }

    pub(super) fn feed_all(&mut self, items: &Sequence, each: Each<'_, 'a, Value>) -> Result<bool> {
        self.feed_part(items, Part { places: 0..u64::MAX, backward: false }, each)
    }

    fn feed_part(
        &mut self,
        items: &Sequence,
        Part { places: Range { start, end }, backward }: Part,
        each: Each<'_, 'a, Value>,
    ) -> Result<bool> {
        let end = end.min(items.len());
        if items.bounds().is_none() {
            return self.feed_places(items, start..end, backward, each);
        }
        let outer = self.ranges.rounds;
        self.ranges.rounds = outer.max(1).saturating_mul(end.saturating_sub(start));
        if outer == 0 {
            self.ranges.done = 0;
        }
        let outcome = self.feed_places(items, start..end, backward, &mut |walker, item| {
            walker.ranges.done += 1;
            if walker.ranges.done > GLANCE {
                check_range(items, walker.ranges.rounds)?;
            }
            each(walker, item)
        });
        self.ranges.rounds = outer;
        outcome
    }

    fn feed_places(
        &mut self,
        items: &Sequence,
        Range { start, end }: Range<u64>,
        backward: bool,
        each: Each<'_, 'a, Value>,
    ) -> Result<bool> {
        let mut reader = SequenceReader::default();
        for done in 0..end.saturating_sub(start) {
            self.tick()?;
            let place = if backward { end - 1 - done } else { start + done };
            let item = items.get(place, &mut reader)?.expect("it lies before the end");
            if !each(self, item)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// All the items, on disk if need be. A range stays one.
    pub fn sequence(&mut self, expr: &Expr, at: Context) -> Result<Arc<Sequence>> {
        match (&expr.op, &expr.args[..]) {
            (Op::Range, [first, last]) => {
                let ends = [self.number(first, at)?, self.number(last, at)?];
                if ends[0] <= ends[1] && ends.iter().any(|end| end.abs() > 2_f64.powi(52) - 1.0) {
                    let message =
                        "a range ends at 2^52 or beyond, where its numbers would not be exact";
                    return Err(Error::new(ErrorKind::Limit, message));
                }
                return Ok(Arc::new(Sequence::range(ends[0], ends[1])));
            }
            (Op::Sequence, [only]) => return self.sequence(only, at),
            (Op::If, _) => {
                let branch = self.branch(expr, at)?;
                return self.sequence(branch, at);
            }
            (&Op::Let(id), [value, body]) => {
                return self.with_let(id, value, at, |walker| walker.sequence(body, at));
            }
            (&Op::Local(id), _) => {
                if let Bound::Items(items) = self.locals.get(id) {
                    return Ok(items.clone());
                }
            }
            (Op::Remembered(_), _) => {
                return self.recall_items(expr, at, |w, part, held| {
                    held.map_or_else(|| w.sequence(part, at), Ok)
                });
            }
            (_, args) => {
                if let Some(body) = part_body(expr).filter(|_| is_at_hand(&args[0])) {
                    let part = self.call(args, at, body)?;
                    let whole = self.sequence(&args[0], at)?;
                    if let Some(range) = whole.part_of_range(part.places, part.backward) {
                        return Ok(Arc::new(range));
                    }
                }
            }
        }
        Ok(Arc::new(self.hold(expr, at, u64::MAX)?.0))
    }

    /// The first `most` items, and whether they are fewer. If not, nodes may be any of them.
    pub(crate) fn hold(&mut self, expr: &Expr, at: Context, most: u64) -> Result<(Sequence, bool)> {
        let on = self.on;
        let mut count = 0;
        if expr.ty == Type::Nodes {
            let mut nodes = Collector::new(&on.resources);
            let whole = self.nodes(expr, at, Order::Any, &mut |_, node| {
                count += 1;
                nodes.push(node).map(|()| count < most)
            })?;
            return Ok((nodes.finish()?.into(), whole));
        }
        let mut items = SequenceBuilder::new(&on.resources);
        let whole = self.items(expr, at, &mut |walker, item| {
            count += 1;
            walker.check_held(count)?;
            items.push(item).map(|()| count < most)
        })?;
        Ok((items.finish(), whole))
    }

    /// Fails if `count` items are too many to hold.
    #[inline]
    pub(crate) fn check_held(&self, count: u64) -> Result<()> {
        if count <= MOST_HELD || count <= HELD_PER_NODE * self.on.store.nodes() {
            return Ok(());
        }
        let message = "a sequence that must be held has more than 2^26 items, and more than 16 for \
                       each node; narrow its `for`, or count it";
        Err(Error::new(ErrorKind::Limit, message))
    }

    /// [`recall`](Self::recall), for all the items.
    pub(super) fn recall_items<T>(
        &mut self,
        expr: &Expr,
        at: Context,
        read: impl FnOnce(&mut Self, &Expr, Option<Arc<Sequence>>) -> Result<T>,
    ) -> Result<T> {
        let gather = |walker: &mut Self, part: &Expr, most: u64| {
            if most == u64::MAX || is_at_hand(part) {
                return Ok(Some(Known::Items(walker.sequence(part, at)?)));
            }
            let (items, whole) = walker.hold(part, at, most + 1)?;
            Ok(whole.then(|| Known::Items(Arc::new(items))))
        };
        self.recall(expr, Way::Items, at, gather, |walker, part, known| match known {
            Some(Known::Items(items)) => read(walker, part, Some(items)),
            _ => read(walker, part, None),
        })
    }
}
