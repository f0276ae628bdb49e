//! Results in bulk, and their rows. The columns of a result are its fields, which start from its
//! first node, or else its nodes.
//!
//! A join may jump all over the file, so where a column does, many results are taken at once and
//! that column is read in document order.

use arbdb_base::{Resources, Result, Share};
use arbdb_output::{Encoder, Origin, QueryId, RowCursor};
use arbdb_plan::{Field, Op, Plan, Type, Var};
use arbdb_store::{Node, NodeId, Store, Tree};
use arbdb_value::{Column, Value};

use crate::sequence::Run;
use crate::walk::{Context, Walker};

/// A node's text is read ahead if it has fewer bytes than this.
const SHORT: usize = 1 << 10;

/// Consecutive results with the same number of nodes; or items of one query.
#[derive(Default)]
pub struct Chunk {
    arity: usize,
    /// For each row.
    queries: Vec<QueryId>,
    nodes: Vec<Node>,
    /// For each column, the values that are known: none, or an entry for each row.
    ready: Vec<Vec<Option<Value>>>,
    /// The rows that a sink has taken.
    taken: usize,
    /// The nodes are those of a sequence, and so in any order.
    is_unordered: bool,
    items: Option<Box<Items>>,
}

struct Items {
    run: Run,
    /// Its length as it was dealt, and once it is open.
    dealt: usize,
    results: Option<u64>,
    is_true: bool,
}

impl Chunk {
    pub fn of_items(run: Run) -> Self {
        let items = Items { dealt: run.len() as usize, run, results: None, is_true: false };
        Self { items: Some(Box::new(items)), ..Self::default() }
    }

    pub fn of_sequence(query: QueryId, nodes: Vec<Node>) -> Self {
        Self { is_unordered: true, ..Self::of_nodes(vec![query; nodes.len()], nodes) }
    }

    /// Finds up to `limit` results, where that was left to whoever takes the chunk.
    pub fn open(&mut self, plan: &Plan, limit: u64, walker: &mut Walker) -> Result<()> {
        if let Some(items) = self.items.as_mut().filter(|items| items.results.is_none()) {
            items.run.open(plan, limit, walker)?;
            items.results = Some(items.run.len());
            items.is_true = matches!(items.run.current()?, Value::Boolean(true));
        }
        Ok(())
    }

    /// Whether its first item is `true`.
    pub fn is_true(&self) -> bool {
        self.items.as_ref().is_some_and(|items| items.is_true)
    }

    /// If it has items and is open, their query and their number.
    pub fn opened(&self) -> Option<(QueryId, u64)> {
        self.items.as_ref().and_then(|items| Some((items.run.query, items.results?)))
    }

    /// `nodes` has those of each row in turn.
    pub fn of_nodes(queries: Vec<QueryId>, nodes: Vec<Node>) -> Self {
        debug_assert!(!queries.is_empty() && nodes.len().is_multiple_of(queries.len()));
        Self { arity: nodes.len() / queries.len(), queries, nodes, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.items.as_ref().map_or(self.queries.len(), |items| items.dealt)
    }

    /// How far into the store the results have come, where they follow its order.
    pub fn reached(&self) -> Option<NodeId> {
        match &self.items {
            Some(items) => items.run.last_origin(),
            None if self.is_unordered => None,
            None => self.nodes.rchunks(self.arity.max(1)).next().map(|row| row[0].id()),
        }
    }

    /// The rows that no sink has taken.
    pub fn left(&self) -> u64 {
        self.items.as_ref().map_or((self.len() - self.taken) as u64, |items| items.run.len())
    }

    pub fn is_taken(&self) -> bool {
        self.left() == 0
    }

    /// The rows that are not yet taken.
    pub fn rows<'c, 'a>(
        &'c mut self,
        plan: &'c Plan,
        walker: &'c mut Walker<'a>,
    ) -> ChunkRows<'c, 'a> {
        let keys = plan.keys();
        let width = keys.map_or(self.width(&plan.fields), <[_]>::len);
        // Otherwise a node only stands for its string.
        let goal = self.items.as_ref().map(|items| &plan.goals[items.run.query.index()]);
        let has_nodes = goal.is_some_and(|goal| goal.value.ty == Type::Items);
        ChunkRows { width, keys, has_nodes, chunk: self, fields: &plan.fields, walker }
    }

    fn width(&self, fields: &[Field]) -> usize {
        if self.arity == 0 || fields.is_empty() { self.arity.max(1) } else { fields.len() }
    }

    #[inline]
    fn nodes_of(&self, row: usize) -> &[Node] {
        &self.nodes[row * self.arity..][..self.arity]
    }

    #[inline]
    fn compute(
        &self,
        row: usize,
        column: usize,
        fields: &[Field],
        walker: &mut Walker,
    ) -> Result<Value> {
        let nodes = self.nodes_of(row);
        let Some(field) = fields.get(column) else { return Ok(Value::Node(nodes[column])) };
        Var::enumerate(nodes).for_each(|(var, &node)| walker.bind(var, node));
        walker.value(&field.value, Context::at(nodes[0]), field.all)
    }

    /// For each row, the node near which `column` reads.
    fn anchors(&self, column: usize, fields: &[Field]) -> impl ExactSizeIterator<Item = NodeId> {
        let anchor = fields.get(column).map_or(column, last_variable);
        self.nodes.iter().skip(anchor).step_by(self.arity).map(|node| node.id())
    }

    /// The columns that jump about.
    pub fn scattered(&self, fields: &[Field], store: &Store) -> Vec<usize> {
        let width = if self.arity > 1 || self.is_unordered { self.width(fields) } else { 0 };
        (0..width).filter(|&column| is_scattered(self.anchors(column, fields), store)).collect()
    }

    /// Reads the `scattered` columns in document order, as far as the memory allows.
    pub fn read_ahead(
        &mut self,
        scattered: &[usize],
        fields: &[Field],
        encoder: &mut impl Encoder,
        walker: &mut Walker,
    ) -> Result<()> {
        let mut room = walker.on.resources.share(Share::GatheredRows);
        for &column in scattered {
            let mut order: Vec<_> = self.anchors(column, fields).zip(0..).collect();
            order.sort_unstable();
            let mut values = Vec::from_iter((0..self.len()).map(|_| None));
            for (_, row) in order {
                let mut value = self.compute(row, column, fields, walker)?;
                if let Value::Node(node) = value
                    && let Some(text) = encoder.read_ahead(column, node, SHORT, &mut walker.tree)?
                {
                    value = Value::Printed(text);
                }
                let Some(rest) = room.checked_sub(value.heap_bytes()) else { break };
                room = rest;
                values[row] = Some(value);
            }
            self.ready.resize_with(column, Vec::new);
            self.ready.push(values);
        }
        Ok(())
    }

    /// How many rows to take after this chunk, which had `scattered` columns, if `held` chunks
    /// are in memory at a time. The more rows, the fewer passes over the file.
    pub fn widened(&self, scattered: usize, held: usize, resources: &Resources) -> usize {
        let row = held * (8 * self.arity + 4) + 64 * scattered + 16;
        (4 * self.len()).max(8192).min(resources.share(Share::GatheredRows) / row).max(1)
    }
}

pub struct ChunkRows<'c, 'a> {
    chunk: &'c mut Chunk,
    fields: &'c [Field],
    keys: Option<&'c [Column]>,
    has_nodes: bool,
    width: usize,
    walker: &'c mut Walker<'a>,
}

impl<'a> RowCursor<'a> for ChunkRows<'_, 'a> {
    #[inline]
    fn current(&self) -> Option<Origin> {
        if let Some(items) = &self.chunk.items {
            return items.run.origin(self.has_nodes);
        }
        let row = self.chunk.taken;
        let query = *self.chunk.queries.get(row)?;
        Some(Origin { query, node: self.chunk.nodes_of(row).first().map(|node| node.id()) })
    }

    #[inline]
    fn width(&self) -> usize {
        self.width
    }

    #[inline]
    fn values(
        &mut self,
        mut each: impl FnMut(usize, &Value, &mut Tree<'a>) -> Result<()>,
    ) -> Result<()> {
        if let Some(items) = &mut self.chunk.items {
            let item = items.run.current()?;
            let tree = &mut self.walker.tree;
            let Some(keys) = self.keys else { return each(0, item, tree) };
            let mut keys = keys.iter().enumerate();
            return keys
                .try_for_each(|(column, key)| each(column, item.entry(&key.name, column), tree));
        }
        let row = self.chunk.taken;
        for column in 0..self.width {
            let computed;
            let value = match self.chunk.ready.get(column).and_then(|values| values.get(row)) {
                Some(Some(value)) => value,
                _ => {
                    computed = self.chunk.compute(row, column, self.fields, self.walker)?;
                    &computed
                }
            };
            each(column, value, &mut self.walker.tree)?;
        }
        Ok(())
    }

    fn cuts(&mut self, before: usize, tell: &mut dyn FnMut(&str, usize)) -> bool {
        let node = self.chunk.nodes.get(self.chunk.taken * self.chunk.arity).copied();
        let mut is_open = false;
        for field in self.fields {
            let Some(cut) = field.cut.as_ref().filter(|cut| before < cut.rows) else { continue };
            is_open = true;
            let Some(node) = node else { continue };
            Var::enumerate(self.chunk.nodes_of(self.chunk.taken))
                .for_each(|(var, &node)| self.walker.bind(var, node));
            let mut items = 0;
            // No cell needs the second node, so a fault on the way to it is not the run's.
            let _ = self.walker.items(&field.value, Context::at(node), &mut |_, _| {
                items += 1;
                Ok(items < 2)
            });
            if items > 1 {
                tell(&cut.note, cut.rows);
            }
        }
        is_open
    }

    #[inline]
    fn advance(&mut self) {
        match &mut self.chunk.items {
            Some(items) => items.run.advance(),
            None => self.chunk.taken += 1,
        }
    }

    #[inline]
    fn tree(&mut self) -> &mut Tree<'a> {
        &mut self.walker.tree
    }
}

/// The number of the variable that `field` names last; without any, of the first node.
fn last_variable(field: &Field) -> usize {
    let mut last = 0;
    field.value.visit(&mut |part| {
        if let Op::Variable(number) = part.op {
            last = number.index();
        }
    });
    last
}

/// Whether the nodes turn back, and more than a few lie far from the one before.
fn is_scattered(nodes: impl ExactSizeIterator<Item = NodeId>, store: &Store) -> bool {
    let count = nodes.len();
    let mut near = 0..0;
    let mut jumps = 0;
    let mut turns = false;
    let mut last = None;
    for node in nodes {
        if !near.contains(&node) {
            let block = store.block_of(node);
            if let Some(last) = last.replace(block).filter(|last| last.abs_diff(block) > 2) {
                jumps += 1;
                turns |= block < last;
            }
            near = store.block_nodes(block);
        }
    }
    turns && 32 * jumps >= count
}
