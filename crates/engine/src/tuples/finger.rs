//! Searching sorted rows from the place of the last search.

use arbdb_base::{Result, SortedReader, SortedRows};

/// Reads rows near those that it read last.
#[derive(Default)]
pub struct Finger {
    pub cursor: SortedReader,
    last: u64,
}

impl Finger {
    /// The first row that does not start with something less than `prefix`, or with `after`, than
    /// or equal to it.
    pub fn seek(&mut self, rows: &SortedRows, prefix: &[u64], after: bool) -> Result<u64> {
        let before = |row: &[u64]| {
            row.iter().zip(prefix).find(|(a, b)| a != b).map_or(after, |(a, b)| a < b)
        };
        self.last = self.cursor.partition_point(rows, self.last, 1, before)?;
        Ok(self.last)
    }

    /// The rows that start with `prefix`.
    pub fn range(&mut self, rows: &SortedRows, prefix: &[u64]) -> Result<std::ops::Range<u64>> {
        Ok(self.seek(rows, prefix, false)?..self.seek(rows, prefix, true)?)
    }

    /// The first of them.
    pub fn first<'a>(
        &'a mut self,
        rows: &'a SortedRows,
        prefix: &[u64],
    ) -> Result<Option<&'a [u64]>> {
        let at = self.seek(rows, prefix, false)?;
        let row = (at < rows.len()).then(|| self.cursor.get(rows, at)).transpose()?;
        Ok(row.filter(|row| row.starts_with(prefix)))
    }
}
