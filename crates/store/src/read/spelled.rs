//! The texts of a block that the per-character view spells out.

use arbdb_base::Result;

use super::block::Block;
use super::store::Store;
use super::summaries::Summaries;
use crate::bits;
use crate::format::group::Long;
use crate::format::{Kind, NodeId, Summary, Symbol};

/// The runs of text directly below some labels, and the attributes with these labels.
pub struct SpelledTexts {
    block: Block,
    /// A bit for each node of the block.
    pub positions: Vec<u64>,
}

impl SpelledTexts {
    /// Those of the block `index`, unless it has none. `spelled` has a flag for each label, and the
    /// block has no [long value](Store::has_long_values).
    pub fn read(
        store: &Store,
        index: usize,
        summary: &Summary,
        spelled: &[bool],
        vectors: bool,
    ) -> Result<Option<Self>> {
        // For each edge that leads to a node to come, whether that node's parent is spelled.
        let mut edges = Vec::new();
        let mut summaries = Summaries::default();
        for arrival in summary.arrivals.iter().rev() {
            let parent = arrival.parent.map(|parent| spine_symbol(store, parent, &mut summaries));
            edges.push(parent.transpose()?.is_some_and(|parent| spelled[parent.label()]));
        }
        if !edges.contains(&true) && !summary.symbols.iter().any(|s| spelled[s.label()]) {
            return Ok(None);
        }
        let block = Block::read(store, index, vectors)?;
        let positions = find(&block, store, spelled, edges);
        Ok((bits::count(&positions) > 0).then_some(Self { block, positions }))
    }

    /// The kind and the text of the node at one of the `positions`.
    #[inline]
    pub fn get<'a>(&'a self, store: &'a Store, position: usize) -> Result<(Kind, &'a [u8])> {
        let label = store.label(self.block.symbol(position).label());
        let text = match label.has_value() {
            true => self.block.value(store, position)?,
            false => Some(label.name.as_bytes()),
        };
        Ok((label.kind, text.ok_or_else(|| store.unsound(self.block.index()))?))
    }
}

/// The spelled nodes of `block`, whose `edges` from earlier blocks are given. It has no branch that
/// depends on the tree's shape.
fn find(block: &Block, store: &Store, spelled: &[bool], mut edges: Vec<bool>) -> Vec<u64> {
    let describe =
        |&symbol: &Symbol| (symbol, store.label(symbol.label()).kind, spelled[symbol.label()]);
    let table: Vec<_> = block.summary().symbols.iter().map(describe).collect();
    // The next node's edge is held apart. Damaged flags may pop more than there is.
    let mut is_below = edges.pop().unwrap_or(false);
    let mut height = edges.len();
    edges.resize(height + block.len() + 1, false);
    let mut positions = vec![0; block.len().div_ceil(64)];
    for position in 0..block.len() {
        let (symbol, kind, spells) = table[block.records().get(position)];
        let is_spelled = (kind == Kind::Text) & is_below | (kind == Kind::Attribute) & spells;
        positions[position / 64] |= u64::from(is_spelled) << (position % 64);
        let (first, second) = (symbol.has_first(), symbol.has_second());
        let is_end = !first & !second;
        edges[height] = is_below;
        height = (height + usize::from(first & second)).saturating_sub(is_end.into());
        is_below = first & spells | !first & edges[height];
    }
    positions
}

/// The symbol of a node that has children in a later block, and so is in its own block's summary.
fn spine_symbol(store: &Store, node: NodeId, summaries: &mut Summaries) -> Result<Symbol> {
    let block = store.block_of(node);
    let summary = summaries.read(store, block)?;
    let position = (node - store.block_nodes(block).start) as usize;
    let level = summary.spine.binary_search_by_key(&position, |entry| entry.0);
    Ok(summary.spine_symbols()[level.map_err(|_| store.unsound(block))?])
}

impl Store {
    /// Whether some value is too long to be held in memory with its block.
    pub fn has_long_values(&self) -> Result<bool> {
        for block in 0..self.blocks() {
            let (table, _) = self.read_group_table(block)?;
            if Long::decode(&mut &table[..]).ok_or_else(|| self.unsound(block))?.stored > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
