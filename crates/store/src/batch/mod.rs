//! Cuts the blocks of an input into batches, each a store of its own.
//!
//! A cut goes through the nodes that are open at it. The next batch starts with copies of these and
//! of their attributes. Blocks do not end where records do, so a batch may end with the start of a
//! record that belongs to the next one:
//!
//! ```text
//! batch 1   <a k="v"> <b>…</b> <b>…</b> <b>…
//!           └────────── own ──────────┘ overlap
//! batch 2   <a k="v">                   <b>……</b> <b>…</b> </a>
//!             copies                    └──────── own ────────┘
//! ```

mod levels;
mod outline;
mod unread;

use std::ops::Range;
use std::sync::Arc;

use arbdb_base::{Resources, Result, Share};
use hashbrown::HashMap;

use self::levels::Levels;
pub use self::levels::{Labels, Level};
use self::outline::Outline;
use self::unread::Unread;
use crate::format::{Kind, Label, NodeId};
use crate::read::LabelCounts;
use crate::read::Store;
use crate::replay::Replayer;
use crate::tree::Tree;
use crate::write::{BlockSize, Builder, Needs, Piece, Sealed, Writer};

/// No deeper cut is sought once the overlap has so few nodes.
const SMALL_OVERLAP: u64 = 512;
/// The weight above which a batch is worth several threads.
const LARGE: u64 = 4 << 20;
/// So many distinct labels are remembered.
const KNOWN_LABELS: usize = 1 << 16;

/// What the user of the batches needs. By default that is nothing but all the values.
pub trait Judge {
    /// Whether it allows any cut within a document.
    fn cuts_documents(&self) -> bool {
        true
    }

    /// Whether a cut may go through these nodes. If not, no deeper one is tried.
    fn allows(&mut self, _cut: &Cut) -> bool {
        true
    }

    /// Whether a cut that it allows is to be made just there.
    fn wants(&mut self, _cut: &Cut) -> bool {
        true
    }

    /// Whether the nodes with `label` must keep their values, and all those in them.
    fn reads(&mut self, _label: &Label) -> bool {
        true
    }

    /// What builders may leave out. It needs the content of just the nodes that this reads.
    fn needs(&self) -> Option<Needs> {
        None
    }
}

/// A place where a batch could end.
pub struct Cut<'a> {
    /// The open nodes, from the document node on.
    pub open: &'a [Level],
    /// It goes through so many of them, just before the next or else after all that has come.
    /// Through none, it lies between two documents.
    pub depth: usize,
    /// An element starts there, as far as can be told.
    pub precedes_element: bool,
    pub is_in_first_document: bool,
    /// About the bytes of the batch, and no fewer than its nodes and values take.
    pub weight: u64,
}

impl Cut<'_> {
    pub fn through(&self) -> &[Level] {
        &self.open[..self.depth]
    }
}

/// When a cut is sought.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    /// An element will probably come next.
    Opening,
    Any,
    /// Nothing more may come for long, so the very last place is wanted.
    Pause,
    /// Nothing more will come, and the input may have ended anywhere.
    Fault,
}

/// A part of the input.
pub struct Batch {
    pub store: Store,
    pub extent: Extent,
    /// It holds much more than was planned, since it could not be cut.
    pub is_large: bool,
    /// So many nodes were left out since the last batch.
    pub omitted: u64,
}

/// Which nodes of a batch are its own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// It starts with copies of so many ancestors.
    copied: usize,
    /// So many ancestors-or-self of its last node go on in the next batch. The one below them may
    /// start an overlap.
    open: usize,
    has_overlap: bool,
}

impl Extent {
    pub fn is_whole(self) -> bool {
        self.copied == 0 && !self.has_overlap
    }

    /// The batch's own nodes in `store`, which may be its view of characters.
    pub fn own(self, store: &Store, resources: &Resources) -> Result<Range<NodeId>> {
        let mut tree = Tree::new(store, resources);
        let mut own = 0..store.nodes();
        for _ in 0..self.copied {
            own.start += 1;
            while own.start < own.end && tree.label(own.start)?.kind == Kind::Attribute {
                own.start = tree.end(own.start)?;
            }
        }
        if self.has_overlap {
            own.end = last_branch(&mut tree)?[self.open];
        }
        Ok(own)
    }

    /// The nodes that go on in the next batch, from the document node down.
    pub fn open(self, store: &Store, resources: &Resources) -> Result<Vec<NodeId>> {
        if self.open == 0 {
            return Ok(Vec::new());
        }
        Ok(last_branch(&mut Tree::new(store, resources))?[..self.open].into())
    }
}

/// The ancestors-or-self of the last node, from the document node down.
fn last_branch(tree: &mut Tree) -> Result<Vec<NodeId>> {
    let mut branch = vec![tree.store().nodes() - 1];
    while let Some(parent) = tree.parent(branch[branch.len() - 1])? {
        branch.push(parent);
    }
    branch.reverse();
    Ok(branch)
}

/// A whole input as one batch.
impl From<Store> for Batch {
    fn from(store: Store) -> Self {
        Self { store, extent: Extent::default(), is_large: true, omitted: 0 }
    }
}

/// Takes [bare](crate::Packing::Bare) blocks as a [`Writer`] does. A batch that cannot be cut grows,
/// and moves to a temporary file.
pub struct Batcher {
    judge: Box<dyn Judge>,
    resources: Resources,
    block_size: BlockSize,
    writer: Writer,
    /// The copies that the batch starts with: their depth, and their nodes.
    copied: (usize, u64),
    /// As [`Store::earlier_children`].
    earlier: Vec<(NodeId, LabelCounts)>,
    /// The own nodes of earlier batches.
    nodes: u64,
    omitted: u64,
    /// How many slices have begun, and how many of these within a node that is read.
    slices: (u64, u64),
    levels: Levels,
    unread: Unread,
    /// The last text, which may be the groups of the block to come.
    text: Option<Vec<u8>>,
    /// For each label so far, whether the judge reads it, and its rank of first occurrence.
    known: HashMap<Arc<Label>, (bool, usize)>,
    knows_all: bool,
}

impl Batcher {
    pub fn new(judge: Box<dyn Judge>, block_size: BlockSize, resources: &Resources) -> Self {
        Self {
            judge,
            resources: resources.clone(),
            block_size,
            writer: new_writer(resources),
            copied: (0, 0),
            earlier: Vec::new(),
            nodes: 0,
            omitted: 0,
            slices: (0, 0),
            levels: Levels::default(),
            unread: Unread::default(),
            text: None,
            known: HashMap::new(),
            knows_all: true,
        }
    }

    /// The nodes of the input so far.
    pub fn nodes(&self) -> u64 {
        self.nodes + self.omitted + self.writer.nodes() - self.copied.1
    }

    /// Whether the builder of the next slice, which cannot know, is to [keep all](Builder::keep_all).
    pub fn begin_slice(&mut self) -> bool {
        let keeps_all = self.unread.is_reading() || self.expects_reading();
        self.slices = (self.slices.0 + 1, self.slices.1 + u64::from(self.unread.is_reading()));
        keeps_all
    }

    /// What [`begin_slice`](Self::begin_slice) will probably say of later slices.
    pub fn expects_reading(&self) -> bool {
        8 * self.slices.1 > self.slices.0 + 8
    }

    /// About the bytes of the batch under way.
    pub fn weight(&self) -> u64 {
        self.writer.weight()
    }

    /// Each label of the input so far, unless there are very many.
    pub fn labels(&self) -> Option<Vec<Label>> {
        let mut known: Vec<_> = self.known.iter().collect();
        known.sort_unstable_by_key(|(_, (_, rank))| *rank);
        self.knows_all.then(|| known.into_iter().map(|(label, _)| Label::clone(label)).collect())
    }

    pub fn append(&mut self, piece: Piece) -> Result<()> {
        match piece {
            Piece::Text(text) => self.pass_text(Some(text)),
            Piece::Block(mut block) => {
                let read: Vec<_> =
                    block.symbols.iter().map(|(label, _)| self.reads(label)).collect();
                block.omitted.1.iter().for_each(|label| _ = self.reads(label));
                self.omitted += block.omitted.0;
                let depth = self.writer.depth();
                self.follow(&mut block, depth, &read);
                self.pass_text(None)?;
                self.writer.append(Piece::Block(block))
            }
        }
    }

    fn follow(&mut self, block: &mut Sealed, depth: usize, read: &[bool]) {
        let outline = Outline::of(block, depth);
        if self.judge.cuts_documents() {
            let values = self.text.as_ref().filter(|_| block.nodes > 0).map_or(0, Vec::len);
            self.levels.follow(&outline, (block.nodes + values) as u64 + outline.long_len());
        }
        let kept = self.unread.kept_symbols(&outline, read);
        if let Some(groups) = self.text.as_mut().filter(|_| block.nodes > 0) {
            unread::drop_groups(block, groups, &kept);
        }
    }

    fn pass_text(&mut self, next: Option<Vec<u8>>) -> Result<()> {
        let held = std::mem::replace(&mut self.text, next);
        held.map_or(Ok(()), |text| self.writer.append(Piece::Text(text)))
    }

    fn reads(&mut self, label: &Arc<Label>) -> bool {
        if let Some(&(is_read, _)) = self.known.get(label) {
            return is_read;
        } else if self.known.len() == KNOWN_LABELS {
            self.known.clear();
            self.knows_all = false;
        }
        let is_read = self.judge.reads(label);
        self.known.insert(label.clone(), (is_read, self.known.len()));
        is_read
    }

    /// Ends the batch at a late place that the judge allows. Call this when
    /// the last block ends outside any start tag.
    pub fn cut(&mut self, moment: Moment) -> Result<Option<Batch>> {
        let Some(depth) = self.depth_of_cut(moment) else { return Ok(None) };
        let open = self.writer.depth();
        let ancestors: Vec<_> = (0..depth).map(|level| self.writer.open_node(level)).collect();
        let start = self.start_of(depth);
        let is_large = self.weight() > LARGE;
        let mut store =
            std::mem::replace(&mut self.writer, new_writer(&self.resources)).into_store(STORE)?;
        store.is_passing = true;
        store.earlier = std::mem::take(&mut self.earlier);
        let extent = Extent { copied: self.copied.0, open: depth, has_overlap: depth < open };
        let omitted = std::mem::take(&mut self.omitted);
        self.nodes += omitted + start - self.copied.1;
        self.copied = (0, 0);
        if open > 0 && moment != Moment::Fault {
            let hidden = store.hidden_content(&self.resources)?;
            Replayer::new(&store, &hidden, self.block_size, &self.resources).resume(
                &ancestors,
                start,
                open,
                &mut self.writer,
            )?;
            let levels = self.levels.open()[..depth].iter().enumerate();
            self.earlier.extend(
                levels.map(|(at, level)| (self.writer.open_node(at), level.earlier.counts.clone())),
            );
            self.copied = (depth, self.writer.nodes() - (store.nodes() - start));
        }
        Ok(Some(Batch { store, extent, is_large, omitted }))
    }

    /// The first node after a cut through so many open nodes.
    fn start_of(&self, depth: usize) -> NodeId {
        if depth < self.writer.depth() { self.writer.open_node(depth) } else { self.writer.nodes() }
    }

    fn depth_of_cut(&mut self, moment: Moment) -> Option<usize> {
        let is_urgent = matches!(moment, Moment::Pause | Moment::Fault);
        let open = self.writer.depth();
        let levels = self.levels.open();
        // A document is described when its element begins.
        let has_root = open > 1 || levels.first().is_some_and(Level::has_had_element);
        if open > 0 && !has_root && moment != Moment::Fault {
            return None;
        }
        let mut best = None;
        for depth in 0..=if has_root { levels.len() } else { 0 } {
            let start = self.start_of(depth);
            let cut = Cut {
                open: levels,
                depth,
                precedes_element: depth < open || moment == Moment::Opening,
                is_in_first_document: self.levels.documents == 1,
                weight: self.weight(),
            };
            if start <= self.copied.1 || depth == 1 && open > 1 {
                continue;
            } else if !self.judge.allows(&cut) {
                break;
            } else if !self.judge.wants(&cut) {
                continue;
            }
            let overlap = self.writer.nodes() - start;
            // The overlap is copied, which must not take longer than the batch did.
            best = (is_urgent || overlap <= start).then_some(depth);
            if !is_urgent && overlap <= SMALL_OVERLAP.min(start / 8) {
                break;
            }
        }
        best
    }

    /// The last batch, unless it would have nothing of its own.
    pub fn finish(self) -> Result<Option<Batch>> {
        if self.writer.nodes() == self.copied.1 && self.omitted == 0 {
            return Ok(None);
        }
        let is_large = self.weight() > LARGE;
        let extent = Extent { copied: self.copied.0, ..Extent::default() };
        let mut store = self.writer.into_store(STORE)?;
        store.earlier = self.earlier;
        Ok(Some(Batch { store, extent, is_large, omitted: self.omitted }))
    }
}

impl Store {
    /// A store of one empty document, for work that needs a store and reads none.
    pub fn blank(resources: &Resources) -> Result<Self> {
        let mut builder = Builder::new(BlockSize::default());
        builder.open_document();
        builder.describe_document("", "");
        builder.close();
        builder.seal();
        let mut writer = new_writer(resources);
        builder.take().into_iter().try_for_each(|piece| writer.append(piece))?;
        writer.into_store(STORE)
    }
}

const STORE: &str = "the temporary database";

fn new_writer(resources: &Resources) -> Writer {
    Writer::spooled(resources.share(Share::SmallStore), "a temporary database", resources)
}
