//! One item as a boolean, a number, a string or a key.

use arbdb_base::{Result, number};
use arbdb_plan::Basis;
use arbdb_plan::functions::strings::Emit;
use arbdb_store::Node;
use arbdb_value::Value;

use super::Walker;
use crate::index::Key;
use crate::pieces::Pieces;
use crate::values::mapped::as_text;
use crate::values::matcher;

/// Reading so many bytes of text is a unit of work.
pub(super) const BYTES_PER_WORK: usize = 64;

/// The string value of a node, whose reading counts as work.
pub(super) struct NodeText<'w, 'a>(pub &'w mut Walker<'a>, pub Node);

impl Pieces for NodeText<'_, '_> {
    #[inline]
    fn read(&mut self, mut each: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        let Walker { tree, work, .. } = self.0;
        self.1.value(tree, |piece| {
            *work += 1 + (piece.len() / BYTES_PER_WORK) as u64;
            each(piece)
        })
    }
}

/// The effective boolean value of a sequence that starts with `item`.
pub(super) fn truth(item: &Value) -> bool {
    match item {
        Value::Null => false,
        Value::Boolean(value) => *value,
        Value::Number(number) => number.abs() > 0.0,
        Value::String(text) | Value::Printed(text) => !text.is_empty(),
        Value::Node(_) | Value::List(_) | Value::Map(_) => true,
    }
}

impl Walker<'_> {
    #[inline]
    pub(crate) fn number_of(&mut self, item: &Value) -> Result<f64> {
        Ok(match item {
            Value::Boolean(value) => (*value).into(),
            Value::Number(number) => *number,
            Value::String(text) | Value::Printed(text) => number::parse(text),
            &Value::Node(node) => {
                let mut reader = std::mem::take(&mut self.number);
                let number = matcher::number(&mut NodeText(self, node), &mut reader)?;
                self.number = reader;
                number
            }
            Value::Null | Value::List(_) | Value::Map(_) => f64::NAN,
        })
    }

    /// The number that `item` is compared as, on a basis other than strings.
    #[inline]
    pub(super) fn number_on(&mut self, basis: Basis, item: &Value) -> Result<f64> {
        if basis == Basis::Booleans { Ok(truth(item).into()) } else { self.number_of(item) }
    }

    /// A key that the items share which are equal on `basis`. NaN has none.
    #[inline]
    pub(super) fn key_on(&mut self, basis: Basis, item: &Value) -> Result<Option<Key>> {
        Ok(match (basis, item) {
            (Basis::Strings, &Value::Node(node)) => Some(Key::of_text(&mut NodeText(self, node))?),
            (Basis::Strings, Value::String(text)) => Some(Key::of_bytes(text.as_bytes())),
            (Basis::Strings, _) => Some(Key::of_bytes(self.string_of(item)?.as_bytes())),
            _ => Key::of_number(self.number_on(basis, item)?),
        })
    }

    pub(super) fn text_of(&mut self, item: &Value, emit: Emit) -> Result<bool> {
        match item {
            Value::Boolean(value) => emit(if *value { "true" } else { "false" }),
            Value::Number(number) => emit(&number::format(*number)),
            Value::String(text) | Value::Printed(text) => emit(text),
            &Value::Node(node) => self.text_of_node(node, emit),
            Value::Null | Value::List(_) | Value::Map(_) => Ok(true),
        }
    }

    /// All of the string of `item`, in memory.
    pub(super) fn string_of(&mut self, item: &Value) -> Result<String> {
        let longest = self.longest_string();
        let mut all = String::new();
        let whole = self.text_of(item, &mut |piece| {
            all.push_str(piece);
            Ok(all.len() <= longest)
        })?;
        if whole { Ok(all) } else { Err(self.too_long()) }
    }

    /// The string value of `node`, in pieces that end between characters.
    fn text_of_node(&mut self, node: Node, emit: Emit) -> Result<bool> {
        let store = &self.on.store;
        as_text(&mut NodeText(self, node), || store.unsound(store.block_of(node.id())), emit)
    }
}
