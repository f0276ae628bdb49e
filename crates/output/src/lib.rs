//! Every form in which results leave Arb.
//!
//! Results are rows of [values](arbdb_value::Value) that fit a [`Schema`], and a [`Sink`] takes them. The sinks of
//! [`OutputFormat`] write text, and stream: memory grows with the tree's depth at most, and nothing
//! recurses on it. Those of [`batch`] hand over rows or Arrow's columns in memory.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod arrange;
pub mod batch;
mod formats;
pub mod print;
pub mod records;
mod schema;
mod sink;
pub mod text;
mod views;

pub use arrange::{Arrangement, Held, Sample, View};
pub use formats::{FormatKind, Layout, OutputFormat, Written};
pub use schema::{QueryId, Schema};
pub use sink::{Encoder, Feed, Hit, Origin, RowCursor, Selected, Sink};
