//! An open database.

use std::cell::RefCell;
use std::fs::File;
use std::io::Read;
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::sync::Arc;

use arbdb_base::{Error, Resources, Result, ordered};
use hashbrown::HashMap;

use super::directory::Directory;
use super::medium::Medium;
use super::pages::PageReader;
use super::shelf::Shelf;
use crate::format::copies::{self, ALPHABET};
use crate::format::group::unpack;
use crate::format::{
    BlockRecords, Entry, Label, LabelId, MAGIC, MAX_LABEL_BYTES, MAX_PACKED_LABELS, NodeId,
    Section, Summary, Symbol, damaged,
};

/// Bytes in the table of documents for each.
pub(super) const DOCUMENT: u64 = 40;

/// Whether `path` is a regular file that starts as a database does.
pub fn is_database(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *MAGIC
}

fn unpack_labels(section: &[u8]) -> Option<Vec<u8>> {
    let (&len, part) = section.split_first_chunk()?;
    unpack(part, Some(u32::from_le_bytes(len) as usize).filter(|&len| len <= MAX_PACKED_LABELS)?)
}

pub(crate) type LabelCounts = Vec<(Arc<Label>, u64)>;

/// One database, or several seen as one.
pub struct Store {
    pub(super) files: Vec<OpenFile>,
    labels: Vec<Label>,
    /// The first node of each block, and then the number of nodes.
    starts: Vec<NodeId>,
    pub(super) shelf: Shelf,
    pub(crate) is_passing: bool,
    /// In a batch, each copy of an ancestor, with the children that it had before.
    pub(crate) earlier: Vec<(NodeId, LabelCounts)>,
}

pub(crate) struct OpenFile {
    pub(super) pages: PageReader,
    directory: Directory,
    pub nodes: u64,
    /// Its bytes, or those of the files that it is a copy of.
    size: u64,
    /// The store's number for each label of this file.
    pub(super) labels: Vec<LabelId>,
    pub first_block: usize,
    pub first_document: u64,
}

impl OpenFile {
    pub fn blocks(&self) -> Range<usize> {
        self.first_block..self.first_block + self.directory.blocks()
    }

    fn documents(&self) -> u64 {
        self.pages.len(Section::Documents) / DOCUMENT
    }
}

impl Store {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|cause| Error::file("cannot open", path, &cause))?;
        Self::from_file(file, &name)
    }

    /// The same without keeping the file open, since a process may have only so many.
    pub fn open_released(path: &Path) -> Result<Self> {
        let mut store = Self::open(path)?;
        let failed = |cause| Error::file("cannot open", path, &cause);
        store.files[0].pages.release(path).map_err(failed)?;
        Ok(store)
    }

    /// Opens `file`, which messages call `name`.
    pub fn from_file(file: File, name: &str) -> Result<Self> {
        Self::on(Medium::File(file), name)
    }

    pub(crate) fn on(medium: Medium, name: &str) -> Result<Self> {
        let pages = PageReader::open(medium, name.to_owned())?;
        let (directory, starts) = Directory::read(&pages)?;
        if !pages.len(Section::Documents).is_multiple_of(DOCUMENT)
            || !pages.len(Section::Hidden).is_multiple_of(8)
            || pages.len(Section::Labels) > MAX_LABEL_BYTES as u64
        {
            return Err(pages.damaged("a section has an impossible length"));
        }
        let bytes = pages.read_vec(Section::Labels, 0..pages.len(Section::Labels))?;
        let bytes =
            if pages.header.has_packed_labels { unpack_labels(&bytes) } else { Some(bytes) };
        let labels = bytes.and_then(|bytes| Label::decode_all(&bytes));
        let labels = labels.ok_or_else(|| pages.damaged("a label is unsound"))?;
        let nodes = starts[directory.blocks()];
        let numbers = LabelId::first(labels.len()).collect();
        let file = OpenFile {
            size: pages.file_size(),
            pages,
            directory,
            nodes,
            labels: numbers,
            first_block: 0,
            first_document: 0,
        };
        Ok(Self {
            files: vec![file],
            labels,
            starts,
            shelf: Shelf::default(),
            is_passing: false,
            earlier: Vec::new(),
        })
    }

    /// The documents of all `stores`, in order.
    pub fn chain(mut stores: Vec<Self>) -> Self {
        if stores.len() == 1 {
            return stores.swap_remove(0);
        }
        let mut all = Self {
            files: Vec::new(),
            labels: Vec::new(),
            starts: vec![0],
            shelf: Shelf::default(),
            is_passing: false,
            earlier: Vec::new(),
        };
        let mut ids = HashMap::new();
        for store in stores {
            let intern = |label| {
                *ids.entry(label).or_insert_with_key(|label: &Label| {
                    all.labels.push(label.clone());
                    LabelId::new(all.labels.len() - 1)
                })
            };
            let numbers: Vec<_> = store.labels.into_iter().map(intern).collect();
            let nodes = all.nodes();
            let blocks = all.blocks();
            let documents = all.documents();
            all.starts.extend(store.starts[1..].iter().map(|start| nodes + start));
            for mut file in store.files {
                file.labels.iter_mut().for_each(|label| *label = numbers[*label]);
                file.first_block += blocks;
                file.first_document += documents;
                all.files.push(file);
            }
        }
        all
    }

    pub(crate) fn files(&self) -> &[OpenFile] {
        &self.files
    }

    /// Whether it is a batch that others follow, so that nothing may be left in it for later.
    pub fn is_passing(&self) -> bool {
        self.is_passing
    }

    /// The labels of the children that `parent` had in earlier batches, each with their number.
    #[inline]
    pub fn earlier_children(&self, parent: NodeId) -> &[(Arc<Label>, u64)] {
        let copies = self.earlier.iter().rev().take_while(|copy| copy.0 >= parent);
        copies.last().filter(|copy| copy.0 == parent).map_or(&[], |copy| &copy.1)
    }

    pub fn nodes(&self) -> u64 {
        self.starts[self.blocks()]
    }

    pub fn blocks(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn labels(&self) -> &[Label] {
        &self.labels
    }

    #[inline]
    pub fn label(&self, id: LabelId) -> &Label {
        &self.labels[id]
    }

    /// The bytes of the files.
    pub fn size(&self) -> u64 {
        self.files.iter().map(|file| file.size).sum()
    }

    /// Takes a store of one file for a copy of files with so many bytes.
    #[must_use]
    pub fn standing_for(mut self, size: u64) -> Self {
        self.files[0].size = size;
        self
    }

    #[inline]
    pub fn block_nodes(&self, block: usize) -> Range<NodeId> {
        self.starts[block]..self.starts[block + 1]
    }

    pub fn block_of(&self, node: NodeId) -> usize {
        self.starts.partition_point(|&start| start <= node) - 1
    }

    /// The file that holds `block`, and the block's number in it.
    pub(crate) fn file_of(&self, block: usize) -> (&OpenFile, usize) {
        let file = &self.files[self.files.partition_point(|file| file.first_block <= block) - 1];
        (file, block - file.first_block)
    }

    /// The file that holds `block`, the block's entry and the next.
    pub(super) fn locate(&self, block: usize) -> Result<(&OpenFile, Entry, Entry)> {
        let (file, index) = self.file_of(block);
        let (from, to) = file.directory.entries(&file.pages, index)?;
        Ok((file, from, to))
    }

    /// The error for a block whose parts contradict each other.
    pub fn unsound(&self, block: usize) -> Error {
        if self.files.is_empty() {
            return damaged("the database", "it is empty");
        }
        let (file, index) = self.file_of(block);
        file.pages.damaged(&format!("block {index} is unsound"))
    }

    /// Reads the summary of `block`, through `buffer`. `Summaries` is quicker for many blocks.
    pub(crate) fn read_summary(
        &self,
        block: usize,
        summary: &mut Summary,
        buffer: &mut Vec<u8>,
    ) -> Result<()> {
        let (file, from, to) = self.locate(block)?;
        let held = file.pages.read(Section::Summaries, from.summary..to.summary, buffer)?;
        self.decode_summary(file, block, &buffer[held], summary)
    }

    pub(super) fn decode_summary(
        &self,
        file: &OpenFile,
        block: usize,
        bytes: &[u8],
        summary: &mut Summary,
    ) -> Result<()> {
        let base = self.starts[file.first_block];
        let nodes = self.block_nodes(block);
        summary
            .decode(bytes, nodes.start - base..nodes.end - base, (base, file.nodes), &file.labels)
            .ok_or_else(|| self.unsound(block))?;
        // Documents are siblings, so that a store is one binary tree, across files too.
        let outermost = summary.symbols.len() - summary.spine.len();
        if summary.arrivals[summary.arrivals.len() - 1].parent.is_none()
            && summary.spine[0].1 < self.nodes()
        {
            summary.symbols[outermost].0 |= Symbol::SECOND;
        }
        Ok(())
    }

    /// Reads the records of `block`, whose summary is `summary`.
    pub fn read_records(
        &self,
        block: usize,
        summary: &Summary,
        records: &mut BlockRecords,
    ) -> Result<()> {
        let (file, from, to) = self.locate(block)?;
        records.wide = summary.symbols.len() > 256;
        let len = self.block_nodes(block).count() << u8::from(records.wide);
        let stored = from.records..to.records;
        if to.records - from.records == len as u64 {
            records.held = file.pages.read(Section::Records, stored, &mut records.buffer)?;
        } else {
            let held = file.pages.read(Section::Records, stored, &mut records.packed)?;
            copies::decode(&records.packed[held], len, &mut records.buffer)
                .ok_or_else(|| self.unsound(block))?;
            records.held = ALPHABET..ALPHABET + len;
        }
        if records.largest() >= summary.symbols.len() {
            return Err(self.unsound(block));
        }
        Ok(())
    }

    /// The table of the groups of `block`, and where its values lie in their section.
    pub(super) fn read_group_table(&self, block: usize) -> Result<(Vec<u8>, Range<u64>)> {
        let (file, from, to) = self.locate(block)?;
        Ok((file.pages.read_vec(Section::Groups, from.groups..to.groups)?, from.values..to.values))
    }

    /// Decodes a range of the values of the file that holds `block`.
    pub(super) fn read_values<T>(
        &self,
        block: usize,
        range: Range<u64>,
        decode: impl FnOnce(&[u8]) -> Option<T>,
    ) -> Result<T> {
        thread_local! {
            static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
        }
        BUFFER.with_borrow_mut(|buffer| {
            let held = self.file_of(block).0.pages.read(Section::Values, range, buffer)?;
            decode(&buffer[held]).ok_or_else(|| self.unsound(block))
        })
    }

    pub fn documents(&self) -> u64 {
        self.files.last().map_or(0, |file| file.first_document + file.documents())
    }

    /// Runs `work` on every block, on all threads, and `commit` on the results in order.
    pub fn each_block<S, T: Send>(
        &self,
        phase: &'static str,
        resources: &Resources,
        start: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, usize) -> Result<T> + Sync,
        mut commit: impl FnMut(usize, T) -> Result<()>,
    ) -> Result<()> {
        ordered(resources.threads, 4, self.blocks(), start, work, |_, block, result| {
            commit(block, result)?;
            resources.report(phase, self.starts[block + 1], Some(self.nodes()))?;
            Ok(ControlFlow::Continue(()))
        })
    }

    pub(crate) fn verify_checksums(&self, resources: &Resources) -> Result<()> {
        const STEP: u64 = 1 << 20;
        let mut buffer = Vec::new();
        for OpenFile { pages, .. } in &self.files {
            let body = pages.header.body;
            for start in (0..body).step_by(STEP as usize) {
                resources.report("checksums", start, Some(body))?;
                pages.read_body(start..body.min(start + STEP), &mut buffer)?;
            }
        }
        Ok(())
    }
}
