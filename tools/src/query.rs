//! `arb-query`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use arbdb::internal::{Opened, explain, given_schema, input_files, printable, with_path_heading};
use arbdb::{
    Error, ErrorKind, Language, Output, OutputFormat, Query, QueryOptions, Result, Summary,
};
use clap::{Parser, ValueEnum};

use crate::destination::Destination;
use crate::options::{Choices, NamespaceArgs, ReadArgs, ResourceArgs, one_of, pair, source};
use crate::progress::Meter;
use crate::records::RecordArgs;
use crate::report::{Status, note, note_import, usage, with_hint};

const EXAMPLES: &str = "\
Examples:
  arb-query //article dblp.xml.gz --all-fields --to articles.parquet
  arb-query '//article[year = 2004]/title' dblp.xml.gz --limit 10
  arb-query //article/author dblp.arb --tally --limit 20
  arb-query //article dblp.arb --output csv --field title --field 'authors[]=author'
  arb-query -c '//S[.//VP and not(.//PP)]' treebank.arb
  arb-query --lang tregex 'VP < (NP < PP)' treebank.arb --output kwic
  arb-query 'QUERY :- V.Label[S].(Child.Label[VP])+;' treebank.arb --output brackets";

const USAGE: &str = "\
arb-query [OPTIONS] QUERY INPUT...
       arb-query [OPTIONS] -f FILE INPUT...
       arb-query [OPTIONS] -e QUERY [-e QUERY]... INPUT...";

const TABLES: &str = "Tables";
const ARRANGING: &str = "Tally, sort and sample";
const DIAGNOSIS: &str = "How a query runs";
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

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Results")]
struct ResultArgs {
    /// Print only the number of results, for each query
    #[arg(short, long)]
    count: bool,
    /// How to print the results
    ///
    /// By default the ending of --to decides. Else it is xml, or for tables tsv or jsonl.
    #[arg(long, value_name = "FORM", value_parser = one_of(FORMS))]
    output: Option<OutputFormat>,
    /// Write to FILE, in the format of its ending, such as .parquet or .csv
    ///
    /// The file appears only when it is whole. A further .gz or .zst compresses it.
    #[arg(long, value_name = "FILE")]
    to: Option<PathBuf>,
    /// Stop after N results
    ///
    /// It applies after --sample, --tally and --sort.
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Put the document's name before each result
    #[arg(long)]
    with_document: bool,
    /// Put one root element around the XML
    #[arg(long, value_name = "NAME")]
    wrap: Option<String>,
    /// A column, evaluated from each result; repeatable
    ///
    /// It has the first node that XPATH finds. With [] after NAME, or after an XPATH that has
    /// no name, it lists them all.
    #[arg(long = "field", value_name = "[NAME=]XPATH", value_parser = parse_field, help_heading = TABLES)]
    fields: Vec<Field>,
    #[command(flatten, next_help_heading = TABLES)]
    records: RecordArgs,
    /// Put no ' before cells that a spreadsheet would take for formulas
    #[arg(long, help_heading = TABLES)]
    raw_cells: bool,
    /// Print each distinct row once, with its count; the commonest first
    #[arg(long, help_heading = ARRANGING)]
    tally: bool,
    /// Order the rows by a column; repeatable
    #[arg(long, value_name = "COLUMN[:desc]", help_heading = ARRANGING)]
    sort: Vec<String>,
    /// Keep N results, chosen at random, in their usual order
    #[arg(long, value_name = "N", help_heading = ARRANGING)]
    sample: Option<u64>,
    /// Choose the same sample each time
    #[arg(long, value_name = "S", requires = "sample", help_heading = ARRANGING)]
    seed: Option<u64>,
    /// Print the compiled query and its plan, and do not run
    #[arg(long, help_heading = DIAGNOSIS)]
    explain: bool,
    /// Print figures on standard error
    #[arg(long, value_name = "FORM", num_args = 0..=1, require_equals = true, help_heading = DIAGNOSIS)]
    #[arg(default_missing_value = "text")]
    stats: Option<StatsForm>,
}

const LANGUAGES: Choices<Language> = &[
    ("xpath", Language::XPath, "XPath 1.0, and the core of 3.1"),
    ("rules", Language::Rules, "Rules, in which a path may repeat"),
    ("pattern", Language::Pattern, "Tree patterns, as arb-check reads them"),
    ("tregex", Language::Tregex, "Tregex, for bracketed treebanks"),
];

const FORMS: Choices<OutputFormat> = &[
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

#[derive(Clone, Copy, Debug, ValueEnum)]
enum StatsForm {
    Text,
    Json,
}

fn parse_variable(text: &str) -> Result<(String, String), &'static str> {
    pair(text, "expected NAME=TEXT, such as author=Austen")
}

#[derive(Clone, Debug)]
struct Field {
    name: String,
    xpath: String,
    /// It was given no name, and so has its text for one.
    is_bare: bool,
}

fn parse_field(text: &str) -> Result<Field, &'static str> {
    let unclosed =
        |text: &str| text.matches(['(', '[', '{']).count() > text.matches([')', ']', '}']).count();
    // The `=` of `a => f()`, `let $a :=` or `a[@b = 1]` ends no name.
    let is_within = |(before, after): (&str, &str)| {
        after.starts_with('>')
            || before.ends_with(':') && before.contains("let $")
            || unclosed(before) && !unclosed(text)
    };
    if text.split_once('=').is_none_or(is_within) {
        // After a space or a comma, `[]` is the empty array.
        let listed = text.strip_suffix("[]").filter(|path| !path.ends_with([' ', ',']));
        return Ok(Field {
            name: text.into(),
            xpath: listed.unwrap_or(text).into(),
            is_bare: true,
        });
    }
    let (name, xpath) = pair(text, "expected NAME=XPATH, such as id=@id")?;
    Ok(Field { name, xpath, is_bare: false })
}

pub fn run(mut args: Args) -> Result<Status> {
    let started = Instant::now();
    args.results.refuse_text_as_binary()?;
    if args.only_merges() {
        return args.merge_schemas();
    }
    let query = args.compile().map_err(|error| args.hint_at_patterns(error))?;
    args.note_idle_options();
    let is_form = |input: &PathBuf| input.as_os_str() == "json" && !input.exists();
    if args.results.stats.is_some() && args.inputs.iter().any(is_form) {
        return Err(usage("there is no input called json; write --stats=json"));
    }
    let results = &args.results;
    let meter = Meter::new("arb-query");
    let destination = args.destination()?;
    if results.explain {
        let output = Output::new(results.format(&query));
        let text = explain(&query, Some(&output).filter(|_| !results.count));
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
        let options = self.results.records.add_to(self.query_options())?;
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

    fn note_idle_options(&self) {
        let ResultArgs { count, with_document, .. } = self.results;
        if count && with_document {
            note("arb-query: --with-document does nothing with --count, which gives the total");
        }
        if count && self.results.asked_format() == Some(OutputFormat::Html) {
            note(
                "arb-query: --count writes a bare number, whatever the format; --tally gives a table",
            );
        }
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
        options = self.variables.iter().fold(options, |all, (name, text)| all.variable(name, text));
        options = self.results.sample.into_iter().fold(options, QueryOptions::sample);
        options = self.results.seed.into_iter().fold(options, QueryOptions::seed);
        options =
            self.results.sort.iter().fold(options.tally(self.results.tally), QueryOptions::sort);
        self.results.fields.iter().fold(options, |all, own| all.field(&own.name, &own.xpath))
    }
}

impl ResultArgs {
    fn format(&self, query: &Query) -> OutputFormat {
        let default = query.default_format();
        match self.asked_format() {
            // These have no place for columns or a root, and their endings do not insist.
            Some(OutputFormat::Text | OutputFormat::Brackets)
                if self.output.is_none()
                    && (default != OutputFormat::Xml || self.wrap.is_some()) =>
            {
                default
            }
            asked => asked.unwrap_or(default),
        }
    }

    fn asked_format(&self) -> Option<OutputFormat> {
        self.output.or(self.to.as_ref().and_then(OutputFormat::for_file))
    }

    fn output(&self, query: &Query, destination: &Destination) -> Result<Output> {
        let format = self.format(query);
        let mut output =
            Output::new(format).with_document(self.with_document).raw_cells(self.raw_cells);
        if let Some(name) = &self.wrap {
            output = output.wrap(name);
        }
        for Field { name, .. } in self.fields.iter().filter(|field| field.is_bare) {
            output = with_path_heading(output, name.strip_suffix("[]").unwrap_or(name));
        }
        if self.count && self.tally && self.output == Some(OutputFormat::Brackets) {
            return Err(usage(
                "--count with --tally counts distinct texts, not subtrees; drop --count, and \
                 count the lines",
            ));
        }
        // Now, rather than after a long import.
        if self.count || self.records.print_schema {
            return Ok(output);
        }
        output.check(query)?;
        self.note_other_ending(format);
        destination.fit(format, output)
    }

    /// A count, a schema and a plan are lines of text.
    fn refuse_text_as_binary(&self) -> Result<()> {
        let by_ending = self.to.as_ref().and_then(OutputFormat::for_file);
        let (flag, asked) = match self {
            // The plan is that of `--output`.
            Self { explain: true, .. } => ("--explain", None),
            Self { count: true, .. } => ("--count", self.output),
            _ if self.records.print_schema => ("--print-schema", self.output),
            _ => return Ok(()),
        };
        let cure =
            match [by_ending, asked].map(|format| format.is_some_and(OutputFormat::is_binary)) {
                [true, _] => "give --to another ending, such as .txt",
                [_, true] => "drop --output",
                _ => return Ok(()),
            };
        Err(usage(format!("{flag} writes text, and not Parquet or Arrow; {cure}")))
    }

    fn note_other_ending(&self, format: OutputFormat) {
        if let (Some(to), None) = (&self.to, self.output)
            && to.extension().is_some()
            && let Some((name, ..)) = FORMS.iter().find(|form| form.1 == format)
        {
            let file = printable(&to.to_string_lossy()).to_string();
            let why = match OutputFormat::for_file(to) {
                None => format!("Arb knows no format by the ending of {file}, so it"),
                Some(OutputFormat::Brackets) if format != OutputFormat::Brackets => {
                    format!("these results are no plain trees, so {file}")
                }
                Some(_) => return,
            };
            note(format_args!("arb-query: {why} holds {name}; --output chooses a format"));
        }
    }

    /// A file that is called XML will be read as a document.
    fn note_several_roots(&self, query: &Query, summary: &Summary) {
        if let (Some(to), None, count @ 2..) = (&self.to, &self.wrap, summary.selected())
            && OutputFormat::for_file(to) == Some(OutputFormat::Xml)
            && self.format(query) == OutputFormat::Xml
        {
            note(format_args!(
                "arb-query: {} holds {count} results and no root around them, so it is no XML \
                 document; --wrap NAME or --output subset makes one",
                printable(&to.to_string_lossy())
            ));
        }
    }
}

fn counts(query: &Query, summary: &Summary) -> String {
    match summary.counts() {
        [count] => format!("{count}\n"),
        counts => {
            query.names().zip(counts).map(|(name, count)| format!("{name}\t{count}\n")).collect()
        }
    }
}

fn stats(form: StatsForm, summary: &Summary, elapsed: Duration) -> String {
    let figures = summary.stats().chain([("elapsed_ms", elapsed.as_millis() as u64)]);
    match form {
        StatsForm::Json => {
            let members: Vec<_> =
                figures.map(|(name, value)| format!("\"{name}\":{value}")).collect();
            format!("{{{}}}", members.join(","))
        }
        StatsForm::Text => {
            let lines: Vec<_> = figures.map(|(name, value)| format!("{name:<23}{value}")).collect();
            lines.join("\n")
        }
    }
}
