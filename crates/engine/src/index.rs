//! Joins on values: nodes are sorted by a hash of their value, on disk if need be.

use std::hash::{BuildHasher, Hasher, RandomState};
use std::ops::Range;
use std::sync::{LazyLock, OnceLock};

use arbdb_base::{Resources, Result, Share, SortedReader, SortedRows, SpreadSorter};
use arbdb_plan::relation::By;
use arbdb_store::{DocumentFinder, Kind, Node, NodeSet, Store, Tree, bits};
use siphasher::sip128::{Hasher128, SipHasher13};

use crate::pieces::Pieces;

/// Stands for a value. It is a keyed hash of 128 bits, and the key is secret and new in each
/// process: among 2^40 different values, chosen by anyone, two are equal with a chance of 2^-49.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(pub [u64; 2]);

static HASHER: LazyLock<SipHasher13> = LazyLock::new(|| {
    let random = RandomState::new();
    SipHasher13::new_with_keys(random.hash_one(0), random.hash_one(1))
});

impl Key {
    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self(HASHER.hash(bytes).as_u64().into())
    }

    /// NaN, which equals nothing, has none.
    pub fn of_number(number: f64) -> Option<Self> {
        // Adding zero makes -0 into 0.
        (!number.is_nan()).then(|| Self::of_bytes(&(number + 0.0).to_ne_bytes()))
    }

    /// The key of a node's string value, however long.
    pub fn of_node(node: Node, tree: &mut Tree) -> Result<Self> {
        Self::of_text(&mut (node, tree))
    }

    pub fn of_text(text: &mut impl Pieces) -> Result<Self> {
        let mut hasher = *HASHER;
        text.read(|piece| {
            hasher.write(piece);
            Ok(true)
        })?;
        Ok(Self(hasher.finish128().as_u64().into()))
    }

    /// The key of what nodes are compared by. A label is its kind, and its name as written.
    /// Documents are told apart by [`Index::of`].
    pub fn by(by: By, node: Node, tree: &mut Tree) -> Result<Self> {
        if by == By::Value {
            return Self::of_node(node, tree);
        }
        if by == By::FullLabel {
            return Ok(Self::of_bytes(&crate::treebank::full_label(node.id(), tree)?));
        }
        if by != By::Label {
            return Ok(Self::of_bytes(&[]));
        }
        let label = tree.label(node.id())?;
        let name = if label.kind == Kind::Text { "" } else { &label.name };
        Ok(Self::of_bytes(name.as_bytes()).within(label.kind as u64))
    }

    /// The key of several keys in this order.
    pub(crate) fn of_keys(keys: &[Self]) -> Self {
        let mut hasher = *HASHER;
        keys.iter().flat_map(|key| key.0).for_each(|half| hasher.write_u64(half));
        Self(hasher.finish128().as_u64().into())
    }

    #[inline]
    pub(crate) fn of_row(row: &[u64]) -> Self {
        Self([row[0], row[1]])
    }

    /// A key that only values of the same group share.
    pub fn within(self, group: u64) -> Self {
        Self([self.0[0] ^ group.wrapping_mul(0x9e37_79b9_7f4a_7c15), self.0[1]])
    }
}

/// The rows that share an entry of a directory, if it has room for so many entries.
const BUCKET: u64 = 8;
/// The most rows that are read whole, rather than searched.
const SHORT: u64 = 128;

/// Nodes with their keys, by key and then in document order. A row may have further cells.
pub struct Index {
    rows: SortedRows,
    /// For each of equal ranges of keys its first row, and then the end. The first seek makes it.
    directory: OnceLock<Vec<u64>>,
    most_buckets: usize,
}

pub struct IndexBuilder {
    rows: SpreadSorter,
    most_buckets: usize,
}

impl IndexBuilder {
    pub fn new(resources: &Resources) -> Self {
        Self::wide(resources, 3, 1)
    }

    /// For rows of `width` cells, which start with a key and a node. `among` such indexes share
    /// the memory of one.
    pub(crate) fn wide(resources: &Resources, width: usize, among: usize) -> Self {
        Self {
            rows: SpreadSorter::new(
                resources,
                width,
                resources.share(Share::Index) / among,
                u64::MAX,
            ),
            most_buckets: resources.share(Share::Directory) / among / 8,
        }
    }

    pub fn push(&mut self, key: Key, node: Node) -> Result<()> {
        self.push_row(&[key.0[0], key.0[1], node.0])
    }

    #[inline]
    pub(crate) fn push_row(&mut self, row: &[u64]) -> Result<()> {
        self.rows.push(row)
    }

    pub fn finish(self) -> Result<Index> {
        let rows = self.rows.finish()?;
        Ok(Index { rows, directory: OnceLock::new(), most_buckets: self.most_buckets })
    }

    fn of(
        set: &NodeSet,
        by: By,
        in_document: bool,
        store: &Store,
        resources: &Resources,
    ) -> Result<Self> {
        let mut builder = Self::new(resources);
        let in_document = in_document || by == By::Document;
        store.each_block(
            "join",
            resources,
            || (Tree::new(store, resources), DocumentFinder::default(), Vec::new()),
            |(tree, documents, members), block| {
                set.read(store, block, members)?;
                let start = store.block_nodes(block).start;
                let entry = |position| {
                    let node = Node::stored(start + position as u64);
                    let document =
                        if in_document { documents.of(node.id(), tree)?.start } else { 0 };
                    Ok((Key::by(by, node, tree)?.within(document), node))
                };
                bits::ones(members).map(entry).collect::<Result<Vec<_>>>()
            },
            |_, entries| entries.into_iter().try_for_each(|(key, node)| builder.push(key, node)),
        )?;
        Ok(builder)
    }
}

/// The nodes of `left` that agree with some node of `right`, in their document or in any.
pub(crate) fn semijoin(
    [left, right]: [&NodeSet; 2],
    by: By,
    in_document: bool,
    store: &Store,
    resources: &Resources,
) -> Result<NodeSet> {
    let sorted = |set| IndexBuilder::of(set, by, in_document, store, resources)?.rows.stream();
    let mut left = sorted(left)?;
    let mut right = sorted(right)?;
    let mut found = SpreadSorter::new(resources, 1, resources.share(Share::Tuples), store.nodes());
    let mut other = right.take()?.map(Key::of_row);
    while let Some(row) = left.take()? {
        let key = Key::of_row(row);
        while other.is_some_and(|other| other < key) {
            other = right.take()?.map(Key::of_row);
        }
        if other == Some(key) {
            found.push(&[Node(row[2]).id()])?;
        }
    }
    let mut found = found.stream()?;
    let nodes = std::iter::from_fn(|| found.take().map(|row| Some(row?[0])).transpose());
    NodeSet::from_sorted(store, resources, nodes)
}

impl Index {
    /// The index of the values or the labels of `set`.
    pub fn of(
        set: &NodeSet,
        by: By,
        in_document: bool,
        store: &Store,
        resources: &Resources,
    ) -> Result<Self> {
        IndexBuilder::of(set, by, in_document, store, resources)?.finish()
    }

    pub(crate) fn rows(&self) -> &SortedRows {
        &self.rows
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn len(&self) -> u64 {
        self.rows.len()
    }

    #[inline]
    pub fn get(&self, row: u64, cursor: &mut SortedReader) -> Result<Option<(Key, Node)>> {
        if row >= self.len() {
            return Ok(None);
        }
        let cells = cursor.get(&self.rows, row)?;
        Ok(Some((Key([cells[0], cells[1]]), Node(cells[2]))))
    }

    /// The first row whose key is not less than `key`.
    pub fn seek(&self, key: Key, cursor: &mut SortedReader) -> Result<u64> {
        let before = |row: &[u64]| Key::of_row(row) < key;
        if self.len() <= BUCKET {
            return cursor.partition_point(&self.rows, 0, 1, before);
        }
        let directory = self.directory(cursor)?;
        let (bucket, fraction) = scaled(key.0[0], directory.len() as u64 - 1);
        let start = directory[bucket as usize];
        let count = directory[bucket as usize + 1] - start;
        if count <= SHORT {
            // The search may look at a row on either side.
            cursor.hold(&self.rows, start.saturating_sub(1)..start + count + 1)?;
            return cursor.partition_point(&self.rows, start, count.max(1), before);
        }
        // Keys are spread evenly, so a key tells about where it lies. But a bucket far larger than
        // others is filled by a common key, which is then most likely the one that is sought.
        let is_filled = count > 4 * self.len() / directory.len() as u64;
        let guess = if is_filled { 0 } else { scaled(fraction, count).0 };
        cursor.partition_point(&self.rows, start + guess, 8, before)
    }

    fn directory(&self, cursor: &mut SortedReader) -> Result<&[u64]> {
        if let Some(directory) = self.directory.get() {
            return Ok(directory);
        }
        let buckets = (self.len() / BUCKET).min(self.most_buckets as u64).max(1);
        let mut starts = Vec::with_capacity(buckets as usize + 1);
        for row in 0..self.len() {
            let bucket = scaled(cursor.get(&self.rows, row)?[0], buckets).0;
            starts.resize(bucket as usize + 1, row);
        }
        starts.resize(buckets as usize + 1, self.len());
        Ok(self.directory.get_or_init(|| starts))
    }

    /// The rows from `start` on that have `key`.
    #[inline]
    pub(crate) fn run(
        &self,
        key: Key,
        start: u64,
        cursor: &mut SortedReader,
    ) -> Result<Range<u64>> {
        Ok(start..cursor.partition_point(&self.rows, start, 1, |row| Key::of_row(row) <= key)?)
    }

    /// Those of `rows`, which have one key, whose nodes are among `nodes`.
    pub fn narrow(
        &self,
        rows: Range<u64>,
        nodes: Range<u64>,
        cursor: &mut SortedReader,
    ) -> Result<Range<u64>> {
        let Some((Key([high, low]), _)) = self.get(rows.start, cursor)? else { return Ok(rows) };
        let before = |node| move |row: &[u64]| *row < [high, low, Node::stored(node).0][..];
        let start = cursor.partition_point(
            &self.rows,
            rows.start,
            rows.end - rows.start,
            before(nodes.start),
        )?;
        Ok(start..cursor.partition_point(&self.rows, start, 1, before(nodes.end))?)
    }

    /// The nodes that have `key`, in document order.
    pub fn find(&self, key: Key) -> Result<impl Iterator<Item = Result<Node>>> {
        let mut cursor = SortedReader::default();
        Ok((self.seek(key, &mut cursor)?..).map_while(move |row| {
            let found = self.get(row, &mut cursor);
            found.map(|row| row.filter(|row| row.0 == key).map(|row| row.1)).transpose()
        }))
    }

    /// Gives `each` those of its nodes whose key `other` has too, the rows that have it there, and
    /// the first node of those.
    pub fn merge(
        &self,
        other: &Self,
        resources: &Resources,
        mut each: impl FnMut(Node, Range<u64>, Node) -> Result<()>,
    ) -> Result<()> {
        let mut own = SortedReader::default();
        let mut cursor = SortedReader::default();
        let mut rows = 0..0;
        let mut first: Option<(Key, Node)> = None;
        for row in 0.. {
            let Some((key, node)) = self.get(row, &mut own)? else { break };
            resources.check()?;
            if first.is_none_or(|first| first.0 < key) {
                let start =
                    cursor.partition_point(&other.rows, rows.end, 1, |row| row[..2] < key.0[..])?;
                let Some(found) = other.get(start, &mut cursor)? else { break };
                rows = start
                    ..cursor
                        .partition_point(&other.rows, start, 1, |row| row[..2] <= found.0.0[..])?;
                first = Some(found);
            }
            first
                .filter(|first| first.0 == key)
                .map_or(Ok(()), |first| each(node, rows.clone(), first.1))?;
        }
        Ok(())
    }
}

/// Takes `fraction` as a number below 1, and gives the whole part and the rest of its multiple.
#[inline]
fn scaled(fraction: u64, factor: u64) -> (u64, u64) {
    let product = u128::from(fraction) * u128::from(factor);
    ((product >> 64) as u64, product as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_rare_common_and_missing_keys_with_any_directory() {
        let key = |number: u64| Key::of_bytes(&number.to_le_bytes());
        let value = |node: u64| if node.is_multiple_of(3) { 0 } else { node % 2000 };
        for memory in [0, 1 << 10, 1 << 16, 1 << 26] {
            let mut builder = IndexBuilder::new(&Resources { memory, ..Resources::default() });
            (0..5000).for_each(|node| builder.push(key(value(node)), Node::stored(node)).unwrap());
            let index = builder.finish().unwrap();
            for sought in (0..2500).step_by(7) {
                let found = index.find(key(sought)).unwrap().map(|node| node.unwrap().id());
                assert!(found.eq((0..5000).filter(|&node| value(node) == sought)));
            }
        }
    }
}
