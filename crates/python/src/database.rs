//! Importing, opening and querying.

use std::collections::BTreeMap;
use std::path::PathBuf;

use arbdb::internal::arrow::{ArrowBatch, schema};
use arbdb::internal::{
    FORMATS, Form, FormatKind, Note, Notes, Opened, OwnedRows, batches, chosen_format,
    write_sparing,
};
use arbdb::{
    Cancel, ImportOptions, ImportReport, Output, OutputFormat, Result, Run, Schema, Settings,
    Source,
};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::arrow;
use crate::errors::{raise, usage};
use crate::input::Input;
use crate::options::{Options, choice, size};
use crate::query::Query;
use crate::rows::Rows;
use crate::worker::{self, Worker};

/// The fields of `arbdb.ImportReport`.
#[derive(IntoPyObject)]
pub struct Report {
    documents: u64,
    nodes: u64,
    input_bytes: u64,
    mended: BTreeMap<String, u64>,
    passed_over: u64,
    shards: Vec<PathBuf>,
    notes: Vec<String>,
}

impl From<&ImportReport> for Report {
    fn from(report: &ImportReport) -> Self {
        Self {
            documents: report.documents(),
            nodes: report.nodes(),
            input_bytes: report.input_bytes(),
            mended: report.mended().map(|(what, count)| (what.into(), count)).collect(),
            passed_over: report.passed_over().map_or(0, |(count, _)| count),
            shards: report.shards().into(),
            notes: report.notes().map(String::from).collect(),
        }
    }
}

/// The notes for what a report holds as numbers.
fn counted(report: &ImportReport) -> Vec<String> {
    let mended = report.mended().map(|(what, count)| format!("mended {what}: {count}"));
    let passed_over = report
        .passed_over()
        .map(|(count, _)| format!("passed over files that are no documents: {count}"));
    mended.chain(passed_over).collect()
}

#[pyfunction]
pub fn import_xml(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    output: PathBuf,
    options: &Options,
    force: bool,
    split: Option<Bound<'_, PyAny>>,
    compress: bool,
) -> PyResult<Report> {
    let mut import = options.import.clone().force(force).compress(compress);
    if let Some(split) = split {
        import = import.split(size("split", &split)? as u64);
    }
    let settings = options.settings.clone();
    let work = move |cancel| arbdb::import_with(inputs, output, &import, &settings.cancel(cancel));
    let report = worker::run(py, work)?;
    Ok(Report::from(&report))
}

#[pyfunction]
pub fn default_output(input: PathBuf) -> PyResult<PathBuf> {
    arbdb::internal::default_output(&input).map_err(raise)
}

#[pyfunction]
pub fn files_in(py: Python<'_>, folder: PathBuf, options: &Options) -> PyResult<Vec<PathBuf>> {
    let import = options.import.clone();
    let settings = options.settings.clone();
    worker::run(py, move |cancel| {
        arbdb::internal::files_in(&folder, &import, &settings.cancel(cancel))
    })
}

#[pyclass(frozen, module = "arbdb._native")]
#[derive(Clone)]
pub struct Database {
    content: Content,
    settings: Settings,
}

#[derive(Clone)]
enum Content {
    Open(arbdb::Database),
    /// Documents, which each run reads as a stream.
    Unread {
        sources: Vec<Source>,
        import: Box<ImportOptions>,
        /// Some source can be read only once.
        is_fleeting: bool,
        /// Hears what [`Database::hints`] and the import's report would have said.
        notes: Notes,
    },
}

fn format_named(name: &str) -> PyResult<OutputFormat> {
    choice("output", name, &Vec::from_iter(FORMATS.iter().map(|entry| (entry.0, entry.1))))
}

/// Opens `sources` if a database is among them. If not, their run will make the notes.
fn unless_documents(
    sources: &[Source],
    import: &ImportOptions,
    settings: Settings,
    notes: &Notes,
) -> Result<Option<arbdb::Database>> {
    let held = Notes::default();
    let heard = held.clone();
    let settings = settings.on_note(move |note| heard.add(Note::always(note)));
    let opened = Opened::new(sources.to_vec(), import, &settings);
    let database = opened.map(|opened| opened.database().cloned());
    if !matches!(database, Ok(None)) {
        notes.extend(held.finish().into_iter().map(Note::always));
    }
    database
}

#[pymethods]
impl Database {
    #[new]
    #[pyo3(signature = (inputs, options, *, lazy = false, rereads = false))]
    fn new(
        py: Python<'_>,
        inputs: Vec<Input>,
        options: &Options,
        lazy: bool,
        rereads: bool,
    ) -> PyResult<Self> {
        let import = options.import.clone();
        let settings = options.settings.clone();
        let notes = options.notes.clone();
        let is_fleeting = inputs.iter().any(Input::is_fleeting);
        let sources: Vec<_> = inputs.into_iter().map(Source::from).collect();
        worker::run(py, move |cancel| {
            let now = settings.clone().cancel(cancel);
            let database = match lazy && !(rereads && is_fleeting) {
                true => unless_documents(&sources, &import, now, &notes)?,
                false => Some(arbdb::Database::open_with(sources.clone(), &import, &now)?),
            };
            let unread = Content::Unread { sources, import: import.into(), is_fleeting, notes };
            Ok(Self { content: database.map_or(unread, Content::Open), settings })
        })
    }

    /// If documents were imported on opening, the notes on what was mended or passed over.
    fn import_notes(&self) -> Option<Vec<String>> {
        let Content::Open(database) = &self.content else { return None };
        database.import_report().map(counted)
    }

    fn hints(&self, py: Python<'_>, query: &Query) -> Vec<String> {
        let Content::Open(database) = &self.content else { return Vec::new() };
        py.detach(|| database.hints(&query.compiled))
    }

    fn count(&self, py: Python<'_>, query: &Query) -> PyResult<u64> {
        let this = self.clone();
        let query = query.clone();
        worker::run(py, move |cancel| this.run(&query, cancel, |run| Ok(run.count()?.selected())))
    }

    fn schema(&self, py: Python<'_>, query: &Query) -> PyResult<String> {
        Ok(self.infer(py, query)?.to_string())
    }

    /// `query`, with the columns of its whole records here.
    fn complete(&self, py: Python<'_>, query: &Query) -> PyResult<Query> {
        query.clone().with_columns(Some(&self.infer(py, query)?))
    }

    /// Gives the number of results.
    #[pyo3(signature = (query, path, format, wrap = None, raw_cells = false))]
    fn write(
        &self,
        py: Python<'_>,
        query: &Query,
        path: PathBuf,
        format: Option<&str>,
        wrap: Option<String>,
        raw_cells: bool,
    ) -> PyResult<u64> {
        if query.form != Form::Text {
            return Err(usage("a stream's output is the form of its rows; give output to write"));
        }
        let asked = format.map(format_named).transpose()?;
        let format = chosen_format(&query.compiled, asked, Some(&path), wrap.is_some());
        let output = Output::new(format).with_document(query.with_document).raw_cells(raw_cells);
        let output = wrap.into_iter().fold(output, Output::wrap);
        output.check(&query.compiled).map_err(raise)?;
        let this = self.clone();
        let query = query.clone();
        worker::run(py, move |cancel| {
            this.run(&query, cancel, |run| {
                Ok(write_sparing(run, &output, &path, &query.schema_files)?.selected())
            })
        })
    }

    fn render(&self, py: Python<'_>, query: &Query, format: &str) -> PyResult<String> {
        let format = format_named(format)?;
        if format.is_binary() {
            return Err(usage("Parquet and Arrow are no text; use write or to_arrow"));
        }
        let output = Output::new(format).with_document(query.with_document);
        let this = self.clone();
        let query = query.clone();
        worker::run(py, move |cancel| {
            let mut text = Vec::new();
            this.run(&query, cancel, |run| run.write(&output, &mut text))?;
            Ok(String::from_utf8_lossy(&text).into_owned())
        })
    }

    fn rows(&self, py: Python<'_>, query: &Query) -> PyResult<Rows> {
        let this = self.clone();
        let own = query.clone();
        let worker = Worker::start(move |cancel, give| {
            this.run(&own, cancel, |run| {
                batches(run, OwnedRows::new(), own.form, own.with_document, Rows::BATCH_BYTES, give)
            })
        })?;
        Ok(Rows::new(py, query, worker))
    }

    fn arrow_stream<'py>(&self, py: Python<'py>, query: &Query) -> PyResult<Bound<'py, PyCapsule>> {
        let this = self.clone();
        let own = query.clone();
        let worker = Worker::start(move |cancel, give| {
            if matches!(this.content, Content::Unread { is_fleeting: true, .. }) {
                arrow::await_demand(schema(&own.arrow_columns), give)?;
            }
            let blank = ArrowBatch::new(&own.arrow_columns, own.with_document);
            let give = |batch: ArrowBatch| give(batch.finish()?);
            this.run(&own, cancel, |run| {
                batches(run, blank, own.form, own.with_document, arrow::BATCH_BYTES, give)
            })
        })?;
        arrow::export_stream(py, schema(&query.arrow_columns), worker)
    }
}

impl Database {
    fn infer(&self, py: Python<'_>, query: &Query) -> PyResult<Schema> {
        let this = self.clone();
        let query = query.clone();
        worker::run(py, move |cancel| match &this.content {
            Content::Open(_) => this.run(&query, cancel, |run| run.schema()),
            Content::Unread { sources, import, .. } => {
                let opened = Opened::new(sources.clone(), import, &this.settings.cancel(cancel))?;
                arbdb::internal::schema_before_rows(&opened.run(&query.compiled))
            }
        })
    }

    fn run<T>(
        &self,
        query: &Query,
        cancel: Cancel,
        read: impl FnOnce(Run<'_>) -> Result<T>,
    ) -> Result<T> {
        let settings = self.settings.clone().cancel(cancel);
        let read = |run: Run<'_>| read(query.limit.into_iter().fold(run, Run::limit));
        match &self.content {
            Content::Open(database) => read(database.run(&query.compiled).settings(&settings)),
            Content::Unread { sources, import, notes, .. } => {
                let opened = Opened::new(sources.clone(), import, &settings)?;
                let outcome = read(opened.run(&query.compiled))?;
                let counted = opened.report().map(|report| counted(&report)).unwrap_or_default();
                let all = counted.into_iter().chain(opened.hints(&query.compiled));
                notes.extend(all.map(Note::always));
                Ok(outcome)
            }
        }
    }
}
