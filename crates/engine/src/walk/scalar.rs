//! Expressions whose value is a boolean or a number, and values for output.

use arbdb_base::Result;
use arbdb_plan::functions::Body;
use arbdb_plan::{Expr, Function, Mark, Op, Type};
use arbdb_store::Node;
use arbdb_value::Value;

use super::convert::{NodeText, truth};
use super::text::Computed;
use super::{Context, Order, Walker};

impl Walker<'_> {
    /// The value of a cell: the first item of `expr`, or with `all` the list of a sequence's.
    pub fn value(&mut self, expr: &Expr, at: Context, all: bool) -> Result<Value> {
        match (expr.ty, expr.converted_nodes()) {
            (Type::Nodes | Type::Items, _) if all => self.array_of(expr, at),
            (Type::String, Some(nodes)) => {
                Ok(self.first(nodes, at)?.map_or(Value::String(String::new()), Value::Node))
            }
            _ => self.first_item(expr, at),
        }
    }

    fn all(&mut self, tests: &[Expr], at: Context) -> Result<bool> {
        for test in tests {
            if !self.boolean(test, at)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn boolean(&mut self, expr: &Expr, at: Context) -> Result<bool> {
        match (&expr.op, &expr.args[..]) {
            (&Op::Boolean(value), _) => Ok(value),
            (Op::And, tests) => self.all(tests, at),
            (Op::Or, tests) => {
                for test in tests {
                    if self.boolean(test, at)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            (&Op::Compare(how), [left, right]) => self.compare(how, left, right, at),
            (&Op::CompareMixed(how), [left, right]) => self.compare_mixed(how, left, right, at),
            (&Op::Any { test, passes }, [nodes]) => {
                self.any(nodes, at, |walker, node| Ok(walker.passes(test, node)? == passes))
            }
            (&Op::Passes(test), [nodes]) if nodes.ty == Type::Nodes => {
                match self.first(nodes, at)? {
                    Some(node) => self.passes(test, node),
                    None => self.with_matcher(test, |matcher, _| matcher.passes_text(&mut "")),
                }
            }
            (&Op::Passes(test), [text]) => self
                .with_matcher(test, |matcher, w| matcher.passes_text(&mut Computed(w, text, at))),
            (Op::Is, [left, right]) => {
                let left = self.only(left, at)?;
                Ok(left.is_some() && left == self.only(right, at)?)
            }
            (Op::Precedes, [left, right]) => {
                let sides = self.only(left, at)?.zip(self.only(right, at)?);
                Ok(sides.is_some_and(|(left, right)| left < right))
            }
            (Op::Predicate, [items]) => match self.first_item(items, at)? {
                // As where all the items are known to be numbers, any of them may be the position.
                Value::Number(_) => {
                    let here = at.position as f64;
                    let is_other = |item: Value| !matches!(item, Value::Number(n) if n == here);
                    Ok(!self.items(items, at, &mut |_, item| Ok(is_other(item)))?)
                }
                first => Ok(truth(&first)),
            },
            (&Op::Call(Function::Computed(declaration)), args) => match declaration.body() {
                Body::Boolean(body) => self.call(args, at, body),
                _ => Ok(truth(&self.first_generated(expr, at)?)),
            },
            (&Op::Call(function), args) => self.boolean_function(function, args, at),
            _ => Ok(truth(&self.first_generated(expr, at)?)),
        }
    }

    pub(super) fn number(&mut self, expr: &Expr, at: Context) -> Result<f64> {
        match (&expr.op, &expr.args[..]) {
            (&Op::Number(value), _) => Ok(value),
            (&Op::Count(mark), _) if self.on.own == (0..self.on.store.nodes()) => {
                Ok(self.on.counts[mark] as f64)
            }
            (&Op::Count(mark), _) => Ok(self.count_marked(mark, self.on.own.clone())? as f64),
            (Op::Arithmetic(operators), [first, rest @ ..]) => {
                let first = self.number(first, at)?;
                let mut rest = operators.iter().zip(rest);
                rest.try_fold(first, |left, (how, right)| {
                    Ok(how.apply(left, self.number(right, at)?))
                })
            }
            (&Op::Call(function), args) => match (function, args) {
                (Function::Position, _) => Ok(at.position as f64),
                (Function::Last, _) => Ok(at.size as f64),
                (Function::Count, [items]) => Ok(self.count(items, at)? as f64),
                (Function::Number, [text]) if text.ty == Type::String => self.number_in(text, at),
                (Function::Number, [items]) => {
                    let first = self.first_item(items, at)?;
                    self.number_of(&first)
                }
                (Function::Computed(declaration), _) => match declaration.body() {
                    Body::Number(body) => self.call(args, at, body),
                    _ => self.generated_number(expr, at),
                },
                _ => unreachable!("{function:?} gives no number"),
            },
            _ => self.generated_number(expr, at),
        }
    }

    fn generated_number(&mut self, expr: &Expr, at: Context) -> Result<f64> {
        let first = self.first_generated(expr, at)?;
        self.number_of(&first)
    }

    fn passes(&mut self, test: Mark, node: Node) -> Result<bool> {
        self.with_matcher(test, |matcher, walker| matcher.passes_text(&mut NodeText(walker, node)))
    }

    /// The node of `expr`, if it has exactly one.
    fn only(&mut self, expr: &Expr, at: Context) -> Result<Option<Node>> {
        let mut only = None;
        let whole =
            self.nodes(expr, at, Order::Any, &mut |_, node| Ok(*only.get_or_insert(node) == node))?;
        Ok(only.filter(|_| whole))
    }
}
