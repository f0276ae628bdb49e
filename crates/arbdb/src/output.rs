use arbdb_engine::output::{Form, Format, Layout};

use crate::Result;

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
        };
        Self(Layout { format, wrap: None, with_document: false })
    }

    /// Puts one root element around XML.
    pub fn wrap(mut self, name: impl Into<String>) -> Self {
        self.0.wrap = Some(name.into());
        self
    }

    /// Puts the document's name and a tab before each result.
    pub fn with_document(mut self, yes: bool) -> Self {
        self.0.with_document = yes;
        self
    }

    /// Fails if the options do not fit together, as writing would.
    pub fn check(&self) -> Result<()> {
        self.0.check()
    }
}
