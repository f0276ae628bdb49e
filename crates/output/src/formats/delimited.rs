//! CSV and TSV. A cell of any length streams.

use arbdb_base::{Notes, Result};
use arbdb_store::Tree;
use arbdb_value::{Column, Value, ValueType, flat};

use super::job::Job;
use super::table::{self, Dialect};
use crate::records::make_distinct;
use crate::sink::Feed;
use crate::text::{Buffer, TextOut, json};

/// A cell's first bytes wait until it is known whether it needs quotes or a guard.
const HEAD: usize = 4 << 10;

pub(super) fn csv(results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    write(true, results, job, out)
}

pub(super) fn tsv(results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    write(false, results, job, out)
}

fn write(commas: bool, results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    let columns = table::columns(job)?;
    let headings = headings(&columns, &job.resources.notes);
    let guards = !job.layout.raw_cells;
    let new = || Delimited {
        columns: &columns,
        commas,
        guards,
        alone: headings.len() == 1,
        is_first: true,
        head: Vec::new(),
        flowing: false,
    };
    let mut header = new();
    for (heading, is_path) in &headings {
        // No formula can be made of names, such as `@id`.
        let is_name = |c: char| c.is_alphanumeric() || "@#.:_-".contains(c);
        let is_path = *is_path || job.layout.path_headings.contains(heading);
        header.guards = guards && !(is_path && heading.chars().all(is_name));
        header.string(0, heading, out)?;
    }
    header.end_row(out)?;
    table::write(results, job, out, new)
}

/// The heading of each cell, and whether it is a path in a record. A record's struct has a cell for
/// each member.
fn headings(columns: &[Column], notes: &Notes) -> Vec<(String, bool)> {
    fn add_paths(name: String, ty: &ValueType, headings: &mut Vec<(String, bool)>) {
        match ty {
            ValueType::Struct(members) if !members.is_empty() => {
                for member in members {
                    add_paths(format!("{name}.{}", member.name), &member.ty, headings);
                }
            }
            _ => headings.push((name, true)),
        }
    }
    let mut headings = Vec::new();
    for Column { name, ty } in columns {
        match ty {
            ValueType::Flat(ty) => add_paths(name.clone(), ty, &mut headings),
            _ => headings.push((name.clone(), false)),
        }
    }
    // A name may have a dot of its own.
    let names = headings.iter_mut().map(|heading| &mut heading.0).collect();
    for (old, new) in make_distinct(names, &[], str::to_owned) {
        notes.add(format!("two columns would be called {old}, so the later one is called {new}"));
    }
    headings
}

/// Tells of the cells that a reader would not get as they are in the document.
pub(super) fn note(out: &Buffer, notes: &Notes) {
    let cells = |count| format!("{count} cell{}", if count == 1 { "" } else { "s" });
    if out.odd_cells.guarded > 0 {
        notes.add(format!(
            "put a ' before {} that a spreadsheet would take for a formula; \
             --raw-cells turns this off",
            cells(out.odd_cells.guarded)
        ));
    }
    if out.odd_cells.quoted > 0 {
        notes.add(format!(
            "a quote starts {}, which pandas and spreadsheets misread in TSV; \
             use --output csv, or give pandas quoting=csv.QUOTE_NONE",
            cells(out.odd_cells.quoted)
        ));
    }
}

struct Delimited<'a> {
    columns: &'a [Column],
    commas: bool,
    guards: bool,
    /// There is one column. An empty cell is then quoted, or readers would skip its row.
    alone: bool,
    /// The current row has no cell yet.
    is_first: bool,
    head: Vec<u8>,
    /// The head is written, and with it any opening quote.
    flowing: bool,
}

impl Dialect for Delimited<'_> {
    #[inline]
    fn start_row(&mut self, _: &mut Buffer) {
        self.is_first = true;
    }

    fn string(&mut self, _: usize, text: &str, out: &mut Buffer) -> Result<()> {
        self.start(out);
        self.push(text.as_bytes(), out)?;
        self.finish(out);
        Ok(())
    }

    #[inline]
    fn value(
        &mut self,
        column: usize,
        value: &Value,
        tree: &mut Tree,
        out: &mut Buffer,
    ) -> Result<()> {
        if let ValueType::Flat(ty) = &self.columns[column].ty {
            let Value::String(text) = value else { return self.flat(None, ty, out) };
            return self.flat(Some(&mut flat::Reader::new(text, ty)), ty, out);
        }
        self.start(out);
        json::plain(value, tree, &mut OpenCell(self, out))?;
        self.finish(out);
        Ok(())
    }

    #[inline]
    fn end_row(&self, out: &mut Buffer) -> Result<()> {
        out.write(if self.commas { b"\r\n" } else { b"\n" })
    }
}

struct OpenCell<'a, 'c, 'w>(&'a mut Delimited<'c>, &'a mut Buffer<'w>);

impl TextOut for OpenCell<'_, '_, '_> {
    #[inline]
    fn write(&mut self, piece: &[u8]) -> Result<()> {
        self.0.push(piece, self.1)
    }

    #[inline]
    fn has_overflowed(&self) -> bool {
        self.1.has_overflowed()
    }
}

impl Delimited<'_> {
    /// Writes the cells of a part of a record, which lacks it unless there is a `reader`.
    fn flat(
        &mut self,
        reader: Option<&mut flat::Reader>,
        ty: &ValueType,
        out: &mut Buffer,
    ) -> Result<()> {
        match (reader, ty) {
            (mut reader, ValueType::Struct(members)) if !members.is_empty() => {
                let mut next = reader.as_mut().and_then(|reader| reader.member(members));
                for (place, member) in members.iter().enumerate() {
                    let mut own =
                        reader.as_deref_mut().filter(|_| next.is_some_and(|next| next.0 == place));
                    self.flat(own.as_deref_mut(), &member.ty, out)?;
                    next = own.map_or(next, |reader| reader.member(members));
                }
                Ok(())
            }
            (Some(reader), ValueType::List(_) | ValueType::Struct(_)) => {
                self.start(out);
                json::flat(reader, ty, &mut OpenCell(self, out))?;
                self.finish(out);
                Ok(())
            }
            (reader, _) => self.string(0, reader.map_or("", flat::Reader::text), out),
        }
    }

    #[inline]
    fn start(&mut self, out: &mut Buffer) {
        if !std::mem::take(&mut self.is_first) {
            out.bytes.push(if self.commas { b',' } else { b'\t' });
        }
        self.head.clear();
        self.flowing = false;
    }

    #[inline]
    fn push(&mut self, piece: &[u8], out: &mut Buffer) -> Result<()> {
        if !self.flowing {
            if self.head.len() + piece.len() <= HEAD {
                self.head.extend_from_slice(piece);
                return Ok(());
            }
            self.head.extend_from_slice(piece);
            self.flowing = true;
            self.write_head(self.commas, out);
        } else {
            self.escape(piece, out);
        }
        out.drain()
    }

    #[inline]
    fn finish(&mut self, out: &mut Buffer) {
        let special = |any, byte: &u8| any | matches!(byte, b',' | b'"' | b'\n' | b'\r');
        let quoted = self.commas
            && (self.flowing || self.head.iter().fold(self.alone && self.head.is_empty(), special));
        if !self.flowing {
            self.write_head(quoted, out);
        }
        if quoted {
            out.put("\"");
        }
    }

    fn write_head(&self, quoted: bool, out: &mut Buffer) {
        if quoted {
            out.put("\"");
        }
        // A spreadsheet takes quotes off a cell of TSV too.
        let bare = self.head.strip_prefix(b"\"").filter(|_| !self.commas);
        if self.guards && is_formula(bare.unwrap_or(&self.head)) {
            out.odd_cells.guarded += 1;
            out.put("'");
        } else if bare.is_some() {
            out.odd_cells.quoted += 1;
        }
        self.escape(&self.head, out);
    }

    fn escape(&self, mut piece: &[u8], out: &mut Buffer) {
        let find = |piece: &[u8]| match self.commas {
            true => memchr::memchr(b'"', piece),
            false => piece.iter().position(|byte| matches!(byte, b'\t' | b'\n' | b'\r' | b'\\')),
        };
        while let Some(at) = find(piece) {
            out.put(&piece[..at]);
            out.put(match piece[at] {
                b'"' => "\"\"",
                b'\t' => "\\t",
                b'\n' => "\\n",
                b'\r' => "\\r",
                _ => "\\\\",
            });
            piece = &piece[at + 1..];
        }
        out.put(piece);
    }
}

/// Whether a spreadsheet might compute a cell that starts so.
fn is_formula(head: &[u8]) -> bool {
    let is_number = || {
        let parses = std::str::from_utf8(head.trim_ascii_end())
            .is_ok_and(|text| text.parse::<f64>().is_ok());
        head.len() <= HEAD && parses && matches!(head[1], b'0'..=b'9' | b'.')
    };
    match head.first() {
        Some(b'=' | b'@' | b'\t' | b'\r') => true,
        Some(b'+' | b'-') => !is_number(),
        _ => false,
    }
}
