//! Whole records: a row of all that an element holds, with no list of fields.
//!
//! ```text
//! the records ─► Survey ─► RecordSchema ◄─► a file that people edit
//!                               │
//! the records ─► Spread ─► a Flattener on each thread ─► flat values ─► any stage or sink
//! ```
//!
//! A query for whole records has a last field whose value is the record. [`Spread`] replaces it by
//! a column for each member of the schema, whose values are [flat](arbdb_value::flat).

mod children;
mod cuts;
mod file;
mod flatten;
mod left_out;
mod names;
mod schema;
mod settle;
mod spread;
mod survey;

#[cfg(feature = "parquet")]
pub(crate) use names::all_ignoring_case;
pub use names::ignoring_case;
pub(crate) use names::make_distinct;
pub use schema::RecordSchema;
#[cfg(feature = "arrow")]
pub(crate) use schema::TEXT;
pub use spread::{Spread, Spreader};
