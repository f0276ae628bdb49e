//! Results as rows of values.

use std::ops::Range;

use arbdb_base::Result;
use arbdb_store::{NodeId, Tree};

use arbdb_syntax::Op;

use crate::batch::{Batch, Columns, SHORT};
use crate::plan::{DIFFERENT_COLUMNS, usage};
use crate::values::matcher::gather;
use crate::walk::{Cell, Context, Walker};
use crate::{Node, Plan, Selection};

/// One result, with a cell for each of [`Plan::columns`](crate::Plan::columns).
#[derive(Default)]
pub(crate) struct Row {
    pub query: usize,
    /// A node that tells its document, if it has one.
    pub node: Option<NodeId>,
    pub cells: Vec<Cell>,
}

impl Row {
    /// Becomes the next value or node of `selection`, if there is one.
    pub fn advance(&mut self, selection: &mut Selection, walker: &mut Walker) -> Result<bool> {
        self.cells.clear();
        if let Some((query, value)) = selection.take_value() {
            (self.query, self.node) = (query, None);
            self.cells.push(value);
            return Ok(true);
        }
        let Some(hit) = selection.take()? else { return Ok(false) };
        (self.query, self.node) = (hit.query, Some(hit.node.id()));
        walker.bind(0, hit.node);
        for field in &selection.plan.fields {
            self.cells.push(walker.cell(&field.value, Context::at(hit.node), field.all)?);
        }
        if self.cells.is_empty() {
            self.cells.push(Cell::Node(hit.node));
        }
        Ok(true)
    }
}

/// The columns of a tuple: its fields, which start from its first node, or else its nodes.
pub(crate) struct Fields<'a>(pub &'a Plan);

impl Columns for Fields<'_> {
    fn count(&self, arity: usize) -> usize {
        if self.0.fields.is_empty() { arity } else { self.0.fields.len() }
    }

    fn anchor(&self, column: usize) -> usize {
        let Some(field) = self.0.fields.get(column) else { return column };
        let mut anchor = 0;
        field.value.visit(&mut |part| {
            anchor = if let Op::Variable(number) = part.op { number } else { anchor }
        });
        anchor
    }

    fn cell(
        &mut self,
        column: usize,
        tuple: &[NodeId],
        ahead: bool,
        walker: &mut Walker,
    ) -> Result<Cell> {
        let cell = match self.0.fields.get(column) {
            Some(field) => {
                tuple
                    .iter()
                    .enumerate()
                    .for_each(|(number, &node)| walker.bind(number, Node::stored(node)));
                walker.cell(&field.value, Context::at(Node::stored(tuple[0])), field.all)?
            }
            None => Cell::Node(Node::stored(tuple[column])),
        };
        let mut text = Vec::new();
        Ok(match cell {
            Cell::Node(node)
                if ahead && gather(&mut (node, &mut walker.tree), &mut text, SHORT)? =>
            {
                String::from_utf8(text).map_or(cell, Cell::Text)
            }
            _ => cell,
        })
    }
}

/// Finds the name of a node's document, quickly if it is the last one's.
#[derive(Default)]
pub(crate) struct DocumentNames {
    nodes: Range<NodeId>,
    name: String,
}

impl DocumentNames {
    pub fn of(&mut self, node: Option<NodeId>, tree: &mut Tree) -> Result<&str> {
        let (Some(node), store) = (node, tree.store()) else { return Ok("") };
        if !self.nodes.contains(&node) {
            let found = store.document(store.document_of(node)?)?;
            (self.nodes, self.name) = (found.node..tree.end(found.node)?, found.name);
        }
        Ok(&self.name)
    }
}

/// The value of a query or of a field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A field that finds no node.
    Null,
    /// A boolean.
    Boolean(bool),
    /// A number, which may be NaN.
    Number(f64),
    /// A string, or the string value of a node.
    String(String),
    /// The string values of all the nodes of a field whose name ends in `[]`.
    List(Vec<String>),
}

/// A row that is held in memory.
pub struct Record {
    pub query: usize,
    pub document: std::sync::Arc<str>,
    pub values: Vec<Value>,
}

/// A cursor over the rows of a selection. It borrows nothing.
pub struct Records(Selection, Batch);

impl Records {
    pub fn new(selection: Selection) -> Result<Self> {
        if !selection.plan.has_common_columns() {
            return Err(usage(DIFFERENT_COLUMNS));
        }
        Ok(Self(selection, Batch::default()))
    }

    /// The next rows: as many as a few megabytes hold, and none at the end.
    pub fn fetch(&mut self) -> Result<Vec<Record>> {
        let (Self(selection, batch), mut row) = (self, Row::default());
        let plan = selection.plan.clone();
        let evaluation = selection.evaluation.clone();
        let mut walker = Walker::new(&evaluation);
        let (mut records, mut names, mut size) =
            (Vec::<Record>::new(), DocumentNames::default(), 0);
        while size < 2 << 20 {
            if !row.advance(selection, &mut walker)? {
                let mut source =
                    |wanted, walker: &mut Walker| selection.take_tuples(wanted, walker);
                let found =
                    batch.next(&mut source, &mut Fields(&plan), &mut row.cells, &mut walker)?;
                let Some((query, node)) = found else { break };
                (row.query, row.node) = (query, Some(node));
            }
            let own = |cell: &Cell| if let Cell::Text(text) = cell { 48 + text.len() } else { 48 };
            size += 64 + row.cells.iter().map(own).sum::<usize>();
            let mut text = |node| walker.string_of(node).inspect(|text| size += 24 + text.len());
            let values = row.cells.drain(..).map(|cell| {
                Ok(match cell {
                    Cell::Null => Value::Null,
                    Cell::Boolean(value) => Value::Boolean(value),
                    Cell::Number(value) => Value::Number(value),
                    Cell::Text(value) => Value::String(value),
                    Cell::Node(node) => Value::String(text(node)?),
                    Cell::Nodes(list) => {
                        Value::List(list.iter().map(|node| text(node?)).collect::<Result<_>>()?)
                    }
                })
            });
            let values: Vec<_> = values.collect::<Result<_>>()?;
            let name = names.of(row.node, &mut walker.tree)?;
            let same = records.last().map(|last| &last.document).filter(|last| &***last == name);
            let document = same.cloned().unwrap_or_else(|| name.into());
            records.push(Record { query: row.query, document, values });
        }
        Ok(records)
    }
}
