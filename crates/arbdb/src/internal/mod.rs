//! For the commands and the Python package, which are built with this very version. No promise.

mod arguments;
mod batches;
mod folders;
mod schemas;
mod writing;

pub use arbdb_base::{Blocking, Note, Notes, printable};
pub use arbdb_input::{InputFiles, ResultFile};
pub use arbdb_output::Schema;
#[cfg(feature = "internal-arrow")]
pub use arbdb_output::batch::arrow;
pub use arbdb_output::batch::{Batch, OwnedRow, OwnedRows};
pub use arbdb_output::print::Form;
pub use arbdb_output::records::ignoring_case;
pub use arbdb_value::{Column, Value, ValueType, flat};

pub use crate::opened::Opened;
pub use arguments::{default_output, parse_size};
pub use batches::batches;
pub use folders::{files_in, found_in, read_differently};
pub use schemas::{given_schema, merge_schemas, schema, schema_before_rows, with_schema};
pub use writing::{explain, for_file, input_files, with_path_heading, write_sparing};
