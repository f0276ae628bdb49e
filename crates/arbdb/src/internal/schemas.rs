//! The columns of a query, and the schemas of whole records.

use arbdb_base::Notes;
use arbdb_output::Schema;

use crate::{Query, Run};

pub fn schema(query: &Query) -> Schema {
    Schema::clone(&query.schema)
}

/// `query`, which is for whole records, with the columns of `schema`.
pub fn with_schema(
    query: &Query,
    schema: &crate::Schema,
    with_document: bool,
) -> crate::Result<Query> {
    Ok(query.with_records(schema.0.clone(), with_document)?.0)
}

/// As [`Run::schema`], but the notes on reading documents are left to the run that reads them again.
pub fn schema_before_rows(run: &Run<'_>) -> crate::Result<crate::Schema> {
    let resources = run.resources()?;
    let schema = run.record_schema(&resources)?;
    resources.notes.finish();
    schema.map(crate::Schema).ok_or_else(crate::run::no_records)
}

/// As [`Schema::merge`](crate::Schema::merge), with notes on the columns that became XML. A single
/// schema stays as it is.
pub fn merge_schemas(schemas: &[crate::Schema]) -> Option<(crate::Schema, Vec<String>)> {
    let notes = Notes::default();
    let merged = match schemas {
        [] => return None,
        [only] => only.clone(),
        several => crate::Schema::merge_noting(several, &notes),
    };
    Some((merged, notes.finish()))
}

/// The schema that `query` was given, as it uses it.
pub fn given_schema(query: &Query) -> Option<crate::Schema> {
    query.record_schema().map(crate::Schema)
}
