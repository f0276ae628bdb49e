//! Parquet, and Arrow's IPC. Both take batches of columns, which all the threads build.

mod chunk;
mod footer;
mod groups;
mod parquet;

use arbdb_base::{Result, Share};
use arbdb_value::Column;
use arrow_ipc::writer::{FileWriter, StreamWriter};

use self::groups::GroupSink;
use super::job::Job;
use super::table;
use crate::batch::BatchSink;
use crate::batch::arrow::{ArrowBatch, bug, schema};
use crate::print::Form;
use crate::records::{all_ignoring_case, ignoring_case};
use crate::sink::Feed;
use crate::text::Buffer;

pub(super) fn parquet(results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    let columns = columns(job)?;
    // A map's entries are found by their own names, so only the file has the new ones.
    let mut named = columns.clone();
    job.resources.notes.extend(all_ignoring_case(&mut named));
    parquet::write(&named, job.resources, out, &mut |leaves, give| {
        results.feed(GroupSink::new(blank(&columns, job), leaves, job.resources, give))
    })
}

pub(super) fn arrow(results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    let columns = columns(job)?;
    let schema = schema(&columns);
    // Both writers have these methods, and no trait for them.
    macro_rules! write_with {
        ($writer:ident) => {{
            let mut writer = $writer::try_new(Vec::new(), &schema).map_err(bug)?;
            batches(results, &columns, job, &mut |batch| {
                writer.write(&batch.finish()?).map_err(bug)?;
                out.pass(std::mem::take(writer.get_mut()))
            })?;
            out.pass(writer.into_inner().map_err(bug)?)
        }};
    }
    if job.layout.is_file { write_with!(FileWriter) } else { write_with!(StreamWriter) }
}

fn columns(job: Job) -> Result<Vec<Column>> {
    let mut columns = table::columns(job)?;
    job.resources.notes.extend(ignoring_case(&mut columns, &[]));
    Ok(columns)
}

/// Takes each batch in turn.
type Give<'a> = &'a mut dyn FnMut(ArrowBatch) -> Result<()>;

fn batches(results: &mut impl Feed, columns: &[Column], job: Job, give: Give) -> Result<()> {
    let bytes = job.resources.share(Share::Batch);
    results.feed(BatchSink::new(blank(columns, job), Form::Text, bytes, job.resources, give))
}

fn blank(columns: &[Column], Job { layout, schema, .. }: Job) -> ArrowBatch {
    let queries = if schema.has_several_queries() { schema.queries.clone() } else { Vec::new() };
    ArrowBatch::with_queries(columns, layout.with_document, queries)
}
