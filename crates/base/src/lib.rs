//! What every stage of Arb shares: one error type, notes, the user's resources, work on
//! several threads with results in order, and storage that moves to disk when it outgrows memory.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod blocking;
mod budget;
mod error;
pub mod file;
mod id;
pub mod names;
mod notes;
pub mod number;
mod ordered;
mod records;
mod resources;
mod sorter;
mod spawn;
mod spool;
mod terminal;
pub mod treebank;
pub mod varint;

pub use blocking::Blocking;
pub use budget::Share;
pub use error::{Error, ErrorKind, Position, Result, excerpt, nearest};
pub use notes::{Note, NoteFn, Notes};
pub use ordered::{Pool, ordered};
pub use records::{Counts, RecordSorter, Records, Tally, TallyOrder};
pub use resources::{Cancel, Progress, ProgressFn, Resources};
pub use sorter::{SortedReader, SortedRows, SortedStream, Sorter, SpreadSorter};
pub use spawn::spawn;
pub use spool::Spool;
pub use terminal::printable;
