//! The arguments for whole records.

use std::path::PathBuf;

use arbdb::internal::merge_schemas;
use arbdb::{QueryOptions, Result, Schema};

use crate::options::source;
use crate::report::note;

#[derive(clap::Args, Debug)]
pub struct RecordArgs {
    /// A column for each attribute and child
    ///
    /// The shapes and types of the columns are found from all the results.
    #[arg(long)]
    all_fields: bool,
    /// As --all-fields, with no types but strings
    #[arg(long)]
    strings: bool,
    /// As --all-fields, with the columns of FILE; several are merged
    #[arg(long = "schema", value_name = "FILE")]
    pub schemas: Vec<PathBuf>,
    /// Print the columns of --all-fields, as a file for --schema
    #[arg(long, conflicts_with = "count")]
    pub print_schema: bool,
}

impl RecordArgs {
    pub fn add_to(&self, options: QueryOptions) -> Result<QueryOptions> {
        let options =
            options.all_fields(self.all_fields || self.print_schema).strings(self.strings);
        let schemas = self.schemas.iter().map(|file| Schema::read(source(file)));
        let Some((merged, notes)) = merge_schemas(&schemas.collect::<Result<Vec<_>>>()?) else {
            return Ok(options);
        };
        notes.iter().for_each(|sentence| note(format_args!("arb-query: {sentence}")));
        Ok(options.schema(merged))
    }
}
