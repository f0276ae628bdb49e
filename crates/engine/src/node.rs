//! The nodes of XPath: the stored ones, and namespace nodes.

use arbdb_base::{Cursor, Error, ErrorKind, Resources, Result, Rows, Sorter};
use arbdb_store::{Kind, NodeId, Tree};
use arbdb_syntax::XML;

/// A stored node in the high bits, and in the low ones the number of one of its namespace nodes,
/// from 1. So the order of the numbers is document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(pub(crate) u64);

const BITS: u32 = 16;

impl Node {
    #[inline]
    pub fn stored(id: NodeId) -> Self {
        Self(id << BITS)
    }

    /// The stored node: for a namespace node, its element.
    #[inline]
    pub fn id(self) -> NodeId {
        self.0 >> BITS
    }

    #[inline]
    pub fn is_namespace(self) -> bool {
        self.0 as u16 != 0
    }

    /// The prefix and the URI, if this is a namespace node.
    #[inline]
    pub fn namespace<'s>(self, tree: &mut Tree<'s>) -> Result<Option<(&'s str, &'s str)>> {
        if !self.is_namespace() {
            return Ok(None);
        }
        Ok(in_scope(self.id(), tree)?.get(usize::from(self.0 as u16) - 1).copied())
    }

    /// As [`Tree::value`].
    #[inline]
    pub(crate) fn value(
        self,
        tree: &mut Tree,
        mut each: impl FnMut(&[u8]) -> Result<bool>,
    ) -> Result<bool> {
        match self.namespace(tree)? {
            Some((_, uri)) => each(uri.as_bytes()),
            None => tree.value(self.id(), each),
        }
    }
}

/// The prefix and URI of each namespace node of `id`, in order: `xml`, then by prefix.
pub(crate) fn in_scope<'s>(id: NodeId, tree: &mut Tree<'s>) -> Result<Vec<(&'s str, &'s str)>> {
    if tree.label(id)?.kind != Kind::Element {
        return Ok(Vec::new());
    }
    let (mut bound, mut next) = (std::collections::BTreeMap::new(), Some(id));
    while let Some(element) = next {
        for (prefix, uri) in &tree.label(element)?.declarations {
            bound.entry(prefix.as_str()).or_insert(uri.as_str());
        }
        next = tree.parent(element)?;
    }
    bound.retain(|prefix, uri| *prefix != "xml" && !uri.is_empty());
    if bound.len() >= usize::from(u16::MAX) {
        let message = "the namespace axis meets an element with more than 65,535 prefixes in scope";
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok([("xml", XML)].into_iter().chain(bound).collect())
}

/// Nodes in document order, each once.
pub enum List {
    Few(Vec<Node>),
    Many(Box<Rows>),
}

impl List {
    pub fn len(&self) -> u64 {
        match self {
            Self::Few(nodes) => nodes.len() as u64,
            Self::Many(rows) => rows.len(),
        }
    }

    #[inline]
    pub fn get(&self, index: u64, cursor: &mut Cursor) -> Result<Option<Node>> {
        Ok(match self {
            Self::Few(nodes) => nodes.get(index as usize).copied(),
            Self::Many(rows) if index < rows.len() => Some(Node(cursor.get(rows, index)?[0])),
            Self::Many(_) => None,
        })
    }

    pub fn contains(&self, node: Node, cursor: &mut Cursor) -> Result<bool> {
        Ok(match self {
            Self::Few(nodes) => nodes.binary_search(&node).is_ok(),
            Self::Many(rows) => {
                let at = cursor.partition_point(rows, 0, 1, |row| row[0] < node.0)?;
                self.get(at, cursor)? == Some(node)
            }
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = Result<Node>> {
        let mut cursor = Cursor::default();
        (0..).map_while(move |index| self.get(index, &mut cursor).transpose())
    }
}

/// Makes a [`List`] of nodes that come in any order.
pub(crate) struct Collector<'a> {
    resources: &'a Resources,
    few: Vec<Node>,
    many: Option<Box<Sorter>>,
}

impl<'a> Collector<'a> {
    pub fn new(resources: &'a Resources) -> Self {
        Self { resources, few: Vec::new(), many: None }
    }

    #[inline]
    pub fn push(&mut self, node: Node) -> Result<()> {
        // Each thread may have several at a time.
        let Resources { memory, threads, .. } = *self.resources;
        if self.few.len() < (memory >> 8).min(1024) {
            self.few.push(node);
            return Ok(());
        }
        let start = || Box::new(Sorter::new(self.resources, 1, memory / 16 / threads.max(1)));
        self.many.get_or_insert_with(start).push(&[node.0])
    }

    pub fn finish(mut self) -> Result<List> {
        let Some(mut many) = self.many else {
            self.few.sort_unstable();
            self.few.dedup();
            return Ok(List::Few(self.few));
        };
        self.few.iter().try_for_each(|node| many.push(&[node.0]))?;
        Ok(List::Many(Box::new(many.finish()?)))
    }
}
