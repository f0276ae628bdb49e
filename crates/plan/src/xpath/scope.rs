//! What the variables of an expression stand for.

use arbdb_base::{Error, Result};
use arbdb_syntax::{QueryText, Span, suggestion};
use hashbrown::HashSet;

use crate::Var;
use crate::expr::{Expr, Op};
use crate::namespaces::Namespaces;

const MAX_VARIABLES: usize = 1000;

/// What a query may refer to, and how it is evaluated.
#[derive(Clone, Debug, Default)]
pub struct Environment {
    pub namespaces: Namespaces,
    /// Variables with their strings; the last binding of a name counts.
    pub strings: Vec<(String, String)>,
    /// Walk the whole expression as it is written. Tests compare the planned evaluation with this.
    pub plain: bool,
}

/// A name means what the nearest `for`, `let`, `some` or `every` binds it to; or else the user's
/// string, if there is one; or else a column, which ranges over nodes.
pub struct Scope<'a> {
    source: QueryText<'a>,
    strings: &'a [(String, String)],
    bound: Vec<(String, Expr)>,
    columns: Vec<Column>,
    /// An unknown name becomes a further column.
    open: bool,
    /// The names whose `for` or `let` has ended.
    ended: HashSet<String>,
}

const ENDED: &str = "; its `for` or `let` has ended, as at a comma: write `return (…, …)`";

struct Column {
    name: String,
    /// Where it is first used, for as long as no use has shown that it is a node.
    doubt: Option<Span>,
    /// The suggestion of a like name that was bound there.
    meant: Option<String>,
}

impl<'a> Scope<'a> {
    pub fn of_query(source: QueryText<'a>, environment: &'a Environment) -> Self {
        Self {
            source,
            strings: &environment.strings,
            bound: Vec::new(),
            ended: HashSet::new(),
            columns: Vec::new(),
            open: true,
        }
    }

    /// A field sees the `columns` of its query, and can add none.
    pub fn of_field(
        source: QueryText<'a>,
        environment: &'a Environment,
        columns: &[String],
    ) -> Self {
        let columns =
            columns.iter().map(|name| Column { name: name.clone(), doubt: None, meant: None });
        Self {
            source,
            strings: &environment.strings,
            bound: Vec::new(),
            ended: HashSet::new(),
            columns: columns.collect(),
            open: false,
        }
    }

    /// Lets `name` mean `meaning`, until the next [`pop`](Self::pop).
    pub fn push(&mut self, name: &str, meaning: Expr) {
        self.bound.push((name.into(), meaning));
    }

    pub fn pop(&mut self) {
        self.ended.extend(self.bound.pop().map(|(name, _)| name));
    }

    /// Whether a `for`, `let`, `some` or `every` binds `name` here.
    pub fn is_local(&self, name: &str) -> bool {
        self.bound.iter().any(|(bound, _)| bound == name)
    }

    pub fn look_up(&mut self, name: &str, span: &Span, hints: &mut Vec<String>) -> Result<Expr> {
        if let Some((_, meaning)) = self.bound.iter().rfind(|(bound, _)| bound == name) {
            return Ok(meaning.clone());
        }
        if let Some((_, text)) = self.strings.iter().rfind(|(bound, _)| bound == name) {
            return Ok(Expr::leaf(Op::Literal(text.clone()), span));
        }
        let number = match self.columns.iter().position(|column| column.name == name) {
            Some(number) => number,
            None if self.open && self.columns.len() < MAX_VARIABLES => {
                let ended = self.ended.contains(name).then(|| ENDED.into());
                let meant = ended.or_else(|| suggestion(name, self.bound_names()));
                if let Some(meant) = &meant {
                    let hint = format!("${name} is not bound, and so ranges over all nodes{meant}");
                    crate::hints::add(hints, &hint);
                }
                self.columns.push(Column { name: name.into(), doubt: Some(span.clone()), meant });
                self.columns.len() - 1
            }
            None => return Err(self.unbound(name, span, None)),
        };
        Ok(Expr::leaf(Op::Variable(Var::new(number)), span))
    }

    /// Notes that `expr`, if it is a variable, stands where only a node can.
    pub fn confirm(&mut self, expr: &Expr) {
        // `current()` is a variable that may have no column.
        if let Op::Variable(number) = expr.op
            && let Some(column) = self.columns.get_mut(number.index())
        {
            column.doubt = None;
        }
    }

    /// The names of the columns. One that was never used as a node is more likely a forgotten `--var`.
    pub fn into_columns(self, gives_tuples: bool, whole: &Span) -> Result<Vec<String>> {
        for Column { name, doubt, meant } in &self.columns {
            let cure = meant.as_deref();
            match doubt {
                Some(span) => return Err(self.unbound(name, span, cure)),
                None if !gives_tuples && cure.is_some() => {
                    return Err(self.unbound(name, whole, cure));
                }
                None => {}
            }
        }
        Ok(self.columns.into_iter().map(|column| column.name).collect())
    }

    fn bound_names(&self) -> impl Iterator<Item = &str> {
        let strings = self.strings.iter().map(|(name, _)| name.as_str());
        self.bound.iter().map(|(name, _)| name.as_str()).chain(strings)
    }

    fn unbound(&self, name: &str, span: &Span, meant: Option<&str>) -> Error {
        let columns = self.columns.iter().filter(|column| column.doubt.is_none());
        let known = self.bound_names().chain(columns.map(|column| column.name.as_str()));
        let mut cure = meant
            .map(String::from)
            .or_else(|| suggestion(name, known))
            .unwrap_or(format!("; bind it with --var {name}=TEXT"));
        if !self.open {
            cure += " (of node variables, a field sees the query's columns, if all queries have the same)";
        }
        self.source.error(span, format!("the variable ${name} is not bound{cure}"))
    }
}
