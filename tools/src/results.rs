//! The arguments that say what `arb-query` makes of its results.

use std::path::PathBuf;

use arbdb::internal::{FORMATS, FormatKind, chosen_format, printable, with_path_heading};
use arbdb::{Output, OutputFormat, Query, QueryOptions, Result, Summary};

use crate::destination::Destination;
use crate::figures::StatsForm;
use crate::options::{one_of, pair};
use crate::records::RecordArgs;
use crate::report::{note, usage};

const TABLES: &str = "Tables";
const ARRANGING: &str = "Tally, sort and sample";
const DIAGNOSIS: &str = "How a query runs";

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Results")]
pub struct ResultArgs {
    /// Print only the number of results, for each query
    #[arg(short, long)]
    pub count: bool,
    /// How to print the results
    ///
    /// By default the ending of --to decides. Else it is xml, or for tables tsv or jsonl.
    #[arg(long, value_name = "FORM", value_parser = one_of(FORMATS))]
    output: Option<OutputFormat>,
    /// Write to FILE, in the format of its ending, such as .parquet or .csv
    ///
    /// The file appears only when it is whole. A further .gz or .zst compresses it.
    #[arg(long, value_name = "FILE")]
    pub to: Option<PathBuf>,
    /// Stop after N results
    ///
    /// It applies after --sample, --tally and --sort.
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,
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
    pub records: RecordArgs,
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
    pub explain: bool,
    /// Print figures on standard error
    #[arg(long, value_name = "FORM", num_args = 0..=1, require_equals = true, help_heading = DIAGNOSIS)]
    #[arg(default_missing_value = "text")]
    pub stats: Option<StatsForm>,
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

impl ResultArgs {
    pub fn add_to(&self, options: QueryOptions) -> Result<QueryOptions> {
        let mut options = self.records.add_to(options)?.tally(self.tally);
        options = self.sample.into_iter().fold(options, QueryOptions::sample);
        options = self.seed.into_iter().fold(options, QueryOptions::seed);
        options = self.sort.iter().fold(options, QueryOptions::sort);
        Ok(self.fields.iter().fold(options, |all, own| all.field(&own.name, &own.xpath)))
    }

    pub fn format(&self, query: &Query) -> OutputFormat {
        chosen_format(query, self.output, self.to.as_deref(), self.wrap.is_some())
    }

    fn by_ending(&self) -> Option<OutputFormat> {
        self.to.as_ref().and_then(OutputFormat::for_file)
    }

    pub fn output(&self, query: &Query, destination: &Destination) -> Result<Output> {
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
    pub fn refuse_text_as_binary(&self) -> Result<()> {
        let (flag, asked) = match self {
            // The plan is that of `--output`.
            Self { explain: true, .. } => ("--explain", None),
            Self { count: true, .. } => ("--count", self.output),
            _ if self.records.print_schema => ("--print-schema", self.output),
            _ => return Ok(()),
        };
        let cure = match [self.by_ending(), asked]
            .map(|format| format.is_some_and(OutputFormat::is_binary))
        {
            [true, _] => "give --to another ending, such as .txt",
            [_, true] => "drop --output",
            _ => return Ok(()),
        };
        Err(usage(format!("{flag} writes text, and not Parquet or Arrow; {cure}")))
    }

    pub fn note_idle_options(&self, query: &Query) {
        if self.count && self.with_document {
            note("arb-query: --with-document does nothing with --count, which gives the total");
        }
        let asked = self.output.or(self.by_ending());
        if self.count
            && query.names().len() == 1
            && asked.is_some_and(|format| format.is_table() || format == OutputFormat::Html)
        {
            note(
                "arb-query: --count writes a bare number, whatever the format; --tally gives a table",
            );
        }
        let shapes_rows = self.tally
            || self.with_document
            || !(self.fields.is_empty() && self.sort.is_empty() && self.output.is_none());
        if self.records.print_schema && shapes_rows {
            note(
                "arb-query: --print-schema prints the records' own columns, whatever --field, \
                 --tally, --sort, --with-document and --output say",
            );
        }
    }

    /// Says what a file holds, where its name promises something else.
    fn note_other_ending(&self, format: OutputFormat) {
        use OutputFormat::*;
        let Some(to) = self.to.as_ref().filter(|to| to.extension().is_some()) else { return };
        let Some((name, ..)) = FORMATS.iter().find(|entry| entry.1 == format) else { return };
        let file = printable(&to.to_string_lossy()).to_string();
        let is_json = [".json", ".json.gz", ".json.zst"].iter().any(|end| file.ends_with(end));
        let sentence = match (self.by_ending(), self.output) {
            (Some(Jsonl), _) if format == Jsonl && is_json => {
                format!("{file} holds JSON Lines, an object on each line")
            }
            (None, None) => format!(
                "Arb knows no format by the ending of {file}, so it holds {name}; \
                 --output chooses a format"
            ),
            (Some(Brackets), None) if format != Brackets => format!(
                "these results are no plain trees, so {file} holds {name}; --output chooses a format"
            ),
            (Some(Text), _) | (Some(Xml), Some(Subset | Marked)) | (Some(Tsv), Some(Kwic)) => {
                return;
            }
            (Some(ending), Some(asked)) if ending != asked => {
                format!("{file} holds {name} in spite of its ending, as --output asks")
            }
            _ => return,
        };
        note(format_args!("arb-query: {sentence}"));
    }

    /// A file that is called XML will be read as a document.
    pub fn note_several_roots(&self, query: &Query, summary: &Summary) {
        if let (Some(to), None, count @ 2..) = (&self.to, &self.wrap, summary.selected())
            && self.by_ending() == Some(OutputFormat::Xml)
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
