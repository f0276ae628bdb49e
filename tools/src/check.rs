//! `arb-check`.

use std::path::PathBuf;

use arbdb::{Constraints, Database, ReportOptions, Result, Satisfiability, SatisfyOptions};
use clap::{Parser, ValueEnum};

use crate::options::{NamespaceArgs, ReadArgs, ResourceArgs, parse_positive, source};
use crate::progress::Meter;
use crate::report::{Status, is_closed_pipe, note, note_import, print, usage, with_hint};

const EXAMPLES: &str = "\
Examples:
  arb-check keys.arbc dblp.arb                  # check the assertions of a file
  arb-check --valid dblp.xml.gz                 # list the elements that break the DTD
  arb-check --satisfiable keys.arbc             # find a document that meets the assertions";

const USAGE: &str = "\
arb-check [OPTIONS] FILE INPUT...
       arb-check [OPTIONS] --valid [--dtd FILE] INPUT...
       arb-check [OPTIONS] --satisfiable FILE [--dtd FILE --root NAME]";

const SEARCH: &str = "Finding a document that meets the assertions";

/// Check XML or Arb databases against a DTD or against assertions
#[derive(Debug, Parser)]
#[command(name = "arb-check", version, before_help = EXAMPLES)]
#[command(override_usage = USAGE)]
#[command(
    after_help = "Exit status: 0 if all holds, 1 if something is violated or unsatisfiable, 2 on an error, \
3 if satisfiability is unknown."
)]
pub struct Args {
    /// The patterns and assertions
    file: Option<PathBuf>,
    /// Databases, documents, folders, or - for standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// List the elements that break their document's DTD, or that of --dtd
    #[arg(long, conflicts_with_all = ["namespaces", "strict_namespaces"])]
    valid: bool,
    /// How to print the findings
    #[arg(long, value_name = "FORM", default_value = "text")]
    output: Form,
    /// Show at most N invalid elements, or N matches of each pattern
    ///
    /// By default it shows all invalid elements, and 10 matches.
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Print such a document, `unsatisfiable` or `unknown`
    #[arg(long, conflicts_with_all = ["valid", "inputs", "output", "limit"], help_heading = SEARCH)]
    #[arg(conflicts_with_all = ["include", "exclude", "format", "strip_whitespace", "head", "lenient"])]
    #[arg(conflicts_with_all = ["salvage", "records", "xinclude"])]
    satisfiable: bool,
    /// The name of that document's root [default: any]
    #[arg(long, value_name = "NAME", help_heading = SEARCH)]
    root: Option<String>,
    /// Where that needs a search, nest elements at most D deep [default: 8]
    #[arg(long, value_name = "D", value_parser = parse_positive, help_heading = SEARCH)]
    max_depth: Option<usize>,
    /// Search up to N elements and attributes
    ///
    /// By default it is 32, or less after a few seconds.
    #[arg(long, value_name = "N", value_parser = parse_positive, help_heading = SEARCH)]
    max_nodes: Option<usize>,
    #[command(flatten, next_help_heading = "Namespaces")]
    namespaces: NamespaceArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Form {
    /// For people
    Text,
    /// A JSON object on each line
    Jsonl,
}

pub fn run(args: Args) -> Result<Status> {
    if args.satisfiable {
        return satisfy(&args);
    }
    if args.root.is_some() || args.max_depth.or(args.max_nodes).is_some() {
        return Err(usage("--root, --max-depth and --max-nodes go with --satisfiable"));
    }
    if args.valid {
        return validate(args);
    }
    let (constraints, meter) = (args.constraints()?, Meter::new("arb-check"));
    let database = args.open(&meter)?;
    for hint in constraints.hints(&database) {
        note(format_args!("arb-check: hint: {hint}"));
    }
    let holds = database.check(&constraints, &args.report(), meter.stdout())?;
    meter.clear();
    Ok(if holds { Status::Success } else { Status::Nothing })
}

fn validate(mut args: Args) -> Result<Status> {
    // There is no file of constraints, so the first name is an input too.
    args.inputs.splice(..0, args.file.take());
    args.read.uses_dtd = true;
    let meter = Meter::new("arb-check");
    let dtd = args.read.dtd.as_deref();
    let opened = args.read.open_lazily("arb-check", &args.inputs, &args.resources, &meter)?;
    let database = opened.unless_valid(dtd)?;
    meter.clear();
    if opened.database().is_none() {
        let imported = database.as_ref().and_then(|database| database.import_report().cloned());
        imported.or(opened.report()).inspect(|report| note_import("arb-check", report));
    }
    let validate = |database: Database| database.validate(dtd, &args.report(), meter.stdout());
    let valid = database.map_or(Ok(true), validate)?;
    meter.clear();
    Ok(if valid { Status::Success } else { Status::Nothing })
}

fn satisfy(args: &Args) -> Result<Status> {
    let mut options = args.read.dtd.iter().fold(SatisfyOptions::new(), SatisfyOptions::dtd);
    options = options.external_entities(args.read.external_entities);
    options = args.root.iter().fold(options, SatisfyOptions::root);
    options = args.max_depth.into_iter().fold(options, SatisfyOptions::max_depth);
    options = args.max_nodes.into_iter().fold(options, SatisfyOptions::max_nodes);
    let meter = Meter::new("arb-check");
    let answer = args.constraints()?.satisfy(&options, &args.resources.settings(&meter))?;
    meter.clear();
    let (text, status) = match answer {
        Satisfiability::Example(document) => (document, Status::Success),
        Satisfiability::Unsatisfiable => ("unsatisfiable\n".into(), Status::Nothing),
        Satisfiability::Unknown { depth, nodes, .. } => {
            let bounds = format!("--max-depth {depth} --max-nodes {nodes}");
            (format!("unknown\nno example found within {bounds}\n"), Status::Unknown)
        }
    };
    print(&text).or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) })?;
    Ok(status)
}

impl Args {
    fn constraints(&self) -> Result<Constraints> {
        let file =
            self.file.as_ref().ok_or_else(|| usage("no file of constraints: name it first"))?;
        if file.as_os_str() == "-" && self.inputs.contains(file) {
            return Err(usage("standard input cannot hold both the constraints and a document"));
        }
        // A document or a database in its place fails at once.
        Constraints::compile_source(source(file), &self.namespaces.options()).map_err(|error| {
            let is_named_otherwise = file.extension().is_some_and(|end| end != "arbc");
            let at_start = error.position().is_some_and(|at| (at.line, at.column) == (1, 1));
            match is_named_otherwise && at_start {
                true => {
                    with_hint(error, "the constraints come first; --valid checks against a DTD")
                }
                false => error,
            }
        })
    }

    fn open(&self, meter: &Meter) -> Result<Database> {
        self.read.open("arb-check", &self.inputs, &self.resources, meter)
    }

    fn report(&self) -> ReportOptions {
        self.limit
            .into_iter()
            .fold(ReportOptions::new(), ReportOptions::limit)
            .jsonl(self.output == Form::Jsonl)
            .closable(true)
    }
}
