//! The arguments that the commands share.

use std::path::{Path, PathBuf};

use arbdb::internal::{Opened, parse_size};
use arbdb::{Database, ImportOptions, InputFormat, QueryOptions, Result, Settings, Source};
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::progress::Meter;
use crate::report::{note, note_import, usage};

#[derive(Args, Debug)]
#[command(next_help_heading = "Resources")]
pub struct ResourceArgs {
    /// Use this many threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = parse_positive)]
    threads: Option<usize>,
    /// A cap on what may grow in memory, such as 64M or 2G [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<usize>,
    /// Keep temporary files here [default: TMPDIR, else beside the input]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
}

impl ResourceArgs {
    pub fn settings(&self, meter: &Meter) -> Settings {
        let mut settings = Settings::new();
        if let Some(threads) = self.threads {
            settings = settings.threads(threads);
        }
        if let Some(memory) = self.memory {
            settings = settings.memory(memory);
        }
        if let Some(folder) = &self.temp_dir {
            settings = settings.temp_dir(folder);
        }
        meter.attach(settings)
    }
}

#[derive(Args, Debug)]
pub struct NamespaceArgs {
    /// Bind a prefix, which then matches by URI; repeatable
    #[arg(short = 'N', long = "namespace", value_name = "PREFIX=URI", value_parser = parse_binding)]
    namespaces: Vec<(String, String)>,
    /// Match names by the standard's rule, not as they are written
    #[arg(long)]
    strict_namespaces: bool,
}

impl NamespaceArgs {
    pub fn options(&self) -> QueryOptions {
        let options = QueryOptions::new().strict_namespaces(self.strict_namespaces);
        self.namespaces.iter().fold(options, |all, (prefix, uri)| all.namespace(prefix, uri))
    }
}

pub fn pair(text: &str, expected: &'static str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.into(), value.into())),
        _ => Err(expected),
    }
}

fn parse_binding(text: &str) -> Result<(String, String), &'static str> {
    pair(text, "expected PREFIX=URI, such as dc=http://purl.org/dc/elements/1.1/")
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Reading documents")]
pub struct ReadArgs {
    /// The command itself uses `--dtd`, which therefore matters to a database too.
    #[arg(skip)]
    pub uses_dtd: bool,
    /// Read only the first N child elements of each document's root
    #[arg(long, value_name = "N")]
    head: Option<u64>,
    /// Mend what real dumps get wrong, and report what was mended
    #[arg(long)]
    lenient: bool,
    /// As --lenient, and drop each record that is malformed or cut off
    ///
    /// Each loss is reported with its line.
    #[arg(long)]
    salvage: bool,
    /// The records for --salvage and for shards; repeatable
    ///
    /// NAME/* stands for the children of NAME. By default the records are the children of the
    /// document element.
    #[arg(long = "record", value_name = "NAME")]
    records: Vec<String>,
    /// Read only these files of folders and archives; repeatable
    ///
    /// A glob matches a file's name, or the end of its path if it has a slash.
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// Leave out these files of folders and archives; repeatable
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// The documents' format
    ///
    /// By default it is told from the content. Web pages need it, and so does CoNLL-U in a folder
    /// or an archive.
    #[arg(long, value_parser = one_of(FORMATS))]
    format: Option<InputFormat>,
    /// Drop text that is only white space
    ///
    /// It is kept under xml:space="preserve".
    #[arg(long)]
    strip_whitespace: bool,
    /// Read this DTD in place of the document's external one
    #[arg(long, value_name = "FILE")]
    pub dtd: Option<PathBuf>,
    /// Also read external general entities, and DTDs anywhere on the disk
    #[arg(long)]
    pub external_entities: bool,
    /// Replace each xi:include by the local file that it names
    #[arg(long)]
    xinclude: bool,
}

const FORMATS: Choices<InputFormat> = &[
    ("xml", InputFormat::Xml, "XML 1.0 or 1.1"),
    ("brackets", InputFormat::Brackets, "Penn-style bracketed trees"),
    ("conllu", InputFormat::Conllu, "Dependency trees in CoNLL-U"),
    ("html", InputFormat::Html, "Web pages, as a browser reads them"),
];

impl ReadArgs {
    pub fn options(&self) -> ImportOptions {
        let mut options = ImportOptions::new()
            .strip_whitespace(self.strip_whitespace)
            .external_entities(self.external_entities)
            .lenient(self.lenient)
            .salvage(self.salvage)
            .xinclude(self.xinclude);
        options = self.records.iter().fold(options, ImportOptions::record);
        options = self.include.iter().fold(options, ImportOptions::include);
        options = self.exclude.iter().fold(options, ImportOptions::exclude);
        if let Some(format) = self.format {
            options = options.format(format);
        }
        if let Some(dtd) = &self.dtd {
            options = options.dtd(dtd);
        }
        if let Some(head) = self.head {
            options = options.head(head);
        }
        options
    }

    /// Opens databases and documents as one collection.
    pub fn open(
        &self,
        command: &str,
        inputs: &[PathBuf],
        resources: &ResourceArgs,
        meter: &Meter,
    ) -> Result<Database> {
        let database = Database::open_with(
            some_sources(inputs)?,
            &self.options(),
            &resources.settings(meter),
        )?;
        meter.clear();
        self.note_opened(command, &database);
        Ok(database)
    }

    /// The same, but documents alone are left to be read by the run.
    pub fn open_lazily(
        &self,
        command: &str,
        inputs: &[PathBuf],
        resources: &ResourceArgs,
        meter: &Meter,
    ) -> Result<Opened> {
        let opened =
            Opened::new(some_sources(inputs)?, &self.options(), &resources.settings(meter))?;
        meter.clear();
        opened.database().inspect(|database| self.note_opened(command, database));
        Ok(opened)
    }

    fn note_opened(&self, command: &str, database: &Database) {
        let used = self.dtd.iter().filter(|_| self.uses_dtd);
        let used = used.fold(ImportOptions::new(), |all, file| {
            all.dtd(file).external_entities(self.external_entities)
        });
        match database.import_report() {
            Some(report) => note_import(command, report),
            None if arbdb::internal::read_differently(&self.options(), &used) => {
                note(format_args!(
                    "{command}: the options for reading documents do nothing to a database; \
                 give them to arb-import with the documents"
                ))
            }
            None => {}
        }
    }
}

fn some_sources(inputs: &[PathBuf]) -> Result<impl Iterator<Item = Source>> {
    if inputs.is_empty() {
        return Err(usage(
            "no input: name a database, a document, a folder, or - for standard input",
        ));
    }
    sources(inputs)
}

pub fn sources(inputs: &[PathBuf]) -> Result<impl Iterator<Item = Source>> {
    if let Some(url) = inputs.iter().find(|input| is_url(input) && !input.exists()) {
        return Err(usage(format!(
            "{} is a URL, and Arb reads only files and pipes; download it, or pipe it in and give - \
             as the input, as in: curl -L URL | arb-query QUERY -",
            url.display()
        )));
    }
    for input in inputs.iter().filter(|input| input.is_file()) {
        let what = match input.extension().and_then(|end| end.to_str()) {
            Some("dtd") => "is a DTD, not a document; give it with --dtd",
            Some("arbc") => "holds constraints, not a document; give it first to arb-check",
            _ => continue,
        };
        return Err(usage(format!("{} {what}", input.display())));
    }
    Ok(inputs.iter().map(|path| source(path)))
}

fn is_url(input: &Path) -> bool {
    let scheme = input.to_str().and_then(|text| text.split_once("://"));
    scheme
        .is_some_and(|(name, _)| name.len() > 1 && name.bytes().all(|c| c.is_ascii_alphanumeric()))
}

pub fn source(path: &Path) -> Source {
    if path.as_os_str() == "-" { Source::stdin() } else { path.into() }
}

/// The words that an option takes, each with its value and its help.
pub type Choices<T> = &'static [(&'static str, T, &'static str)];

pub fn one_of<T: Copy + Send + Sync>(choices: Choices<T>) -> impl TypedValueParser<Value = T> {
    let words = choices.iter().map(|&(word, _, help)| PossibleValue::new(word).help(help));
    PossibleValuesParser::new(words).try_map(move |given| {
        choices.iter().find(|choice| choice.0 == given).map(|choice| choice.1).ok_or("unknown")
    })
}

pub fn parse_positive(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&number| number > 0).ok_or("expected a whole number, at least 1")
}
