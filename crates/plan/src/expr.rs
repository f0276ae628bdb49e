//! XPath expressions, typed, with every conversion spelled out.

use std::sync::Arc;

use arbdb_store::Kind;
use arbdb_syntax::Span;
use arbdb_syntax::xpath::{Axis, Comparison, Operator};
use arbdb_tmnf::Name;
use smallvec::SmallVec;

use crate::functions::Function;
use crate::types::{Basis, Cardinality, SequenceType, Type, Uses};
use crate::{LocalId, Mark, MemoId, NodeTestId, RelationId, Var};

mod infer;

#[derive(Clone, Debug)]
pub struct Expr {
    pub op: Op,
    pub args: Vec<Expr>,
    pub ty: Type,
    pub items: SequenceType,
    pub uses: Uses,
    /// The variables that it reads and does not bind, in order.
    pub(crate) free: SmallVec<[LocalId; 2]>,
    pub(crate) span: Span,
    pub(crate) depth: usize,
    /// The number of its parts.
    pub(crate) size: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    Boolean(bool),
    Number(f64),
    Literal(String),
    Or,
    And,
    /// Whether some items of the two sides compare so, on the [`Basis`](crate::Basis) that their
    /// types give. A side that is one number, string or boolean is already converted.
    Compare(Comparison),
    /// The same, where only the items themselves tell the basis.
    CompareMixed(Comparison),
    /// `eq` and its kin, which give nothing if a side is empty.
    CompareValues(Comparison),
    /// An operator between each two arguments, from the left.
    Arithmetic(Vec<Operator>),
    Call(Function),
    /// Whether the value of some node passes [a test](crate::Network::value_test), or with
    /// `passes` false fails it.
    Any {
        test: Mark,
        passes: bool,
    },
    /// Whether the string of its argument passes a test.
    Passes(Mark),
    /// Each argument is one node, and the same.
    Is,
    /// Each argument is one node, and the first comes first.
    Precedes,
    /// The truth of a predicate whose item may or may not be a number.
    Predicate,
    /// The context node, its document node, and all the document nodes.
    Context,
    Root,
    Collection,
    Variable(Var),
    Union,
    Intersect,
    Except,
    /// Each further argument is evaluated from the nodes of the one before.
    Path,
    /// The arguments are its predicates.
    Step(Step),
    /// Nodes, and then predicates.
    Filter,
    /// The nodes of a mark: all, or those in the context node's document.
    Marked {
        mark: Mark,
        in_document: bool,
    },
    /// The tuples of one of [`Network::relations`](crate::Network::relations), which only a whole
    /// query can be. The arguments are the marks that it reads.
    Tuples(RelationId),
    /// How many nodes a mark has.
    Count(Mark),
    /// Its first argument, remembered for the values of the others, its *anchors*: cheap
    /// expressions that determine it. Of an anchor that is a `Sequence`, the first part counts if it
    /// has few items, and else the others do.
    Remembered(MemoId),
    /// Its second argument, from the nodes of its first. That is a step, a filter (of items too) or `id()`, which
    /// a table can answer. Further arguments are the anchors of the table, unless it is a step.
    Lookup(Lookup),

    /// The items of each argument in turn.
    Sequence,
    Range,
    /// The nodes of a sequence, as a node-set.
    Ordered,
    /// A condition and two branches.
    If,
    /// The second argument, for each item of the first; or for all of them at once.
    For(LocalId),
    Let(LocalId),
    Local(LocalId),
    /// The second argument, with each item of the first as the context item. That is the context
    /// node, or else is bound to a variable.
    Each(Option<LocalId>),
    /// Items, and then predicates, whose context item is as for `Each`.
    Select(Option<LocalId>),
    /// A map with these keys, and an argument for each.
    Record(Arc<[Arc<str>]>),
    /// A map whose arguments are keys and values in turn.
    Map,
    /// An array with a member for each argument; or for each item of its one argument.
    Array,
    ArrayOf,
}

/// How the predicates of a step or a filter divide between a table and those who ask it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lookup {
    pub memo: MemoId,
    /// The first so many are the same for all who ask. The table has only the nodes that pass them.
    pub shared: usize,
    /// The next so many are equalities, with the node's key on the left and a probe on the right.
    pub keys: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTestId,
    /// Takes the place of the test, and of any predicates that the scans have answered.
    pub within: Option<Mark>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NodeTest {
    Node,
    Label(Kind, Name),
    /// Namespace nodes: all, or those of one prefix.
    Namespace(Option<String>),
}

impl Expr {
    pub(crate) fn new(op: Op, args: Vec<Self>, span: Span) -> Self {
        let (ty, items) = infer::types(&op, &args);
        let (uses, free) = infer::dependencies(&op, &args);
        // Up to four steps stream into each other, and each takes more stack than an operator.
        let levels = match op {
            Op::Path => 3 * (args.len().clamp(2, 4) - 1),
            Op::For(_) | Op::Each(_) | Op::Select(_) => 3,
            _ => 1,
        };
        let depth = args.iter().map(|arg| arg.depth + levels).max().unwrap_or(0);
        let size = 1 + args.iter().map(|arg| arg.size).sum::<usize>();
        Self { op, args, ty, items, uses, free, span, depth, size }
    }

    /// A use of a variable that is bound to all of `value`, or with `each` to one of its items.
    pub(crate) fn local(id: LocalId, value: &Self, each: bool) -> Self {
        let leaf = Self::leaf(Op::Local(id), &value.span);
        if !each {
            return Self { ty: value.ty, items: value.items.clone(), ..leaf };
        }
        let items = SequenceType::one(value.items.item.clone());
        let ty = if value.gives_nodes() { Type::Nodes } else { items.ty() };
        Self { ty, items, ..leaf }
    }

    /// The same operation on other arguments.
    pub(crate) fn with_args(&self, args: Vec<Self>) -> Self {
        if self.args.is_empty() && args.is_empty() {
            return self.clone();
        }
        Self::new(self.op.clone(), args, self.span.clone())
    }

    /// What the sides of an equality are compared as.
    pub fn basis(&self) -> Basis {
        Basis::of(Comparison::Equal, &self.args[0].items.item, &self.args[1].items.item)
    }

    /// `.`, at its place.
    pub fn context(&self) -> Self {
        Self::leaf(Op::Context, &self.span)
    }

    /// Whether it reads the variable `id`, which is bound further out.
    pub fn reads(&self, id: LocalId) -> bool {
        self.free.contains(&id)
    }

    /// Whether all its items are nodes, in whatever order.
    #[inline]
    pub fn gives_nodes(&self) -> bool {
        self.items.item == arbdb_value::ValueType::Node
    }

    /// Whether many contexts get the same items of it, which may be many.
    pub fn is_shared_and_many(&self) -> bool {
        matches!(self.op, Op::Remembered(_) | Op::Local(_)) && !self.gives_one()
    }

    #[inline]
    pub fn gives_one(&self) -> bool {
        self.items.count == Cardinality::One
    }

    /// Whether it gives one boolean at most. As a query, it then has a result only if it is true.
    pub fn is_question(&self) -> bool {
        self.items.item == arbdb_value::ValueType::Boolean && self.items.count != Cardinality::Many
    }

    /// Whether its argument number `index` has a context node of its own.
    pub(crate) fn refocuses(&self, index: usize) -> bool {
        infer::refocuses(&self.op, index)
    }

    /// The predicates of a step or a filter.
    #[inline]
    pub fn predicates(&self) -> &[Self] {
        match self.op {
            Op::Step(_) => &self.args,
            Op::Filter | Op::Select(_) => &self.args[1..],
            _ => &[],
        }
    }

    /// Whether the two differ in their places at most.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.op == other.op
            && self.size == other.size
            && self.args.len() == other.args.len()
            && self.args.iter().zip(&other.args).all(|(own, other)| own.is_like(other))
    }

    /// The nodes, if this is the string or the number of some.
    #[inline]
    pub fn converted_nodes(&self) -> Option<&Self> {
        let converts = matches!(self.op, Op::Call(Function::String | Function::Number));
        self.args.first().filter(|arg| converts && arg.ty == Type::Nodes)
    }

    /// If this compares `position()` with a number that is the same for all the items, how and with
    /// which.
    pub fn position_bound(&self) -> Option<(Comparison, &Self)> {
        let (&Op::Compare(how), [left, right]) = (&self.op, &self.args[..]) else { return None };
        let is_bound = right.ty == Type::Number && !right.has(Uses::FOCUS | Uses::POSITION);
        (left.op == Op::Call(Function::Position) && is_bound && how != Comparison::Unequal)
            .then_some((how, right))
    }

    pub(crate) fn leaf(op: Op, span: &Span) -> Self {
        Self::new(op, Vec::new(), span.clone())
    }

    /// All the nodes of `mark`.
    pub(crate) fn marked(mark: Mark) -> Self {
        Self::leaf(Op::Marked { mark, in_document: false }, &(0..0))
    }

    /// Whether it has any node. Of a mark, only the size is needed.
    pub(crate) fn exists(self) -> Self {
        let Op::Marked { mark, .. } = self.op else {
            return self.under(Op::Call(Function::Boolean));
        };
        let sides = [Op::Count(mark), Op::Number(0.0)].map(|op| Self::leaf(op, &self.span));
        Self::new(Op::Compare(Comparison::Greater), sides.into(), self.span)
    }

    /// `op` applied to this.
    pub(crate) fn under(self, op: Op) -> Self {
        let span = self.span.clone();
        Self::new(op, vec![self], span)
    }

    /// Whether it uses any of `these`.
    #[inline]
    pub fn has(&self, these: Uses) -> bool {
        self.uses & these != Uses::NOTHING
    }

    #[inline]
    pub fn step(&self) -> Option<Step> {
        if let Op::Step(step) = self.op { Some(step) } else { None }
    }

    /// If this compares `position()` with a constant, how and with which.
    pub fn position_test(&self) -> Option<(Comparison, f64)> {
        match (&self.op, &self.args[..]) {
            (&Op::Compare(how), [left, Self { op: Op::Number(number), .. }]) => {
                (left.op == Op::Call(Function::Position)).then_some((how, *number))
            }
            _ => None,
        }
    }

    /// The marks that walking this reads.
    pub fn marks(&self) -> Vec<Mark> {
        let mut marks = Vec::new();
        self.visit(&mut |part| match part.op {
            Op::Marked { mark, .. } | Op::Count(mark) => marks.push(mark),
            Op::Step(step) => marks.extend(step.within),
            _ => {}
        });
        marks
    }

    /// Calls `visit` for this and all its parts.
    pub fn visit(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        self.args.iter().for_each(|arg| arg.visit(visit));
    }
}
