//! Nodes as XML.

use arbdb_base::Result;
use arbdb_store::{Event, Kind, Label, NodeId, Store, Tree, Walk};

use super::namespaces::Needs;
use super::sink::{Escape, Sink};

/// Turns the events of a walk into markup.
#[derive(Default)]
pub(super) struct Markup {
    /// A start tag still lacks its `>`, and can take attributes.
    pub in_tag: bool,
    /// In the per-character view an attribute has children, which repeat its value.
    pub in_attribute: bool,
}

impl Markup {
    #[inline(always)]
    pub fn end_start_tag(&mut self, sink: &mut Sink) {
        if std::mem::take(&mut self.in_tag) {
            sink.put(">");
        }
    }

    #[inline(always)]
    pub fn open(
        &mut self,
        node: NodeId,
        label: &Label,
        tree: &mut Tree,
        sink: &mut Sink,
    ) -> Result<()> {
        match label.kind {
            Kind::Element => {
                self.end_start_tag(sink);
                sink.put("<");
                sink.put(&label.name);
                for (prefix, uri) in &label.declarations {
                    declare(prefix, uri, sink);
                }
                self.in_tag = true;
            }
            Kind::Attribute => {
                if self.in_tag {
                    sink.put(" ");
                }
                sink.put(&label.name);
                sink.put("=\"");
                sink.value_of(node, tree, Escape::Attribute)?;
                sink.put("\"");
                self.in_attribute = true;
            }
            Kind::Text | Kind::Char if !self.in_attribute => {
                self.end_start_tag(sink);
                if label.has_value() {
                    sink.value_of(node, tree, Escape::Text)?;
                } else {
                    Escape::Text.append(label.name.as_bytes(), &mut sink.buffer);
                }
            }
            Kind::Comment | Kind::Instruction => {
                self.end_start_tag(sink);
                aside(node, label, tree, sink)?;
            }
            Kind::Document | Kind::Text | Kind::Char => {}
        }
        sink.reach(node, tree.store())
    }

    #[inline(always)]
    pub fn close(&mut self, label: &Label, sink: &mut Sink) -> Result<()> {
        match label.kind {
            Kind::Element if std::mem::take(&mut self.in_tag) => sink.put("/>"),
            Kind::Element => {
                sink.put("</");
                sink.put(&label.name);
                sink.put(">");
            }
            Kind::Attribute => self.in_attribute = false,
            _ => {}
        }
        sink.relieve()
    }
}

/// Writes a comment or a processing instruction.
fn aside(node: NodeId, label: &Label, tree: &mut Tree, sink: &mut Sink) -> Result<()> {
    let comment = label.kind == Kind::Comment;
    sink.put(if comment { "<!--" } else { "<?" });
    sink.put(&label.name);
    if !comment && !tree.value(node, |piece| Ok(piece.is_empty()))? {
        sink.put(" ");
    }
    sink.value_of(node, tree, Escape::Nothing)?;
    sink.put(if comment { "-->" } else { "?>" });
    Ok(())
}

/// The name of the attribute that declares `prefix`.
pub(super) fn declaration(prefix: &str) -> String {
    if prefix.is_empty() { "xmlns".into() } else { format!("xmlns:{prefix}") }
}

pub(super) fn declare(prefix: &str, uri: &str, sink: &mut Sink) {
    sink.attribute(&[&declaration(prefix)], uri);
}

/// Writes subtrees so that each can be read alone.
pub(super) struct Fragments {
    walk: Walk,
    needs: Needs,
}

impl Fragments {
    pub fn new(store: &Store) -> Self {
        Self { walk: Walk::new(0), needs: Needs::new(store) }
    }

    pub fn write(&mut self, root: NodeId, tree: &mut Tree, sink: &mut Sink) -> Result<()> {
        let (store, mut markup) = (tree.store(), Markup::default());
        let inherited = self.needs.of(root, tree)?;
        self.walk.restart(root);
        while let Some(event) = self.walk.next(tree)? {
            match event {
                Event::Open(node, symbol) => {
                    let label = store.label(symbol.label());
                    if label.top && node > root + 1 {
                        sink.put("\n");
                    }
                    markup.open(node, label, tree, sink)?;
                    if node == root {
                        for user in inherited.iter().map(|&user| store.label(user)) {
                            declare(super::namespaces::prefix(user), &user.uri, sink);
                        }
                    }
                }
                Event::Close(_, symbol) => markup.close(store.label(symbol.label()), sink)?,
            }
        }
        Ok(())
    }
}
