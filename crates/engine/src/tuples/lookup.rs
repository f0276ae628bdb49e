//! A join on keys: the table of its far variables, and a cursor over the rows that fit the near ones.
//!
//! The far tuples are listed in document order and sorted by key, so that a row holds all that the
//! search needs, and binding it reads nothing from the tree:
//!
//! ```text
//! key (2 cells) | a node for each variable | each carried key (2 cells) | an end for each `!=`
//! ```
//!
//! That end is the first later row with something else on the far side of the `!=`. A row that fails
//! thus takes all like it along, and the next one passes.
//!
//! Where the near keys can be listed ahead, they are merged with the table once, and the answers are
//! sorted back into document order, each with its first row. Other keys are sought one by one.

use std::ops::Range;

use arbdb_base::{Result, SortedReader, SortedRows};
use arbdb_plan::relation::{Aspect, By, Join};
use arbdb_store::{Node, NodeId};
use arbdb_tmnf::{Move, View};

use super::assignment::Assignment;
use super::finger::Finger;
use super::tabulate::{KEY, answers, list, with_ends};
use crate::index::{Index, IndexBuilder, Key};
use crate::walk::Walker;

pub struct Lookup {
    table: Index,
    cursor: SortedReader,
    /// The near sides of the key.
    sought: Vec<Aspect>,
    /// Rows of the near nodes, their range of the table, and its first row without the key.
    answers: Option<(SortedRows, Finger)>,
    /// For each `!=`, the cells of its far side, and its near side as it would stand there.
    unlike: Vec<(Range<usize>, Key)>,
    /// The rows that are left to try.
    rest: Range<u64>,
    /// The row `held`, without its key.
    cells: Vec<u64>,
    held: Option<u64>,
}

impl Lookup {
    /// `among` is the number of joins that share the memory.
    pub fn new(join: &Join, among: usize, view: View, walker: &mut Walker) -> Result<Self> {
        let resources = &walker.on.resources;
        let nodes = join.far.bindings.len();
        let width = KEY + nodes + KEY * join.carried.len();
        let mut table = IndexBuilder::wide(resources, width, among);
        let key: Vec<_> = join.same.iter().map(|pair| pair.far).collect();
        list(&join.far, &key, &join.carried, view, walker, |row| table.push_row(row))?;
        let mut table = table.finish()?;

        let cells_of = |far: Aspect| match join.carried.iter().position(|&own| own == far) {
            Some(number) => nodes + KEY * number..nodes + KEY * (number + 1),
            None => far.binding..far.binding + 1,
        };
        let unlike: Vec<_> =
            join.differ.iter().map(|pair| (cells_of(pair.far), Key([0; 2]))).collect();
        let width = width + unlike.len();
        if !unlike.is_empty() {
            table = with_ends(&table, &unlike, IndexBuilder::wide(resources, width, among))?;
        }
        let answers = match &join.ahead {
            Some(ahead) => {
                Some((answers(ahead, &table, width, among, view, walker)?, Finger::default()))
            }
            None => None,
        };
        Ok(Self {
            table,
            cursor: SortedReader::default(),
            sought: join.same.iter().map(|pair| pair.near).collect(),
            answers,
            unlike,
            rest: 0..0,
            cells: Vec::new(),
            held: None,
        })
    }

    /// Starts again, for the nodes that the near variables now have.
    pub fn open(&mut self, join: &Join, state: &mut Assignment, walker: &mut Walker) -> Result<()> {
        self.rest = 0..0;
        if let (Some(ahead), Some((answers, finger))) = (&join.ahead, &mut self.answers) {
            let found = finger.first(answers, &state.prefix(&ahead.near))?;
            if let Some([start, end, first @ ..]) = found.map(|row| &row[ahead.near.len()..]) {
                self.rest = *start..*end;
                self.cells.clear();
                self.cells.extend_from_slice(first);
                self.held = Some(*start);
            }
        } else if let Some(key) = state.joint_key(&self.sought, walker)? {
            let start = self.table.seek(key, &mut self.cursor)?;
            self.rest = self.table.run(key, start, &mut self.cursor)?;
        }
        if self.rest.is_empty() {
            return Ok(());
        }
        for &(from, step) in &join.ranges {
            self.confine(span(step, state.nodes[from], walker)?)?;
        }
        for (pair, (_, near)) in join.differ.iter().zip(&mut self.unlike) {
            *near = match pair.near.by {
                By::Node => Key([Node::stored(state.nodes[pair.near.binding]).0, 0]),
                _ => state.key(pair.near, walker)?.expect("each node has a value and a label"),
            };
        }
        Ok(())
    }

    /// Leaves the rows whose first node is among `nodes`.
    fn confine(&mut self, nodes: Range<NodeId>) -> Result<()> {
        if self.rest.end - self.rest.start > 1 {
            self.rest = self.table.narrow(self.rest.clone(), nodes, &mut self.cursor)?;
        } else if !self.rest.is_empty() {
            self.hold(self.rest.start)?;
            if !nodes.contains(&Node(self.cells[0]).id()) {
                self.rest = 0..0;
            }
        }
        Ok(())
    }

    #[inline]
    fn hold(&mut self, row: u64) -> Result<()> {
        if self.held != Some(row) {
            let cells = self.cursor.get(self.table.rows(), row)?;
            self.cells.clear();
            self.cells.extend_from_slice(&cells[KEY..]);
            self.held = Some(row);
        }
        Ok(())
    }

    /// How many rows are left, if that is known without trying them.
    pub fn size(&self) -> Option<u64> {
        self.unlike.is_empty().then_some(self.rest.end - self.rest.start)
    }

    /// Binds the variables from `at` on to the next row, and returns its first node.
    #[inline]
    pub fn take(
        &mut self,
        join: &Join,
        at: usize,
        state: &mut Assignment,
    ) -> Result<Option<NodeId>> {
        loop {
            let Some(row) = self.rest.next() else { return Ok(None) };
            self.hold(row)?;
            let ends = &self.cells[self.cells.len() - self.unlike.len()..];
            let fails = |(cells, near): &(Range<usize>, Key)| {
                self.cells[cells.clone()].iter().zip(near.0).all(|(&far, near)| far == near)
            };
            let failed = self.unlike.iter().zip(ends).filter(|(unlike, _)| fails(unlike));
            match failed.map(|(_, &end)| end).max() {
                Some(end) => self.rest.start = end.min(self.rest.end),
                None => break,
            }
        }
        let (nodes, keys) = self.cells.split_at(join.far.bindings.len());
        for (bound, &node) in state.nodes[at..].iter_mut().zip(nodes) {
            *bound = Node(node).id();
        }
        for (&Aspect { binding, by }, key) in join.carried.iter().zip(keys.chunks(KEY)) {
            state.learn(Aspect { binding: at + binding, by }, Key::of_row(key));
        }
        Ok(Some(state.nodes[at]))
    }
}

/// A range with the nodes that `step` reaches from `from`, and no others with the same key; but
/// for the ancestors, among the preceding nodes.
fn span(step: Move, from: NodeId, walker: &mut Walker) -> Result<Range<NodeId>> {
    Ok(match step {
        Move::Descendant => from + 1..walker.tree.end(from)?,
        Move::FollowingSibling => from + 1..walker.on.store.nodes(),
        Move::PrecedingSibling => 0..from,
        Move::Following => walker.tree.end(from)?..walker.document(Node::stored(from))?.end,
        Move::Preceding => walker.document(Node::stored(from))?.start..from,
        _ => unreachable!("{step:?} gives no range"),
    })
}
