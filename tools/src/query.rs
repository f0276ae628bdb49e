//! `arb-query`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use arbdb::internal::{Opened, explain_count, given_schema, input_files};
use arbdb::{Error, ErrorKind, Language, Output, Query, QueryOptions, Result};
use clap::Parser;

use crate::destination::Destination;
use crate::figures::{counts, stats};
use crate::options::{Choices, NamespaceArgs, ReadArgs, ResourceArgs, one_of, pair, source};
use crate::progress::Meter;
use crate::report::{Status, note, note_import, usage, with_hint};
use crate::results::ResultArgs;

const EXAMPLES: &str = "\
Examples:
  arb-query //article dblp.xml.gz --all-fields --to articles.parquet
  arb-query '//article[year = 2004]/title' dblp.xml.gz --limit 10
  arb-query //article/author dblp.arb --tally --limit 20
  arb-query //article dblp.arb --output csv --field title --field 'authors[]=author'
  arb-query -c '//S[.//VP and not(.//PP)]' treebank.arb
  arb-query --lang tregex '@VP < (@NP < @PP)' treebank.arb --output kwic
  arb-query 'QUERY :- V.Label[S].(Child.Label[VP])+;' treebank.arb --output brackets";

const USAGE: &str = "\
arb-query [OPTIONS] QUERY INPUT...
       arb-query [OPTIONS] -f FILE INPUT...
       arb-query [OPTIONS] -e QUERY [-e QUERY]... INPUT...";

const NAMES: &str = "Rules and namespaces";

/// Run a query on XML, treebanks or Arb databases
#[derive(Debug, Parser)]
#[command(name = "arb-query", version, before_help = EXAMPLES)]
#[command(override_usage = USAGE)]
#[command(after_help = "Exit status: 0 if something was found, 1 if nothing was, 2 on an error.")]
pub struct Args {
    /// The query, unless -e or -f gives it
    query: Option<OsString>,
    /// Databases, documents, folders, or - for standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The query's language
    ///
    /// By default it is xpath, or rules if the query has :- in it.
    #[arg(long, value_parser = one_of(LANGUAGES))]
    lang: Option<Language>,
    /// A query; repeatable, and named 1, 2...
    #[arg(short = 'e', long = "query", value_name = "QUERY", allow_hyphen_values = true)]
    expressions: Vec<String>,
    /// Read the query from a file
    #[arg(short, long, conflicts_with = "expressions")]
    file: Option<PathBuf>,
    /// Bind the XPath variable $NAME to a string; repeatable
    #[arg(long = "var", value_name = "NAME=TEXT", value_parser = parse_variable)]
    variables: Vec<(String, String)>,
    #[command(flatten)]
    results: ResultArgs,
    /// The predicate or pattern to report; repeatable
    ///
    /// By default it is QUERY, else the last one.
    #[arg(long, value_name = "NAME", help_heading = NAMES)]
    select: Vec<String>,
    /// Let rules see one node per character
    #[arg(long, help_heading = NAMES)]
    characters: bool,
    #[command(flatten, next_help_heading = NAMES)]
    namespaces: NamespaceArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

const LANGUAGES: Choices<Language> = &[
    ("xpath", Language::XPath, "XPath 1.0, and the core of 3.1"),
    ("rules", Language::Rules, "Rules, in which a path may repeat"),
    ("pattern", Language::Pattern, "Tree patterns, as arb-check reads them"),
    ("tregex", Language::Tregex, "Tregex, for bracketed treebanks"),
];

fn parse_variable(text: &str) -> Result<(String, String), &'static str> {
    pair(text, "expected NAME=TEXT, such as author=Austen")
}

pub fn run(mut args: Args) -> Result<Status> {
    let started = Instant::now();
    args.results.refuse_text_as_binary()?;
    if args.only_merges() {
        return args.merge_schemas();
    }
    let query = args.compile().map_err(|error| args.hint_at_patterns(error))?;
    args.note_idle_options(&query);
    let is_form = |input: &PathBuf| input.as_os_str() == "json" && !input.exists();
    if args.results.stats.is_some() && args.inputs.iter().any(is_form) {
        return Err(usage("there is no input called json; write --stats=json"));
    }
    let results = &args.results;
    let meter = Meter::new("arb-query");
    let destination = args.destination()?;
    if results.explain {
        let output = Output::new(results.format(&query));
        let text = if results.count { explain_count(&query) } else { output.explain(&query) };
        return destination.print(&text).map(|()| Status::Success);
    }
    let output = results.output(&query, &destination)?;
    if let Some(schema) = given_schema(&query).filter(|_| results.records.print_schema) {
        return destination.print(&schema.to_string()).map(|()| Status::Success);
    }
    let opened = args.read.open_lazily("arb-query", &args.inputs, &args.resources, &meter)?;
    let note_input = || {
        meter.clear();
        if opened.database().is_none() {
            opened.report().inspect(|report| note_import("arb-query", report));
            note_hints(&opened, &query);
        }
    };
    if opened.database().is_some() {
        note_hints(&opened, &query);
    }
    let mut run = opened.run(&query);
    if let Some(limit) = results.limit {
        run = run.limit(limit);
    }
    if results.records.print_schema {
        let schema = run.schema()?;
        note_input();
        return destination.print(&schema.to_string()).map(|()| Status::Success);
    }
    let summary = if results.count {
        let summary = run.count()?;
        note_input();
        destination.print(&counts(&query, &summary))?;
        summary
    } else {
        let write = |out: &mut dyn std::io::Write| run.write(&output, out);
        let summary = destination.write(&meter, results.format(&query), write)?;
        note_input();
        results.note_several_roots(&query, &summary);
        summary
    };
    if let Some(form) = results.stats {
        note(stats(form, &summary, started.elapsed()));
    }
    Ok(if summary.selected() > 0 { Status::Success } else { Status::Nothing })
}

fn note_hints(opened: &Opened, query: &Query) {
    opened.hints(query).iter().for_each(|hint| note(format_args!("arb-query: hint: {hint}")));
}

impl Args {
    /// Compiles the query, wherever it was given. Afterwards `inputs` has all the inputs.
    fn compile(&mut self) -> Result<Query> {
        let options = self.results.add_to(self.query_options())?;
        if self.file.is_some() || !self.expressions.is_empty() {
            self.inputs.splice(..0, self.query.take().map(PathBuf::from));
        }
        match (&self.file, &self.query) {
            (Some(file), _) if file.as_os_str() == "-" => {
                if self.inputs.contains(file) {
                    return Err(usage("standard input cannot hold both the query and a document"));
                }
                options.compile_source(arbdb::Source::stdin())
            }
            (Some(file), _) => options.compile_source(file),
            (None, Some(text)) => {
                let compiled = match text.to_str() {
                    Some(text) => options.compile(text),
                    None => Err(usage("the query is not UTF-8")),
                };
                // The name of a file is often XPath too, but hardly one with an extension is meant so.
                let path = Path::new(text);
                if path.is_file() && (compiled.is_err() || path.extension().is_some()) {
                    let name = path.display();
                    let other = match self.inputs.iter().all(|input| input.exists()) {
                        true => format!(", or read it with -f {name}"),
                        false => String::new(),
                    };
                    let message =
                        format!("{name} is a file, not a query: give the query first{other}");
                    return Err(usage(message));
                }
                compiled
            }
            (None, None) if self.expressions.is_empty() => {
                Err(usage("no query: give it first, or with -e QUERY or -f FILE"))
            }
            (None, None) => options.compile_all(&self.expressions),
        }
    }

    /// Schemas are merged without a query or an input.
    fn only_merges(&self) -> bool {
        let has_query = self.query.is_some() || self.file.is_some() || !self.expressions.is_empty();
        !has_query && self.results.records.print_schema && !self.results.records.schemas.is_empty()
    }

    fn merge_schemas(&self) -> Result<Status> {
        let query = self.results.records.add_to(QueryOptions::new())?.compile("/*")?;
        let text = given_schema(&query).map(|schema| schema.to_string());
        self.destination()?.print(&text.unwrap_or_default()).map(|()| Status::Success)
    }

    /// Now, rather than after a long import.
    fn destination(&self) -> Result<Destination> {
        let files = self.inputs.iter().chain(&self.file).chain(&self.results.records.schemas);
        let inputs = input_files(files.map(|path| source(path)), &self.read.options());
        Destination::new(self.results.to.as_deref(), &inputs)
    }

    /// The queries that stand on the command line.
    fn texts(&self) -> impl Iterator<Item = &str> {
        let first = self.query.as_ref().and_then(|text| text.to_str());
        self.expressions.iter().map(String::as_str).chain(first)
    }

    /// Patterns are never told from their text, so they fail as XPath.
    fn hint_at_patterns(&self, error: Error) -> Error {
        let is_file =
            self.file.iter().any(|file| file.extension().is_some_and(|end| end == "arbc"));
        let is_pattern =
            is_file || self.texts().any(|text| text.trim_start().starts_with("pattern "));
        if !is_pattern || self.lang.is_some() || error.kind() != ErrorKind::Query {
            return error;
        }
        with_hint(
            error,
            "--lang pattern lists a pattern's matches, and arb-check checks assertions",
        )
    }

    fn note_idle_options(&self, query: &Query) {
        self.results.note_idle_options(query);
        let seems_xpath = self.file.is_none() && !self.texts().any(|text| text.contains(":-"));
        if !self.select.is_empty() && self.lang.map_or(seems_xpath, |lang| lang == Language::XPath)
        {
            note("arb-query: --select does nothing to XPath; it names a rule's head or a pattern");
        }
    }

    fn query_options(&self) -> QueryOptions {
        let mut options = self.namespaces.options().characters(self.characters);
        if let Some(lang) = self.lang {
            options = options.language(lang);
        }
        options = self.select.iter().fold(options, QueryOptions::select);
        self.variables.iter().fold(options, |all, (name, text)| all.variable(name, text))
    }
}
