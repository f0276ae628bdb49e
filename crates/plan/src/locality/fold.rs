//! How the answers of batches make the answer of the whole input: end to end, or folded.

use std::sync::Arc;

use arbdb_value::ValueType;

use super::places::Places;
use super::proof::{Cause, Proof};
use crate::relation::Link;
use crate::schedule::Schedule;
use crate::{Cardinality, Expr, Function, Goal, LocalId, Op, Plan, Type, Uses};

/// Whether the items of `expr`, which needs no context, are those of each batch in turn, provided
/// that each node's own part of it stays in its batch.
pub fn is_serial(expr: &Expr) -> bool {
    let is_blind_to_place = |parts: &[Expr]| !parts.iter().any(|part| part.has(Uses::PLACE));
    match (&expr.op, &expr.args[..]) {
        (Op::Marked { in_document: false, .. } | Op::Tuples(_), _) => true,
        (Op::Union, parts) => parts.iter().all(is_serial),
        (Op::Sequence | Op::Ordered, [only]) => is_serial(only),
        (Op::Path | Op::For(_), [first, ..]) => is_serial(first),
        (Op::Filter | Op::Select(_) | Op::Each(_), [first, rest @ ..]) => {
            is_serial(first) && is_blind_to_place(rest)
        }
        _ => false,
    }
}

impl Proof<'_> {
    /// Follows a [serial](is_serial) expression from the nodes at `own`, and gives the places of its
    /// items.
    pub fn serial(&mut self, expr: &Expr, own: Places) -> Places {
        let reached = match expr.op {
            Op::Marked { mark, .. } => return self.marked(mark, own),
            Op::Tuples(relation) => {
                // Only these first nodes can be narrowed to a batch's own.
                let searches = &self.network.relations[relation].branches;
                if searches.iter().any(|search| !matches!(search.bindings[0].link, Link::All)) {
                    self.fail(Cause::Collection);
                }
                return self.relation(relation, own);
            }
            Op::Union | Op::Sequence | Op::Ordered => {
                expr.args.iter().fold(Places::NONE, |all, part| all | self.serial(part, own))
            }
            _ => {
                let items = self.serial(&expr.args[0], own);
                // A computed item has no place, and counts where its node is.
                if !expr.gives_nodes() {
                    self.results |= items;
                }
                // A body that is evaluated for values has no context node.
                self.go_on(expr, items, self.scene.all)
            }
        };
        // A node-set has each node once, so no other batch may have it too.
        if expr.ty == Type::Nodes && !reached.is_within(own) {
            self.fail(Cause::Order);
        }
        reached
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    /// Each batch gives a number.
    Count,
    /// Each batch gives a boolean.
    Any,
    /// Each batch gives items, which are added one by one, so that they round as they do otherwise.
    Sum,
    Average,
    /// Each batch gives its least item, if it has any.
    Least,
    Greatest,
    /// Each batch gives its distinct values.
    Distinct,
    /// Each batch gives values, and all are kept.
    All,
}

/// A part of a query that is folded over the batches.
pub struct Partial {
    pub fold: Fold,
    /// What each batch evaluates.
    pub value: Expr,
    /// The variable that stands for the result, and how many items that has.
    pub local: LocalId,
    pub result: Cardinality,
}

impl Partial {
    /// The serial expression that it folds, and whether the content of its nodes is read.
    pub(super) fn source(&self) -> (Expr, bool) {
        match (self.fold, &self.value.op) {
            (_, &Op::Count(mark)) => (Expr::marked(mark), false),
            _ if is_serial(&self.value) => (self.value.clone(), true),
            (Fold::Count, _) | (Fold::Any, Op::Call(_)) => (self.value.args[0].clone(), false),
            _ => (self.value.args[0].clone(), true),
        }
    }
}

/// Queries whose results are known only at the end of the input.
pub struct Folding {
    pub partials: Vec<Partial>,
    /// The queries in terms of the partials' variables. They read no store.
    pub rest: Arc<Plan>,
}

impl Folding {
    pub(super) fn of(plan: &Plan) -> Option<Self> {
        let mut splitter = Splitter { partials: Vec::new(), locals: plan.network.locals };
        let mut goals = Vec::new();
        // The rows of a serial query tell their nodes and documents, which a fold forgets.
        for goal in &plan.goals {
            if goal.value.gives_nodes() || goal.characters || is_serial(&goal.value) {
                return None;
            }
            goals.push(Goal { value: splitter.rest_of(&goal.value, true)?, ..goal.clone() });
        }
        let network = plan.network.clone();
        let schedule = Schedule::new(&network, &[], &[]);
        let rest = Arc::new(Plan { network, goals, fields: Vec::new(), schedule });
        Some(Self { partials: splitter.partials, rest })
    }
}

struct Splitter {
    partials: Vec<Partial>,
    /// Those that the network has.
    locals: usize,
}

impl Splitter {
    /// `expr` with a variable for each part that is folded, unless it still reads the store. The
    /// batches evaluate every such part, so one that may fail must be sure to be needed.
    fn rest_of(&mut self, expr: &Expr, is_needed: bool) -> Option<Expr> {
        if let Some((fold, value)) = fold_of(expr).filter(|_| !expr.has(Uses::LOCAL)) {
            if !is_needed && expr.args.iter().any(may_fail) {
                return None;
            }
            let local = LocalId::new(self.locals + self.partials.len());
            self.partials.push(Partial { fold, value, local, result: expr.items.count });
            return Some(Expr::local(local, expr, false));
        }
        let reads_store = matches!(
            expr.op,
            Op::Context
                | Op::Root
                | Op::Collection
                | Op::Variable(_)
                | Op::Step(_)
                | Op::Marked { .. }
                | Op::Tuples(_)
                | Op::Count(_)
        );
        if reads_store {
            return None;
        }
        let chooses = matches!(
            expr.op,
            Op::If | Op::And | Op::Or | Op::For(_) | Op::Each(_) | Op::Select(_) | Op::Filter
        );
        let rest = |(at, arg)| self.rest_of(arg, is_needed && (at == 0 || !chooses));
        let args = expr.args.iter().enumerate().map(rest).collect::<Option<_>>()?;
        Some(Expr { args, ..expr.clone() })
    }
}

fn may_fail(expr: &Expr) -> bool {
    matches!(expr.op, Op::Call(Function::Computed(_)) | Op::Range | Op::Ordered | Op::Map)
        || expr.args.iter().any(may_fail)
}

/// How `expr` is folded, and what each batch evaluates for that.
fn fold_of(expr: &Expr) -> Option<(Fold, Expr)> {
    use ValueType::{Boolean, Node, Number, String, Text};
    let is_atomic = |expr: &Expr| matches!(expr.items.item, Boolean | Number | String | Text);
    let items = match (&expr.op, &expr.args[..]) {
        (Op::Count(_), _) => return Some((Fold::Count, expr.clone())),
        _ if is_serial(expr) => return is_atomic(expr).then(|| (Fold::All, expr.clone())),
        (_, [items]) if is_serial(items) => items,
        _ => return None,
    };
    let is_plain = is_atomic(items) || items.items.item == Node;
    let (fold, value) = match expr.op {
        Op::Call(Function::Count) => (Fold::Count, expr),
        Op::Call(Function::Exists) | Op::Any { .. } => (Fold::Any, expr),
        Op::Call(Function::Boolean) if items.gives_nodes() => (Fold::Any, expr),
        Op::Call(Function::Computed(declaration)) if is_plain => match declaration.name {
            "sum" => (Fold::Sum, items),
            "avg" => (Fold::Average, items),
            "min" => (Fold::Least, expr),
            "max" => (Fold::Greatest, expr),
            "distinct-values" => (Fold::Distinct, expr),
            "data" => (Fold::All, expr),
            _ => return None,
        },
        _ => return None,
    };
    Some((fold, value.clone()))
}
