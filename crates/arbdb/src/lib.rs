//! Arb queries XML far larger than memory.
//!
//! [`import`] turns documents into a database file. A [`Query`] is compiled to tree automata,
//! which answer a path in at most two scans of a [`Database`], in memory that does not grow with it.
//!
//! ```
//! use arbdb::{Database, Query};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (xml, arb) = (folder.path().join("books.xml"), folder.path().join("books.arb"));
//! std::fs::write(&xml, "<books><title>Emma</title><title>Ulysses</title></books>")?;
//! arbdb::import(&xml, &arb)?;
//!
//! let database = Database::open(&arb)?;
//! let titles = Query::compile("//title")?;
//! assert_eq!(database.count(&titles)?, 2);
//! for node in database.nodes(&titles)? {
//!     let node = node?;
//!     println!("{}: {}", node.path()?, node.text()?);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Database::rows`] gives values, of fields or of a query such as `count(//title)`.
//! [`QueryOptions::all_fields`] makes a row of all that an element holds. [`Database::run`] adds
//! limits, streaming output, files such as Parquet, and figures. [`stream`] runs a query on
//! documents as they are read, with no database. [`Settings`] govern threads,
//! memory, temporary files, progress and cancelling.
//!
//! An [`Error`]'s message names a cure by the commands' flag, such as `--temp-dir` for
//! [`Settings::temp_dir`]. The wording of messages and of [`Progress::phase`] may change; an
//! [`ErrorKind`] does not.
//!
//! # Features
//!
//! All are on by default. Each that is left out shortens the build.
//!
//! | feature | gives |
//! |---|---|
//! | `parquet` | the output formats Parquet and Arrow |
//! | `html` | `InputFormat::Html`, which reads web pages |
//! | `satisfy` | `Constraints::satisfy`, with its SAT solver |

#![warn(missing_docs)]

mod batches;
mod check;
mod database;
mod gather;
mod import;
#[doc(hidden)]
pub mod internal;
mod nodes;
mod opened;
mod output;
mod query;
mod raw;
mod rows;
mod run;
#[cfg(feature = "satisfy")]
mod satisfy;
mod schema;
mod settings;
mod source;
mod stream;
mod valid;

pub use arbdb_base::{Cancel, Error, ErrorKind, Position, Progress, Result};
pub use arbdb_engine::PathCount;
pub use arbdb_output::OutputFormat;
pub use check::{Constraints, ReportOptions};
pub use database::{Database, LabelCount};
pub use import::{ImportOptions, ImportReport, InputFormat, import, import_with};
pub use nodes::{Node, NodeKind, Nodes};
pub use output::Output;
pub use query::{Language, Query, QueryOptions};
pub use rows::{Row, Rows, Value};
pub use run::{Run, Summary};
#[cfg(feature = "satisfy")]
pub use satisfy::{Satisfiability, SatisfyOptions};
pub use schema::Schema;
pub use settings::Settings;
pub use source::Source;
pub use stream::{Stream, stream};
