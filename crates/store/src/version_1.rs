//! Files of version 1. They are read from end to end and replayed into a writer, as documents are.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use arbdb_base::file::read_at;
use arbdb_base::{Error, Resources, Result};
use byteorder::{ByteOrder, LE};

use crate::format::encoding::take_words;
use crate::format::group::TERMINATOR;
use crate::format::{
    BlockRecords, Entry, HEADER, Header, Kind, Label, LabelId, MAX_BLOCK, MAX_LABEL_BYTES, Section,
    Summary, damaged,
};
use crate::read::Medium;
use crate::replica::Replica;
use crate::write::{Builder, Writer};

/// The checksums follow the body, one for each page of this size.
const PAGE: u64 = 8 << 10;
/// Sections are read in steps of this size.
const STEP: u64 = 256 << 10;
/// Where groups are now, there were the lengths of the values: a byte, or this one and a `u64`.
const LENGTHS: Section = Section::Groups;
const LONG: u8 = u8::MAX;

/// Whether `path` is a database of an earlier version, which must be replayed.
pub fn is_outdated(path: &Path) -> bool {
    path.is_file() && OldFile::open(path).is_ok_and(|file| file.header.version == 1)
}

/// Appends the documents of the [outdated](is_outdated) database `path` to `writer`, through
/// `builder`, which is new. Returns their number.
pub fn replay_outdated(
    path: &Path,
    builder: Builder,
    writer: &mut Writer,
    resources: &Resources,
) -> Result<u64> {
    let file = OldFile::open(path)?;
    if file.size.checked_sub(file.header.body)
        != Some(HEADER as u64 + 4 * file.header.body.div_ceil(PAGE))
    {
        return Err(damaged(&file.name, "it is cut off, or has bytes added"));
    }
    let labels = file.labels()?;
    let base = writer.nodes();
    let mut replay = Replay {
        copy: Replica::new(builder, writer, labels.len()),
        labels: &labels,
        values: file.stream(Section::Values),
        lengths: file.stream(LENGTHS),
        documents: file.stream(Section::Documents),
        dtd: (0..0, String::new()),
    };
    let mut directory = file.stream(Section::Directory);
    let mut summaries = file.stream(Section::Summaries);
    let mut stored = file.stream(Section::Records);
    let numbers: Vec<_> = LabelId::first(labels.len()).collect();
    let mut summary = Summary::default();
    let mut from = Entry::decode(directory.take(Entry::SIZE as u64)?);
    while !directory.is_empty() {
        let to = Entry::decode(directory.take(Entry::SIZE as u64)?);
        let len = to.node.wrapping_sub(from.node);
        let summary_len = to.summary.wrapping_sub(from.summary);
        file.expect(to.node > from.node && len <= MAX_BLOCK as u64 && summary_len <= 8 + 32 * len)?;
        let bytes = summaries.take(summary_len)?;
        file.expect(summary.decode(bytes, from.node..to.node, (0, u64::MAX), &numbers).is_some())?;
        let wide = summary.symbols.len() > 256;
        let records = BlockRecords::of(stored.take(len << u8::from(wide))?.to_vec(), wide);
        file.expect(records.largest() < summary.symbols.len())?;
        for (position, node) in (from.node..to.node).enumerate() {
            replay.node(node, summary.symbols[records.get(position)])?;
        }
        let total = file.header.sections[Section::Values as usize].end;
        resources.report("convert", replay.values.rest.start.min(total), Some(total))?;
        from = to;
    }
    let Replay { copy, values, lengths, documents, .. } = replay;
    let sections = [values, lengths, documents, summaries, stored];
    file.expect(copy.depth() == 0 && sections.iter().all(Stream::is_empty))?;
    copy.finish()?;
    let mut hidden = file.stream(Section::Hidden);
    while !hidden.is_empty() {
        let node = LE::read_u64(hidden.take(8)?);
        file.expect(node < writer.nodes() - base)?;
        writer.hidden_content(base + node)?;
    }
    Ok(file.len(Section::Documents) / 40)
}

struct Replay<'f, 'w> {
    copy: Replica<'w>,
    labels: &'f [Label],
    values: Stream<'f>,
    lengths: Stream<'f>,
    documents: Stream<'f>,
    /// The last DTD, which documents in a row often share.
    dtd: (Range<u64>, String),
}

impl Replay<'_, '_> {
    #[inline]
    fn node(&mut self, node: u64, symbol: crate::Symbol) -> Result<()> {
        let file = self.values.file;
        let label = &self.labels[symbol.label()];
        let branches = matches!(label.kind, Kind::Document | Kind::Element);
        let is_root = label.kind == Kind::Document;
        file.expect((self.copy.depth() == 0) == is_root && (branches || !symbol.has_first()))?;
        let id = self.copy.label(symbol.label(), label);
        if !label.has_value() {
            self.copy.builder.open(id);
            if is_root {
                self.describe(node)?;
            }
            return self.copy.opened(symbol);
        }
        let mut len = match self.lengths.take(1)?[0] {
            LONG => LE::read_u64(self.lengths.take(8)?),
            len => len.into(),
        };
        // It would end a value in its group.
        let check = |bytes: &[u8]| file.expect(memchr::memchr(TERMINATOR, bytes).is_none());
        while len > STEP {
            let part = self.values.take(STEP)?;
            check(part)?;
            self.copy.builder.part(part);
            self.copy.drain()?;
            len -= STEP;
        }
        let last = self.values.take(len)?;
        check(last)?;
        self.copy.builder.leaf(id, last);
        self.copy.ended(symbol)
    }

    fn describe(&mut self, node: u64) -> Result<()> {
        let file = self.documents.file;
        let [root, name, name_end, dtd, dtd_end] = take_words(self.documents.take(40)?);
        file.expect(root == node)?;
        if self.dtd.0 != (dtd..dtd_end) {
            self.dtd = (dtd..dtd_end, file.string(dtd..dtd_end)?);
        }
        self.copy.builder.describe_document(&file.string(name..name_end)?, &self.dtd.1);
        Ok(())
    }
}

struct OldFile {
    file: File,
    name: String,
    size: u64,
    header: Header,
}

impl OldFile {
    fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let failed = |cause| Error::io(format!("cannot read {name}"), &cause);
        let file = File::open(path).map_err(failed)?;
        let medium = Medium::File(file.try_clone().map_err(failed)?);
        let (head, size) = medium.head(HEADER).map_err(failed)?;
        let header = Header::decode(&head, &name)?;
        Ok(Self { file, name, size, header })
    }

    #[inline]
    fn expect(&self, is_sound: bool) -> Result<()> {
        if is_sound { Ok(()) } else { Err(damaged(&self.name, "its parts contradict each other")) }
    }

    fn len(&self, section: Section) -> u64 {
        let range = &self.header.sections[section as usize];
        range.end - range.start
    }

    fn stream(&self, section: Section) -> Stream<'_> {
        Stream { file: self, section, rest: 0..self.len(section), bytes: Vec::new(), taken: 0 }
    }

    fn read(&self, section: Section, range: Range<u64>) -> Result<Vec<u8>> {
        self.expect(range.start <= range.end && range.end <= self.len(section))?;
        let base = self.header.sections[section as usize].start;
        let first = (base + range.start) / PAGE;
        let end = (base + range.end).next_multiple_of(PAGE).min(self.header.body);
        let mut bytes = vec![0; (end - first * PAGE) as usize];
        let mut sums = vec![0; 4 * bytes.len().div_ceil(PAGE as usize)];
        read_at(&self.file, &mut bytes, HEADER as u64 + first * PAGE)
            .and_then(|()| {
                read_at(&self.file, &mut sums, HEADER as u64 + self.header.body + 4 * first)
            })
            .map_err(|cause| Error::io(format!("cannot read {}", self.name), &cause))?;
        let mut pages = bytes.chunks(PAGE as usize).zip(sums.chunks(4));
        if pages.any(|(page, sum)| crc32fast::hash(page) != LE::read_u32(sum)) {
            return Err(damaged(&self.name, "a page fails its checksum"));
        }
        bytes.drain(..((base + range.start) % PAGE) as usize);
        bytes.truncate((range.end - range.start) as usize);
        Ok(bytes)
    }

    fn string(&self, range: Range<u64>) -> Result<String> {
        String::from_utf8(self.read(Section::Strings, range)?)
            .map_err(|_| damaged(&self.name, "a name is not UTF-8"))
    }

    fn labels(&self) -> Result<Vec<Label>> {
        self.expect(self.len(Section::Labels) <= MAX_LABEL_BYTES as u64)?;
        let bytes = self.read(Section::Labels, 0..self.len(Section::Labels))?;
        Label::decode_all(&bytes).ok_or_else(|| damaged(&self.name, "a label is unsound"))
    }
}

/// A section, from its start to its end.
struct Stream<'f> {
    file: &'f OldFile,
    section: Section,
    /// What comes after `bytes`, of which the first `taken` are done with.
    rest: Range<u64>,
    bytes: Vec<u8>,
    taken: usize,
}

impl Stream<'_> {
    fn is_empty(&self) -> bool {
        self.taken == self.bytes.len() && self.rest.is_empty()
    }

    #[inline]
    fn take(&mut self, len: u64) -> Result<&[u8]> {
        let held = (self.bytes.len() - self.taken) as u64;
        if held < len {
            let start = self.rest.start - held;
            let end = (start + STEP).min(self.rest.end).max(start + len);
            self.bytes = self.file.read(self.section, start..end)?;
            self.rest.start = end;
            self.taken = 0;
        }
        self.taken += len as usize;
        Ok(&self.bytes[self.taken - len as usize..self.taken])
    }
}
