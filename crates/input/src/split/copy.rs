//! Writes a run of nodes, under its ancestors, as a database.

use std::fs::File;
use std::ops::Range;

use arbdb_base::{Cursor, Resources, Result, Sorter};
use arbdb_store::{BlockSize, Builder, Kind, LabelId, NodeId, NodeSet, Nodes, Store, Tree, Writer};

/// The elements with [hidden content](Builder::hidden_content).
pub fn hidden_content(store: &Store, resources: &Resources) -> Result<NodeSet> {
    let mut sorter = Sorter::new(resources, 1, resources.memory / 16);
    store.hidden(|node| sorter.push(&[node]))?;
    let (rows, mut cursor) = (sorter.finish()?, Cursor::default());
    NodeSet::from_sorted(store, resources, (0..rows.len()).map(|at| Ok(cursor.get(&rows, at)?[0])))
}

/// One thread's means to write shards.
pub struct Copier<'a> {
    resources: &'a Resources,
    block_size: BlockSize,
    tree: Tree<'a>,
    hidden: (&'a NodeSet, Nodes),
    /// The last DTD, and where it lies.
    dtd: (String, Option<(usize, Range<u64>)>),
}

/// A shard under way.
struct Shard {
    builder: Builder,
    writer: Writer,
    /// The builder's number for each label that has occurred.
    labels: Vec<Option<LabelId>>,
    /// For each open node, whether it has a next sibling.
    open: Vec<bool>,
    next_document: u64,
}

impl Shard {
    #[inline]
    fn flush(&mut self) -> Result<()> {
        if self.builder.has_pieces() {
            self.builder.take().into_iter().try_for_each(|piece| self.writer.append(piece))?;
        }
        Ok(())
    }
}

impl<'a> Copier<'a> {
    pub fn new(
        store: &'a Store,
        hidden: &'a NodeSet,
        block_size: BlockSize,
        resources: &'a Resources,
    ) -> Self {
        let (tree, hidden) = (Tree::new(store, resources), (hidden, Nodes::default()));
        Self { resources, block_size, tree, hidden, dtd: Default::default() }
    }

    /// Writes `nodes` to the empty `file`, which messages call `name`.
    pub fn copy(&mut self, nodes: Range<NodeId>, file: File, name: &str) -> Result<File> {
        let store = self.tree.store();
        let mut shard = Shard {
            builder: Builder::new(self.block_size),
            writer: Writer::new(file, name, self.resources),
            labels: vec![None; store.labels().len()],
            open: Vec::new(),
            next_document: store.document_of(nodes.start)?,
        };
        let (mut ancestors, mut last) = (Vec::new(), nodes.start);
        while let Some(parent) = self.tree.parent(last)? {
            ancestors.push(parent);
            last = parent;
        }
        for mut node in ancestors.into_iter().rev() {
            self.node(node, &mut shard)?;
            while self.tree.label(node + 1)?.kind == Kind::Attribute {
                node += 1;
                self.node(node, &mut shard)?;
            }
        }
        nodes.into_iter().try_for_each(|node| self.node(node, &mut shard))?;
        shard.open.iter().for_each(|_| shard.builder.close());
        shard.builder.seal();
        shard.flush()?;
        shard.writer.finish()
    }

    /// Adds `node`, and closes what ends with it.
    #[inline]
    fn node(&mut self, node: NodeId, shard: &mut Shard) -> Result<()> {
        let (store, symbol) = (self.tree.store(), self.tree.symbol(node)?);
        let label = store.label(symbol.label());
        let id = *shard.labels[symbol.label() as usize]
            .get_or_insert_with(|| shard.builder.label(label));
        if label.has_value() {
            self.tree.value(node, |piece| {
                shard.builder.part(piece);
                shard.flush().map(|()| true)
            })?;
            shard.builder.leaf(id, &[]);
        } else {
            shard.builder.open(id);
            if label.kind == Kind::Document {
                self.describe(shard)?;
            } else if self.hidden.1.contains(self.hidden.0, store, node)? {
                shard.builder.hidden_content();
            }
            if symbol.has_first() {
                shard.open.push(symbol.has_second());
                return shard.flush();
            }
            shard.builder.close();
        }
        let mut goes_on = symbol.has_second();
        while !goes_on && let Some(has_next) = shard.open.pop() {
            shard.builder.close();
            goes_on = has_next;
        }
        shard.flush()
    }

    fn describe(&mut self, shard: &mut Shard) -> Result<()> {
        let (store, index) = (self.tree.store(), shard.next_document);
        let place = Some(store.dtd_place(index)?);
        if place != self.dtd.1 {
            self.dtd = (store.dtd(index)?, place);
        }
        shard.builder.describe_document(&store.document(index)?.name, &self.dtd.0);
        shard.next_document += 1;
        Ok(())
    }
}
