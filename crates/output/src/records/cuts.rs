//! Notes on the fields that keep only the first of several nodes.
//!
//! Only the first rows of all are looked at. A thread does not know how many rows come before its
//! own, so it looks at all that may be among those, and whoever takes them in order decides.

use arbdb_base::{Note, Notes};

use crate::sink::RowCursor;

/// What is found in consecutive rows.
#[derive(Default)]
pub(super) struct Cuts {
    /// At least so many rows come before these.
    before: usize,
    /// The rows that were looked at.
    rows: usize,
    /// No later row can be due a note.
    is_closed: bool,
    found: Vec<Found>,
}

struct Found {
    note: String,
    /// The first of these rows that has it.
    row: usize,
    /// It is due only within so many first rows of all.
    within: usize,
}

impl Cuts {
    pub fn after(before: usize) -> Self {
        Self { before, ..Self::default() }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Looks at the current row.
    #[inline]
    pub fn watch<'s>(&mut self, rows: &mut impl RowCursor<'s>) {
        if !self.is_closed {
            self.look(rows);
        }
    }

    #[cold]
    fn look<'s>(&mut self, rows: &mut impl RowCursor<'s>) {
        let row = self.rows;
        let before = self.before + row;
        let is_open = rows.cuts(before, &mut |note, within| self.add(note, row, within));
        self.is_closed = !is_open;
        self.rows += 1;
    }

    fn add(&mut self, note: &str, row: usize, within: usize) {
        if row < within && self.found.iter().all(|found| found.note != note) {
            self.found.push(Found { note: note.into(), row, within });
        }
    }

    /// Adds the rows that follow.
    pub fn merge(&mut self, next: Self) {
        for Found { note, row, within } in next.found {
            self.add(&note, self.rows + row, within);
        }
        self.rows += next.rows;
    }

    pub fn note(&mut self, notes: &Notes) {
        const TOPIC: &str = "fields that keep only their first node";
        notes.extend(self.found.drain(..).map(|found| Note::among(TOPIC, found.note)));
    }
}
