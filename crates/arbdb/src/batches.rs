//! Rows in batches, for Python and for streams.

use arbdb_output::batch::{Batch, BatchSink};
use arbdb_output::print::Form;
use arbdb_output::records::Spread;
use arbdb_output::{Feed, View};
use arbdb_plan::locality::Shown;

use crate::Run;

/// Hands `give` the rows of a query with one name, in batches like `blank` of about `bytes` each,
/// with nodes in `form`. They are built on all threads.
pub fn batches<B: Batch>(
    run: Run<'_>,
    blank: B,
    form: Form,
    with_document: bool,
    bytes: usize,
    give: impl FnMut(B) -> crate::Result<()>,
) -> crate::Result<()> {
    let run = run.showing(if form == Form::Path { Shown::Path } else { Shown::Content });
    let resources = run.resources()?;
    let query = run.with_columns(with_document, &resources)?;
    let run = run.of(&query);
    let sink = BatchSink::new(blank, form, bytes, &resources, give).eager();
    let view = View { form: Some(form), with_document, without_fields: false };
    match run.arranged(view, &resources)? {
        Some((held, _)) => held.limit(run.limit).feed(sink)?,
        None => Spread::new(&mut run.select(&resources)?, query.record_schema(), &resources)
            .feed(sink)?,
    }
    resources.notes.finish();
    Ok(())
}
