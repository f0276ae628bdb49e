//! For the commands and the Python package, which are built with this very version. No promise.

mod arguments;
mod folders;
mod formats;
mod schemas;
mod writing;

pub use arbdb_base::{Blocking, Note, Notes, printable};
pub use arbdb_input::{InputFiles, ResultFile};
#[cfg(feature = "internal-arrow")]
pub use arbdb_output::batch::arrow;
pub use arbdb_output::batch::{Batch, OwnedRow, OwnedRows};
pub use arbdb_output::print::Form;
pub use arbdb_output::records::ignoring_case;
pub use arbdb_output::{FormatKind, Schema};
pub use arbdb_store::is_database;
pub use arbdb_value::{Column, Value, ValueType, flat};

pub use crate::batches::batches;
pub use crate::opened::Opened;
pub use crate::output::fit_to_file;
pub use arguments::{default_output, parse_size};
pub use folders::{files_in, found_in, read_differently};
pub use formats::{FORMATS, chosen_format};
pub use schemas::{given_schema, merge_schemas, schema, schema_before_rows, with_schema};
pub use writing::{explain_count, input_files, with_path_heading, write_sparing};
