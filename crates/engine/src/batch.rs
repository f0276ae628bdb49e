//! Reads the cells of tuples. A join may jump all over the file, so where a column does, many
//! tuples are taken at once and that column is read in document order.

use arbdb_base::Result;
use arbdb_store::NodeId;

use crate::Selection;
use crate::walk::{Cell, Walker};

/// The most bytes of a node's text that are read ahead.
pub const SHORT: usize = 1 << 10;

/// Makes the cells of a row from its tuple.
pub trait Columns {
    fn count(&self, arity: usize) -> usize;
    /// The node of the tuple near which a column reads.
    fn anchor(&self, column: usize) -> usize;
    /// With `ahead`, the cell should hold its text if that is short.
    fn cell(
        &mut self,
        column: usize,
        tuple: &[NodeId],
        ahead: bool,
        walker: &mut Walker,
    ) -> Result<Cell>;
}

#[derive(Default)]
pub struct Batch {
    query: usize,
    arity: usize,
    nodes: Vec<NodeId>,
    /// For each column, the cells that were read ahead: none, or an entry for each tuple.
    ready: Vec<Vec<Option<Cell>>>,
    taken: usize,
    /// How often a column was scattered.
    growth: u32,
}

impl Batch {
    /// Makes `cells` those of the next tuple, and returns its query and its first node.
    pub fn next(
        &mut self,
        selection: &mut Selection,
        columns: &mut impl Columns,
        cells: &mut Vec<Cell>,
        walker: &mut Walker,
    ) -> Result<Option<(usize, NodeId)>> {
        if self.taken * self.arity == self.nodes.len() {
            self.refill(selection, columns, walker)?;
        }
        let Some(tuple) = self.nodes.chunks(self.arity.max(1)).nth(self.taken) else {
            return Ok(None);
        };
        cells.clear();
        for (column, ready) in self.ready.iter_mut().enumerate() {
            cells.push(match ready.get_mut(self.taken).and_then(Option::take) {
                Some(cell) => cell,
                None => columns.cell(column, tuple, false, walker)?,
            });
        }
        self.taken += 1;
        Ok(Some((self.query, tuple[0])))
    }

    fn refill(
        &mut self,
        selection: &mut Selection,
        columns: &mut impl Columns,
        walker: &mut Walker,
    ) -> Result<()> {
        let mut room = (walker.on.resources.memory / 2).clamp(1 << 10, 32 << 20);
        let row = 8 * self.arity + 64 * self.ready.len() + 16;
        let wanted = (256 << self.growth).min(room / row).max(1);
        self.taken = 0;
        self.ready.clear();
        self.nodes.clear();
        let Some((query, arity)) = selection.take_tuples(wanted, &mut self.nodes, walker)? else {
            return Ok(());
        };
        (self.query, self.arity) = (query, arity);
        let (store, rows) = (&walker.on.store, self.nodes.len() / arity);
        self.ready.resize_with(columns.count(arity), Vec::new);
        for (column, ready) in self.ready.iter_mut().enumerate() {
            let anchors = self.nodes.iter().copied().skip(columns.anchor(column)).step_by(arity);
            let mut last = store.block_of(self.nodes[columns.anchor(column)]);
            let jumps = anchors.clone().map(|node| store.block_of(node));
            if 32
                * jumps
                    .filter(|&block| std::mem::replace(&mut last, block).abs_diff(block) > 2)
                    .count()
                < rows
            {
                continue;
            }
            self.growth = (self.growth + 2).min(16);
            let mut order: Vec<_> = anchors.zip(0..rows).collect();
            order.sort_unstable();
            ready.resize_with(rows, || None);
            for (_, row) in order {
                let cell =
                    columns.cell(column, &self.nodes[row * arity..][..arity], true, walker)?;
                let size = match &cell {
                    Cell::Text(text) => text.capacity(),
                    Cell::Nodes(list) => 8 * list.len() as usize,
                    _ => 0,
                };
                let Some(rest) = room.checked_sub(size) else { break };
                (room, ready[row]) = (rest, Some(cell));
            }
        }
        Ok(())
    }
}
