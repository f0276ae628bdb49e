use std::io::Write;
use std::path::Path;
use std::sync::mpsc::{Receiver, sync_channel};

use arbdb_base::Cancel;
use arbdb_output::batch::OwnedRows;
use arbdb_output::print::Form;

use crate::batches::batches;
use crate::opened::Opened;
use crate::rows::Reader;
use crate::{
    Error, ErrorKind, ImportOptions, Output, Query, Result, Rows, Run, Schema, Settings, Source,
    Summary,
};

/// As large as a main thread's, since the engine recurses on the query.
const STACK: usize = 8 << 20;
/// About the bytes of rows that pass between the threads at a time.
const ROWS_BYTES: usize = 256 << 10;

/// Prepares to run `query` once on `sources`, as they are read.
///
/// A query that looks only within records, and at their ancestors' names and attributes, needs no
/// disk and gives its first results at once. So do counts, sums and tallies over such a query. Any
/// other is imported first, as by [`Database::open`](crate::Database::open), and
/// [`Output::explain`] says which. The results are the same either way, but a fault late in the
/// input may come after some of them.
///
/// ```
/// use arbdb::{Query, Source, Value};
///
/// let feed = Source::reader("feed", &b"<log><e>one</e><e>two</e><e>three</e></log>"[..]);
/// let mut rows = arbdb::stream([feed], &Query::compile("//e")?).limit(2).rows()?;
/// assert_eq!(rows.next().unwrap()?.values(), [Value::String("one".into())]);
/// assert_eq!(rows.count(), 1);
/// # Ok::<(), arbdb::Error>(())
/// ```
pub fn stream(sources: impl IntoIterator<Item: Into<Source>>, query: &Query) -> Stream {
    Stream {
        sources: sources.into_iter().map(Into::into).collect(),
        query: query.clone(),
        options: ImportOptions::new(),
        settings: Settings::new(),
        limit: None,
    }
}

/// A query that is about to run on documents. Made by [`stream`].
#[derive(Debug)]
#[must_use = "nothing runs until count, rows or write is called"]
pub struct Stream {
    sources: Vec<Source>,
    query: Query,
    options: ImportOptions,
    settings: Settings,
    limit: Option<u64>,
}

impl Stream {
    /// Sets how the documents are read.
    pub fn options(mut self, options: &ImportOptions) -> Self {
        self.options = options.clone();
        self
    }

    /// Sets the threads, the memory and the rest.
    pub fn settings(mut self, settings: &Settings) -> Self {
        self.settings = settings.clone();
        self
    }

    /// As [`Run::limit`]. The reading stops there, if the query streams and is not sorted, tallied
    /// or sampled.
    pub fn limit(mut self, results: u64) -> Self {
        self.limit = Some(results);
        self
    }

    /// As [`Run::count`].
    pub fn count(self) -> Result<Summary> {
        self.summarise(|run| run.count())
    }

    /// As [`Run::write`]. `out` is flushed whenever a part of the input has been answered.
    pub fn write(self, output: &Output, out: impl Write) -> Result<Summary> {
        output.check(&self.query)?;
        self.summarise(|run| run.write(output, out))
    }

    /// As [`Run::write_to`].
    pub fn write_to(self, output: &Output, path: impl AsRef<Path>) -> Result<Summary> {
        output.check(&self.query)?;
        self.summarise(|run| run.write_to(output, path))
    }

    /// As [`Run::schema`].
    pub fn schema(self) -> Result<Schema> {
        Opened::new(self.sources, &self.options, &self.settings)?.run(&self.query).schema()
    }

    /// As [`Run::rows`]. Other threads read a little ahead of the iterator, until it is dropped.
    /// [`Settings::on_note`] hears of what they mend, lose or pass over.
    pub fn rows(self) -> Result<Rows> {
        let Self { sources, query, options, settings, limit } = self;
        let opened = Opened::new(sources, &options, &settings)?;
        let run = limited(opened.run(&query), limit);
        let Some(documents) = opened.documents().filter(|_| run.streams_rows()) else {
            return run.rows();
        };
        query.schema.check_table()?;
        let resources = run.resources()?;
        let query = match run.record_schema(&resources)? {
            Some(schema) => query.with_records(schema, false)?.0,
            None => query.clone(),
        };
        resources.notes.finish();
        let (sender, rows) = sync_channel(1);
        let feeder = Feeder { rows, abandoned: documents.raw.abandoned.clone() };
        let own = query.clone();
        let work = move || {
            let unwanted = |_| Error::new(ErrorKind::Cancelled, "cancelled");
            let give = |rows| sender.send(Ok(rows)).map_err(unwanted);
            let run = limited(opened.run(&own), limit);
            let outcome = batches(run, OwnedRows::new(), Form::Text, true, ROWS_BYTES, give);
            let _ = sender.send(outcome.map(|()| OwnedRows::new()));
        };
        let thread = std::thread::Builder::new().stack_size(STACK).spawn(work);
        thread.map_err(|cause| Error::io("cannot start a thread", &cause))?;
        Ok(Rows::new(Reader::Streamed(feeder.into()), &query))
    }

    fn summarise(self, work: impl FnOnce(Run<'_>) -> Result<Summary>) -> Result<Summary> {
        let opened = Opened::new(self.sources, &self.options, &self.settings)?;
        let summary = work(limited(opened.run(&self.query), self.limit))?;
        Ok(summary.with_input(opened.report(), opened.hints(&self.query)))
    }
}

fn limited(run: Run<'_>, limit: Option<u64>) -> Run<'_> {
    limit.into_iter().fold(run, Run::limit)
}

/// The end of the thread that reads a stream for [`Rows`].
pub(crate) struct Feeder {
    rows: Receiver<Result<OwnedRows>>,
    abandoned: Cancel,
}

impl Feeder {
    /// The next rows; none at the end.
    pub fn fetch(&mut self) -> Result<OwnedRows> {
        self.rows.recv().unwrap_or_else(|_| panic!("the thread of a stream has panicked"))
    }
}

impl Drop for Feeder {
    fn drop(&mut self) {
        self.abandoned.cancel();
    }
}
