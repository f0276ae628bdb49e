//! The commands `arb-import`, `arb-query`, `arb-info` and `arb-check`: their arguments, and what they print.
//!
//! This library serves the commands and their manual pages. The stable API is the crate `arbdb`.

pub mod check;
pub mod import;
pub mod info;
mod options;
mod progress;
pub mod query;
mod report;

pub use report::{Status, main};
