//! One of Parquet's column chunks: the scalars at one path, in one row group.
//!
//! Parquet keeps no structs or lists. Each scalar, null and empty list has two levels instead, as
//! in Dremel (Melnik et al., 2010): how much of its path is defined, and at which list it repeats.
//! For lists of strings:
//!
//! | rows | definition | repetition |
//! |---|---|---|
//! | `["a", null]` | 3, 2 | 0, 1 |
//! | `[]` | 1 | 0 |
//! | `null` | 0 | 0 |
//!
//! Levels are worked out and held as runs, so the nulls of a sparse column take next to no room.

use std::ops::Range;

use bytes::Bytes;
use parquet::column::writer::{
    ColumnCloseResult, ColumnWriter, ColumnWriterImpl, get_column_writer,
};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::Result;
use parquet::file::properties::WriterPropertiesPtr;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use crate::batch::columns::{Builder, Data, Ends};

/// About the levels that go to the encoder at a time.
const STRIDE: usize = 4096;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Levels {
    definition: i16,
    repetition: i16,
}

/// Consecutive entries with the same levels.
#[derive(Clone, Copy)]
struct Run {
    levels: Levels,
    len: u32,
}

/// A run whose levels are in the making.
#[derive(Clone, Copy)]
struct Span {
    run: Run,
    /// The number of its first value in a builder. Below a null or an empty list there is none, and
    /// the levels are final.
    first: Option<u32>,
}

impl Span {
    fn of(values: Range<usize>, levels: Levels) -> Self {
        Self { run: Run { levels, len: values.len() as u32 }, first: Some(values.start as u32) }
    }

    fn ended(len: usize, levels: Levels) -> Self {
        Self { run: Run { levels, len: len as u32 }, first: None }
    }

    fn values(self) -> Option<Range<usize>> {
        self.first.map(|first| first as usize..(first + self.run.len) as usize)
    }

    /// Adds it to `spans`, as a part of the last if it goes on from there.
    #[inline]
    fn join(self, spans: &mut Vec<Self>) {
        match spans.last_mut() {
            _ if self.run.len == 0 => {}
            Some(last)
                if last.run.levels == self.run.levels
                    && last.first.map(|first| first + last.run.len) == self.first =>
            {
                last.run.len += self.run.len;
            }
            _ => spans.push(self),
        }
    }
}

/// Gives `each` the parts of `spans`: nulls end there, and other values are defined one level more.
#[inline]
fn define(spans: &[Span], valid: &[bool], mut each: impl FnMut(Span)) {
    for &span in spans {
        let Some(Range { mut start, end }) = span.values() else {
            each(span);
            continue;
        };
        let levels = span.run.levels;
        let defined = Levels { definition: levels.definition + 1, ..levels };
        while start < end {
            let is_valid = valid[start];
            let len = valid[start..end].iter().take_while(|&&other| other == is_valid).count();
            each(match is_valid {
                true => Span::of(start..start + len, defined),
                false => Span::ended(len, levels),
            });
            start += len;
        }
    }
}

/// Adds the items of the lists in `span` to `items`. They repeat at the level `repetition`.
fn enter_lists(span: Span, ends: &Ends, repetition: i16, items: &mut Vec<Span>) {
    let Some(lists) = span.values() else { return span.join(items) };
    let levels = span.run.levels;
    let definition = levels.definition + 1;
    if ends.0[lists.start] == ends.0[lists.end] {
        return Span::ended(lists.len(), levels).join(items);
    }
    for Range { start, end } in lists.map(|list| ends.span(list)) {
        if start == end {
            Span::ended(1, levels).join(items);
        } else {
            Span::of(start..start + 1, Levels { definition, ..levels }).join(items);
            Span::of(start + 1..end, Levels { definition, repetition }).join(items);
        }
    }
}

/// Adds the `columns` of a batch to their `leaves`, which are in the order of the schema.
pub(super) fn shred(columns: &[Builder], leaves: &mut [Leaf]) {
    let rows = [Span::of(0..columns.first().map_or(0, Builder::len), Levels::default())];
    let mut leaves = leaves.iter_mut();
    columns.iter().for_each(|column| descend(column, &rows, 0, &mut leaves));
}

/// `column` lies within so many `lists`. It recurses no deeper than the schema.
fn descend(column: &Builder, spans: &[Span], lists: i16, leaves: &mut std::slice::IterMut<Leaf>) {
    let Builder { valid, data } = column;
    let mut inner = Vec::new();
    match data {
        Data::Structs(members) => {
            define(spans, valid, |span| span.join(&mut inner));
            members.iter().for_each(|member| descend(member, &inner, lists, leaves));
        }
        Data::Lists { ends, items } => {
            define(spans, valid, |span| enter_lists(span, ends, lists + 1, &mut inner));
            descend(items, &inner, lists + 1, leaves);
        }
        scalars => leaves.next().expect("one type made both").add(spans, valid, scalars),
    }
}

/// The scalars at one path, until they are encoded.
#[derive(Clone, Default)]
pub(super) struct Leaf {
    runs: Vec<Run>,
    entries: usize,
    /// The values that are not null, end to end. Numbers are little-endian.
    values: Vec<u8>,
    /// Of strings.
    lengths: Vec<u32>,
}

impl Leaf {
    /// Its memory, and a bit for each entry: readers unpack the nulls of a whole row group.
    pub fn size(&self) -> usize {
        let held = size_of_val(&self.runs[..]) + self.values.len() + size_of_val(&self.lengths[..]);
        held + self.entries.div_ceil(8)
    }

    /// Its size grows by no more than that of `later`.
    pub fn append(&mut self, later: &Self) {
        let Some((&first, others)) = later.runs.split_first() else { return };
        self.add_run(first);
        self.runs.extend_from_slice(others);
        self.entries += later.entries;
        self.values.extend_from_slice(&later.values);
        self.lengths.extend_from_slice(&later.lengths);
    }

    #[inline]
    fn add_run(&mut self, run: Run) {
        match self.runs.last_mut() {
            Some(last) if last.levels == run.levels && run.len <= u32::MAX - last.len => {
                last.len += run.len;
            }
            _ => self.runs.push(run),
        }
    }

    fn add(&mut self, spans: &[Span], valid: &[bool], scalars: &Data) {
        define(spans, valid, |span| {
            self.entries += span.run.len as usize;
            self.add_run(span.run);
            if let Some(present) = span.values() {
                self.add_values(scalars, present);
            }
        });
    }

    fn add_values(&mut self, scalars: &Data, present: Range<usize>) {
        let Self { values, lengths, .. } = self;
        match scalars {
            Data::Booleans(all) => values.extend(all[present].iter().map(|&one| u8::from(one))),
            Data::Numbers(all) => values.extend(all[present].iter().flat_map(|n| n.to_le_bytes())),
            Data::Integers(all) => values.extend(all[present].iter().flat_map(|n| n.to_le_bytes())),
            Data::Strings { ends, bytes } => {
                let ends = &ends.0[present.start..=present.end];
                values.extend_from_slice(&bytes[ends[0] as usize..ends[present.len()] as usize]);
                lengths.extend(ends.windows(2).map(|pair| (pair[1] - pair[0]) as u32));
            }
            Data::Lists { .. } | Data::Structs(_) => unreachable!("a leaf has scalars"),
        }
    }
}

pub(super) struct Chunk {
    pub pages: Bytes,
    pub summary: ColumnCloseResult,
}

impl Chunk {
    pub fn encode(
        leaf: Leaf,
        column: ColumnDescPtr,
        properties: &WriterPropertiesPtr,
    ) -> Result<Self> {
        let Leaf { runs, values, lengths, .. } = leaf;
        let values = Bytes::from(values);
        let words = values.as_chunks().0.iter().copied();
        let mut pages = TrackedWrite::new(Vec::new());
        let page_writer = Box::new(SerializedPageWriter::new(&mut pages));
        let mut writer = get_column_writer(column, properties.clone(), page_writer);
        match &mut writer {
            ColumnWriter::BoolColumnWriter(writer) => {
                write(writer, &runs, values.iter().map(|&byte| byte == 1))
            }
            ColumnWriter::DoubleColumnWriter(writer) => {
                write(writer, &runs, words.map(f64::from_le_bytes))
            }
            ColumnWriter::Int32ColumnWriter(writer) => {
                write(writer, &runs, words.map(|days| i64::from_le_bytes(days) as i32))
            }
            ColumnWriter::Int64ColumnWriter(writer) => {
                write(writer, &runs, words.map(i64::from_le_bytes))
            }
            ColumnWriter::ByteArrayColumnWriter(writer) => {
                let mut rest = values.clone();
                let strings = lengths.iter().map(|&len| rest.split_to(len as usize));
                write(writer, &runs, strings.map(ByteArray::from))
            }
            _ => unreachable!("no column has another type"),
        }?;
        let summary = writer.close()?;
        Ok(Self { pages: pages.into_inner()?.into(), summary })
    }
}

fn write<T: DataType>(
    writer: &mut ColumnWriterImpl<T>,
    runs: &[Run],
    mut values: impl Iterator<Item = T::T>,
) -> Result<()> {
    let defined = writer.get_descriptor().max_def_level();
    let mut definitions = Vec::new();
    let mut repetitions = Vec::new();
    let mut present = Vec::new();
    for &Run { levels, len } in runs {
        let mut left = len as usize;
        while left > 0 {
            // The encoder takes whole rows.
            if definitions.len() >= STRIDE && levels.repetition == 0 {
                writer.write_batch(&present, Some(&definitions), Some(&repetitions))?;
                definitions.clear();
                repetitions.clear();
                present.clear();
            }
            let len = left.min(STRIDE);
            definitions.resize(definitions.len() + len, levels.definition);
            repetitions.resize(repetitions.len() + len, levels.repetition);
            if levels.definition == defined {
                present.extend(values.by_ref().take(len));
            }
            left -= len;
        }
    }
    writer.write_batch(&present, Some(&definitions), Some(&repetitions)).map(drop)
}
