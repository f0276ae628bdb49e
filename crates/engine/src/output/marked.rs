//! Whole documents, with the selected nodes marked in the namespace `urn:arb`.

use std::collections::HashSet;

use arbdb_base::Result;
use arbdb_store::{Event, Kind, Label, NodeId, Store, Tree, Walk};

use super::Layout;
use super::sink::Sink;
use super::xml::{Markup, declaration, declare};
use crate::Selection;

const URI: &str = "urn:arb";

pub(super) fn write(
    selection: &mut Selection,
    layout: &Layout,
    tree: &mut Tree,
    sink: &mut Sink,
) -> Result<()> {
    let store = tree.store();
    let mut marker = Marker {
        selection,
        prefix: free_prefix(store),
        markup: Markup::default(),
        queries: String::new(),
        attributes: String::new(),
    };
    for index in 0..store.documents() {
        let document = store.document(index)?;
        if layout.with_document {
            layout.lead(&document.name, sink);
        }
        marker.document(document.node, tree, sink)?;
        sink.put("\n");
    }
    Ok(())
}

/// `arb`, unless a document binds that to something else.
fn free_prefix(store: &Store) -> String {
    let declarations = store.labels().iter().flat_map(|label| &label.declarations);
    let taken: HashSet<_> =
        declarations.filter(|(_, uri)| uri != URI).map(|(prefix, _)| prefix).collect();
    let (mut prefix, mut number) = (String::from("arb"), 0);
    while taken.contains(&prefix) {
        number += 1;
        prefix = format!("arb{number}");
    }
    prefix
}

/// An earlier run's marks give way, or an element could have one twice.
fn is_old_mark(label: &Label) -> bool {
    label.uri == URI && matches!(label.local_name(), "selected" | "attributes")
}

fn add_word(list: &mut String, word: &str) {
    if !list.is_empty() {
        list.push(' ');
    }
    list.push_str(word);
}

struct Marker<'a> {
    selection: &'a mut Selection,
    prefix: String,
    markup: Markup,
    /// The queries that select the node whose start tag is open, and its selected attributes.
    queries: String,
    attributes: String,
}

impl Marker<'_> {
    fn document(&mut self, root: NodeId, tree: &mut Tree, sink: &mut Sink) -> Result<()> {
        // A wrapper beside the document element would be a second root, so one goes around all.
        let outer = match self.take(root, tree)? {
            true => Some("selected"),
            false => self.selects_outside(root, tree)?.then_some("document"),
        };
        if let Some(name) = outer {
            self.open_wrapper(name, true, sink);
        }
        let (store, mut walk) = (tree.store(), Walk::new(root));
        while let Some(event) = walk.next(tree)? {
            match event {
                Event::Open(node, symbol) => {
                    let label = store.label(symbol.label());
                    if label.top && node > root + 1 {
                        sink.put("\n");
                    }
                    self.open(node, label, tree, sink)?;
                }
                Event::Close(_, symbol) => {
                    let label = store.label(symbol.label());
                    if label.kind == Kind::Element {
                        self.write_marks(sink);
                    }
                    self.markup.close(label, sink)?;
                }
            }
        }
        if let Some(name) = outer {
            self.close_wrapper(name, sink);
        }
        Ok(())
    }

    fn selects_outside(&mut self, root: NodeId, tree: &mut Tree) -> Result<bool> {
        let mut next = tree.first_child(root)?;
        while let Some(child) = next {
            if tree.label(child)?.kind != Kind::Element && self.selection.contains(child)? {
                return Ok(true);
            }
            next = tree.next_sibling(child)?;
        }
        Ok(false)
    }

    fn open(
        &mut self,
        node: NodeId,
        label: &Label,
        tree: &mut Tree,
        sink: &mut Sink,
    ) -> Result<()> {
        if label.kind == Kind::Attribute {
            // A selected character marks its attribute.
            let (end, mut selected) = (tree.end(node)?, false);
            while self.selection.take_before(end)?.is_some() {
                selected = true;
            }
            if is_old_mark(label) {
                self.markup.in_attribute = true;
                return Ok(());
            }
            if selected {
                add_word(&mut self.attributes, &label.name);
            }
        }
        if label.kind == Kind::Attribute || self.markup.in_attribute {
            return self.markup.open(node, label, tree, sink);
        }
        self.write_marks(sink);
        let wrapped = self.take(node, tree)? && label.kind != Kind::Element;
        if wrapped {
            self.open_wrapper("selected", false, sink);
        }
        self.markup.open(node, label, tree, sink)?;
        if wrapped {
            self.close_wrapper("selected", sink);
        } else if label.top
            && label.kind == Kind::Element
            && !label.declarations.iter().any(|(prefix, _)| *prefix == self.prefix)
        {
            declare(&self.prefix, URI, sink);
        }
        Ok(())
    }

    /// Notes the queries that select `node`, and tells whether there are any.
    #[inline]
    fn take(&mut self, node: NodeId, tree: &mut Tree) -> Result<bool> {
        while let Some(hit) = self.selection.take_before(node + 1)? {
            match hit.node.namespace(tree)? {
                Some((prefix, _)) => add_word(&mut self.attributes, &declaration(prefix)),
                None => add_word(&mut self.queries, self.selection.plan.name(hit.query)),
            }
        }
        Ok(!self.queries.is_empty())
    }

    /// Adds the marks to the open start tag, once its own attributes are written.
    #[inline]
    fn write_marks(&mut self, sink: &mut Sink) {
        for (name, list) in
            [(":selected", &mut self.queries), (":attributes", &mut self.attributes)]
        {
            if !list.is_empty() {
                sink.attribute(&[&self.prefix, name], list);
                list.clear();
            }
        }
    }

    fn open_wrapper(&mut self, name: &str, outermost: bool, sink: &mut Sink) {
        self.markup.end_start_tag(sink);
        ["<", &self.prefix, ":", name].iter().for_each(|part| sink.put(part));
        if outermost {
            declare(&self.prefix, URI, sink);
        }
        if self.selection.plan.names().len() > 1 && !self.queries.is_empty() {
            sink.attribute(&["queries"], &self.queries);
        }
        self.queries.clear();
        sink.put(">");
    }

    fn close_wrapper(&self, name: &str, sink: &mut Sink) {
        ["</", &self.prefix, ":", name, ">"].iter().for_each(|part| sink.put(part));
    }
}
