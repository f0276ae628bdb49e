//! Whole documents, with the selected nodes marked in the namespace `urn:arb`.

use std::collections::HashSet;

use arbdb_base::Result;
use arbdb_store::{Event, Kind, Label, NodeId, Store, Tree, Walk};

use super::job::Job;
use crate::print::xml::{Markup, declaration, declare};
use crate::schema::Schema;
use crate::sink::Selected;
use crate::text::Buffer;

const URI: &str = "urn:arb";

pub(super) fn write(selected: &mut impl Selected, job: Job, out: &mut Buffer) -> Result<()> {
    let Job { layout, schema, resources } = job;
    let store = &*selected.store().clone();
    let tree = &mut Tree::new(store, resources);
    let mut marker = Marker {
        selected,
        schema,
        prefix: free_prefix(store),
        markup: Markup::default(),
        queries: String::new(),
        attributes: String::new(),
    };
    for index in 0..store.documents() {
        let document = store.document(index)?;
        if layout.with_document {
            layout.lead(&document.name, out);
        }
        marker.document(document.node, tree, out)?;
        out.put("\n");
    }
    Ok(())
}

/// `arb`, unless a document binds that to something else.
fn free_prefix(store: &Store) -> String {
    let declarations = store.labels().iter().flat_map(|label| &label.declarations);
    let taken: HashSet<_> =
        declarations.filter(|(_, uri)| uri != URI).map(|(prefix, _)| prefix).collect();
    let mut prefix = String::from("arb");
    let mut number = 0;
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

struct Marker<'a, S> {
    selected: &'a mut S,
    schema: &'a Schema,
    prefix: String,
    markup: Markup,
    /// The queries that select the node whose start tag is open, and its selected attributes.
    queries: String,
    attributes: String,
}

impl<S: Selected> Marker<'_, S> {
    fn document(&mut self, root: NodeId, tree: &mut Tree, out: &mut Buffer) -> Result<()> {
        // A wrapper beside the document element would be a second root, so one goes around all.
        let outer = match self.take(root, tree)? {
            true => Some("selected"),
            false => self.selects_outside(root, tree)?.then_some("document"),
        };
        if let Some(name) = outer {
            self.open_wrapper(name, true, out);
        }
        let store = tree.store();
        let mut walk = Walk::new(root);
        while let Some(event) = walk.next(tree)? {
            match event {
                Event::Open(node, symbol) => {
                    let label = store.label(symbol.label());
                    if label.top && node > root + 1 {
                        out.put("\n");
                    }
                    self.open(node, label, tree, out)?;
                }
                Event::Close(_, symbol) => {
                    let label = store.label(symbol.label());
                    if label.kind == Kind::Element {
                        self.write_marks(out);
                    }
                    self.markup.close(label, out)?;
                }
            }
        }
        if let Some(name) = outer {
            self.close_wrapper(name, out);
        }
        Ok(())
    }

    fn selects_outside(&mut self, root: NodeId, tree: &mut Tree) -> Result<bool> {
        let mut next = tree.first_child(root)?;
        while let Some(child) = next {
            if tree.label(child)?.kind != Kind::Element && self.selected.contains(child)? {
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
        out: &mut Buffer,
    ) -> Result<()> {
        if label.kind == Kind::Attribute {
            // A selected character marks its attribute.
            let end = tree.end(node)?;
            let mut selected = false;
            while self.selected.take_before(end)?.is_some() {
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
            return self.markup.open(node, label, tree, out);
        }
        self.write_marks(out);
        let wrapped = self.take(node, tree)? && label.kind != Kind::Element;
        if wrapped {
            self.open_wrapper("selected", false, out);
        }
        self.markup.open(node, label, tree, out)?;
        if wrapped {
            self.close_wrapper("selected", out);
        } else if label.top
            && label.kind == Kind::Element
            && !label.declarations.iter().any(|(prefix, _)| *prefix == self.prefix)
        {
            declare(&self.prefix, URI, out);
        }
        Ok(())
    }

    /// Notes the queries that select `node`, and tells whether there are any.
    #[inline]
    fn take(&mut self, node: NodeId, tree: &mut Tree) -> Result<bool> {
        while let Some(hit) = self.selected.take_before(node + 1)? {
            match hit.node.namespace(tree)? {
                Some((prefix, _)) => add_word(&mut self.attributes, &declaration(prefix)),
                None => add_word(&mut self.queries, self.schema.query(hit.query)),
            }
        }
        Ok(!self.queries.is_empty())
    }

    /// Adds the marks to the open start tag, once its own attributes are written.
    #[inline]
    fn write_marks(&mut self, out: &mut Buffer) {
        for (name, list) in
            [(":selected", &mut self.queries), (":attributes", &mut self.attributes)]
        {
            if !list.is_empty() {
                out.attribute(&[&self.prefix, name], list);
                list.clear();
            }
        }
    }

    fn open_wrapper(&mut self, name: &str, outermost: bool, out: &mut Buffer) {
        self.markup.end_start_tag(out);
        ["<", &self.prefix, ":", name].iter().for_each(|part| out.put(part));
        if outermost {
            declare(&self.prefix, URI, out);
        }
        if self.schema.has_several_queries() && !self.queries.is_empty() {
            out.attribute(&["queries"], &self.queries);
        }
        self.queries.clear();
        out.put(">");
    }

    fn close_wrapper(&self, name: &str, out: &mut Buffer) {
        ["</", &self.prefix, ":", name, ">"].iter().for_each(|part| out.put(part));
    }
}
