//! What a format is told beside the rows.

use arbdb_base::{Resources, printable};

use crate::schema::Schema;
use crate::text::{Buffer, Escape};
use crate::views::Style;

/// What goes around the results.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The name of a root element.
    pub wrap: Option<String>,
    pub with_document: bool,
    pub style: Style,
    /// Leave cells that a spreadsheet would take for formulas as they are.
    pub raw_cells: bool,
    /// The fields that are named by their own XPath. Their headings are like those of a record.
    pub path_headings: Vec<String>,
    /// The bytes go to a file, in which a reader can seek.
    pub is_file: bool,
}

impl Layout {
    /// How text that is not markup is written.
    pub(super) fn escape(&self) -> Escape {
        if self.wrap.is_some() { Escape::Text } else { Escape::Nothing }
    }

    /// Writes a name that stands before a result. A tab or a newline in it would mislead.
    pub(super) fn lead(&self, name: &str, out: &mut Buffer) {
        self.escape().append(printable(name).as_bytes(), &mut out.bytes);
        out.put("\t");
    }
}

#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub layout: &'a Layout,
    pub schema: &'a Schema,
    pub resources: &'a Resources,
}
