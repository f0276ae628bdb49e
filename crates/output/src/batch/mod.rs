//! Sinks that hand over the rows in memory, a batch at a time.

#[cfg(feature = "arrow")]
pub mod arrow;
#[cfg(feature = "arrow")]
pub(crate) mod columns;
mod reader;
mod rows;
mod sink;

pub use rows::{OwnedRow, OwnedRows};
#[cfg(feature = "parquet")]
pub(crate) use sink::BatchPart;
pub use sink::{Batch, BatchEncoder, BatchSink};
