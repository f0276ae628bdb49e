//! String values: one node's, or those of some labels in a block.
//!
//! Callers name nodes and labels, and get bytes and verdicts.

mod sift;
mod sought;
mod textless;

use std::ops::Range;

use arbdb_base::{Resources, Result};

use crate::bits;
use crate::format::role::{self, Role};
use crate::format::{Kind, Label, LabelId, NodeId};
use crate::read::{Block, BlockCache, Store, Summaries};
pub use sift::{Sieve, Sifted};
pub use sought::Sought;
use textless::{LONG_STRETCH, Textless};

/// One thread's reader of values.
pub(crate) struct Values<'s> {
    store: &'s Store,
    resources: Resources,
    textless: Textless,
    summaries: Summaries,
    /// The block whose summary was read last.
    summarised: Option<usize>,
}

impl<'s> Values<'s> {
    pub fn new(store: &'s Store, resources: &Resources) -> Self {
        Self {
            store,
            resources: resources.clone(),
            textless: Textless::default(),
            summaries: Summaries::default(),
            summarised: None,
        }
    }

    pub fn sift(
        &mut self,
        blocks: &mut BlockCache,
        index: usize,
        wanted: impl Fn(LabelId) -> bool,
        sieve: &mut impl Sieve,
    ) -> Result<Sifted> {
        let store = blocks.store;
        if self.summarised.take() != Some(index) {
            self.summaries.read(store, index)?;
        }
        self.summarised = Some(index);
        if !self.summaries.last.symbols.iter().any(|symbol| wanted(symbol.label())) {
            return Ok(Sifted::default());
        }
        sift::sift(store, blocks.find(store.block_nodes(index).start)?.0, wanted, sieve)
    }

    pub fn of_node(
        &mut self,
        blocks: &mut BlockCache,
        node: NodeId,
        mut each: impl FnMut(&[u8]) -> Result<bool>,
    ) -> Result<bool> {
        let store = blocks.store;
        let (block, position) = blocks.find(node)?;
        let role = |position| {
            let symbol = block.symbol(position);
            Role::of(symbol, store.label(symbol.label()))
        };
        if let Some(holder) = role::holder(position, block.len(), role) {
            return self.stored(block, holder, &mut each);
        }
        let label = blocks.label(node)?;
        if !matches!(label.kind, Kind::Document | Kind::Element) {
            return self.of_leaf(blocks, node, label, &mut each);
        }
        // Follows the flags for the commonest content, to spare the block's table of ends.
        let mut next = node + 1;
        let mut more = blocks.symbol(node)?.has_first();
        while more {
            let symbol = blocks.symbol(next)?;
            if symbol.has_first() {
                break;
            }
            let label = store.label(symbol.label());
            if matches!(label.kind, Kind::Text | Kind::Char)
                && !self.of_leaf(blocks, next, label, &mut each)?
            {
                return Ok(false);
            }
            next += 1;
            more = symbol.has_second();
        }
        let end = if more { blocks.end(node)? } else { next };
        self.texts(blocks, next..end, &mut each)
    }

    /// Hands the texts among `nodes` to `each`, but for those of attributes.
    fn texts(
        &mut self,
        blocks: &mut BlockCache,
        nodes: Range<NodeId>,
        each: &mut dyn FnMut(&[u8]) -> Result<bool>,
    ) -> Result<bool> {
        let store = blocks.store;
        let mut next = nodes.start;
        // Where the stretch without text began.
        let mut bare = next;
        while next < nodes.end {
            let (block, first) = blocks.find(next)?;
            let start = block.nodes().start;
            let end = nodes.end.min(block.nodes().end);
            let texts = &block.texts(store)[..((end - start) as usize).div_ceil(64)];
            let mut from = first;
            next = end;
            while let Some(position) = bits::next(texts, from)
                && start + (position as u64) < end
            {
                let label = store.label(block.symbol(position).label());
                if label.kind == Kind::Attribute {
                    next = block.end(position);
                    break;
                }
                let node = start + position as u64;
                if node - bare >= LONG_STRETCH {
                    self.textless.add(bare..node);
                }
                bare = node + 1;
                from = position + 1;
                let goes_on = match label.has_value() {
                    true => self.stored(block, position, &mut &mut *each)?,
                    false => each(label.name.as_bytes())?,
                };
                if !goes_on {
                    return Ok(false);
                }
            }
            if next - bare >= LONG_STRETCH {
                next = self.textless.skip(next);
            }
        }
        if next - bare >= LONG_STRETCH {
            self.textless.add(bare..next);
        }
        Ok(true)
    }

    /// Indentation and characters have their value in their label.
    #[inline]
    fn of_leaf(
        &mut self,
        blocks: &mut BlockCache,
        node: NodeId,
        label: &Label,
        each: &mut impl FnMut(&[u8]) -> Result<bool>,
    ) -> Result<bool> {
        if !label.has_value() {
            return each(label.name.as_bytes());
        }
        let (block, position) = blocks.find(node)?;
        self.stored(block, position, each)
    }

    #[inline(always)]
    fn stored(
        &self,
        block: &Block,
        position: usize,
        each: &mut impl FnMut(&[u8]) -> Result<bool>,
    ) -> Result<bool> {
        match block.value(self.store, position)? {
            Some([]) => Ok(true),
            Some(value) => each(value),
            None => {
                let mut each = |chunk: &[u8]| self.resources.check().and_then(|()| each(chunk));
                block.groups(self.store)?.long_value(self.store, &mut each)
            }
        }
    }
}
