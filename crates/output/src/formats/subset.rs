//! A smaller dump: the selected nodes, under the start tags of their ancestors.

use arbdb_base::Result;
use arbdb_store::{Event, Kind, Node, NodeId, Tree, Walk};

use super::job::Job;
use crate::print::xml::Markup;
use crate::sink::Selected;
use crate::text::Buffer;

/// The root around several documents, unless the user names one.
const ROOT: &str = "subset";

pub(super) fn write(selected: &mut impl Selected, job: Job, out: &mut Buffer) -> Result<()> {
    let store = &*selected.store().clone();
    let tree = &mut Tree::new(store, job.resources);
    let is_alone = store.documents() == 1;
    let is_wrapped = !is_alone && job.layout.wrap.is_none();
    if is_wrapped {
        out.put(format!("<{ROOT}>\n"));
    }
    let mut writer = Writer {
        markup: Markup::default(),
        walk: Walk::new(0),
        open: Vec::new(),
        above: Vec::new(),
        written: 0,
        document_element: None,
    };
    if is_alone {
        // Without it there would be no document, even if it holds no result.
        writer.document_element = document_element(store.document(0)?.node, tree)?;
    }
    while let Some(hit) = selected.take_before(NodeId::MAX)? {
        writer.add(hit.node, tree, out)?;
    }
    writer.reach(NodeId::MAX, tree, out)?;
    if is_wrapped {
        out.put(format!("</{ROOT}>\n"));
    }
    Ok(())
}

fn document_element(document: NodeId, tree: &mut Tree) -> Result<Option<NodeId>> {
    let mut next = tree.first_child(document)?;
    while let Some(node) = next
        && tree.label(node)?.kind != Kind::Element
    {
        next = tree.next_sibling(node)?;
    }
    Ok(next)
}

struct Writer {
    markup: Markup,
    walk: Walk,
    /// The ancestors whose end tags are still to come.
    open: Vec<Ancestor>,
    /// Those of the next result that are not yet open, the outermost last.
    above: Vec<NodeId>,
    /// Nothing before this node is still to be written, but for end tags.
    written: NodeId,
    /// Until it is written.
    document_element: Option<NodeId>,
}

struct Ancestor {
    node: NodeId,
    end: NodeId,
    /// Some child has a line of its own, and so its end tag gets one.
    is_indented: bool,
}

impl Writer {
    fn add(&mut self, result: Node, tree: &mut Tree, out: &mut Buffer) -> Result<()> {
        let node = result.id();
        if node < self.written {
            return Ok(());
        }
        self.reach(node, tree, out)?;
        // An attribute or a namespace comes with its element's start tag.
        let mut next = if result.is_namespace() { Some(node) } else { tree.parent(node)? };
        let innermost = self.open.last().map(|open| open.node);
        while let Some(ancestor) = next.filter(|_| next != innermost) {
            if tree.label(ancestor)?.kind == Kind::Element {
                self.above.push(ancestor);
            }
            next = tree.parent(ancestor)?;
        }
        while let Some(ancestor) = self.above.pop() {
            self.start_tag(ancestor, tree, out)?;
        }
        if node < self.written { Ok(()) } else { self.subtree(node, tree, out) }
    }

    /// Writes what comes before `node` and its ancestors.
    fn reach(&mut self, node: NodeId, tree: &mut Tree, out: &mut Buffer) -> Result<()> {
        if let Some(element) = self.document_element.take_if(|element| *element < node)
            && self.written <= element
        {
            self.start_tag(element, tree, out)?;
        }
        while let Some(ancestor) = self.open.pop_if(|open| open.end <= node) {
            if ancestor.is_indented {
                out.put(indentation(ancestor.node, tree)?.unwrap_or("\n"));
            }
            let label = tree.label(ancestor.node)?;
            self.markup.close(label, out)?;
            if label.top {
                out.put("\n");
            }
        }
        Ok(())
    }

    /// Gives an element the line that it has in its document.
    fn indent(&mut self, element: NodeId, tree: &mut Tree, out: &mut Buffer) -> Result<()> {
        if let Some(parent) = self.open.last_mut().filter(|_| self.written < element)
            && let Some(blanks) = indentation(element, tree)?
        {
            parent.is_indented = true;
            self.markup.end_start_tag(out);
            out.put(blanks);
        }
        Ok(())
    }

    fn start_tag(&mut self, element: NodeId, tree: &mut Tree, out: &mut Buffer) -> Result<()> {
        self.indent(element, tree, out)?;
        self.open.push(Ancestor { node: element, end: tree.end(element)?, is_indented: false });
        self.markup.open(element, tree.label(element)?, tree, out)?;
        self.written = element + 1;
        let mut next = tree.first_child(element)?;
        while let Some(node) = next
            && let label = tree.label(node)?
            && label.kind == Kind::Attribute
        {
            self.markup.open(node, label, tree, out)?;
            self.markup.close(label, out)?;
            self.written = tree.end(node)?;
            next = tree.next_sibling(node)?;
        }
        Ok(())
    }

    fn subtree(&mut self, root: NodeId, tree: &mut Tree, out: &mut Buffer) -> Result<()> {
        if tree.label(root)?.kind == Kind::Element {
            self.indent(root, tree, out)?;
        }
        let store = tree.store();
        self.walk.restart(root);
        while let Some(event) = self.walk.next(tree)? {
            match event {
                Event::Open(node, symbol) => {
                    self.markup.open(node, store.label(symbol.label()), tree, out)?;
                    self.written = node + 1;
                }
                Event::Close(_, symbol) => {
                    let label = store.label(symbol.label());
                    self.markup.close(label, out)?;
                    if label.top {
                        out.put("\n");
                    }
                }
            }
        }
        Ok(())
    }
}

/// The line break and the blanks right before `element`, if there is no other text.
fn indentation<'s>(element: NodeId, tree: &mut Tree<'s>) -> Result<Option<&'s str>> {
    let Some(previous) = tree.previous_sibling(element)? else { return Ok(None) };
    let label = tree.label(previous)?;
    let line = label.name.rfind('\n').filter(|_| label.kind == Kind::Text);
    Ok(line.map(|start| &label.name[start..]))
}
