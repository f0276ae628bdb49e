//! Runs queries on a store.
//!
//! A [`Plan`] is a compiled query: a schedule of scans, walks and joins that pass marks to each
//! other. Run on a [`Collection`], it gives [`Figures`] or a [`Selection`], whose rows feed a sink of
//! `arbdb_output`. [`stream`] does the same on batches.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod characters;
mod chunk;
mod collection;
mod feed;
mod figures;
pub mod index;
mod node;
mod paths;
mod pieces;
mod rows;
mod run;
mod schema;
mod selection;
mod sequence;
pub mod stream;
mod treebank;
pub mod tuples;
pub mod values;
pub mod walk;

pub use collection::Collection;
pub use figures::Figures;
pub use paths::{PathCount, paths, paths_of_batches};
pub use rows::RowReader;
pub use run::{check_countable, count, run, select};
pub use schema::schema;
pub use selection::Selection;
