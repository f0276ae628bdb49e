use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arbdb_base::{Note, Notes, Resources};
use arbdb_engine::{Figures, RowReader};
use arbdb_input::ResultFile;
use arbdb_output::records::{RecordSchema, Spread};
use arbdb_output::{Arrangement, FormatKind, Held, Selected, View, Written};
use arbdb_plan::locality::Shown;

use crate::opened::Documents;
use crate::query::Records;
use crate::raw::Results;
use crate::rows::Reader;
use crate::{
    Database, Error, ErrorKind, ImportReport, Nodes, Output, Query, Result, Rows, Schema, Settings,
};

/// A query that is about to run on a database. Made by [`Database::run`].
///
/// ```
/// use arbdb::{Database, Output, OutputFormat, Query};
///
/// let database = Database::from_bytes("<a><b>1</b><b>2</b><b>3</b></a>")?;
/// let query = Query::compile("//b")?;
/// let mut xml = Vec::new();
/// let summary = database.run(&query).limit(2).write(&Output::new(OutputFormat::Xml), &mut xml)?;
/// assert_eq!(xml, b"<b>1</b>\n<b>2</b>\n");
/// assert_eq!(summary.selected(), 2);
/// # Ok::<(), arbdb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing runs until count, nodes, rows or write is called"]
pub struct Run<'a> {
    target: Target<'a>,
    query: &'a Query,
    /// What documents must keep for the results, and where they may be cut.
    shown: Shown,
    pub(crate) limit: Option<u64>,
    settings: Option<&'a Settings>,
}

/// What a query runs on.
#[derive(Clone, Copy)]
pub(crate) enum Target<'a> {
    Database(&'a Database),
    Documents(&'a Documents),
}

impl fmt::Debug for Target<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Database(database) => database.fmt(f),
            Self::Documents(_) => f.write_str("Documents"),
        }
    }
}

impl<'a> Run<'a> {
    pub(crate) fn new(target: Target<'a>, query: &'a Query) -> Self {
        Self { target, query, shown: Shown::Everything, limit: None, settings: None }
    }

    pub(crate) fn showing(self, shown: Shown) -> Self {
        Self { shown, ..self }
    }

    /// Whether its rows come while documents are still being read.
    pub(crate) fn streams_rows(&self) -> bool {
        self.query.is_serial() && self.query.arrangement.is_empty()
    }

    /// Stops after this many results, after any sample, tally and sort. When counting, it caps each query's count.
    pub fn limit(mut self, results: u64) -> Self {
        self.limit = Some(results);
        self
    }

    /// Uses `settings` for those that the database was opened with.
    pub fn settings(mut self, settings: &'a Settings) -> Self {
        self.settings = Some(settings);
        self
    }

    /// Counts the results. `true` is one result and `false` none; a number or a string is an error.
    pub fn count(mut self) -> Result<Summary> {
        self.shown = self.query.shown_by_count();
        let resources = self.resources()?;
        let Query { plan, arrangement, .. } = self.query;
        // Sorting changes no count.
        let unsorted = Arrangement { sort: Vec::new(), ..arrangement.clone() };
        // Only a tally needs the columns of records.
        let query = if arrangement.tally {
            self.with_columns(false, &resources)?
        } else {
            self.query.clone()
        };
        let figures = match self.of(&query).arranged_by(&unsorted, View::NODES, &resources)? {
            Some((mut held, figures)) => {
                held.skip_all()?;
                let capped = held
                    .counts()
                    .iter()
                    .map(|&count| self.limit.map_or(count, |limit| limit.min(count)));
                Figures { counts: capped.collect(), ..figures }
            }
            None => match self.target {
                Target::Database(database) => {
                    arbdb_engine::count(plan, database.collection(), self.limit, &resources)?
                }
                Target::Documents(documents) => {
                    documents.raw.count(plan, self.limit, &resources)?
                }
            },
        };
        Ok(Summary::new(figures, Written::default(), &resources))
    }

    /// Finds the results, to be read one by one.
    pub fn nodes(self) -> Result<Nodes> {
        if self.query.plan.has_values() || self.query.plan.has_tuples() {
            let message =
                "this query gives tuples, a number, a string or a boolean; ask for its rows";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        if self.query.arrangement.tally {
            return Err(Error::usage("a tally is a table; ask for its rows"));
        }
        if !matches!(self.query.records, Records::None) {
            return Err(Error::usage("whole records are a table; ask for its rows"));
        }
        let resources = self.resources()?;
        let selected: Box<dyn Selected + Send + Sync> =
            match self.arranged(View::NODES, &resources)? {
                Some((held, _)) => Box::new(held.limit(self.limit)),
                None => Box::new(self.select(&resources)?.found()),
            };
        Ok(Nodes::new(selected, self.query.plan.clone(), resources))
    }

    /// Finds the results, to be read as rows of values.
    pub fn rows(mut self) -> Result<Rows> {
        if matches!(self.target, Target::Documents(_)) && !self.streams_rows() {
            self.shown = Shown::Content;
        }
        self.query.schema.check_table()?;
        let resources = self.resources()?;
        let query = self.with_columns(false, &resources)?;
        let run = self.of(&query);
        let reader = match run.arranged(View::table(!query.arrangement.tally), &resources)? {
            Some((held, _)) => Reader::Held(held.limit(self.limit).into()),
            None => Reader::Found(
                RowReader::new(run.select(&resources)?.found(), query.record_schema())?.into(),
            ),
        };
        Ok(Rows::new(reader, &query))
    }

    /// The schema of the query's [whole records](crate::QueryOptions::all_fields): the one that it
    /// was given, or else that of all its results, whatever the sample and the limit.
    pub fn schema(self) -> Result<Schema> {
        let resources = self.resources()?;
        let schema = self.survey(Shown::Content, &resources, &resources)?;
        resources.notes.finish();
        schema.map(Schema).ok_or_else(no_records)
    }

    /// Streams the results to `out`, which needs no buffer of its own.
    pub fn write(self, output: &Output, mut out: impl Write) -> Result<Summary> {
        let resources = self.resources()?;
        let (written, figures) = self.write_with(output, &mut out, &resources)?;
        Ok(Summary::new(figures, written, &resources))
    }

    /// Writes the results to the file `path`, which appears only when it is whole, and never
    /// replaces an input. The endings `.gz` and `.zst` compress.
    ///
    /// ```
    /// use arbdb::{Database, Output, OutputFormat, QueryOptions};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let file = folder.path().join("books.parquet");
    /// let database = Database::from_bytes("<shelf><book year='1815'>Emma</book></shelf>")?;
    /// let books = QueryOptions::new().all_fields(true).compile("//book")?;
    /// let summary = database.run(&books).write_to(&Output::new(OutputFormat::Parquet), &file)?;
    /// assert_eq!(summary.selected(), 1);
    /// # assert!(std::fs::read(file)?.starts_with(b"PAR1"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write_to(self, output: &Output, path: impl AsRef<Path>) -> Result<Summary> {
        self.write_sparing(output, path.as_ref(), &[])
    }

    pub(crate) fn write_sparing(
        self,
        output: &Output,
        path: &Path,
        others: &[PathBuf],
    ) -> Result<Summary> {
        let mut inputs = match self.target {
            Target::Database(database) => database.input_files().clone(),
            Target::Documents(documents) => documents.raw.files.clone(),
        };
        others.iter().for_each(|other| inputs.add(other));
        let file = ResultFile::create(path, &inputs)?;
        let (output, note) = crate::output::fit_to_file(output, &file);
        let resources = self.resources()?;
        resources.notes.extend(note);
        let (written, figures) =
            file.fill(&resources.notes, |out| self.write_with(&output, out, &resources))?;
        Ok(Summary::new(figures, written, &resources))
    }

    fn write_with(
        &self,
        output: &Output,
        out: &mut dyn Write,
        resources: &Resources,
    ) -> Result<(Written, Figures)> {
        let Output { format, ref layout } = *output;
        output.check(self.query)?;
        let query = self.with_columns(layout.with_document, resources)?;
        let run = self.of(&query).showing(output.shown(self.query));
        let (view, schema) = output.view(&query)?;
        if let Some((held, figures)) = run.arranged(view, resources)? {
            let mut held = held.limit(self.limit);
            let written = layout.write(format, &schema, &mut held, out, resources)?;
            return Ok((written, Figures { counts: held.counts().into(), ..figures }));
        }
        let mut selection = run.select(resources)?;
        let mut rows = Spread::new(&mut selection, query.record_schema(), resources)
            .hinting(format.is_table() && !query.plan.is_table() && !query.plan.has_values());
        let written = layout.write(format, &schema, &mut rows, out, resources)?;
        Ok((written, selection.figures().clone()))
    }

    /// The same run, of another query.
    pub(crate) fn of<'q>(&'q self, query: &'q Query) -> Run<'q> {
        Run { query, ..self.clone() }
    }

    /// The query, with the columns of its whole records.
    pub(crate) fn with_columns(&self, with_document: bool, resources: &Resources) -> Result<Query> {
        let Some(schema) = self.record_schema(resources)? else { return Ok(self.query.clone()) };
        let (query, notes) = self.query.with_records(schema, with_document)?;
        resources.notes.extend(notes);
        Ok(query)
    }

    /// The schema of whole records, for a run that goes on to read them.
    pub(crate) fn record_schema(&self, resources: &Resources) -> Result<Option<Arc<RecordSchema>>> {
        match self.target {
            Target::Documents(Documents { raw, .. }) if self.query.infers() => {
                if !(raw.are_lasting() && self.query.is_serial()) {
                    return self.survey(Shown::Everything, resources, resources);
                }
                // The second reading will make the same notes.
                let quiet = Resources { notes: Notes::default(), ..resources.clone() };
                self.survey(Shown::Content, &quiet, resources).inspect_err(|_| {
                    resources.notes.extend(quiet.notes.finish().into_iter().map(Note::always));
                })
            }
            _ => self.survey(Shown::Content, resources, resources),
        }
    }

    /// The schema that is given, or else that of all the results, which are found with `reading`.
    /// Documents of which everything is `shown` are kept for the rest of the run.
    fn survey(
        &self,
        shown: Shown,
        reading: &Resources,
        resources: &Resources,
    ) -> Result<Option<Arc<RecordSchema>>> {
        let Records::Unknown { strings } = self.query.records else {
            return Ok(self.query.record_schema());
        };
        let mut all = Self { limit: None, shown, ..self.clone() }.select(reading)?;
        let schema = RecordSchema::infer(&mut all, self.query.plan.fields.len() > 1, resources)?;
        Ok(Some(Arc::new(if strings { schema.with_strings() } else { schema })))
    }

    /// All the rows, if the query samples, tallies or sorts them. The limit is the caller's to apply.
    pub(crate) fn arranged(
        &self,
        view: View,
        resources: &Resources,
    ) -> Result<Option<(Held, Figures)>> {
        self.arranged_by(&self.query.arrangement, view, resources)
    }

    fn arranged_by(
        &self,
        arrangement: &Arrangement,
        view: View,
        resources: &Resources,
    ) -> Result<Option<(Held, Figures)>> {
        if arrangement.is_empty() {
            return Ok(None);
        }
        let mut selection = Self { limit: None, ..self.clone() }.select(resources)?;
        let records = self.query.record_schema();
        let records =
            records.map(|own| if arrangement.tally { own.by_value().into() } else { own });
        let mut rows = Spread::new(&mut selection, records, resources);
        let held = arrangement.run(&mut rows, &self.query.found, view, resources)?;
        Ok(Some((held, selection.figures().clone())))
    }

    pub(crate) fn select(&self, resources: &Resources) -> Result<Results<'a>> {
        let plan = &self.query.plan;
        match self.target {
            Target::Database(database) => {
                let selection =
                    arbdb_engine::select(plan, database.collection(), self.limit, resources);
                Ok(Results::Found(selection?.into()))
            }
            Target::Documents(documents) => {
                documents.raw.select(plan, self.shown, self.limit, resources)
            }
        }
    }

    pub(crate) fn resources(&self) -> Result<Resources> {
        match self.target {
            Target::Database(database) => database.resources(self.settings),
            Target::Documents(Documents { raw, settings, home }) => {
                Ok(raw.fit(self.settings.unwrap_or(settings).resources(home.as_deref())?))
            }
        }
    }
}

pub(crate) fn no_records() -> Error {
    Error::usage("only whole records have a schema; add --all-fields")
}

/// How many results a run gave, and what it cost.
#[derive(Clone, Debug)]
pub struct Summary {
    figures: Figures,
    written: Written,
    notes: Vec<String>,
    report: Option<ImportReport>,
    hints: Vec<String>,
}

impl Summary {
    fn new(figures: Figures, written: Written, resources: &Resources) -> Self {
        Self { figures, written, notes: resources.notes.finish(), report: None, hints: Vec::new() }
    }

    pub(crate) fn with_input(self, report: Option<ImportReport>, hints: Vec<String>) -> Self {
        Self { report, hints, ..self }
    }

    /// After a [stream](crate::stream), what it read and mended of documents.
    pub fn import_report(&self) -> Option<&ImportReport> {
        self.report.as_ref()
    }

    /// After a [stream](crate::stream), what [`Database::hints`] would say. Those on names need all
    /// of the input to have been read.
    pub fn hints(&self) -> impl Iterator<Item = &str> {
        self.hints.iter().map(String::as_str)
    }

    /// The number of results for each of [`Query::names`].
    pub fn counts(&self) -> &[u64] {
        &self.figures.counts
    }

    /// The number of results over all queries.
    pub fn selected(&self) -> u64 {
        self.figures.counts.iter().sum()
    }

    /// How many cells of CSV or TSV got a `'`, so that a spreadsheet does not take them for formulas.
    pub fn guarded_cells(&self) -> u64 {
        self.written.guarded_cells
    }

    /// A sentence on each thing about the results that may surprise. Show them to the user.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// Figures by name. Later releases may add to these:
    ///
    /// | name | |
    /// |---|---|
    /// | `scans` | passes of an automaton |
    /// | `nodes` | nodes in the database |
    /// | `nodes_scanned` | records read, summed over the scans |
    /// | `selected` | results, over all queries |
    /// | `predicates`, `rules` | the size of the TMNF program |
    /// | `bottom_up_transitions`, `top_down_transitions` | distinct transitions computed |
    /// | `temp_bytes` | bytes of states kept between the scans |
    /// | `bottom_up_us`, `top_down_us` | microseconds in each kind of scan |
    /// | `batches` | the parts of a [stream](crate::stream), if there were several; the others add up over them |
    pub fn stats(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        let Figures { nodes, predicates, rules, scans, batches, .. } = &self.figures;
        [
            ("scans", scans.scans),
            ("nodes", *nodes),
            ("nodes_scanned", scans.nodes_scanned),
            ("selected", self.selected()),
            ("predicates", *predicates),
            ("rules", *rules),
            ("bottom_up_transitions", scans.bottom_up_transitions),
            ("top_down_transitions", scans.top_down_transitions),
            ("temp_bytes", scans.temp_bytes),
            ("bottom_up_us", scans.backward_time.as_micros() as u64),
            ("top_down_us", scans.forward_time.as_micros() as u64),
        ]
        .into_iter()
        .chain(Some(("batches", *batches)).filter(|_| *batches > 1))
    }
}
