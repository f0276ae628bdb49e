//! Rows in the order of some columns.
//!
//! A column of nodes' text sorts as numbers if all of it is numbers, which is known only at the
//! end. So it is taken for numbers until a value is none, and the rows so far then get new keys.
//! That happens at most once for a column, and for most at the first row.

use arbdb_base::{RecordSorter, Resources, Result, Share, number};
use arbdb_value::{Value, ValueType, scalar, text_sort_key};

use super::View;
use super::held::Source;
use super::pack::{Nodes, Packing, Part};
use super::stage::Stage;
use super::unpack::{Cell, take_key};
use crate::schema::Schema;

/// A longer node is printed at its turn: finding it then costs little beside that.
const COPIED: usize = 256 << 10;

pub(super) struct Key {
    pub part: Part,
    descending: bool,
    /// It may be a column of numbers.
    is_numeric: bool,
    /// It is a record's column, whose text stands for whole numbers of this type.
    ordinals: Option<ValueType>,
}

impl Key {
    pub fn new(part: Part, ty: &ValueType, descending: bool) -> Self {
        let ordinals = match ty {
            ValueType::Flat(ty) if !ty.is_string() && **ty != ValueType::Number => {
                Some(*ty.clone())
            }
            _ => None,
        };
        Self { part, descending, is_numeric: *ty != ValueType::String, ordinals }
    }

    /// Appends the bytes that order `cell`. Returns false if it is no number, and should be.
    fn put(&self, cell: Cell, out: &mut Vec<u8>) -> bool {
        const ABSENT: u8 = u8::MAX;
        let start = out.len();
        if let (Some(ty), Cell::Text(text)) = (&self.ordinals, cell) {
            let flip = if self.descending { i64::MAX } else { i64::MIN };
            match scalar::ordinal(text, ty) {
                Some(ordinal) => out.extend([0].into_iter().chain((ordinal ^ flip).to_be_bytes())),
                None => out.push(ABSENT),
            }
            return true;
        }
        match (cell, self.is_numeric) {
            (Cell::Absent, _) => out.push(ABSENT),
            (Cell::Number(number), true) => Value::Number(number).sort_key(out),
            (Cell::Number(number), false) => text_sort_key(number::format(number).as_bytes(), out),
            (Cell::Text(text), true) if text.trim_ascii().is_empty() => out.push(ABSENT),
            (Cell::Text(text), true) => {
                let text = std::str::from_utf8(text).unwrap_or_default();
                let number = number::parse(text);
                if number.is_nan() {
                    return false;
                }
                Value::Number(number).sort_key(out);
            }
            (Cell::Text(text), false) => text_sort_key(text, out),
        }
        if self.is_numeric && out[start] != ABSENT {
            put_rounded_off(cell, out);
        }
        if self.descending && out[start] != ABSENT {
            out[start..].iter_mut().for_each(|byte| *byte = !*byte);
        }
        true
    }
}

/// Orders the long ids that one double stands for, by what it lacks of them.
fn put_rounded_off(cell: Cell, out: &mut Vec<u8>) {
    let whole = match cell {
        Cell::Text(text) if text.len() > 15 => {
            std::str::from_utf8(text.trim_ascii()).ok().and_then(|text| text.parse::<i128>().ok())
        }
        _ => None,
    };
    let rest = whole.map_or(0, |whole| whole - (whole as f64) as i128);
    out.push((rest.signum() + 1) as u8);
    if rest != 0 {
        out.extend(rest.to_be_bytes());
    }
}

pub(super) struct RowSorter<'a> {
    /// Each with the place of its cell.
    keys: Vec<(Key, usize)>,
    /// A key ends with the row's number. A payload is a whole record.
    sorter: RecordSorter,
    rows: u64,
    /// Where each key cell of a record starts, and its sort key.
    starts: Vec<usize>,
    key: Vec<u8>,
    resources: &'a Resources,
}

impl<'a> RowSorter<'a> {
    pub fn new(keys: Vec<Key>, resources: &'a Resources) -> Self {
        let parts: Vec<_> = keys.iter().map(|key| key.part.clone()).collect();
        let places = parts.iter().map(|own| parts.iter().filter(|&part| part < own).count());
        Self {
            keys: keys.into_iter().zip(places).collect(),
            sorter: new_sorter(resources),
            rows: 0,
            starts: Vec::new(),
            key: Vec::new(),
            resources,
        }
    }

    pub fn packing(&self, view: View, schema: &Schema) -> Packing {
        let mut keys: Vec<_> = self.keys.iter().map(|key| key.0.part.clone()).collect();
        keys.sort_unstable();
        let queries = schema.queries.clone();
        let columns = schema.columns.clone();
        Packing { keys, queries, columns, ..Packing::new("sort", view, Nodes::CopiedUpTo(COPIED)) }
    }

    pub fn finish(self) -> Result<Source> {
        Ok(Source::Rows(self.sorter.finish()?, self.keys.len()))
    }

    /// Adds a record, unless it shows that a column is not one of numbers.
    fn push(&mut self, record: &[u8], row: &[u8]) -> Result<bool> {
        let mut rest = record;
        self.starts.clear();
        for _ in &self.keys {
            self.starts.push(record.len() - rest.len());
            take_key(&mut rest)?;
        }
        self.key.clear();
        for (key, place) in &mut self.keys {
            if !key.put(take_key(&mut &record[self.starts[*place]..])?, &mut self.key) {
                key.is_numeric = false;
                return Ok(false);
            }
        }
        self.key.extend_from_slice(row);
        self.sorter.push(&self.key, record).map(|()| true)
    }
}

impl Stage for RowSorter<'_> {
    fn take(&mut self, record: &[u8], _: u64) -> Result<()> {
        self.rows += 1;
        while !self.push(record, &self.rows.to_be_bytes())? {
            let mut old =
                std::mem::replace(&mut self.sorter, new_sorter(self.resources)).finish()?;
            while let Some((key, record)) = old.next()? {
                let is_pushed = self.push(record, &key[key.len().saturating_sub(8)..])?;
                debug_assert!(is_pushed, "its other columns were numbers before");
            }
        }
        Ok(())
    }
}

fn new_sorter(resources: &Resources) -> RecordSorter {
    RecordSorter::new(resources, resources.share(Share::AllRows))
}
