//! Finds the steps and filters that a table can answer, and brings them to the form of [`Lookup`].
//!
//! A table holds the nodes that all who ask would look at, sorted by their keys and then in
//! document order. `[@id = $x]` is then a range of its rows, an axis is a range within that, and
//! `[1]`, `[last()]`, `[$n]` and `count` are arithmetic on the range.

use arbdb_value::ValueType;

use super::{Enclosing, Evaluated, path_of};
use crate::xpath::lower::Lowering;
use crate::xpath::position;
use crate::{
    Axis, Basis, Comparison, Expr, Function, LocalId, Lookup, NodeTest, Op, Step, Type, Uses,
};

/// A part that is copied must be small, since it may hold others that are.
const MAX_COPIED: usize = 64;

/// The predicates of a step or a filter, in the order of a [`Lookup`].
struct Divided {
    shared: Vec<Expr>,
    keyed: Vec<Expr>,
    rest: Vec<Expr>,
}

impl Divided {
    /// Conditions before the first positional one may stand in any order.
    fn of(predicates: &[Expr]) -> Self {
        let (plain, positional) = position::split(predicates);
        let mut divided = Self { shared: Vec::new(), keyed: Vec::new(), rest: Vec::new() };
        let mut pending: Vec<_> = plain.iter().rev().collect();
        while let Some(test) = pending.pop() {
            match as_equality(test) {
                _ if !test.has(Uses::VARIABLE) => divided.shared.push(test.clone()),
                _ if test.op == Op::And => pending.extend(test.args.iter().rev()),
                Some(equality) => divided.keyed.push(equality),
                None => divided.rest.push(test.clone()),
            }
        }
        for implied in divided.rest.iter().filter_map(implied_equality) {
            if !divided.keyed.iter().any(|known| known.is_like(&implied)) {
                divided.keyed.push(implied);
            }
        }
        divided.rest.sort_by_key(|test| test.has(Uses::FAR));
        divided.rest.extend_from_slice(positional);
        divided
    }

    /// Whether the position that is asked for first depends on who asks.
    fn picks_by_variable(&self) -> bool {
        self.rest
            .first()
            .is_some_and(|test| test.has(Uses::VARIABLE) && test.position_bound().is_some())
    }
}

/// `test` with a key of the context node on the left and a probe on the right, if it has those.
fn as_equality(test: &Expr) -> Option<Expr> {
    let (Op::Compare(Comparison::Equal), [left, right]) = (&test.op, &test.args[..]) else {
        return None;
    };
    let (key, probe) = if left.has(Uses::VARIABLE) { (right, left) } else { (left, right) };
    let fits = key.has(Uses::NODE)
        && !key.has(Uses::VARIABLE)
        && !probe.has(Uses::FOCUS)
        && test.args.iter().all(|side| side.items.item != ValueType::Boolean);
    fits.then(|| test.with_args(vec![key.clone(), probe.clone()]))
}

/// An equality that holds wherever `test` does, and so narrows the nodes to test. `a = $x or b = $y`
/// implies `(a, b) = ($x, $y)`, and `a[b = $x]` implies `a ! b = $x`.
fn implied_equality(test: &Expr) -> Option<Expr> {
    let any = |test: &Expr| as_equality(test).or_else(|| implied_equality(test));
    let new = |op, args| Expr::new(op, args, test.span.clone());
    let sides = match (&test.op, &test.args[..]) {
        _ if test.size > MAX_COPIED || test.has(Uses::PLACE) => return None,
        (Op::And, tests) => return tests.iter().find_map(any),
        (Op::Or, tests) => {
            let all = tests.iter().map(any).collect::<Option<Vec<_>>>()?;
            let side = |side: usize| {
                new(Op::Sequence, all.iter().map(|one| one.args[side].clone()).collect())
            };
            let both = new(Op::Compare(Comparison::Equal), vec![side(0), side(1)]);
            return all.iter().all(|one| one.basis() == both.basis()).then_some(both);
        }
        (Op::Call(Function::Boolean), [nodes]) => {
            let (last, before) = nodes.as_steps().split_last()?;
            let bare = match last.op {
                Op::Filter => last.args[0].clone(),
                _ => Expr::leaf(Op::Step(last.step()?), &last.span),
            };
            let steps = [before, bare.as_steps()].concat();
            let inner =
                last.predicates().iter().filter(|test| !test.has(Uses::PLACE)).find_map(any)?;
            if !steps.iter().all(is_near) {
                return None;
            }
            vec![
                new(Op::Each(None), vec![path_of(&steps), inner.args[0].clone()]),
                inner.args[1].clone(),
            ]
        }
        _ => return None,
    };
    Some(new(Op::Compare(Comparison::Equal), sides))
}

/// Whether this is a step to a few nodes just below, so that taking it from all nodes is linear.
fn is_near(step: &Expr) -> bool {
    let mut stays_below = !step.has(Uses::VARIABLE | Uses::FAR);
    step.visit(&mut |part| {
        stays_below &= !matches!(
            part.op,
            Op::Root | Op::Collection | Op::Step(Step { axis: Axis::Parent, .. })
        );
    });
    stays_below && step.step().is_some_and(|step| is_downward(step.axis))
}

fn is_downward(axis: Axis) -> bool {
    matches!(axis, Axis::Child | Axis::Descendant | Axis::Attribute)
}

impl Lowering<'_> {
    /// A step, a filter or `id()`, and then the `covered` steps.
    pub(super) fn selection(
        &mut self,
        expr: &Expr,
        covered: &[Expr],
        often: Evaluated,
        enclosing: Enclosing,
    ) -> Expr {
        let divided = Divided::of(expr.predicates());
        let is_searched = !divided.keyed.is_empty() || divided.picks_by_variable();
        let keys = divided.keyed.len();
        let mut shared = divided.shared.len();
        let all = [divided.shared, divided.keyed, divided.rest].concat();
        let mut predicates = &all[..];
        let mut op = expr.op.clone();
        let mut parts = Vec::new();
        let mut anchors = Vec::new();
        let has_table = match &mut op {
            Op::Step(step) => {
                predicates = self.answer_ahead(step, predicates);
                shared -= all.len() - predicates.len();
                often != Evaluated::Once
                    && (step.axis.is_sideways() || is_searched && is_downward(step.axis))
            }
            Op::Filter => {
                let base = &expr.args[0];
                let has_table = often != Evaluated::Once && is_searched && !base.has(Uses::PLACE);
                if has_table {
                    anchors = self.anchors(base);
                }
                parts.push(self.walked_within(base, often, enclosing));
                has_table
            }
            _ => {
                anchors = self.anchors(&expr.args[1]);
                parts.extend(expr.args.iter().map(|arg| self.walked_within(arg, often, enclosing)));
                true
            }
        };
        for (index, test) in predicates.iter().enumerate() {
            parts.push(match has_table && (shared..shared + keys).contains(&index) {
                true => {
                    let sides =
                        test.args.iter().map(|side| self.walked(side, Evaluated::Repeatedly));
                    test.with_args(sides.collect())
                }
                // The table reads the bound of a position.
                false if test.has(Uses::PLACE) => self.walked_parts(test, often.inner(), None),
                false => self.walked(test, often.inner()),
            });
        }
        let source = Expr::new(op, parts, expr.span.clone());
        let onward = match covered {
            [] => Expr::leaf(Op::Context, &expr.span),
            steps => self.walked_parts(&path_of(steps), Evaluated::AtEachNode, None),
        };
        if !has_table {
            return if covered.is_empty() { source } else { path_of(&[source, onward]) };
        }
        let mut args = vec![source, onward];
        args.extend(anchors.iter().map(|anchor| self.walked_anchor(anchor)));
        Expr::new(
            Op::Lookup(Lookup { memo: self.network.memo(), shared, keys }),
            args,
            expr.span.clone(),
        )
    }

    /// `items[key = probe]`, whose context item is `id`, as a look-up.
    pub(super) fn search_of_items(
        &mut self,
        expr: &Expr,
        id: LocalId,
        often: Evaluated,
        enclosing: Enclosing,
    ) -> Option<Expr> {
        let [base, test, rest @ ..] = &expr.args[..] else { return None };
        let (Op::Compare(Comparison::Equal), [left, right]) = (&test.op, &test.args[..]) else {
            return None;
        };
        let (key, probe) = if left.reads(id) { (left, right) } else { (right, left) };
        let fits = key.free[..] == [id]
            && !key.has(Uses::COLUMN | Uses::FOCUS)
            && !probe.reads(id)
            && probe.has(Uses::LOCAL)
            && test.basis() != Basis::Booleans;
        if often == Evaluated::Once || !fits || test.has(Uses::PLACE) || base.has(Uses::PLACE) {
            return None;
        }
        let anchors = self.anchors(base);
        let sides = [key, probe].map(|side| self.walked(side, Evaluated::Repeatedly));
        let mut parts =
            vec![self.walked_within(base, often, enclosing), test.with_args(sides.into())];
        parts.extend(rest.iter().map(|test| self.walked(test, Evaluated::Repeatedly)));
        let mut args = vec![expr.with_args(parts), expr.context()];
        args.extend(anchors.iter().map(|anchor| self.walked_anchor(anchor)));
        let lookup = Lookup { memo: self.network.memo(), shared: 0, keys: 1 };
        Some(Expr::new(Op::Lookup(lookup), args, expr.span.clone()))
    }

    /// How many of the steps after `part` its table should hold the results of, with their texts.
    /// Its nodes lie all over the file, and this way they are read in document order.
    pub(super) fn covered(&self, part: &Expr, after: &[Expr]) -> usize {
        let jumps = match part.op {
            Op::Call(Function::Id) => true,
            Op::Filter | Op::Step(Step { axis: Axis::Child, .. }) => {
                let divided = Divided::of(part.predicates());
                !divided.keyed.is_empty() && divided.rest.is_empty()
                    || divided.rest.len() == 1 && divided.picks_by_variable()
            }
            _ => false,
        };
        if jumps { after.iter().take_while(|step| is_near(step)).count() } else { 0 }
    }

    /// `steps`, with each `a/b[@id = $x]` as `(a/b)[@id = $x]`, so that one table serves all `a`.
    pub(super) fn with_searches_grouped(&mut self, steps: &[Expr], often: Evaluated) -> Vec<Expr> {
        let mut grouped: Vec<Expr> = Vec::new();
        let mut groups = 0;
        for step in steps {
            let divided = Divided::of(step.predicates());
            let axis = step.step().map(|step| step.axis);
            // Each group nests those before it.
            if often == Evaluated::Once
                || divided.keyed.is_empty()
                || !axis.is_some_and(is_downward)
                || groups == 8
            {
                grouped.push(step.clone());
                continue;
            }
            let is_positional = position::is_used(&divided.rest);
            if is_positional
                && (axis != Some(Axis::Child) || step.size > MAX_COPIED || grouped.is_empty())
            {
                grouped.push(step.clone());
                continue;
            }
            groups += 1;
            grouped.push(Expr::new(step.op.clone(), divided.shared, step.span.clone()));
            let base = path_of(&std::mem::take(&mut grouped));
            let span = base.span.clone();
            let rest = if is_positional { Vec::new() } else { divided.rest };
            grouped.push(Expr::new(Op::Filter, [vec![base], divided.keyed, rest].concat(), span));
            if is_positional {
                // Positions count among siblings, so the step is taken again where it finds anything.
                let test = self.network.node_test(NodeTest::Node);
                let parent = Op::Step(Step { axis: Axis::Parent, test, within: None });
                grouped.extend([Expr::leaf(parent, &step.span), step.clone()]);
            }
        }
        grouped
    }

    /// `a = preceding::b/c` as `let $a := a return exists(preceding::b[c = $a])`, which is a search.
    pub(super) fn as_search(&mut self, comparison: &Expr) -> Option<Expr> {
        /// The path of a side, and the last step if that computes.
        fn parts(side: &Expr) -> (&[Expr], Option<&Expr>) {
            match (&side.op, &side.args[..]) {
                (Op::Each(None), [path, last])
                    if path.ty == Type::Nodes && !last.has(Uses::PLACE | Uses::VARIABLE) =>
                {
                    (path.as_steps(), Some(last))
                }
                _ => (side.as_steps(), None),
            }
        }
        let place = |side: &Expr| {
            let steps = parts(side).0;
            let at = steps
                .iter()
                .position(|part| part.step().is_some_and(|step| step.axis.is_sideways()))?;
            let is_plain = !position::is_used(&steps[at].args)
                && !steps[at + 1..].iter().any(|step| step.has(Uses::VARIABLE));
            (is_plain && side.has(Uses::LOCAL)).then_some(at)
        };
        let (side, at) =
            [1, 0].into_iter().find_map(|side| Some((side, place(&comparison.args[side])?)))?;
        let probe = &comparison.args[1 - side];
        let span = &comparison.span;
        let (steps, last) = parts(&comparison.args[side]);
        let (before, after) = steps.split_at(at + 1);
        let mut key = if after.is_empty() { Expr::leaf(Op::Context, span) } else { path_of(after) };
        if let Some(last) = last {
            let last = Expr::new(Op::Each(None), vec![key, last.clone()], span.clone());
            // One item would have to be converted for the comparison.
            key = Expr::new(Op::Sequence, vec![last, Expr::leaf(Op::Sequence, span)], span.clone());
        }
        if comparison.basis() == Basis::Booleans || !key.has(Uses::NODE) {
            return None;
        }
        let id = self.network.local();
        let mut steps = before.to_vec();
        let equality = comparison.with_args(vec![key, Expr::local(id, probe, false)]);
        steps[at] = Expr::new(
            steps[at].op.clone(),
            [&steps[at].args[..], &[equality]].concat(),
            span.clone(),
        );
        let found = path_of(&steps).under(Op::Call(Function::Boolean));
        Some(Expr::new(Op::Let(id), vec![probe.clone(), found], span.clone()))
    }
}
