//! Reads the cells of tuples. A join may jump all over the file, so where a column does, many
//! tuples are taken at once and that column is read in document order.

use std::sync::mpsc;

use arbdb_base::Result;
use arbdb_store::{NodeId, Store};

use crate::Selection;
use crate::selection::Chunk;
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
        source: &mut impl FnMut(usize, &mut Walker) -> Result<Option<Chunk>>,
        columns: &mut impl Columns,
        cells: &mut Vec<Cell>,
        walker: &mut Walker,
    ) -> Result<Option<(usize, NodeId)>> {
        if self.taken * self.arity == self.nodes.len() {
            self.refill(source, columns, walker)?;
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
        source: &mut impl FnMut(usize, &mut Walker) -> Result<Option<Chunk>>,
        columns: &mut impl Columns,
        walker: &mut Walker,
    ) -> Result<()> {
        let mut room = (walker.on.resources.memory / 2).clamp(1 << 10, 32 << 20);
        let row = 8 * self.arity + 64 * self.ready.len() + 16;
        let wanted = (2048 << self.growth).min(room / row).max(1);
        self.taken = 0;
        self.ready.clear();
        self.nodes.clear();
        let Some(Chunk { query, arity, nodes }) = source(wanted, walker)? else { return Ok(()) };
        (self.query, self.arity, self.nodes) = (query, arity, nodes);
        let (store, rows) = (&walker.on.store, self.nodes.len() / arity);
        self.ready.resize_with(columns.count(arity), Vec::new);
        for (column, ready) in self.ready.iter_mut().enumerate() {
            let anchors = self.nodes.iter().copied().skip(columns.anchor(column)).step_by(arity);
            if !is_scattered(anchors.clone(), store) {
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

/// Whether more than a few of the nodes lie far from the one before.
fn is_scattered(nodes: impl ExactSizeIterator<Item = NodeId>, store: &Store) -> bool {
    let (count, mut near, mut jumps) = (nodes.len(), 0..0, 0);
    let mut last = None;
    for node in nodes {
        if !near.contains(&node) {
            let block = store.block_of(node);
            jumps += usize::from(last.replace(block).is_some_and(|last| last.abs_diff(block) > 2));
            near = store.block_nodes(block);
        }
    }
    32 * jumps >= count
}

/// Gives `each` the query, the first node and the cells of every tuple. With several threads, one
/// finds the next tuples while these are written.
pub fn each_tuple<C: Columns>(
    selection: &mut Selection,
    columns: &mut C,
    mut each: impl FnMut(&mut C, (usize, NodeId), &mut Vec<Cell>, &mut Walker) -> Result<()>,
) -> Result<()> {
    let on = selection.evaluation.clone();
    let (mut walker, mut batch, mut cells) = (Walker::new(&on), Batch::default(), Vec::new());
    let mut write = |mut source: &mut dyn FnMut(usize, &mut Walker) -> Result<Option<Chunk>>| {
        while let Some(place) = batch.next(&mut source, columns, &mut cells, &mut walker)? {
            each(columns, place, &mut cells, &mut walker)?;
        }
        Ok(())
    };
    if on.resources.threads < 2 || !selection.plan.has_tuples() {
        return write(&mut |wanted, walker| selection.take_tuples(wanted, walker));
    }
    std::thread::scope(|scope| {
        let ((ask, asked), (give, given)) = (mpsc::channel(), mpsc::channel());
        let find = || {
            let (mut walker, give) = (Walker::new(&on), give);
            for wanted in asked {
                let _ = give.send(selection.take_tuples(wanted, &mut walker));
            }
        };
        let spawned = arbdb_base::spawn(scope, find);
        spawned.map_err(|cause| {
            arbdb_base::Error::io("cannot start a thread; try --threads 1", &cause)
        })?;
        // One request is always ahead. Sending fails only after a panic, which the scope passes on.
        let _ = ask.send(1);
        write(&mut |wanted, _| {
            let chunk = given.recv().unwrap_or(Ok(None));
            let _ = ask.send(wanted);
            chunk
        })
    })
}
