//! The format that a file's name asks for.

use std::path::Path;

use super::OutputFormat;

const ENDINGS: &[(&str, OutputFormat)] = &[
    ("parquet", OutputFormat::Parquet),
    ("arrow", OutputFormat::Arrow),
    ("feather", OutputFormat::Arrow),
    ("csv", OutputFormat::Csv),
    ("tsv", OutputFormat::Tsv),
    ("jsonl", OutputFormat::Jsonl),
    ("ndjson", OutputFormat::Jsonl),
    ("json", OutputFormat::Jsonl),
    ("html", OutputFormat::Html),
    ("htm", OutputFormat::Html),
    ("conllu", OutputFormat::Conllu),
    ("ptb", OutputFormat::Brackets),
    ("mrg", OutputFormat::Brackets),
    ("txt", OutputFormat::Text),
    ("xml", OutputFormat::Xml),
];

impl OutputFormat {
    /// The format that the ending of `path` stands for, before any `.gz` or `.zst`.
    pub fn for_file(path: impl AsRef<Path>) -> Option<Self> {
        let name = path.as_ref().file_name()?.to_string_lossy().to_ascii_lowercase();
        let plain = name.strip_suffix(".gz").or(name.strip_suffix(".zst")).unwrap_or(&name);
        let (_, ending) = plain.rsplit_once('.')?;
        ENDINGS.iter().find(|entry| entry.0 == ending).map(|entry| entry.1)
    }
}
