//! Writing results. Every format streams: memory grows with the tree's depth at most, and nothing
//! recurses on it.

mod brackets;
mod cells;
pub(crate) mod faults;
mod marked;
mod namespaces;
mod path;
mod printer;
pub mod report;
mod sink;
mod table;
mod xml;

use std::io::Write;

use arbdb_base::{Resources, Result};
use arbdb_store::{NodeId, Store, Tree};

use crate::batch::{Columns, SHORT, each_tuple};
use crate::plan::{DIFFERENT_COLUMNS, usage};
use crate::rows::DocumentNames;
use crate::walk::{Cell, Walker};
use crate::{Node, Plan, Selection};
pub use printer::{Form, Printer};
use sink::{Escape, Sink};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Each node in this form, then a newline.
    List(Form),
    /// Whole documents, with marks on the selected nodes.
    Marked,
    Table(Dialect),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Csv,
    Tsv,
    Jsonl,
}

/// A format, and what goes around the results.
#[derive(Clone, Debug)]
pub struct Layout {
    pub format: Format,
    /// The name of a root element.
    pub wrap: Option<String>,
    pub with_document: bool,
    /// Leave cells that a spreadsheet would take for formulas as they are.
    pub raw_cells: bool,
}

impl Layout {
    /// Fails if the parts do not fit together, or do not fit `plan`.
    pub fn check(&self, plan: &Plan) -> Result<()> {
        Err(usage(match (&self.wrap, self.format) {
            (_, Format::List(_) | Format::Marked) if !plan.fields.is_empty() => {
                "--field goes only with --output csv, tsv or jsonl".into()
            }
            (_, Format::Marked) if plan.has_values() => {
                "a number, a string or a boolean has no nodes to mark; drop --output marked".into()
            }
            (_, Format::Marked) if plan.has_tuples() => {
                "tuples cannot be marked; select a head with one variable, or drop --output marked"
                    .into()
            }
            (_, Format::Table(_)) if !plan.has_common_columns() => DIFFERENT_COLUMNS.into(),
            (Some(name), _) if !arbdb_base::names::is_ncname(name) => {
                format!("--wrap needs an XML name without a prefix, such as results, not {name:?}")
            }
            (None, _) | (_, Format::List(Form::Xml) | Format::Marked) => return Ok(()),
            _ => "--wrap goes only with --output xml or marked".into(),
        }))
    }

    /// How text that is not markup is written.
    fn escape(&self) -> Escape {
        if self.wrap.is_some() { Escape::Text } else { Escape::Nothing }
    }

    /// Writes a name that stands before a result.
    fn lead(&self, name: &str, sink: &mut Sink) {
        self.escape().append(name.as_bytes(), &mut sink.buffer);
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
        Format::Table(dialect) => table::write(selection, dialect, layout, &mut sink)?,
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
    let (store, plan) = (tree.store(), selection.plan.clone());
    let (mut printer, mut documents) = (Printer::new(form, store), DocumentNames::default());
    let mut lead = |node, query, tree: &mut Tree, sink: &mut Sink| {
        if layout.with_document {
            layout.lead(documents.of(node, tree)?, sink);
        }
        if plan.names().len() > 1 {
            layout.lead(plan.name(query), sink);
        }
        sink.reach(node.unwrap_or(0), store)
    };
    while let Some((query, value)) = selection.take_value() {
        lead(None, query, tree, sink)?;
        cells::text(&value, tree, &mut |piece| sink.value(piece, layout.escape()))?;
        sink.raw(b"\n")?;
    }
    while let Some(hit) = selection.take()? {
        lead(Some(hit.node.id()), hit.query, tree, sink)?;
        printer.print(hit.node, tree, sink)?;
        sink.raw(b"\n")?;
    }
    // Each column's last node, with its text if that is still at hand: tuples repeat their nodes.
    let mut last: Vec<(Option<Node>, Vec<u8>)> = Vec::new();
    each_tuple(
        selection,
        &mut Printers { form, each: Vec::new() },
        |printers, (query, node), cells, walker| {
            lead(Some(node), query, &mut walker.tree, sink)?;
            last.resize(cells.len(), Default::default());
            for (column, (cell, (repeated, text))) in cells.iter().zip(&mut last).enumerate() {
                sink.put(if column == 0 { "" } else { "\t" });
                match *cell {
                    Cell::Node(node) if *repeated == Some(node) => sink.put(&text),
                    Cell::Node(node) => {
                        let printer = printers.of(column, store);
                        let whole =
                            sink.copying(text, |sink| printer.print(node, &mut walker.tree, sink))?;
                        *repeated = whole.then_some(node);
                    }
                    _ => cells::text(cell, &mut walker.tree, &mut |piece| sink.raw(piece))?,
                }
            }
            sink.raw(b"\n")
        },
    )
}

/// A printer for each node of a tuple, since each is quickest near the last node that it printed.
struct Printers {
    form: Form,
    each: Vec<Printer>,
}

impl Printers {
    fn of(&mut self, column: usize, store: &Store) -> &mut Printer {
        self.each.resize_with(self.each.len().max(column + 1), || Printer::new(self.form, store));
        &mut self.each[column]
    }
}

impl Columns for Printers {
    fn count(&self, arity: usize) -> usize {
        arity
    }

    fn anchor(&self, column: usize) -> usize {
        column
    }

    fn cell(
        &mut self,
        column: usize,
        tuple: &[NodeId],
        ahead: bool,
        walker: &mut Walker,
    ) -> Result<Cell> {
        let (node, on) = (Node::stored(tuple[column]), walker.on);
        let printed = ahead.then(|| {
            self.of(column, &on.store).short(node, SHORT, &mut walker.tree, &on.resources)
        });
        Ok(printed.flatten().map_or(Cell::Node(node), Cell::Text))
    }
}
