//! The `.arb` file: a binary tree as one record per node, in pre-order (Koch 2003, section 5).
//! `docs/format.md` gives the layout. No offset into the file leaves this crate.
//!
//! Each module imports only from those above it.
//!
//! | module | job |
//! |---|---|
//! | `format` | what the bytes mean; it does no reading or writing of a body |
//! | `read` | a [`Store`], in files or in memory, and its [`Block`]s |
//! | `write` | a [`Builder`] turns events into blocks, and a [`Writer`] ties them together |
//! | `values` | string values: one node's, a block's through a [`Sieve`], or the blocks for what is [`Sought`] |
//! | `tree` | a [`Tree`] is one thread's reader of nodes, links and values |
//! | `node_set` | a [`NodeSet`] holds some of a store's nodes |
//! | `replica`, `replay`, `version_1` | copies into a writer: of a store by a [`Replayer`], or of an old file |
//! | `batch` | a [`Batcher`] cuts the blocks of an input into stores in memory |
//! | `verify` | the full check |
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod batch;
pub mod bits;
mod format;
mod node_set;
mod read;
mod replay;
mod replica;
mod tree;
mod values;
mod verify;
mod version_1;
mod write;

pub use batch::{Batch, Batcher, Cut, Extent, Judge, Labels, Level, Moment};
pub use format::{BlockRecords, Kind, Label, LabelId, NodeId, Summary, Symbol, VERSION};
pub use node_set::{NodeSet, SetReader};
pub use read::{
    Block, Document, DtdId, LabelTotal, SpelledTexts, Store, StoredValues, Summaries, is_database,
};
pub use replay::Replayer;
pub use tree::{DocumentFinder, Event, Node, Tree, Walk, XML, in_scope};
pub use values::{Sieve, Sifted, Sought};
pub use version_1::{is_outdated, replay_outdated};
pub use write::{
    Append, BlockSize, Builder, Need, Needs, Opener, Packing, Piece, Sealed, Sprint, Writer,
};
