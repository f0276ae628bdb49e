//! The syntax tree of XPath.

use super::operators::{Axis, Comparison, Operator};
use crate::text::{Span, Word};

#[derive(Debug)]
pub struct Expr<'a> {
    pub form: Form<'a>,
    pub span: Span,
}

impl<'a> Expr<'a> {
    /// Each use of a variable that no `for`, `let`, `some` or `every` around it binds, from the left.
    pub fn free_variables(&self) -> Vec<Word<'a>> {
        let mut free = Vec::new();
        // Each part comes with how many of `bound` it sees, and the name that is bound just for it.
        let mut pending = vec![(self, 0, None)];
        let mut bound = Vec::new();
        while let Some((expr, outer, own)) = pending.pop() {
            bound.truncate(outer);
            bound.extend(own);
            match &expr.form {
                &Form::Variable(text) if !bound.contains(&text) => {
                    free.push(Word { text, span: expr.span.clone() });
                }
                Form::Bind(_, name, parts) => {
                    let [value, body] = &**parts;
                    pending.extend([(body, bound.len(), Some(*name)), (value, bound.len(), None)]);
                }
                _ => pending
                    .extend(expr.parts().into_iter().rev().map(|part| (part, bound.len(), None))),
            }
        }
        free
    }

    fn parts(&self) -> Vec<&Self> {
        use std::iter::once;
        match &self.form {
            Form::Number(_) | Form::Literal(_) | Form::Variable(_) | Form::Context | Form::Root => {
                Vec::new()
            }
            Form::Group(only) | Form::Signed(_, only) | Form::ArrayOf(only) => vec![only],
            Form::Call(_, all) | Form::Step(_, _, all) | Form::Sequence(all) | Form::Array(all) => {
                all.iter().collect()
            }
            Form::Chain(first, rest) => {
                once(&**first).chain(rest.iter().map(|own| &own.1)).collect()
            }
            Form::Path(first, rest) => {
                once(&**first).chain(rest.iter().map(|own| &own.1)).collect()
            }
            Form::Filter(first, rest) => once(&**first).chain(rest).collect(),
            Form::Arrow(first, calls) => {
                once(&**first).chain(calls.iter().flat_map(|call| &call.1)).collect()
            }
            Form::If(all) => all.iter().collect(),
            Form::Bind(_, _, all) => all.iter().collect(),
            Form::Map(entries) => entries.iter().flat_map(|(key, value)| [key, value]).collect(),
        }
    }
}

#[derive(Debug)]
pub enum Form<'a> {
    Number(f64),
    Literal(String),
    /// Without its `$`.
    Variable(&'a str),
    /// `.`
    Context,
    /// The `/` that starts a path, or stands alone.
    Root,
    /// An expression in parentheses.
    Group(Box<Expr<'a>>),
    Call(Word<'a>, Vec<Expr<'a>>),
    /// Operators of one precedence, which bind from the left. A list keeps the tree shallow,
    /// however many there are.
    Chain(Box<Expr<'a>>, Vec<(Infix, Expr<'a>)>),
    /// Signs, of which so many are minus.
    Signed(usize, Box<Expr<'a>>),
    Path(Box<Expr<'a>>, Vec<(Slash, Expr<'a>)>),
    /// With its predicates.
    Step(Axis, NodeTest<'a>, Vec<Expr<'a>>),
    /// Anything but a step, with at least one predicate.
    Filter(Box<Expr<'a>>, Vec<Expr<'a>>),
    /// Expressions with commas between them, or `()`.
    Sequence(Vec<Expr<'a>>),
    /// The condition and the two branches.
    If(Box<[Expr<'a>; 3]>),
    /// One variable, what it is bound to, and where it is seen. Further variables nest.
    Bind(Binder, &'a str, Box<[Expr<'a>; 2]>),
    /// `a => f(b) => g()`
    Arrow(Box<Expr<'a>>, Vec<(Word<'a>, Vec<Expr<'a>>)>),
    /// `map{key: value}`
    Map(Vec<(Expr<'a>, Expr<'a>)>),
    /// `[a, b]`
    Array(Vec<Expr<'a>>),
    /// `array{a}`
    ArrayOf(Box<Expr<'a>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binder {
    For,
    Let,
    Some,
    Every,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    Or,
    And,
    Compare(Comparison),
    /// `eq` and its kin.
    CompareValues(Comparison),
    Is,
    /// `<<` and `>>`
    Precedes,
    Follows,
    /// `||`
    Concat,
    To,
    Arithmetic(Operator),
    Union,
    Intersect,
    Except,
    /// `!`
    Each,
}

#[derive(Debug)]
pub enum Slash {
    Single,
    Double(Span),
}

#[derive(Debug)]
pub enum NodeTest<'a> {
    /// `a`, `p:a`, `p:*`, `*:a` or `*`.
    Name(Word<'a>),
    Node,
    Text,
    Comment,
    /// With its target, if one is given.
    Instruction(Option<String>),
    /// `element()` and `attribute()`, perhaps with a name.
    Element(Option<Word<'a>>),
    Attribute(Option<Word<'a>>),
    Document,
    Namespace,
}
