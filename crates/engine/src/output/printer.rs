//! One node, in one form.

use std::io::{self, Write};

use arbdb_base::{Resources, Result};
use arbdb_store::{NodeId, Store, Tree};

use super::path::Paths;
use super::sink::{Escape, Sink};
use super::xml::Fragments;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Xml,
    /// The string value.
    Text,
    Path,
}

/// Prints nodes of one store, fastest in document order. It borrows nothing.
pub struct Printer(State);

enum State {
    Xml(Fragments),
    Text,
    Path(Paths),
}

impl Printer {
    pub fn new(form: Form, store: &Store) -> Self {
        Self(match form {
            Form::Xml => State::Xml(Fragments::new(store)),
            Form::Text => State::Text,
            Form::Path => State::Path(Paths::new(store)),
        })
    }

    #[inline]
    pub(super) fn print(&mut self, node: NodeId, tree: &mut Tree, sink: &mut Sink) -> Result<()> {
        match &mut self.0 {
            State::Xml(fragments) => fragments.write(node, tree, sink),
            State::Text => sink.value_of(node, tree, Escape::Nothing),
            State::Path(paths) => sink.value(paths.of(node, tree)?, Escape::Nothing),
        }
    }

    /// Prints the first of `nodes`, and as many more as come cheaply. Reading ahead lets a caller
    /// that cannot keep a [`Tree`] pay for one only now and then.
    pub fn strings(
        &mut self,
        nodes: &[NodeId],
        store: &Store,
        resources: &Resources,
    ) -> Result<Vec<String>> {
        const AHEAD: usize = 256 << 10;
        let (mut tree, mut strings, mut room) =
            (Tree::new(store, resources), Vec::new(), usize::MAX);
        for &node in nodes {
            let mut out = Capped { bytes: Vec::new(), room };
            let mut sink = Sink::new(&mut out, resources);
            match self.print(node, &mut tree, &mut sink).and_then(|()| sink.flush()) {
                Ok(()) => room = out.room.min(AHEAD),
                Err(error) if strings.is_empty() => return Err(error),
                // A true fault shows again when this node is asked for.
                Err(_) => break,
            }
            strings.push(
                String::from_utf8(out.bytes).map_err(|_| store.unsound(store.block_of(node)))?,
            );
        }
        Ok(strings)
    }
}

struct Capped {
    bytes: Vec<u8>,
    room: usize,
}

impl Write for Capped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.room = self.room.checked_sub(bytes.len()).ok_or(io::ErrorKind::OutOfMemory)?;
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
