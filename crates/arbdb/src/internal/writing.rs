//! Where results are written, and how.

use std::path::{Path, PathBuf};

use arbdb_input::InputFiles;

use crate::{Output, Query, Run};

/// The files that opening `sources` reads.
pub fn input_files(
    sources: impl IntoIterator<Item = crate::Source>,
    options: &crate::ImportOptions,
) -> InputFiles {
    InputFiles::new(&Vec::from_iter(sources.into_iter().map(|source| source.0)), &options.lower())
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

/// As [`Output::explain`], for results that are only counted.
pub fn explain_count(query: &Query) -> String {
    query.explain_for(query.shown_by_count())
}
