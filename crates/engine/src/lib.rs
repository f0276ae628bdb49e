//! Runs queries on a store, and writes their results.
//!
//! A [`Plan`] is a compiled query. Run on a [`Collection`], it gives [`Figures`] or a
//! [`Selection`], which [`output`] writes.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod collection;
mod hints;
pub mod output;
mod plan;
mod run;
mod selection;

pub use collection::Collection;
pub use plan::{Language, Options, Plan};
pub use run::Figures;
pub use selection::{Hit, Selection};
