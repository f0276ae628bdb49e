//! What `arb-check` does: validity under a DTD, assertions about patterns, and their satisfiability.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod assertions;
pub mod report;
#[cfg(feature = "satisfy")]
pub mod satisfy;
mod valid;

pub use assertions::Checks;
pub use valid::{RecordJudge, are_valid, validate};
