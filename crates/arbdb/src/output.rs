use arbdb_engine::output::{Dialect, Form, Format, Layout};

use crate::{Query, Result};

/// A way to write results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// Each node as XML, with the namespaces it needs, then a newline.
    Xml,
    /// Each node's string value, then a newline.
    Text,
    /// Each node's path, such as `/a[1]/b[2]/@id`, then a newline.
    Path,
    /// The whole document, with the selected nodes marked in the namespace `urn:arb`.
    Marked,
    /// Each node as a bracketed tree, on one line.
    Brackets,
    /// A header, and a row for each result, by RFC 4180.
    Csv,
    /// A header, and a row for each result, with `\t`, `\n`, `\r` and `\\` as escapes.
    Tsv,
    /// A JSON object for each result, on one line.
    Jsonl,
}

/// How [`Run::write`](crate::Run::write) writes results. With several queries, each result of
/// the formats that list nodes follows its query's name and a tab.
#[derive(Clone, Debug)]
#[must_use]
pub struct Output(pub(crate) Layout);

impl Output {
    /// Writes in `format`.
    pub fn new(format: OutputFormat) -> Self {
        let format = match format {
            OutputFormat::Xml => Format::List(Form::Xml),
            OutputFormat::Text => Format::List(Form::Text),
            OutputFormat::Path => Format::List(Form::Path),
            OutputFormat::Marked => Format::Marked,
            OutputFormat::Brackets => Format::List(Form::Brackets),
            OutputFormat::Csv => Format::Table(Dialect::Csv),
            OutputFormat::Tsv => Format::Table(Dialect::Tsv),
            OutputFormat::Jsonl => Format::Table(Dialect::Jsonl),
        };
        Self(Layout { format, wrap: None, with_document: false, raw_cells: false })
    }

    /// Puts one root element around XML.
    pub fn wrap(mut self, name: impl Into<String>) -> Self {
        self.0.wrap = Some(name.into());
        self
    }

    /// Puts the document's name before each result: as a column in tables, and else with a tab.
    pub fn with_document(mut self, yes: bool) -> Self {
        self.0.with_document = yes;
        self
    }

    /// Leaves cells of CSV and TSV as they are, even if a spreadsheet would take them for formulas.
    pub fn raw_cells(mut self, yes: bool) -> Self {
        self.0.raw_cells = yes;
        self
    }

    /// Fails if the options do not fit each other or `query`, as writing would.
    pub fn check(&self, query: &Query) -> Result<()> {
        self.0.check(&query.0)
    }
}
