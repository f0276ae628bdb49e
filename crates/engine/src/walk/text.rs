//! Expressions whose value is a string. It flows in pieces from function to function, so a test
//! such as `normalize-space() = 'x'` holds no whole text, and reads no more than it needs.

use std::borrow::Cow;

use arbdb_base::{Error, Result, Share};
use arbdb_plan::functions::Body;
use arbdb_plan::functions::strings::Emit;
use arbdb_plan::{Expr, Function, Op, Type};
use arbdb_value::{Value, too_long};

use super::convert::{BYTES_PER_WORK, NodeText};
use super::locals::Bound;
use super::memo::{Known, Way};
use super::{Context, Walker};
use crate::pieces::Pieces;

/// The string of an expression in a context.
pub(super) struct Computed<'w, 'a>(pub &'w mut Walker<'a>, pub &'w Expr, pub Context);

impl Pieces for Computed<'_, '_> {
    fn read(&mut self, mut each: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        let Self(walker, expr, at) = self;
        match expr.converted_nodes() {
            Some(nodes) => match walker.first(nodes, *at)? {
                Some(node) => NodeText(walker, node).read(each),
                None => Ok(true),
            },
            None => walker.text(expr, *at, &mut |piece| each(piece.as_bytes())),
        }
    }
}

impl Walker<'_> {
    /// All of a string, in memory.
    pub(super) fn string<'e>(&mut self, expr: &'e Expr, at: Context) -> Result<Cow<'e, str>> {
        if let Op::Literal(text) = &expr.op {
            return Ok(text.into());
        }
        self.short_string(expr, at, usize::MAX)?.map(Cow::Owned).ok_or_else(|| self.too_long())
    }

    /// The same, unless it has more than `most` bytes, or is too long for the memory.
    fn short_string(&mut self, expr: &Expr, at: Context, most: usize) -> Result<Option<String>> {
        let most = most.min(self.longest_string());
        let mut all = String::new();
        let whole = self.text(expr, at, &mut |piece| {
            all.push_str(piece);
            Ok(all.len() <= most)
        })?;
        self.work += (all.len() / BYTES_PER_WORK) as u64;
        Ok(whole.then_some(all))
    }

    pub(super) fn longest_string(&self) -> usize {
        self.on.resources.share(Share::LongString)
    }

    pub(super) fn text(&mut self, expr: &Expr, at: Context, emit: Emit) -> Result<bool> {
        match expr.op {
            Op::Literal(ref text) => return emit(text),
            _ if expr.ty != Type::String => {}
            Op::Call(function) => return self.string_function(function, expr, at, emit),
            Op::If => {
                let branch = self.branch(expr, at)?;
                return self.text(branch, at, emit);
            }
            Op::Let(id) => {
                return self.with_let(id, &expr.args[0], at, |w| w.text(&expr.args[1], at, emit));
            }
            Op::Local(id) => {
                if let Bound::Item(Value::String(text)) = self.locals.get(id) {
                    self.work += (text.len() / BYTES_PER_WORK) as u64;
                    return emit(text);
                }
            }
            Op::Remembered(_) => {
                let gather = |walker: &mut Self, part: &Expr, most: u64| {
                    let most = usize::try_from(most).unwrap_or(usize::MAX);
                    let text =
                        walker.short_string(part, at, most.saturating_mul(BYTES_PER_WORK))?;
                    Ok(text.map(|text| Known::Text(text.into())))
                };
                return self.recall(
                    expr,
                    Way::Text,
                    at,
                    gather,
                    |walker, part, known| match known {
                        Some(Known::Text(text)) => emit(&text),
                        _ => walker.text(part, at, emit),
                    },
                );
            }
            _ => {}
        }
        let first = match expr.ty {
            Type::String => self.first_generated(expr, at)?,
            _ => self.first_item(expr, at)?,
        };
        self.text_of(&first, emit)
    }

    fn string_function(
        &mut self,
        function: Function,
        call: &Expr,
        at: Context,
        emit: Emit,
    ) -> Result<bool> {
        match function {
            Function::String => self.text(&call.args[0], at, emit),
            Function::Computed(declaration) => match declaration.body() {
                Body::String(body) => self.call(&call.args, at, |args| body(args, emit)),
                _ => {
                    let first = self.first_generated(call, at)?;
                    self.text_of(&first, emit)
                }
            },
            _ => match self.first(&call.args[0], at)? {
                Some(node) => emit(self.name(function, node)?),
                None => Ok(true),
            },
        }
    }

    pub(super) fn too_long(&self) -> Error {
        too_long(self.longest_string())
    }
}
