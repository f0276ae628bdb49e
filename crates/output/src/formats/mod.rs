//! The formats that write bytes. Each is a module with a function, and a line of the table below.

#[cfg(feature = "parquet")]
mod columnar;
mod controls;
mod delimited;
mod endings;
mod html;
mod in_context;
mod job;
mod jsonl;
mod list;
mod marked;
mod subset;
mod table;

use std::io::Write;

use arbdb_base::{Error, Resources, Result};

use crate::arrange::{Arrangement, View};
use crate::print::Form;
use crate::schema::Schema;
use crate::sink::{Feed, Selected};
use crate::text::Buffer;
use controls::Watch;
use job::Job;
pub use job::Layout;

#[cfg(not(feature = "parquet"))]
mod columnar {
    use super::*;

    pub(super) fn parquet(_: &mut impl Feed, _: Job, _: &mut Buffer) -> Result<()> {
        Err(Error::usage("Parquet and Arrow need the feature parquet of the crate arbdb"))
    }

    pub(super) use parquet as arrow;
}

/// What a format can write.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Takes {
    /// Nodes, tuples and single values, but no fields.
    Results,
    /// The same, and it is XML, which can be wrapped.
    XmlResults,
    /// Single nodes, which it shows in their documents as XML.
    Nodes,
    /// Any rows that have the same columns.
    Table,
    /// Single nodes, which it shows in their sentences.
    Matches,
}

/// Makes the enum and its two look-ups. A `match` keeps each format's loop static.
macro_rules! formats {
    ($($(#[$doc:meta])* $name:ident: $takes:ident => $write:path,)*) => {
        /// A way to write results.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum OutputFormat {
            $($(#[$doc])* $name,)*
        }

        fn takes(format: OutputFormat) -> Takes {
            match format {
                $(OutputFormat::$name => Takes::$takes,)*
            }
        }

        fn dispatch(
            format: OutputFormat,
            results: &mut (impl Feed + Selected),
            job: Job,
            out: &mut Buffer,
        ) -> Result<()> {
            match format {
                $(OutputFormat::$name => $write(results, job, out),)*
            }
        }
    };
}

formats! {
    /// Each node as XML, with the namespaces it needs, then a newline.
    Xml: XmlResults => list::xml,
    /// Each node's string value, then a newline.
    Text: Results => list::text,
    /// Each node's path, such as `/a[1]/b[2]/@id`, then a newline.
    Path: Results => list::path,
    /// The whole document, with the selected nodes marked in the namespace `urn:arb`.
    Marked: Nodes => marked::write,
    /// Each node as a bracketed tree, on one line.
    Brackets: Results => list::brackets,
    /// A header, and a row for each result, by RFC 4180.
    Csv: Table => delimited::csv,
    /// A header, and a row for each result, with `\t`, `\n`, `\r` and `\\` as escapes.
    Tsv: Table => delimited::tsv,
    /// A JSON object for each result, on one line.
    Jsonl: Table => jsonl::write,
    /// A Parquet file, with zstd and statistics.
    Parquet: Table => columnar::parquet,
    /// Arrow's IPC stream; in a file, its IPC file.
    Arrow: Table => columnar::arrow,
    /// One well-formed document of the selected nodes and their ancestors.
    Subset: Nodes => subset::write,
    /// A line for each node: the words before it in its sentence, its own, and those after it.
    Kwic: Matches => in_context::kwic,
    /// Each node's sentence, drawn in lines of text, with the node marked.
    Tree: Matches => in_context::tree,
    /// A web page that needs no other file: each node in its sentence with the tree drawn, or a table.
    Html: Matches => html::write,
    /// Each sentence of CoNLL-U that holds a node, once, as it was read.
    Conllu: Matches => in_context::conllu,
}

/// What a format is like. As a trait that `arbdb` does not export, it is no part of the promise.
pub trait FormatKind: Copy {
    fn is_table(self) -> bool;

    /// Whether it is laid out for a terminal, and then escapes the control codes of the text itself.
    fn is_drawn(self) -> bool;

    fn is_binary(self) -> bool;
}

impl FormatKind for OutputFormat {
    fn is_table(self) -> bool {
        takes(self) == Takes::Table
    }

    fn is_drawn(self) -> bool {
        matches!(self, Self::Kwic | Self::Tree)
    }

    fn is_binary(self) -> bool {
        matches!(self, Self::Parquet | Self::Arrow)
    }
}

/// A map that stands on a line of its own is JSON.
fn fitted(format: OutputFormat, schema: &Schema) -> OutputFormat {
    let is_list = matches!(takes(format), Takes::Results | Takes::XmlResults);
    if is_list && schema.has_keys { OutputFormat::Jsonl } else { format }
}

/// A page shows whatever is not single nodes as a table.
fn takes_of(format: OutputFormat, schema: &Schema) -> Takes {
    if format == OutputFormat::Html && html::is_table(schema) {
        Takes::Table
    } else {
        takes(format)
    }
}

/// Whether it goes through the documents itself, from their start.
fn keeps_order(format: OutputFormat) -> bool {
    takes(format) == Takes::Nodes || format == OutputFormat::Conllu
}

fn has_no_sentence() -> Error {
    Error::usage(
        "this output shows single nodes in their sentences; select those, or choose --output html",
    )
}

/// What the user should know about the bytes that were written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Written {
    /// The cells that were kept from being taken for formulas.
    pub guarded_cells: u64,
}

impl Layout {
    /// What `format` asks of rows with `schema` once they are arranged, and the schema that it
    /// sees. Fails if any of these do not fit together.
    pub fn view(
        &self,
        format: OutputFormat,
        arrangement: &Arrangement,
        schema: &Schema,
    ) -> Result<(View, Schema)> {
        let format = fitted(format, schema);
        let takes = takes_of(format, &arrangement.schema(schema.clone()));
        arrangement.check(schema, self.with_document || !arrangement.tally)?;
        let counts_trees = format == OutputFormat::Brackets && !schema.has_fields;
        if arrangement.tally && takes != Takes::Table && !counts_trees {
            return Err(Error::usage(
                "--tally gives a table; choose --output csv, tsv, jsonl, parquet, arrow or html, \
                 or without fields brackets",
            ));
        }
        if !arrangement.sort.is_empty() && keeps_order(format) {
            return Err(Error::usage(
                "this output keeps the documents' order; drop --sort, or choose --output xml",
            ));
        }
        let form = match format {
            OutputFormat::Xml => Some(Form::Xml),
            OutputFormat::Path => Some(Form::Path),
            OutputFormat::Brackets => Some(Form::Brackets),
            OutputFormat::Text => Some(Form::Text),
            _ => (takes == Takes::Table).then_some(Form::Text),
        };
        let without_fields = takes != Takes::Table && arrangement.sorts_by_all_fields(schema);
        let mut seen = arrangement.schema(schema.clone());
        seen.has_fields &= !without_fields;
        self.check(format, &seen)?;
        Ok((View { form, with_document: self.with_document, without_fields }, seen))
    }

    /// Fails if these options do not fit `format`, or `format` does not fit the rows.
    fn check(&self, format: OutputFormat, schema: &Schema) -> Result<()> {
        let takes = takes_of(format, schema);
        if takes == Takes::Table {
            schema.check_table()?;
        }
        Err(Error::usage(match (&self.wrap, takes) {
            _ if takes != Takes::Table && schema.has_fields => {
                "--field goes only with a table (csv, tsv, jsonl, parquet, arrow or html), unless \
                 --sort names every field"
                    .into()
            }
            _ if format == OutputFormat::Subset && (schema.has_scalars || schema.has_tuples) => {
                "a subset is made of single nodes; select those, or drop --output subset".into()
            }
            _ if format == OutputFormat::Subset && self.with_document => {
                "a subset is one document; drop --with-document".into()
            }
            (_, Takes::Matches) if schema.has_scalars || schema.has_tuples => {
                return Err(has_no_sentence());
            }
            _ if format == OutputFormat::Conllu && self.with_document => {
                "CoNLL-U has no place for a document's name; drop --with-document".into()
            }
            (_, Takes::Nodes) if schema.has_scalars => {
                "a number, a string or a boolean has no nodes to mark; drop --output marked".into()
            }
            _ if keeps_order(format) && schema.has_sequences => {
                "this output needs nodes in document order; write the query as (…)/.".into()
            }
            (_, Takes::Nodes) if schema.has_tuples => {
                "tuples cannot be marked; select a head with one variable, or drop --output marked"
                    .into()
            }
            (Some(name), _) if !arbdb_base::names::is_ncname(name) => {
                format!("--wrap needs an XML name without a prefix, such as results, not {name:?}")
            }
            (None, _) | (_, Takes::XmlResults | Takes::Nodes) => return Ok(()),
            _ => "--wrap goes only with --output xml, marked or subset".into(),
        }))
    }

    /// Takes all of `results`, which fit the [`view`](Self::view), and writes them.
    pub fn write(
        &self,
        format: OutputFormat,
        schema: &Schema,
        results: &mut (impl Feed + Selected),
        writer: &mut dyn Write,
        resources: &Resources,
    ) -> Result<Written> {
        let notes = (takes(format) == Takes::Nodes).then_some(&resources.notes);
        let mut writer = Watch { writer, notes };
        let mut out = Buffer::new(&mut writer, resources);
        if let Some(name) = &self.wrap {
            out.put(format!("<{name}>\n"));
        }
        dispatch(
            fitted(format, schema),
            results,
            Job { layout: self, schema, resources },
            &mut out,
        )?;
        if let Some(name) = &self.wrap {
            out.put(format!("</{name}>\n"));
        }
        out.flush()?;
        delimited::note(&out, &resources.notes);
        Ok(Written { guarded_cells: out.odd_cells.guarded })
    }
}
