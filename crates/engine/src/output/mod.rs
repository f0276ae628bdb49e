//! Writing results. Every format streams: memory grows with the tree's depth at most, and nothing
//! recurses on it.

mod marked;
mod namespaces;
mod path;
mod printer;
mod sink;
mod xml;

use std::io::Write;

use arbdb_base::{Error, ErrorKind, Resources, Result};
use arbdb_store::Tree;

use crate::Selection;
pub use printer::{Form, Printer};
use sink::{Escape, Sink};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Each node in this form, then a newline.
    List(Form),
    /// Whole documents, with marks on the selected nodes.
    Marked,
}

/// A format, and what goes around the results.
#[derive(Clone, Debug)]
pub struct Layout {
    pub format: Format,
    /// The name of a root element.
    pub wrap: Option<String>,
    pub with_document: bool,
}

impl Layout {
    /// Fails if the parts do not fit together.
    pub fn check(&self) -> Result<()> {
        let message = match (&self.wrap, self.format) {
            (None, _) => return Ok(()),
            (Some(name), _) if !arbdb_base::names::is_ncname(name) => {
                format!("--wrap needs an XML name without a prefix, such as results, not {name:?}")
            }
            (_, Format::List(Form::Xml) | Format::Marked) => return Ok(()),
            _ => "--wrap goes only with --output xml or marked".into(),
        };
        Err(Error::new(ErrorKind::Usage, message))
    }

    /// Writes a name that stands before a result.
    fn lead(&self, name: &str, sink: &mut Sink) {
        let escape = if self.wrap.is_some() { Escape::Text } else { Escape::Nothing };
        escape.append(name.as_bytes(), &mut sink.buffer);
        sink.put("\t");
    }
}

/// Takes all of `selection`, and writes it to `out`.
pub fn write(
    selection: &mut Selection,
    layout: &Layout,
    out: &mut dyn Write,
    resources: &Resources,
) -> Result<()> {
    let store = selection.store().clone();
    let (mut tree, mut sink) = (Tree::new(&store, resources), Sink::new(out, resources));
    if let Some(name) = &layout.wrap {
        sink.put(format!("<{name}>\n"));
    }
    match layout.format {
        Format::List(form) => list(selection, form, layout, &mut tree, &mut sink)?,
        Format::Marked => marked::write(selection, layout, &mut tree, &mut sink)?,
    }
    if let Some(name) = &layout.wrap {
        sink.put(format!("</{name}>\n"));
    }
    sink.flush()
}

fn list(
    selection: &mut Selection,
    form: Form,
    layout: &Layout,
    tree: &mut Tree,
    sink: &mut Sink,
) -> Result<()> {
    let (store, names) = (tree.store(), selection.names().clone());
    let mut printer = Printer::new(form, store);
    let (mut document, mut document_end) = (String::new(), 0);
    while let Some(hit) = selection.take()? {
        sink.reach(hit.node, store)?;
        if layout.with_document {
            if hit.node >= document_end {
                let found = store.document(store.document_of(hit.node)?)?;
                (document, document_end) = (found.name, tree.end(found.node)?);
            }
            layout.lead(&document, sink);
        }
        if names.len() > 1 {
            layout.lead(&names[hit.query], sink);
        }
        printer.print(hit.node, tree, sink)?;
        sink.put("\n");
        sink.relieve()?;
    }
    Ok(())
}
