//! For the commands and the Python package, which are built with this very version. No promise.

use std::path::{Path, PathBuf};

pub use arbdb_base::{Blocking, Note, Notes, printable};
pub use arbdb_input::{InputFiles, ResultFile};
use arbdb_input::{Listing, PassedOver};
pub use arbdb_output::Schema;
use arbdb_output::batch::BatchSink;
#[cfg(feature = "internal-arrow")]
pub use arbdb_output::batch::arrow;
pub use arbdb_output::batch::{Batch, OwnedRow, OwnedRows};
pub use arbdb_output::print::Form;
use arbdb_output::records::Spread;
pub use arbdb_output::records::ignoring_case;
use arbdb_output::{Feed, View};
use arbdb_plan::locality::Shown;
pub use arbdb_value::{Column, Value, ValueType, flat};

pub use crate::opened::Opened;
use crate::{Error, ErrorKind, ImportOptions, Output, Query, Run, Settings};

pub fn schema(query: &Query) -> Schema {
    Schema::clone(&query.schema)
}

/// `query`, which is for whole records, with the columns of `schema`.
pub fn with_schema(
    query: &Query,
    schema: &crate::Schema,
    with_document: bool,
) -> crate::Result<Query> {
    Ok(query.with_records(schema.0.clone(), with_document)?.0)
}

/// As [`Run::schema`], but the notes on reading documents are left to the run that reads them again.
pub fn schema_before_rows(run: &Run<'_>) -> crate::Result<crate::Schema> {
    let resources = run.resources()?;
    let schema = run.record_schema(&resources)?;
    resources.notes.finish();
    schema.map(crate::Schema).ok_or_else(crate::run::no_records)
}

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

/// As [`Schema::merge`](crate::Schema::merge), with notes on the columns that became XML. A single
/// schema stays as it is.
pub fn merge_schemas(schemas: &[crate::Schema]) -> Option<(crate::Schema, Vec<String>)> {
    let notes = Notes::default();
    let merged = match schemas {
        [] => return None,
        [only] => only.clone(),
        several => crate::Schema::merge_noting(several, &notes),
    };
    Some((merged, notes.finish()))
}

/// The schema that `query` was given, as it uses it.
pub fn given_schema(query: &Query) -> Option<crate::Schema> {
    query.record_schema().map(crate::Schema)
}

/// As [`Query::explain`], for results that are written as `output`, or else counted.
pub fn explain(query: &Query, output: Option<&Output>) -> String {
    query.explain_for(output.map_or_else(|| query.shown_by_count(), |output| output.shown(query)))
}

/// Hands `give` the rows of a query with one name, in batches like `blank` of about `bytes` each,
/// with nodes in `form`. They are built on all threads.
pub fn batches<B: Batch>(
    run: Run<'_>,
    blank: B,
    form: Form,
    with_document: bool,
    bytes: usize,
    give: impl FnMut(B) -> crate::Result<()>,
) -> crate::Result<()> {
    let run = run.showing(if form == Form::Path { Shown::Path } else { Shown::Content });
    let resources = run.resources()?;
    let query = run.with_columns(with_document, &resources)?;
    let run = run.of(&query);
    let sink = BatchSink::new(blank, form, bytes, &resources, give).eager();
    let view = View { form: Some(form), with_document, without_fields: false };
    match run.arranged(view, &resources)? {
        Some((held, _)) => held.limit(run.limit).feed(sink)?,
        None => Spread::new(&mut run.select(&resources)?, query.record_schema(), &resources)
            .feed(sink)?,
    }
    resources.notes.finish();
    Ok(())
}

/// The files that opening `folder` reads, in order. The others get notes.
pub fn files_in(
    folder: &Path,
    options: &ImportOptions,
    settings: &Settings,
) -> crate::Result<Vec<PathBuf>> {
    let options = options.lower();
    let resources = settings.resources(Some(folder))?;
    let listing = Listing::of(folder, &options, &resources.notes)?;
    let (files, others) = crate::gather::sift(folder, listing, &options, &resources)?;
    if others.count > 0 {
        let PassedOver { count, first } = others;
        resources
            .notes
            .add(format!("passed over files that are no documents: {count}, such as {first}"));
    }
    resources.notes.finish();
    Ok(files)
}

/// Has a file of [`files_in`] read as it is when all of `folder` is opened.
pub fn found_in(mut options: ImportOptions, folder: PathBuf) -> ImportOptions {
    options.found_in.push(folder);
    options
}

/// Whether the options differ in more than the files that they choose.
pub fn read_differently(one: &ImportOptions, other: &ImportOptions) -> bool {
    one.for_documents() != other.for_documents()
}

/// The default name: `dump.xml.gz` gives `dump.arb`, and the folder `dumps` gives `dumps.arb`.
pub fn default_output(input: &Path) -> crate::Result<PathBuf> {
    const PACKED: [&str; 10] =
        ["gz", "bz2", "xz", "lzma", "zst", "zstd", "lz4", "zip", "7z", "tar"];
    let unnamed = || {
        let message = format!("name the database for {} with -o DB.arb", input.display());
        Error::new(ErrorKind::Usage, message)
    };
    // A folder given as `.` or `..` has its name only in its full path.
    let mut path = match input.file_name() {
        Some(name) => input.with_file_name(name),
        None => input.canonicalize().map_err(|_| unnamed())?,
    };
    if !path.is_dir() {
        path = arbdb_input::first_volume_of(&path).unwrap_or(path);
        while path.extension().is_some_and(|end| PACKED.iter().any(|p| end.eq_ignore_ascii_case(p)))
        {
            path.set_extension("");
        }
        // In `part.001` or `wiki-2024.05` the end is part of the name.
        if path
            .extension()
            .is_some_and(|end| !end.as_encoded_bytes().iter().any(u8::is_ascii_digit))
        {
            path.set_extension("");
        }
    }
    if path.add_extension("arb") { Ok(path) } else { Err(unnamed()) }
}

/// Bytes, or a number with `K`, `M`, `G` or `T`, which are powers of 1024.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(1),
        "m" | "mb" | "mib" => Some(2),
        "g" | "gb" | "gib" => Some(3),
        "t" | "tb" | "tib" => Some(4),
        _ => None,
    };
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024f64.powi(power)) as usize),
        _ => Err("expected a size such as 64M or 2G".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn default_names() {
        for (input, output) in [
            ("a/dump.xml", "a/dump.arb"),
            ("dump.v2.xml.GZ", "dump.v2.arb"),
            ("dump.tar.xz", "dump.arb"),
            ("JMdict", "JMdict.arb"),
            ("part.001.gz", "part.001.arb"),
            ("src/", "src.arb"),
        ] {
            assert_eq!(default_output(Path::new(input)).unwrap(), Path::new(output));
        }
    }

    #[test]
    fn sizes() {
        assert_eq!(parse_size("256M"), Ok(256 << 20));
        assert_eq!(parse_size("1.5gib"), Ok(3 << 29));
        assert_eq!(parse_size("4096"), Ok(4096));
        assert!(["", "M", "-1K", "0", "3X"].iter().all(|text| parse_size(text).is_err()));
    }
}
