//! The output formats, as the commands and Python both choose them.

use std::path::Path;

use crate::{OutputFormat, Query};

/// The name of each, and a line of help.
pub const FORMATS: &[(&str, OutputFormat, &str)] = &[
    ("xml", OutputFormat::Xml, "Each node as XML"),
    ("text", OutputFormat::Text, "Each node's string value"),
    ("path", OutputFormat::Path, "Each node's path, such as /a[1]/b[2]/@id"),
    ("marked", OutputFormat::Marked, "The whole document, with the selected nodes marked"),
    ("brackets", OutputFormat::Brackets, "Each node as a bracketed tree"),
    ("csv", OutputFormat::Csv, "A table, with commas"),
    ("tsv", OutputFormat::Tsv, "A table, with tabs"),
    ("jsonl", OutputFormat::Jsonl, "A JSON object for each result"),
    ("parquet", OutputFormat::Parquet, "A table, as Parquet"),
    ("arrow", OutputFormat::Arrow, "A table, as Arrow's IPC stream; with --to, its IPC file"),
    ("subset", OutputFormat::Subset, "One document of the results and their ancestors"),
    ("kwic", OutputFormat::Kwic, "Each node between the words before and after it"),
    ("tree", OutputFormat::Tree, "Each node's sentence, drawn"),
    ("html", OutputFormat::Html, "A web page with the trees drawn, or with a table"),
    ("conllu", OutputFormat::Conllu, "Each sentence of CoNLL-U that holds a node"),
];

/// The format that is `asked` for, else that of the file's ending, else the query's own.
pub fn chosen_format(
    query: &Query,
    asked: Option<OutputFormat>,
    file: Option<&Path>,
    is_wrapped: bool,
) -> OutputFormat {
    let default = query.default_format();
    let by_ending = file.and_then(OutputFormat::for_file).filter(|format| {
        // These have no place for columns or a root, and their endings do not insist.
        !matches!(format, OutputFormat::Text | OutputFormat::Brackets)
            || (default == OutputFormat::Xml && !is_wrapped)
    });
    asked.or(by_ending).unwrap_or(default)
}
