//! Nodes as bracketed trees, on one line. For a treebank this undoes the import.

use arbdb_base::Result;
use arbdb_store::{Event, Kind, NodeId, Tree, Walk};

use super::sink::Sink;

pub(super) struct Brackets {
    walk: Walk,
    /// A space is due before whatever comes next.
    gap: bool,
    started: bool,
}

impl Brackets {
    pub fn new() -> Self {
        Self { walk: Walk::new(0), gap: false, started: false }
    }

    pub fn write(&mut self, root: NodeId, tree: &mut Tree, sink: &mut Sink) -> Result<()> {
        let store = tree.store();
        self.started = false;
        let label = tree.label(root)?;
        match label.kind {
            Kind::Attribute => {
                self.open(sink);
                sink.put(format!("@{}", label.name));
                self.gap = true;
                self.words(root, false, tree, sink)?;
                sink.put(")");
                return Ok(());
            }
            Kind::Comment | Kind::Instruction => return self.words(root, false, tree, sink),
            _ => self.walk.restart(root),
        }
        // The characters of an attribute, in the view that has them, end here.
        let mut hidden = 0;
        while let Some(event) = self.walk.next(tree)? {
            match event {
                Event::Open(node, symbol) => match store.label(symbol.label()).kind {
                    Kind::Element => self.element(node, tree, sink)?,
                    Kind::Attribute => hidden = tree.end(node)?,
                    Kind::Text | Kind::Char if node >= hidden => {
                        self.words(node, false, tree, sink)?
                    }
                    _ => {}
                },
                Event::Close(_, symbol) if store.label(symbol.label()).kind == Kind::Element => {
                    sink.put(")");
                    self.gap = true;
                    sink.relieve()?;
                }
                Event::Close(..) => {}
            }
        }
        Ok(())
    }

    fn open(&mut self, sink: &mut Sink) {
        sink.put(if self.started { " (" } else { "(" });
        (self.started, self.gap) = (true, false);
    }

    /// Opens a bracket with the element's full label, which is its name unless `@label` says more.
    fn element(&mut self, node: NodeId, tree: &mut Tree, sink: &mut Sink) -> Result<()> {
        self.open(sink);
        let mut child = tree.first_child(node)?;
        while let Some(attribute) = child {
            let label = tree.label(attribute)?;
            if label.kind == Kind::Attribute && label.name == "label" {
                break;
            }
            child =
                if label.kind == Kind::Attribute { tree.next_sibling(attribute)? } else { None };
        }
        match child {
            Some(label) => self.words(label, true, tree, sink)?,
            None => sink.put(&tree.label(node)?.name),
        }
        self.gap = true;
        sink.relieve()
    }

    /// Writes a value with single spaces, or as one word, and with the treebanks' names for brackets.
    fn words(
        &mut self,
        node: NodeId,
        joined: bool,
        tree: &mut Tree,
        sink: &mut Sink,
    ) -> Result<()> {
        let write = |piece: &[u8]| {
            for &byte in piece {
                let blank = matches!(byte, b' ' | b'\t' | b'\r' | b'\n');
                if blank && !joined {
                    self.gap = true;
                    continue;
                }
                if std::mem::take(&mut self.gap) & std::mem::replace(&mut self.started, true) {
                    sink.put(" ");
                }
                match byte {
                    b'(' => sink.put("-LRB-"),
                    b')' => sink.put("-RRB-"),
                    _ => sink.buffer.push(if blank { b'_' } else { byte }),
                }
            }
            sink.relieve().map(|()| true)
        };
        tree.value(node, write).map(drop)
    }
}
