use arbdb_input::ResultFile;
use arbdb_output::{FormatKind, Layout, OutputFormat, Schema, View};
use arbdb_plan::locality::Shown;

use crate::query::Records;
use crate::{Error, Query, Result};

/// How [`Run::write`](crate::Run::write) writes results. With several queries, each result of
/// the formats that list nodes follows its query's name and a tab.
#[derive(Clone, Debug)]
#[must_use]
pub struct Output {
    pub(crate) format: OutputFormat,
    pub(crate) layout: Layout,
}

impl Output {
    /// Writes in `format`.
    pub fn new(format: OutputFormat) -> Self {
        Self { format, layout: Layout::default() }
    }

    /// Puts one root element around XML.
    pub fn wrap(mut self, name: impl Into<String>) -> Self {
        self.layout.wrap = Some(name.into());
        self
    }

    /// Puts the document's name before each result: as a column in tables, and else with a tab.
    pub fn with_document(mut self, yes: bool) -> Self {
        self.layout.with_document = yes;
        self
    }

    /// Leaves cells of CSV and TSV as they are, even if a spreadsheet would take them for formulas.
    pub fn raw_cells(mut self, yes: bool) -> Self {
        self.layout.raw_cells = yes;
        self
    }

    /// Lays `Kwic` and `Tree` out for a terminal so many columns wide.
    pub fn terminal(mut self, columns: usize) -> Self {
        self.layout.style.columns = Some(columns);
        self
    }

    /// Colours the matches of `Kwic` and `Tree` with a terminal's escape codes.
    pub fn colour(mut self, yes: bool) -> Self {
        self.layout.style.has_colour = yes;
        self
    }

    /// Fails if the options do not fit each other or `query`, as writing would.
    pub fn check(&self, query: &Query) -> Result<()> {
        self.view(query).map(drop)
    }

    /// As [`Query::explain`], which is for rows. Whether `query` streams may depend on the format.
    pub fn explain(&self, query: &Query) -> String {
        query.explain_for(self.shown(query))
    }

    /// What it shows of each result.
    pub(crate) fn shown(&self, query: &Query) -> Shown {
        use OutputFormat::*;
        match self.format {
            format if format.is_table() => Shown::Content,
            Xml | Text | Brackets => Shown::Nodes,
            Path => Shown::Path,
            // A held row does not keep its sentence.
            Kwic | Tree if query.arrangement.is_empty() => Shown::Record,
            _ => Shown::Everything,
        }
    }

    pub(crate) fn view(&self, query: &Query) -> Result<(View, Schema)> {
        let shows_tables = self.format.is_table() || self.format == OutputFormat::Html;
        if !shows_tables && !matches!(query.records, Records::None) {
            return Err(Error::usage(
                "--all-fields gives a table; choose --output jsonl, csv, tsv, parquet, arrow or html",
            ));
        }
        self.layout.view(self.format, &query.known_arrangement(), &query.found)
    }
}

/// `output`, as it is written to `file`, and a note if they go ill together.
pub fn fit_to_file(output: &Output, file: &ResultFile) -> (Output, Option<&'static str>) {
    const PACKED: &str = "most readers of Parquet and Arrow, such as DuckDB, cannot open a file that \
                          is compressed as a whole; drop .gz or .zst, or unpack it first";
    let mut output = output.clone();
    output.layout.is_file = file.is_regular();
    let note = (output.format.is_binary() && file.is_compressed()).then_some(PACKED);
    (output, note)
}
