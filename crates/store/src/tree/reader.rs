//! The one reader of nodes, links and values.

use std::rc::Rc;

use arbdb_base::{Resources, Result};

use crate::format::{Kind, Label, LabelId, NodeId, Symbol};
use crate::read::{Block, BlockCache, Store};
use crate::values::{Sieve, Sifted, Values};

/// The most values that are lent at a time.
const LENT: usize = 61;

/// One thread's reader of a [`Store`]. Attributes count as an element's first children.
pub struct Tree<'s> {
    blocks: BlockCache<'s>,
    values: Values<'s>,
    /// Values that the caller had at hand, each at a place that its node decides.
    lent: Vec<(NodeId, Vec<u8>)>,
}

impl<'s> Tree<'s> {
    pub fn new(store: &'s Store, resources: &Resources) -> Self {
        Self {
            blocks: BlockCache::new(store, resources),
            values: Values::new(store, resources),
            lent: Vec::new(),
        }
    }

    #[inline]
    pub fn store(&self) -> &'s Store {
        self.blocks.store
    }

    /// The block that holds `node`, and the node's position in it.
    #[inline(always)]
    pub fn block(&mut self, node: NodeId) -> Result<(&Rc<Block>, usize)> {
        self.blocks.find(node)
    }

    #[inline(always)]
    pub fn symbol(&mut self, node: NodeId) -> Result<Symbol> {
        self.blocks.symbol(node)
    }

    #[inline(always)]
    pub fn label(&mut self, node: NodeId) -> Result<&'s Label> {
        self.blocks.label(node)
    }

    /// The first node after the subtree of `node`.
    #[inline]
    pub fn end(&mut self, node: NodeId) -> Result<NodeId> {
        self.blocks.end(node)
    }

    pub fn parent(&mut self, node: NodeId) -> Result<Option<NodeId>> {
        self.block(node).map(|(block, position)| block.parent(position))
    }

    #[inline(always)]
    pub fn first_child(&mut self, node: NodeId) -> Result<Option<NodeId>> {
        Ok(self.symbol(node)?.has_first().then_some(node + 1))
    }

    /// A document node has none.
    #[inline(always)]
    pub fn next_sibling(&mut self, node: NodeId) -> Result<Option<NodeId>> {
        let store = self.store();
        let (block, position) = self.block(node)?;
        let symbol = block.symbol(position);
        let has_next = symbol.has_second() && store.label(symbol.label()).kind != Kind::Document;
        Ok(has_next.then(|| block.end(position)))
    }

    /// The first of `node` and its later siblings whose label is `wanted`; none if `wanted` gives none
    /// before. It is not for document nodes. Each node that it looks at adds to `work`.
    #[inline(always)]
    pub fn seek_sibling(
        &mut self,
        mut node: NodeId,
        work: &mut u64,
        wanted: impl Fn(LabelId) -> Option<bool>,
    ) -> Result<Option<NodeId>> {
        loop {
            let block = self.block(node)?.0;
            let nodes = block.nodes().clone();
            while node < nodes.end {
                let position = (node - nodes.start) as usize;
                let symbol = block.symbol(position);
                *work += 1;
                match wanted(symbol.label()) {
                    Some(true) => return Ok(Some(node)),
                    Some(false) if symbol.has_second() => {}
                    _ => return Ok(None),
                }
                node = if symbol.has_first() { block.end(position) } else { node + 1 };
            }
        }
    }

    /// A document node has none.
    pub fn previous_sibling(&mut self, node: NodeId) -> Result<Option<NodeId>> {
        let (block, position) = self.block(node)?;
        Ok(block.parent(position).and_then(|_| block.previous_sibling(position)))
    }

    /// Hands the string value of `node` to `each` in pieces, for as long as it returns true. A
    /// piece may end inside a character. Returns whether the value came to its end.
    #[inline]
    pub fn value(
        &mut self,
        node: NodeId,
        mut each: impl FnMut(&[u8]) -> Result<bool>,
    ) -> Result<bool> {
        if !self.lent.is_empty()
            && let (lent, value) = &self.lent[node as usize % LENT]
            && *lent == node
        {
            return each(value);
        }
        self.values.of_node(&mut self.blocks, node, each)
    }

    /// Tells it the string value of `node`, which for a while it then need not read.
    pub fn lend(&mut self, node: NodeId, value: &[u8]) {
        self.lent.resize(LENT, (NodeId::MAX, Vec::new()));
        let lent = &mut self.lent[node as usize % LENT];
        lent.0 = node;
        value.clone_into(&mut lent.1);
    }

    /// Appends the whole string value of `node` to `out`.
    pub fn append_value(&mut self, node: NodeId, out: &mut Vec<u8>) -> Result<()> {
        let append = |piece: &[u8]| {
            out.extend_from_slice(piece);
            Ok(true)
        };
        self.value(node, append).map(drop)
    }

    /// Puts the string values of those nodes of `block` whose label is `wanted` through `sieve`,
    /// in no fixed order. That is far quicker than node by node, and reads no more than it must.
    pub fn sift(
        &mut self,
        block: usize,
        wanted: impl Fn(LabelId) -> bool,
        sieve: &mut impl Sieve,
    ) -> Result<Sifted> {
        self.values.sift(&mut self.blocks, block, wanted, sieve)
    }
}
