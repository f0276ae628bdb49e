//! A row as bytes, with no allocation. Equal rows of a tally give equal bytes.
//!
//! ```text
//! record = key cells, row
//! row    = query, node + 1 or 0, width, the document's name as a text, cells
//! cell   = a tag, and: 8 bytes | a text | cells, END | (TEXT, key, cell)*, END
//! ```
//!
//! Whole numbers have seven bits to a byte, and a text ends with `END`, which UTF-8 lacks.

use arbdb_base::Result;
use arbdb_base::varint::put_varint;
use arbdb_store::{DocumentFinder, Node, Tree};
use arbdb_value::{Column, Value, ValueType, flat};

use super::View;
use crate::print::{Form, Printer};
use crate::sink::{Origin, RowCursor};
use crate::text::{Buffer, json};

pub(super) const NULL: u8 = 0;
pub(super) const FALSE: u8 = 1;
pub(super) const TRUE: u8 = 2;
pub(super) const NUMBER: u8 = 3;
pub(super) const TEXT: u8 = 4;
pub(super) const PRINTED: u8 = 5;
pub(super) const NODE: u8 = 6;
pub(super) const LIST: u8 = 7;
pub(super) const MAP: u8 = 8;
pub(super) const END: u8 = 0xff;

/// A part of a row that it can be sorted by. Key cells come in this order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Document,
    Query,
    /// A column; or, with a place in each struct on the way, a scalar within a record's column.
    Column(usize, Vec<usize>),
}

/// What a stage wants of each row.
pub(super) struct Packing {
    /// The stage, for progress and messages.
    pub name: &'static str,
    pub view: View,
    pub nodes: Nodes,
    /// In order. Each gives a key cell: null, a number or a text.
    pub keys: Vec<Part>,
    /// The names of the queries, if they are a key.
    pub queries: Vec<String>,
    /// The columns, if a key lies within one.
    pub columns: Vec<Column>,
    /// The stage wants few rows, so it is asked before one is computed.
    pub is_choosy: bool,
}

impl Packing {
    pub fn new(name: &'static str, view: View, nodes: Nodes) -> Self {
        Self {
            name,
            view,
            nodes,
            keys: Vec::new(),
            queries: Vec::new(),
            columns: Vec::new(),
            is_choosy: false,
        }
    }
}

/// What is held of a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Nodes {
    /// Its text, and nothing of where it was. Equal rows are then counted on every thread.
    Forgotten,
    /// Its text if that has fewer bytes than this, and else its place in the store, if that lasts.
    CopiedUpTo(usize),
}

/// Packs the rows of one store.
pub(super) struct Packer<'a> {
    pub packing: &'a Packing,
    cells: Cells,
    documents: DocumentFinder,
    record: Vec<u8>,
    row: Vec<u8>,
}

impl<'a> Packer<'a> {
    pub fn new(packing: &'a Packing) -> Self {
        let nodes = packing.view.form.map_or(Nodes::CopiedUpTo(0), |_| packing.nodes);
        let form = packing.view.form.unwrap_or(Form::Text);
        let cells = Cells { nodes, form, printers: Vec::new(), room: 0 };
        let documents = DocumentFinder::default();
        Self { packing, cells, documents, record: Vec::new(), row: Vec::new() }
    }

    /// The record of the current row, unless it takes more than `room` bytes.
    #[inline]
    pub fn pack<'s>(
        &mut self,
        origin: Origin,
        rows: &mut impl RowCursor<'s>,
        room: usize,
    ) -> Result<Option<&[u8]>> {
        let Self { packing, cells, documents, record, row } = self;
        let View { with_document, without_fields, .. } = packing.view;
        let node = origin.node.filter(|_| cells.nodes != Nodes::Forgotten);
        cells.room = room;
        record.clear();
        row.clear();
        put_varint(row, origin.query.index() as u64);
        put_varint(row, node.map_or(0, |node| Node::stored(node).0 + 1));
        put_varint(row, if without_fields { 1 } else { rows.width() as u64 });
        let document = if with_document { rows.document(documents)? } else { "" };
        put_text(document, row);
        let mut keys = &packing.keys[..];
        if let [Part::Document, rest @ ..] = keys {
            put_cell(TEXT, document, record);
            keys = rest;
        }
        if let [Part::Query, rest @ ..] = keys {
            put_cell(TEXT, &packing.queries[origin.query.index()], record);
            keys = rest;
        }
        // Without an origin, a node only stands for a string.
        let is_result = origin.node.is_some();
        rows.values(|column, value, tree| {
            while let [Part::Column(own, places), rest @ ..] = keys
                && *own == column
            {
                keys = rest;
                match places[..] {
                    [] => put_key(value, room, tree, record)?,
                    _ => put_member_key(value, &packing.columns[column].ty, places, record),
                }
            }
            if without_fields {
                return Ok(());
            }
            cells.put(value, is_result.then_some(column), tree, row)
        })?;
        if without_fields {
            let result = node.map_or(Value::Null, |node| Value::Node(Node::stored(node)));
            cells.put(&result, Some(0), rows.tree(), row)?;
        }
        let whole = if record.is_empty() {
            row
        } else {
            record.extend_from_slice(row);
            record
        };
        Ok((whole.len() <= room).then_some(whole))
    }

    /// As [`Encoder::read_ahead`](crate::Encoder::read_ahead).
    pub fn read_ahead(
        &mut self,
        column: usize,
        node: Node,
        room: usize,
        tree: &mut Tree,
    ) -> Result<Option<String>> {
        // A key is the node's string value, which cannot be told from another form.
        let is_key = self.packing.keys.contains(&Part::Column(column, Vec::new()));
        if self.cells.nodes == Nodes::CopiedUpTo(0) || (is_key && self.cells.form != Form::Text) {
            return Ok(None);
        }
        self.cells.printer(column).string(node, room, tree)
    }
}

struct Cells {
    nodes: Nodes,
    form: Form,
    /// One for each column, since a printer is quickest near the last node that it printed.
    printers: Vec<Printer>,
    /// Past so many bytes the row will be thrown away, and need not be completed.
    room: usize,
}

impl Cells {
    fn printer(&mut self, column: usize) -> &mut Printer {
        while self.printers.len() <= column {
            self.printers.push(Printer::new(self.form));
        }
        &mut self.printers[column]
    }

    /// A node is printed in the view's form if it is all of a `column`, and else as text.
    #[inline]
    fn put(
        &mut self,
        value: &Value,
        column: Option<usize>,
        tree: &mut Tree,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        match value {
            Value::Null => out.push(NULL),
            Value::Boolean(value) => out.push(if *value { TRUE } else { FALSE }),
            Value::Number(number) => put_number(*number, out),
            Value::Printed(text) if self.form != Form::Text => put_cell(PRINTED, text, out),
            Value::String(text) | Value::Printed(text) => put_cell(TEXT, text, out),
            Value::Node(node) => self.put_node(*node, column, tree, out)?,
            Value::List(_) | Value::Map(_) => self.put_nested(value, tree, out)?,
        }
        Ok(())
    }

    fn put_nested(&mut self, value: &Value, tree: &mut Tree, out: &mut Vec<u8>) -> Result<()> {
        if let Value::List(items) = value {
            out.push(LIST);
            for item in items.iter() {
                if out.len() > self.room {
                    break;
                }
                self.put(&item?, None, tree, out)?;
            }
        } else if let Value::Map(entries) = value {
            out.push(MAP);
            for (key, value) in entries.iter() {
                put_cell(TEXT, key, out);
                self.put(value, None, tree, out)?;
            }
        }
        out.push(END);
        Ok(())
    }

    #[inline]
    fn put_node(
        &mut self,
        node: Node,
        column: Option<usize>,
        tree: &mut Tree,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let start = out.len();
        let must_copy = self.nodes == Nodes::Forgotten || tree.store().is_passing();
        let room = match self.nodes {
            Nodes::CopiedUpTo(bytes) if !must_copy => {
                bytes.min(self.room.saturating_sub(start) / 2)
            }
            _ => self.room,
        };
        let is_whole = match column.filter(|_| self.form != Form::Text) {
            _ if room == 0 => false,
            Some(column) => {
                out.push(PRINTED);
                self.printer(column).append(node, room, tree, out)?
            }
            None => {
                out.push(TEXT);
                node.value(tree, |piece| {
                    out.extend_from_slice(piece);
                    Ok(out.len() - start <= room)
                })?;
                out.len() - start <= room
            }
        };
        if is_whole || must_copy {
            out.push(END);
        } else {
            out.truncate(start);
            out.push(NODE);
            out.extend(node.0.to_le_bytes());
        }
        Ok(())
    }
}

fn put_key(value: &Value, room: usize, tree: &mut Tree, out: &mut Vec<u8>) -> Result<()> {
    match value {
        Value::Null => out.push(NULL),
        Value::List(items) if items.is_empty() => out.push(NULL),
        Value::Number(number) if number.is_nan() => out.push(NULL),
        Value::Number(number) => put_number(*number, out),
        _ => {
            out.push(TEXT);
            let mut text = Buffer::bounded(std::mem::take(out), room);
            json::plain(value, tree, &mut text)?;
            *out = text.bytes;
            out.push(END);
        }
    }
    Ok(())
}

fn put_member_key(value: &Value, ty: &ValueType, places: &[usize], out: &mut Vec<u8>) {
    if let (Value::String(flat), ValueType::Flat(ty)) = (value, ty)
        && let Some(text) = flat::Reader::new(flat, ty).find(ty, places)
    {
        put_cell(TEXT, text, out);
    } else {
        out.push(NULL);
    }
}

#[inline]
fn put_number(number: f64, out: &mut Vec<u8>) {
    // There is one NaN, and one zero.
    let number = if number.is_nan() { f64::NAN } else { number + 0.0 };
    out.push(NUMBER);
    out.extend(number.to_le_bytes());
}

#[inline]
fn put_cell(tag: u8, text: &str, out: &mut Vec<u8>) {
    out.push(tag);
    put_text(text, out);
}

#[inline]
fn put_text(text: &str, out: &mut Vec<u8>) {
    out.extend_from_slice(text.as_bytes());
    out.push(END);
}
