//! Runs queries on a store, and writes their results.
//!
//! A [`Plan`] is a compiled query: a schedule of scans, walks and joins that pass marks to each
//! other. Run on a [`Collection`], it gives [`Figures`] or a [`Selection`], which [`output`] writes.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod check;
mod chunk;
mod collection;
mod documents;
mod explain;
mod hints;
mod index;
mod node;
pub mod output;
mod paths;
mod plan;
mod rows;
mod run;
mod schedule;
mod selection;
mod tuples;
mod valid;
mod values;
mod walk;

pub use check::Checks;
pub use collection::Collection;
pub use node::Node;
pub use paths::{PathCount, paths};
pub use plan::{ColumnType, Language, Options, Plan};
pub use rows::{Record, Records, Value};
pub use run::Figures;
pub use selection::{Hit, Selection};
pub use valid::validate;
