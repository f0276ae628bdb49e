//! Whole records: the arguments for them, and a guess at where a document has them.

use std::cmp::Reverse;
use std::path::PathBuf;

use arbdb::internal::{merge_schemas, printable};
use arbdb::{PathCount, QueryOptions, Result, Schema};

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

/// The most commands that are suggested.
const SUGGESTED: usize = 3;
/// More have come from a pattern of the shell, which the user had better type again.
const SHOWN_INPUTS: usize = 10;
/// Records are worth a table if their paths have one in so many of the nodes.
const SMALLEST_SHARE: u64 = 20;

/// For each likely kind of record among `paths`, a command that writes it to a file.
pub fn suggestions(paths: &[PathCount], inputs: &[PathBuf]) -> Vec<String> {
    let mut inputs = Vec::from_iter(inputs.iter().map(|input| quoted(&input.to_string_lossy())));
    if inputs.len() > SHOWN_INPUTS {
        inputs = vec!["INPUT...".into()];
    }
    let command = |steps: Vec<&str>| {
        let query = quoted(&format!("/{}", steps.join("/")));
        let name = steps.last().and_then(|name| name.rsplit(':').next()).unwrap_or_default();
        let file = quoted(&format!("{name}.parquet"));
        format!("arb-query {query} {} --all-fields --to {file}", inputs.join(" "))
    };
    likely_records(paths).into_iter().map(command).collect()
}

/// The outermost elements that repeat and have parts, the largest first, each as the names down to
/// it. Where these are not most of a collection, its documents are the records.
fn likely_records(paths: &[PathCount]) -> Vec<Vec<&str>> {
    let mut above: Vec<&PathCount> = Vec::new();
    let mut repeated = Vec::new();
    let mut roots = Vec::new();
    // The paths before this one lie within a record.
    let mut end = 0;
    for (index, path) in paths.iter().enumerate() {
        above.truncate(path.depth());
        let repeats = above.last().map(|parent| path.count() > parent.count());
        above.push(path);
        let within = paths[index + 1..].iter().take_while(|later| later.depth() > path.depth());
        let nodes = path.count() + within.clone().map(PathCount::count).sum::<u64>();
        let steps = Vec::from_iter(above.iter().map(|step| step.name()));
        if repeats.is_none() {
            roots.push((nodes, path.count(), steps));
        } else if repeats == Some(true) && index >= end && nodes > path.count() {
            end = index + 1 + within.count();
            repeated.push((nodes, path.count(), steps));
        }
    }
    let all: u64 = roots.iter().map(|root| root.0).sum();
    let largest = repeated.iter().map(|record| record.0).max().unwrap_or(0);
    let is_collection = roots.iter().any(|root| root.1 > 1);
    let mut records = if is_collection && 2 * largest < all { roots } else { repeated };
    records.retain(|record| record.0 * SMALLEST_SHARE >= all);
    records.sort_by_key(|record| Reverse(record.0));
    records.into_iter().take(SUGGESTED).map(|record| record.2).collect()
}

/// `word` for a shell.
fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "/._-:+,".contains(c));
    if is_plain { word.into() } else { format!("'{}'", printable(word).replace('\'', r"'\''")) }
}
