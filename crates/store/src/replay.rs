//! Writes the nodes of a store again: some of them as a shard, or all with a node per character.

use std::ops::Range;

use arbdb_base::{Resources, Result, Share, SortedReader, Sorter};

use crate::format::{Kind, Label, LabelId, NodeId};
use crate::node_set::{NodeSet, SetReader};
use crate::read::{DtdId, Store};
use crate::replica::Replica;
use crate::tree::Tree;
use crate::write::{Append, BlockSize, Builder, Packing, Writer};

impl Store {
    /// The paper's tree, as a temporary database: each run of text is replaced by its characters,
    /// and each attribute has its value's characters as children. That is done only below the
    /// labels that are `spelled`. It has no DTDs.
    pub fn characters(&self, spelled: &[bool], resources: &Resources) -> Result<Self> {
        const NAME: &str = "the temporary view of characters";
        let mut writer = Writer::spooled(resources.share(Share::SmallStore), NAME, resources);
        Replayer::with_form(self, Form::Characters(spelled), BlockSize::default(), resources)
            .replay_all(&mut writer)?;
        let mut view = writer.into_store(NAME)?;
        view.is_passing = self.is_passing;
        Ok(view)
    }

    /// The elements with [hidden content](Builder::hidden_content).
    pub fn hidden_content(&self, resources: &Resources) -> Result<NodeSet> {
        let mut sorter = Sorter::new(resources, 1, resources.share(Share::HiddenContent));
        self.hidden(|node| sorter.push(&[node]))?;
        let rows = sorter.finish()?;
        let mut cursor = SortedReader::default();
        let nodes = (0..rows.len()).map(|row| Ok(cursor.get(&rows, row)?[0]));
        NodeSet::from_sorted(self, resources, nodes)
    }
}

/// One thread's means to replay nodes of a store.
pub struct Replayer<'a> {
    resources: &'a Resources,
    block_size: BlockSize,
    packing: Packing,
    tree: Tree<'a>,
    /// What reports of progress call the work, if there are any.
    phase: Option<&'static str>,
    speller: Speller,
    next_document: u64,
    form: Form<'a>,
    /// The last DTD, which documents in a row often share, and its id.
    dtd: String,
    dtd_id: Option<DtdId>,
}

enum Form<'a> {
    /// As stored, with the elements that have hidden content.
    Faithful(&'a NodeSet, SetReader),
    Characters(&'a [bool]),
}

impl<'a> Replayer<'a> {
    /// `hidden` is the store's [`hidden_content`](Store::hidden_content).
    pub fn new(
        store: &'a Store,
        hidden: &'a NodeSet,
        block_size: BlockSize,
        resources: &'a Resources,
    ) -> Self {
        Self::with_form(store, Form::Faithful(hidden, SetReader::default()), block_size, resources)
    }

    fn with_form(
        store: &'a Store,
        form: Form<'a>,
        block_size: BlockSize,
        resources: &'a Resources,
    ) -> Self {
        Self {
            resources,
            block_size,
            packing: Packing::Bare,
            tree: Tree::new(store, resources),
            phase: None,
            speller: Speller::default(),
            next_document: 0,
            form,
            dtd: String::new(),
            dtd_id: None,
        }
    }

    /// As [`Builder::packed`].
    pub fn packed(self, packing: Packing) -> Self {
        Self { packing, ..self }
    }

    /// Appends every document to `writer`, and reports its progress.
    pub fn replay_all(mut self, writer: &mut Writer) -> Result<()> {
        let phase = if matches!(self.form, Form::Characters(_)) { "characters" } else { "merge" };
        self.phase = Some(phase);
        self.replay(0..self.tree.store().nodes(), writer)
    }

    /// Appends `nodes` to `writer` as whole documents: under the ancestors of the first, with
    /// their attributes, and with everything closed after the last. The first is no attribute.
    pub fn replay(&mut self, nodes: Range<NodeId>, writer: &mut Writer) -> Result<()> {
        if nodes.is_empty() {
            return Ok(());
        }
        let ancestors = self.ancestors(nodes.start)?;
        let mut copy = self.under(&ancestors, nodes.start, writer)?;
        copy.floor = 0;
        for node in nodes {
            self.node(node, &mut copy)?;
            if node % (1 << 16) == 0
                && let Some(phase) = self.phase
            {
                self.resources.report(phase, node, Some(self.tree.store().nodes()))?;
            }
        }
        copy.finish()
    }

    /// Leaves just the ancestors of `start` open in `writer`: by copying them if it is empty, and
    /// else by closing what it has below them.
    pub fn lead_to(&mut self, start: NodeId, writer: &mut Writer) -> Result<()> {
        let ancestors = self.ancestors(start)?;
        if writer.nodes() == 0 {
            return self.under(&ancestors, start, writer)?.finish();
        }
        writer.close_to(ancestors.len());
        for (depth, &node) in ancestors.iter().enumerate() {
            if let Form::Faithful(hidden, reader) = &mut self.form
                && reader.contains(hidden, self.tree.store(), node)?
            {
                writer.hidden_content(writer.open_node(depth))?;
            }
        }
        Ok(())
    }

    /// Makes blocks of `nodes`, for a writer that has been [led](Self::lead_to) to the first. What
    /// holds the last stays open.
    pub fn extend(&mut self, nodes: Range<NodeId>, pieces: &mut dyn Append) -> Result<()> {
        let store = self.tree.store();
        let builder = Builder::new(self.block_size).packed(self.packing);
        let mut copy = Replica::new(builder, pieces, store.labels().len());
        for ancestor in self.ancestors(nodes.start)? {
            copy.go_on_in(self.tree.symbol(ancestor)?);
        }
        self.next_document = store.document_of(nodes.start)? + u64::from(copy.depth() > 0);
        for node in nodes.clone() {
            copy.floor = if node + 1 == nodes.end { usize::MAX } else { 0 };
            self.node(node, &mut copy)?;
        }
        copy.finish()
    }

    /// Starts `writer` where the store, which was completed with `open` nodes open, leaves off: with
    /// the nodes from `start` on, under `ancestors`.
    pub(crate) fn resume(
        &mut self,
        ancestors: &[NodeId],
        start: NodeId,
        open: usize,
        writer: &mut Writer,
    ) -> Result<()> {
        let end = self.tree.store().nodes();
        let mut copy = self.under(ancestors, start, writer)?;
        for node in start..end {
            copy.floor = if node + 1 == end { open } else { ancestors.len() };
            self.node(node, &mut copy)?;
        }
        copy.finish()
    }

    /// A copy that has `ancestors`, the outermost first, and their attributes before `start`.
    fn under<'w>(
        &mut self,
        ancestors: &[NodeId],
        start: NodeId,
        writer: &'w mut Writer,
    ) -> Result<Replica<'w>> {
        let store = self.tree.store();
        let builder = Builder::new(self.block_size).packed(self.packing);
        let mut copy = Replica::new(builder, writer, store.labels().len());
        self.speller = Speller::default();
        self.next_document = store.document_of(ancestors.first().copied().unwrap_or(start))?;
        for &(mut node) in ancestors {
            copy.floor += 1;
            self.node(node, &mut copy)?;
            while node + 1 < start && self.tree.label(node + 1)?.kind == Kind::Attribute {
                node += 1;
                self.node(node, &mut copy)?;
            }
        }
        Ok(copy)
    }

    /// The outermost comes first.
    fn ancestors(&mut self, mut node: NodeId) -> Result<Vec<NodeId>> {
        let mut ancestors = Vec::new();
        while let Some(parent) = self.tree.parent(node)? {
            ancestors.push(parent);
            node = parent;
        }
        ancestors.reverse();
        Ok(ancestors)
    }

    /// Adds `node`, and closes what ends with it.
    #[inline]
    fn node(&mut self, node: NodeId, copy: &mut Replica) -> Result<()> {
        let store = self.tree.store();
        let symbol = self.tree.symbol(node)?;
        let label = store.label(symbol.label());
        if (copy.depth() == 0) != (label.kind == Kind::Document) {
            return Err(store.unsound(store.block_of(node)));
        }
        let id = copy.label(symbol.label(), label);
        let spells = match self.form {
            // An empty one has no characters, and so stays a leaf.
            Form::Characters(spelled) if label.kind == Kind::Attribute => {
                spelled[symbol.label()] && !self.tree.value(node, |piece| Ok(piece.is_empty()))?
            }
            Form::Characters(spelled) => copy.parent().is_some_and(|parent| spelled[parent]),
            Form::Faithful(..) => false,
        };
        match label.kind {
            Kind::Text if spells => self.speller.spell(node, &mut self.tree, copy)?,
            Kind::Attribute if spells || symbol.has_first() => {
                copy_value(node, &mut self.tree, copy)?;
                copy.builder.open_with_value(id);
                // It has children only if the store is the view of characters.
                if !symbol.has_first() {
                    self.speller.spell(node, &mut self.tree, copy)?;
                }
                return copy.opened(symbol);
            }
            _ if label.has_value() => {
                let (block, position) = self.tree.block(node)?;
                if let Some((bytes, len)) = block.values(store)?.leading(position)? {
                    copy.builder.leaf_in(id, bytes, len);
                } else {
                    copy_value(node, &mut self.tree, copy)?;
                    copy.builder.leaf(id, &[]);
                }
            }
            kind => {
                copy.builder.open(id);
                if kind == Kind::Document {
                    self.describe(node, copy)?;
                } else if let Form::Faithful(hidden, reader) = &mut self.form
                    && reader.contains(hidden, store, node)?
                {
                    copy.builder.hidden_content();
                }
                return copy.opened(symbol);
            }
        }
        copy.ended(symbol)
    }

    fn describe(&mut self, node: NodeId, copy: &mut Replica) -> Result<()> {
        let store = self.tree.store();
        let index = self.next_document;
        let document = (index < store.documents()).then(|| store.document(index)).transpose()?;
        let Some(document) = document.filter(|document| document.node == node) else {
            return Err(store.unsound(store.block_of(node)));
        };
        if matches!(self.form, Form::Faithful(..)) {
            let id = Some(store.dtd_id(index)?);
            if id != self.dtd_id {
                self.dtd = store.dtd(index)?;
                self.dtd_id = id;
            }
        }
        copy.builder.describe_document(&document.name, &self.dtd);
        self.next_document += 1;
        Ok(())
    }
}

/// Makes the value of `node` that of the builder's next node.
#[inline]
fn copy_value(node: NodeId, tree: &mut Tree, copy: &mut Replica) -> Result<()> {
    let add = |piece: &[u8]| {
        copy.builder.part(piece);
        copy.drain().map(|()| true)
    };
    tree.value(node, add).map(drop)
}

/// The builder's label for each character that has occurred, by its code.
#[derive(Default)]
struct Speller(Vec<Option<LabelId>>);

impl Speller {
    /// Adds a leaf for each character in the value of `node`.
    fn spell(&mut self, node: NodeId, tree: &mut Tree, copy: &mut Replica) -> Result<()> {
        // Decodes byte by byte, since a piece may end inside a character.
        let mut code = 0;
        let mut missing = 0;
        let spell = |piece: &[u8]| {
            for &byte in piece {
                (code, missing) = match byte.leading_ones() {
                    1 if missing > 0 => (code << 6 | u32::from(byte & 0x3f), missing - 1),
                    ones @ 2..=4 => (u32::from(byte & 0x7f >> ones), ones - 1),
                    _ => (byte.into(), 0),
                };
                if missing == 0 {
                    let character = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
                    self.add(character, &mut copy.builder);
                }
            }
            copy.drain().map(|()| true)
        };
        tree.value(node, spell)?;
        // Only a forged value ends so. An attribute that was opened for it must still get a child.
        if missing > 0 {
            self.add(char::REPLACEMENT_CHARACTER, &mut copy.builder);
        }
        Ok(())
    }

    #[inline]
    fn add(&mut self, character: char, builder: &mut Builder) {
        if self.0.len() <= character as usize {
            self.0.resize(character as usize + 1, None);
        }
        let label = *self.0[character as usize]
            .get_or_insert_with(|| builder.label(&Label::new(Kind::Char, character)));
        builder.open(label);
        builder.close();
    }
}
