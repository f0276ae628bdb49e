//! From tree events to blocks. A block knows nothing of its surroundings, so that threads can
//! build the blocks of one document side by side.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::indents::{Indents, indent_slot};
use super::omit::{Needs, Omitter};
use super::packer::Packing;
use super::piece::{Piece, Place, Sealed};
use super::seal::Sealer;
use super::sprint::{Opener, Sprint};
use super::tip::{Columns, NO_LABEL, PATH, SYMBOLS, Tip, new_columns};
use super::values::BlockValues;
use crate::format::group::MAX_TEXT;
use crate::format::{Kind, Label, LabelId, MAX_BLOCK};

/// When a block is full.
#[derive(Clone, Copy, Debug)]
pub struct BlockSize {
    /// At most 32,768.
    pub records: usize,
    /// Bytes of values; at most 512 KiB.
    pub text: usize,
}

impl Default for BlockSize {
    fn default() -> Self {
        Self { records: MAX_BLOCK, text: MAX_TEXT }
    }
}

pub struct Builder {
    size: BlockSize,
    /// From here on the block ends before the next element. That parts no element from its text,
    /// which would leave its label's filter nothing to say.
    nearly: BlockSize,
    labels: Vec<Arc<Label>>,
    kinds: Vec<Kind>,
    ids: HashTable<LabelId>,
    hasher: DefaultHashBuilder,
    text_label: LabelId,
    indents: Indents,
    sealer: Sealer,
    omitter: Omitter,

    columns: Box<Columns>,
    tip: Tip,
    /// While the block has fewer nodes than this, the next one has a link, fills no block and ends no
    /// value that has begun. So one test spares nearly every node all the others.
    calm: usize,
    /// The depth of the path's first node.
    outer: i64,
    values: BlockValues,
    is_undescribed: bool,
    block: Sealed,
    pieces: Vec<Piece>,
}

impl Builder {
    pub fn new(size: BlockSize) -> Self {
        Self::omitting(size, None)
    }

    /// With `needs`, it leaves out what is not needed.
    pub fn omitting(size: BlockSize, needs: Option<Needs>) -> Self {
        let records = size.records.clamp(1, MAX_BLOCK);
        let text = size.text.clamp(1, MAX_TEXT);
        let mut builder = Self {
            size: BlockSize { records, text },
            nearly: BlockSize { records: records - records / 64, text: text - text / 16 },
            kinds: Vec::new(),
            labels: Vec::new(),
            ids: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            text_label: LabelId::default(),
            indents: [NO_LABEL; _],
            sealer: Sealer::default(),
            omitter: Omitter::new(needs),
            columns: new_columns(),
            tip: Tip::start(0),
            calm: 0,
            outer: 0,
            values: BlockValues::new(text),
            is_undescribed: false,
            block: Sealed::default(),
            pieces: Vec::new(),
        };
        builder.text_label = builder.label(&Label::new(Kind::Text, ""));
        builder
    }

    /// Makes it store blocks so, and not [bare](Packing::Bare).
    pub fn packed(mut self, packing: Packing) -> Self {
        self.values.packer.packing = packing;
        self
    }

    /// The label's number in this builder.
    pub fn label(&mut self, label: &Label) -> LabelId {
        let hash = self.hasher.hash_one(label);
        let labels = &mut self.labels;
        if let Some(&id) = self.ids.find(hash, |&id| *labels[id] == *label) {
            return id;
        }
        let id = LabelId::new(labels.len());
        labels.push(Arc::new(label.clone()));
        self.kinds.push(label.kind);
        self.values.add_label();
        self.omitter.add_label(label);
        self.ids.insert_unique(hash, id, |&id| self.hasher.hash_one(&labels[id]));
        id
    }

    /// Says whether an open node may be one whose content is needed. If so, nothing is left out until
    /// the next call or document.
    pub fn keep_all(&mut self, keeps_all: bool) {
        self.tip.inside = if keeps_all { u64::MAX / 2 } else { 0 };
    }

    /// Whether a text would now be left out.
    #[inline(always)]
    pub fn omits_text(&self) -> bool {
        self.omitter.needless_text.is_some() && self.tip.inside == 0 && !self.values.has_begun()
    }

    pub fn label_count(&self) -> usize {
        self.labels.len()
    }

    pub fn opener(&self, label: LabelId) -> Opener {
        Opener { label, needs_content: self.omitter.needs_content(label) }
    }

    /// It must be [finished](Sprint::finish).
    #[inline(always)]
    pub fn sprint(&mut self) -> Sprint<'_> {
        Sprint {
            tip: self.tip,
            home: &mut self.tip,
            columns: &mut self.columns,
            omits_below: (self.omitter.needless_text.is_some() && !self.values.has_begun()).into(),
            values: &mut self.values,
            omitter: &mut self.omitter,
            indents: &self.indents,
            text_label: self.text_label,
            most_nodes: self.calm,
            most_bytes: self.nearly.text,
        }
    }

    /// Lets `add` add a node where things are not [`calm`](Self::calm).
    #[cold]
    #[inline(never)]
    fn with_care(&mut self, add: impl FnOnce(&mut Self)) {
        if self.tip.link.1 == 0 {
            self.block.arrivals.push((self.tip.len as u32, self.outer));
        }
        add(self);
        if self.tip.len >= self.size.records || self.values.len >= self.size.text {
            self.seal();
        } else if self.values.len < self.nearly.text && !self.values.has_begun() {
            self.calm = self.nearly.records.min(self.size.records - 1);
        } else {
            self.calm = 0;
        }
    }

    /// Opens a document node. [`close`](Self::close) ends it.
    pub fn open_document(&mut self) {
        let label = self.label(&Label::new(Kind::Document, ""));
        self.keep_all(false);
        self.open(label);
        self.is_undescribed = true;
    }

    /// Gives the document its name and its DTD, which may be empty. Call this once for each
    /// document, while no element is open.
    pub fn describe_document(&mut self, name: &str, dtd: &str) {
        let shared = self.block.documents.last().map(|last| &last.2).filter(|last| ***last == *dtd);
        let dtd = shared.cloned().unwrap_or_else(|| dtd.into());
        self.block.documents.push((self.innermost(), name.to_owned(), dtd));
        self.is_undescribed = false;
    }

    /// Makes a sound store of what has come, when a fault ends the input.
    pub fn break_off(&mut self) {
        if self.is_undescribed {
            self.describe_document("", "");
        }
    }

    /// Notes that the innermost open element has content that looks like none or like plain white
    /// space in the tree, but is more to a DTD: such as a CDATA section or a character reference.
    pub fn hidden_content(&mut self) {
        let place = self.innermost();
        let repeated = match (self.block.hidden.last(), place) {
            (Some(&Place::Position(last)), Place::Position(now)) => last == now,
            (Some(&Place::Depth(last)), Place::Depth(now)) => last == now,
            _ => false,
        };
        if !repeated {
            self.block.hidden.push(place);
        }
    }

    fn innermost(&self) -> Place {
        match self.tip.level.checked_sub(1) {
            Some(level) => Place::Position(self.columns[PATH][level]),
            None => Place::Depth(self.outer - 1),
        }
    }

    #[inline(always)]
    pub fn open(&mut self, label: LabelId) {
        if self.tip.len < self.calm { self.push_open(label) } else { self.open_with_care(label) }
    }

    #[cold]
    #[inline(never)]
    fn open_with_care(&mut self, label: LabelId) {
        if self.tip.len >= self.nearly.records || self.values.len >= self.nearly.text {
            self.seal();
        }
        self.with_care(|builder| builder.push_open(label));
    }

    #[inline(always)]
    fn push_open(&mut self, label: LabelId) {
        self.tip.open(&mut self.columns, label, self.omitter.needs_content(label));
    }

    /// Closes the innermost open node, which may have been opened before this builder began.
    #[inline(always)]
    pub fn close(&mut self) {
        if self.tip.level == 0 {
            self.calm = 0;
            self.outer -= 1;
        }
        self.tip.close(&self.columns);
    }

    /// Adds an attribute, a comment or a processing instruction; or a text, as a stored one.
    #[inline(always)]
    pub fn leaf(&mut self, label: LabelId, value: &[u8]) {
        self.leaf_in(label, value, value.len());
    }

    /// The same with the first `len` of `bytes`, which is quicker when more bytes follow.
    #[inline(always)]
    pub fn leaf_in(&mut self, label: LabelId, bytes: &[u8], len: usize) {
        if self.tip.inside == 0 && self.omitter.is_needless(label) {
            return self.omitter.omit(label);
        }
        let owner = match self.kinds[label] {
            Kind::Attribute => label,
            Kind::Text => self.tip.take_owner(label),
            _ => {
                self.tip.leader = NO_LABEL;
                label
            }
        };
        self.push_value(label, owner, bytes, len);
    }

    #[inline(always)]
    fn push_value(&mut self, label: LabelId, owner: LabelId, bytes: &[u8], len: usize) {
        if self.tip.len < self.calm && self.values.len + len < self.nearly.text {
            self.tip.leaf(&mut self.columns, label);
            self.values.add(owner, bytes, len);
        } else {
            self.push_value_with_care(label, owner, &bytes[..len]);
        }
    }

    #[cold]
    #[inline(never)]
    fn push_value_with_care(&mut self, label: LabelId, owner: LabelId, last: &[u8]) {
        self.with_care(|builder| {
            builder.tip.leaf(&mut builder.columns, label);
            builder.values.end(owner, last, &mut builder.pieces);
        });
    }

    /// Opens an attribute that has children, as in the per-character view.
    pub(crate) fn open_with_value(&mut self, label: LabelId) {
        self.with_care(|builder| {
            builder.push_open(label);
            builder.tip.leader = NO_LABEL;
            builder.values.end(label, &[], &mut builder.pieces);
        });
    }

    /// Adds a whole run of text, or the end of one that began with [`part`](Self::part).
    #[inline(always)]
    pub fn text(&mut self, text: &[u8]) {
        self.text_in(text, text.len());
    }

    /// The same with the first `len` of `bytes`, which is quicker when more bytes follow.
    #[inline(always)]
    pub fn text_in(&mut self, bytes: &[u8], len: usize) {
        if self.omits_text() {
            return self.omitter.omit_text();
        }
        let owner = self.tip.take_owner(self.text_label);
        match indent_slot(bytes, len) {
            Some(slot) if !self.values.has_begun() => {
                if self.indents[slot] == NO_LABEL {
                    self.indents[slot] = self.indent_label(&bytes[..len]);
                }
                let label = self.indents[slot];
                if self.tip.len < self.calm {
                    self.tip.leaf(&mut self.columns, label);
                } else {
                    self.with_care(move |builder| builder.tip.leaf(&mut builder.columns, label));
                }
            }
            _ => self.push_value(self.text_label, owner, bytes, len),
        }
    }

    #[cold]
    fn indent_label(&mut self, text: &[u8]) -> LabelId {
        self.label(&Label::new(Kind::Text, String::from_utf8_lossy(text)))
    }

    /// Adds a leading part of the value that the next `leaf` or `text` finishes.
    pub fn part(&mut self, bytes: &[u8]) {
        self.calm = 0;
        self.values.part(bytes, &mut self.pieces);
    }

    /// Whether a value has begun with [`part`](Self::part), is long, and has not ended.
    pub fn is_in_long_value(&self) -> bool {
        self.values.has_long()
    }

    /// Ends the block, which must not be in a long value. A short one goes on in the next.
    pub fn seal(&mut self) {
        let mut block = std::mem::take(&mut self.block);
        let next = Tip::start(self.tip.inside);
        let Tip { len, level: open, .. } = std::mem::replace(&mut self.tip, next);
        block.nodes = len;
        block.omitted = self.omitter.seal(&self.labels);
        block.depth_change = std::mem::take(&mut self.outer) + open as i64;
        self.calm = 0;
        if let Some(last) = (len as u32).checked_sub(1) {
            block.spine.extend(self.columns[PATH].iter().take_while(|&&position| position != last));
            block.spine.push(last);
            let symbols = &mut self.columns[SYMBOLS][..len];
            let groups =
                self.sealer.seal(symbols, &self.labels, open, &mut self.values, &mut block);
            self.pieces.push(Piece::Text(groups));
        }
        self.pieces.push(Piece::Block(Box::new(block)));
    }

    /// Whether [`take`](Self::take) has anything to give.
    #[inline]
    pub fn has_pieces(&self) -> bool {
        !self.pieces.is_empty()
    }

    /// The pieces that are ready.
    pub fn take(&mut self) -> Vec<Piece> {
        std::mem::take(&mut self.pieces)
    }
}
