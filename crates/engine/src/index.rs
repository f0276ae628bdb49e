//! Joins on values: nodes are sorted by a hash of their value, on disk if need be.

use std::hash::{BuildHasher, Hasher, RandomState};
use std::sync::LazyLock;

use arbdb_base::{Cursor, Resources, Result, Rows, Sorter};
use arbdb_store::{NodeSet, Store, Tree, bits};
use siphasher::sip128::{Hasher128, SipHasher13};

use crate::Node;
use crate::documents::Documents;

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
        let mut hasher = *HASHER;
        node.value(tree, |piece| {
            hasher.write(piece);
            Ok(true)
        })?;
        Ok(Self(hasher.finish128().as_u64().into()))
    }

    /// A key that only values of the same document share.
    fn in_document(self, document: u64) -> Self {
        Self([self.0[0] ^ document.wrapping_mul(0x9e37_79b9_7f4a_7c15), self.0[1]])
    }
}

/// Nodes with their keys, by key and then in document order.
pub struct Index(Rows);

pub struct IndexBuilder(Sorter);

impl IndexBuilder {
    pub fn new(resources: &Resources) -> Self {
        // A join has two of these, and its result.
        Self(Sorter::new(resources, 3, (resources.memory / 4).min(16 << 20)))
    }

    pub fn push(&mut self, key: Key, node: Node) -> Result<()> {
        self.0.push(&[key.0[0], key.0[1], node.0])
    }

    pub fn finish(self) -> Result<Index> {
        self.0.finish().map(Index)
    }
}

impl Index {
    /// The index of the string values of `set`.
    pub fn of(
        set: &NodeSet,
        in_document: bool,
        store: &Store,
        resources: &Resources,
    ) -> Result<Self> {
        let mut builder = IndexBuilder::new(resources);
        store.each_block(
            "join",
            resources,
            || (Tree::new(store, resources), Documents::default(), Vec::new()),
            |(tree, documents, members), block| {
                set.read(store, block, members)?;
                let start = store.block_nodes(block).start;
                let entry = |position| {
                    let node = Node::stored(start + position as u64);
                    let document =
                        if in_document { documents.of(node.id(), tree)?.start } else { 0 };
                    Ok((Key::of_node(node, tree)?.in_document(document), node))
                };
                bits::ones(members).map(entry).collect::<Result<Vec<_>>>()
            },
            |_, entries| entries.into_iter().try_for_each(|(key, node)| builder.push(key, node)),
        )?;
        builder.finish()
    }

    pub fn len(&self) -> u64 {
        self.0.len()
    }

    #[inline]
    pub fn get(&self, row: u64, cursor: &mut Cursor) -> Result<Option<(Key, Node)>> {
        if row >= self.len() {
            return Ok(None);
        }
        let cells = cursor.get(&self.0, row)?;
        Ok(Some((Key([cells[0], cells[1]]), Node(cells[2]))))
    }

    /// The first row whose key is not less than `key`.
    pub fn seek(&self, key: Key, cursor: &mut Cursor) -> Result<u64> {
        let mut less = |row| Ok(self.get(row, cursor)?.is_some_and(|(other, _)| other < key));
        // Keys are spread evenly, so a key tells about where it lies.
        let guess = ((u128::from(key.0[0]) * u128::from(self.len())) >> 64) as u64;
        let (mut low, mut high, mut stride) = (guess, guess, 64);
        while low > 0 && !less(low - 1)? {
            (high, low, stride) = (low - 1, low.saturating_sub(stride), stride * 4);
        }
        while less(high)? {
            (low, high, stride) = (high + 1, high + stride, stride * 4);
        }
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if less(middle)? { (middle + 1, high) } else { (low, middle) };
        }
        Ok(low)
    }

    /// The nodes that have `key`, in document order.
    pub fn find(&self, key: Key) -> Result<impl Iterator<Item = Result<Node>>> {
        let mut cursor = Cursor::default();
        Ok((self.seek(key, &mut cursor)?..).map_while(move |row| {
            let found = self.get(row, &mut cursor);
            found.map(|row| row.filter(|row| row.0 == key).map(|row| row.1)).transpose()
        }))
    }

    /// Whether some node has another key than `key`.
    pub fn has_other(&self, key: Key) -> Result<bool> {
        let differs = |row| Ok(self.get(row, &mut Cursor::default())?.is_some_and(|r| r.0 != key));
        Ok(differs(0)? || differs(self.len().saturating_sub(1))?)
    }

    /// Its nodes whose key `other` has too.
    pub fn semijoin(&self, other: &Self, store: &Store, resources: &Resources) -> Result<NodeSet> {
        let mut found = crate::node::Collector::new(resources);
        let (mut own_cursor, mut cursor, mut at) = (Cursor::default(), Cursor::default(), 0);
        let mut head = other.get(0, &mut cursor)?;
        for row in 0.. {
            let Some((key, node)) = self.get(row, &mut own_cursor)? else { break };
            resources.check()?;
            while head.is_some_and(|head| head.0 < key) {
                at += 1;
                head = other.get(at, &mut cursor)?;
            }
            if head.is_some_and(|head| head.0 == key) {
                found.push(node)?;
            }
        }
        NodeSet::from_sorted(store, resources, found.finish()?.iter().map(|node| Ok(node?.id())))
    }
}
