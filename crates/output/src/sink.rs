//! The seam between what finds rows and what takes them.
//!
//! ```text
//!             any thread                          the caller's thread, in order
//! a chunk of rows ─ Encoder::encode ─► a part ─► Sink::commit
//!                          └─ the rows that had no room ─► Sink::stream
//! ```
//!
//! So a sink works on all threads in bounded memory, and yet takes a row of any size. An encoder
//! serves one store and a part refers to none, so many stores can feed one sink.

use std::sync::Arc;

use arbdb_base::Result;
use arbdb_store::{DocumentFinder, Node, NodeId, Store, Tree};
use arbdb_value::Value;

use crate::schema::QueryId;

/// Where a row comes from.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub query: QueryId,
    /// The result's first node. A number, a string or a boolean has none.
    pub node: Option<NodeId>,
}

/// Consecutive rows of one store. A row's values are computed as they are asked for.
pub trait RowCursor<'s> {
    /// The current row; none at the end.
    fn current(&self) -> Option<Origin>;

    /// The number of its values.
    fn width(&self) -> usize;

    /// Gives `each` its values in turn, with their columns.
    fn values(
        &mut self,
        each: impl FnMut(usize, &Value, &mut Tree<'s>) -> Result<()>,
    ) -> Result<()>;

    /// The name of its document; nothing for a number, a string or a boolean.
    fn document<'a>(&'a mut self, finder: &'a mut DocumentFinder) -> Result<&'a str> {
        finder.name(self.current().and_then(|origin| origin.node), self.tree())
    }

    /// Tells of its fields that keep only the first of several nodes, where at least `before` rows
    /// come before it. `tell` gets a note, and the number of first rows for which that is due. The
    /// result is whether a later row may be due one.
    fn cuts(&mut self, _before: usize, _tell: &mut dyn FnMut(&str, usize)) -> bool {
        false
    }

    fn advance(&mut self);

    fn tree(&mut self) -> &mut Tree<'s>;
}

/// The half of a sink that each thread has for itself.
pub trait Encoder {
    type Part: Send;

    /// Encodes as many whole rows as fit about `room` bytes, perhaps none, and leaves `rows` at the
    /// first of the rest.
    fn encode<'s>(&mut self, rows: &mut impl RowCursor<'s>, room: usize) -> Result<Self::Part>;

    /// The text that it would make of `node`, unless that takes `room` bytes or more. It comes back
    /// as a [`Value::Printed`]. So nodes that lie far apart can be read in document order.
    fn read_ahead(
        &mut self,
        column: usize,
        node: Node,
        room: usize,
        tree: &mut Tree,
    ) -> Result<Option<String>>;
}

/// Takes rows in order.
pub trait Sink {
    type Encoder: Encoder;

    /// What makes an encoder for each thread and store.
    fn encoders(&self) -> impl Fn() -> Self::Encoder + Sync + use<Self>;

    /// Takes rows that some thread has encoded.
    fn commit(&mut self, part: <Self::Encoder as Encoder>::Part) -> Result<()>;

    /// Takes all of `rows`, whatever their size.
    fn stream<'s>(
        &mut self,
        encoder: &mut Self::Encoder,
        rows: &mut impl RowCursor<'s>,
    ) -> Result<()>;

    /// The size of all that it has taken, from which the feeder learns how large a row is.
    fn bytes(&self) -> u64;

    /// The size above which parts should not be planned.
    fn largest_part(&self) -> usize {
        usize::MAX
    }

    /// The rows come in batches, and one has ended; or the input `is_paused`. A sink whose reader may
    /// be waiting hands over what it has, if that does not change its bytes.
    fn pass_on(&mut self, _is_paused: bool) -> Result<()> {
        Ok(())
    }

    /// Takes the end of the rows.
    fn finish(self) -> Result<()>;
}

/// Has rows for a sink.
pub trait Feed {
    /// Gives `sink` all the rows, and finishes it.
    fn feed(&mut self, sink: impl Sink) -> Result<()>;
}

/// A node that a query selects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hit {
    pub node: Node,
    pub query: QueryId,
}

/// The selected nodes in document order, for a format that walks the documents itself.
pub trait Selected {
    fn store(&self) -> &Arc<Store>;

    /// The next node, if it comes before `end`.
    fn take_before(&mut self, end: NodeId) -> Result<Option<Hit>>;

    /// Whether a query selects `node`, limit aside.
    fn contains(&mut self, node: NodeId) -> Result<bool>;
}
