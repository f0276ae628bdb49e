//! Where results are written, and how.

use std::path::{Path, PathBuf};

use arbdb_input::{InputFiles, ResultFile};

use crate::{Output, Query, Run};

/// The files that opening `sources` reads.
pub fn input_files(
    sources: impl IntoIterator<Item = crate::Source>,
    options: &crate::ImportOptions,
) -> InputFiles {
    InputFiles::new(&Vec::from_iter(sources.into_iter().map(|source| source.0)), &options.lower())
}

/// `output`, as it is written to `file`, and a note if they go ill together.
pub fn for_file(output: &Output, file: &ResultFile) -> (Output, Option<&'static str>) {
    const PACKED: &str = "most readers of Parquet and Arrow, such as DuckDB, cannot open a file that \
                          is compressed as a whole; drop .gz or .zst, or unpack it first";
    let mut output = output.clone();
    output.layout.is_file = file.is_regular();
    let note = (output.format.is_binary() && file.is_compressed()).then_some(PACKED);
    (output, note)
}

/// As [`Run::write_to`], which then never replaces one of `others` either.
pub fn write_sparing(
    run: Run<'_>,
    output: &Output,
    path: &Path,
    others: &[PathBuf],
) -> crate::Result<crate::Summary> {
    run.write_sparing(output, path, others)
}

/// `output`, for a query whose `column` is named by its own XPath.
pub fn with_path_heading(mut output: Output, column: &str) -> Output {
    output.layout.path_headings.push(column.into());
    output
}

/// As [`Query::explain`], for results that are written as `output`, or else counted.
pub fn explain(query: &Query, output: Option<&Output>) -> String {
    query.explain_for(output.map_or_else(|| query.shown_by_count(), |output| output.shown(query)))
}
