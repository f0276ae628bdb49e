//! Which expressions are node-sets, and so follow XPath 1.0 where it differs from 3.1. That is told
//! by how they are written, since it matters most when they are empty.

use arbdb_syntax::xpath::{Binder, Expr, Form, Infix};

use super::evaluate::Scope;

/// From the least that is known to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    Any,
    /// Nodes in any order, perhaps with repeats.
    Nodes,
    NodeSet,
}

impl Shape {
    /// The shape of one item of such a sequence.
    pub fn of_item(self) -> Self {
        if self == Self::Any { Self::Any } else { Self::NodeSet }
    }
}

pub fn shape<'a>(expr: &Expr<'a>, scope: &Scope<'a>) -> Shape {
    let unordered = |expr: &Expr<'a>, scope: &Scope<'a>| shape(expr, scope).min(Shape::Nodes);
    match &expr.form {
        Form::Root | Form::Step(..) => Shape::NodeSet,
        Form::Context => scope.focus_shape,
        Form::Variable(name) => scope.variable(name).map_or(Shape::Any, |bound| bound.shape),
        Form::Group(inner) | Form::Filter(inner, _) => shape(inner, scope),
        Form::Path(..) if is_plainly_empty(expr) => Shape::Any,
        Form::Path(_, steps) => {
            let at_node = Scope { focus_shape: Shape::NodeSet, ..scope.clone() };
            shape(&steps.last().unwrap().1, &at_node).of_item()
        }
        Form::Chain(first, rest) => match rest[0].0 {
            Infix::Union | Infix::Intersect | Infix::Except => Shape::NodeSet,
            Infix::Each => rest.iter().fold(shape(first, scope), |before, (_, next)| {
                unordered(next, &Scope { focus_shape: before.of_item(), ..scope.clone() })
            }),
            _ => Shape::Any,
        },
        Form::Sequence(parts) => {
            parts.iter().map(|part| shape(part, scope)).fold(Shape::Nodes, Shape::min)
        }
        Form::If(parts) => unordered(&parts[1], scope).min(shape(&parts[2], scope)),
        Form::Bind(Binder::Let, name, parts) => {
            shape(&parts[1], &scope.with(name, Vec::new(), shape(&parts[0], scope)))
        }
        Form::Bind(Binder::For, name, parts) => {
            unordered(&parts[1], &scope.with(name, Vec::new(), shape(&parts[0], scope).of_item()))
        }
        Form::Call(name, arguments) => {
            of_call(name.text, &arguments.iter().map(|a| shape(a, scope)).collect::<Vec<_>>())
        }
        Form::Arrow(first, calls) => {
            calls.iter().fold(shape(first, scope), |before, (name, arguments)| {
                let others = arguments.iter().map(|argument| shape(argument, scope));
                of_call(name.text, &[before].into_iter().chain(others).collect::<Vec<_>>())
            })
        }
        _ => Shape::Any,
    }
}

/// `()`, and a path that ends in it, are no node-sets: arithmetic on them gives nothing.
fn is_plainly_empty(expr: &Expr) -> bool {
    match &expr.form {
        Form::Sequence(parts) => parts.iter().all(is_plainly_empty),
        Form::Group(inner) | Form::Filter(inner, _) => is_plainly_empty(inner),
        Form::Path(_, steps) => steps.last().is_some_and(|last| is_plainly_empty(&last.1)),
        _ => false,
    }
}

pub fn of_call(name: &str, arguments: &[Shape]) -> Shape {
    match (name.strip_prefix("fn:").unwrap_or(name), arguments) {
        ("id" | "collection" | "root" | "innermost" | "outermost" | "current", _) => Shape::NodeSet,
        ("head" | "tail" | "reverse" | "subsequence" | "remove" | "sort", [items, ..]) => {
            Shape::Nodes.min(*items)
        }
        ("insert-before", [items, _, more]) => Shape::Nodes.min(*items).min(*more),
        _ => Shape::Any,
    }
}

pub fn gives_one_boolean(how: Infix) -> bool {
    matches!(how, Infix::Or | Infix::And | Infix::Compare(_) | Infix::Is)
}

/// Whether it is one of XPath 1.0's ways to write a boolean.
pub fn is_one_boolean(expr: &Expr) -> bool {
    const FUNCTIONS: [&str; 7] =
        ["boolean", "not", "true", "false", "lang", "contains", "starts-with"];
    match &expr.form {
        Form::Group(inner) => is_one_boolean(inner),
        Form::Chain(_, rest) => rest.last().is_some_and(|last| gives_one_boolean(last.0)),
        Form::Call(name, _) => FUNCTIONS.contains(&name.text),
        _ => false,
    }
}
