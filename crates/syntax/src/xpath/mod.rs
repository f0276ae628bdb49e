//! XPath 1.0, with a little of 2.0.
//!
//! `parser` and `typing` make an [`Expr`]. `lower` and `steps` turn as much of it as they can into
//! sets for the automata, and `residual` prepares the rest for walking.

mod lower;
mod parser;
mod position;
mod residual;
mod route;
mod scanner;
mod steps;
mod typing;

use arbdb_base::Result;

use crate::source::Source;
use crate::{Expr, Goal, Namespaces, Network};
use lower::Lowering;
use residual::Often;

/// What a query may refer to, and how it is evaluated.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub namespaces: Namespaces,
    /// Variables with their strings; the last binding of a name counts.
    pub strings: Vec<(String, String)>,
    /// Walk the whole expression as it is written. Tests compare the planned evaluation with this.
    pub plain: bool,
}

/// Adds the query `text`, which errors call `name`, to `network`.
pub fn compile(name: &str, text: &str, scope: &Scope, network: &mut Network) -> Result<Goal> {
    let source = Source { name, text };
    let (expr, variables) = parser::parse(source, scope, None, network)?;
    if let Some(variable) = variables.first() {
        let message = format!("${} would range over nodes, which is not supported", variable.name);
        return Err(source.error(&expr.span, message));
    }
    let value = if scope.plain {
        expr
    } else {
        Lowering::new(source, network).residual(&expr, Often::Once)
    };
    Ok(Goal { name: "1".into(), value, characters: false })
}

/// Compiles an expression that is evaluated from each result, which binds `variables`.
pub fn compile_field(
    name: &str,
    text: &str,
    scope: &Scope,
    variables: &[String],
    network: &mut Network,
) -> Result<Expr> {
    let source = Source { name, text };
    let (expr, _) = parser::parse(source, scope, Some(variables), network)?;
    Ok(if scope.plain { expr } else { Lowering::new(source, network).residual(&expr, Often::Each) })
}
