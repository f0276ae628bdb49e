//! Tells `--explain` of the parts that many contexts each walk far, in spite of memos and tables.

use super::Evaluated;
use crate::xpath::lower::Lowering;
use crate::{Axis, Expr, Function, Op, Uses};

/// What is wanted of some items.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    /// The first, their number, or a digest that is remembered with them.
    Little,
    All,
}

impl Lowering<'_> {
    pub(in crate::xpath) fn warn(&mut self, planned: &Expr, often: Evaluated) {
        if let Some(part) = long_part(planned, often != Evaluated::Once, Need::Little) {
            let note = format!(
                "warning: `{}` may take more than linear time: it is read anew for each of many nodes",
                self.source.quote(&part.span)
            );
            if !self.network.notes.contains(&note) {
                self.network.notes.push(note);
            }
        }
    }
}

/// Whether `test` of `filter` reads a variable from further out.
fn varies(test: &Expr, filter: &Expr) -> bool {
    test.has(Uses::COLUMN) || test.free.iter().any(|id| filter.free.contains(id))
}

/// Whether many contexts get to the same nodes by this part of a path.
fn is_shared_start(part: &Expr) -> bool {
    use Axis::*;
    !part.has(Uses::LOCAL)
        || part.step().is_some_and(|step| matches!(step.axis, Parent | Ancestor | AncestorOrSelf))
}

/// Whether this part of a path tests each of its nodes against a variable, with no table.
fn searches(part: &Expr) -> bool {
    match part.op {
        Op::Remembered(_) => searches(&part.args[0]),
        Op::Path => part.args.iter().any(searches),
        Op::Step(step) => {
            part.has(Uses::VARIABLE) && matches!(step.axis, Axis::Child | Axis::Descendant)
        }
        _ => false,
    }
}

/// A part of `expr` that may be as long as the document, and is read `again` and again.
fn long_part(expr: &Expr, again: bool, need: Need) -> Option<&Expr> {
    let is_picked =
        |tests: &[Expr]| tests.first().is_some_and(|test| test.position_bound().is_some());
    let inner = |tests| first_long(tests, true, Need::Little);
    match (&expr.op, &expr.args[..]) {
        (Op::Remembered(_), [part, anchors @ ..]) => {
            let is_shared = |anchor: &Expr| {
                !matches!(anchor.op, Op::Context | Op::Sequence | Op::Local(_) | Op::Variable(_))
            };
            let is_many = part.items.count == crate::Cardinality::Many;
            if again
                && need == Need::All
                && is_many
                && anchors.is_empty()
                && part.op != Op::Sequence
            {
                return Some(expr);
            }
            long_part(part, again && !anchors.iter().all(is_shared), need)
        }
        (Op::Lookup(lookup), [source, ..]) => {
            let rest = source.predicates().get(lookup.shared + lookup.keys..).unwrap_or_default();
            let is_short =
                lookup.keys > 0 || is_picked(rest) || rest.is_empty() && need == Need::Little;
            if again && !is_short && source.op != Op::Call(Function::Id) {
                return Some(expr);
            }
            inner(source.predicates())
        }
        (Op::Step(step), tests) if again && step.axis.is_sideways() && !is_picked(tests) => {
            Some(expr)
        }
        (Op::Step(_), tests) => inner(tests),
        (Op::Filter | Op::Select(_), [base, tests @ ..])
            if again
                && base.is_shared_and_many()
                && !is_picked(tests)
                && tests.iter().any(|test| varies(test, expr)) =>
        {
            Some(expr)
        }
        (Op::Filter | Op::Select(_), [base, tests @ ..]) => {
            let need = if is_picked(tests) { Need::Little } else { Need::All };
            long_part(base, again, need).or_else(|| inner(tests))
        }
        (Op::Path, parts)
            if again
                && parts.iter().skip_while(|part| !is_shared_start(part)).skip(1).any(searches) =>
        {
            Some(expr)
        }
        (Op::Union, parts) if parts.iter().all(|part| !part.is_shared_and_many()) => {
            first_long(parts, again, Need::All)
        }
        (Op::CompareMixed(_) | Op::CompareValues(_), sides) => first_long(sides, again, Need::All),
        (Op::Path, [before @ .., last]) => {
            let after_many = again || before.iter().any(|part| !part.gives_one());
            first_long(before, again, Need::All).or_else(|| long_part(last, after_many, need))
        }
        (Op::For(_) | Op::Each(_), [items, body]) => {
            long_part(items, again, Need::All).or_else(|| long_part(body, true, need))
        }
        (Op::Compare(_), sides) => sides.iter().find_map(|side| {
            let is_digested = matches!(side.op, Op::Remembered(_));
            long_part(side, again, if is_digested { Need::Little } else { Need::All })
        }),
        (Op::Call(Function::Computed(_)) | Op::Any { .. } | Op::ArrayOf, args) => {
            first_long(args, again, Need::All)
        }
        (Op::Call(_) | Op::Passes(_), args) => first_long(args, again, Need::Little),
        (_, args) => first_long(args, again, need),
    }
}

fn first_long(parts: &[Expr], again: bool, need: Need) -> Option<&Expr> {
    parts.iter().find_map(|part| long_part(part, again, need))
}
