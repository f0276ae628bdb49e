//! One node, in one form.

mod brackets;
mod elements;
mod namespaces;
mod path;
mod stage;
pub(crate) mod xml;

use arbdb_base::{Resources, Result};
use arbdb_store::{Node, Store, Tree};

use crate::text::{Buffer, Escape, TextOut};
use brackets::Brackets;
pub use path::PathCursor;
use xml::{Fragments, declaration};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Xml,
    /// The string value.
    Text,
    Path,
    Brackets,
}

/// Prints nodes of one store, fastest in document order. It borrows nothing.
pub struct Printer(State);

/// What depends on the store is made when the first node comes.
enum State {
    Xml(Option<Fragments>),
    Text,
    Path(Option<PathCursor>),
    Brackets(Brackets),
}

impl Printer {
    pub fn new(form: Form) -> Self {
        Self(match form {
            Form::Xml => State::Xml(None),
            Form::Text => State::Text,
            Form::Path => State::Path(None),
            Form::Brackets => State::Brackets(Brackets::new()),
        })
    }

    #[inline]
    pub(crate) fn print(&mut self, node: Node, tree: &mut Tree, out: &mut Buffer) -> Result<()> {
        let id = node.id();
        let store = tree.store();
        match (&mut self.0, node.namespace(tree)?) {
            (State::Xml(fragments), None) => {
                fragments.get_or_insert_with(|| Fragments::new(store)).write(id, tree, out)
            }
            (State::Xml(_), Some((prefix, uri))) => {
                out.put(declaration(prefix) + "=\"");
                out.escaped(uri.as_bytes(), Escape::Attribute)?;
                out.write(b"\"")
            }
            (State::Text, None) => out.value_of(id, tree, Escape::Nothing),
            (State::Brackets(brackets), None) => brackets.write(id, tree, out),
            (State::Text | State::Brackets(_), Some((_, uri))) => out.write(uri.as_bytes()),
            (State::Path(paths), namespace) => {
                out.put(paths.get_or_insert_with(|| PathCursor::new(store)).of(id, tree)?);
                if let Some((prefix, _)) = namespace {
                    out.put("/namespace::");
                    out.put(if prefix.is_empty() { "*[not(name())]" } else { prefix });
                }
                out.drain()
            }
        }
    }

    /// Prints `node` at the end of `bytes`. If that takes `room` bytes or more, it stops somewhere
    /// past them, and returns false.
    #[inline]
    pub(crate) fn append(
        &mut self,
        node: Node,
        room: usize,
        tree: &mut Tree,
        bytes: &mut Vec<u8>,
    ) -> Result<bool> {
        let mut out = Buffer::bounded(std::mem::take(bytes), room);
        self.print(node, tree, &mut out)?;
        out.drain()?;
        let whole = !out.has_overflowed();
        *bytes = out.bytes;
        Ok(whole)
    }

    /// What it prints for `node`, unless that takes `room` bytes or more.
    pub(crate) fn string(
        &mut self,
        node: Node,
        room: usize,
        tree: &mut Tree,
    ) -> Result<Option<String>> {
        let mut bytes = Vec::new();
        if !self.append(node, room, tree, &mut bytes)? {
            return Ok(None);
        }
        String::from_utf8(bytes).map(Some).map_err(|_| not_utf8(node, tree.store()))
    }

    /// Prints the first of `nodes`, and as many more as come cheaply. Reading ahead lets a caller
    /// that cannot keep a [`Tree`] pay for one only now and then.
    pub fn strings(
        &mut self,
        nodes: &[Node],
        store: &Store,
        resources: &Resources,
    ) -> Result<Vec<String>> {
        const AHEAD: usize = 256 << 10;
        let mut tree = Tree::new(store, resources);
        let mut strings = Vec::from_iter(self.string(nodes[0], usize::MAX, &mut tree)?);
        let mut room = AHEAD;
        for &node in &nodes[1..] {
            // Nobody has asked for this node, so its faults are not the first one's to report.
            let Ok(Some(text)) = self.string(node, room, &mut tree) else { break };
            room -= text.len();
            strings.push(text);
        }
        Ok(strings)
    }
}

#[cold]
pub(crate) fn not_utf8(node: Node, store: &Store) -> arbdb_base::Error {
    store.unsound(store.block_of(node.id()))
}
