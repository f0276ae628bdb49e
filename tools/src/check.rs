//! `arb-check`.

use std::path::PathBuf;

use arbdb::{Constraints, Database, Report, Result};
use clap::{Parser, ValueEnum};

use crate::Status;
use crate::options::{HELP, NamespaceArgs, ReadArgs, ResourceArgs, source};
use crate::progress::Meter;
use crate::report::{note, usage};

const EXAMPLES: &str = "\
Examples:
  arb-check keys.arbc dblp.arb                  check the assertions of a file
  arb-check --valid dblp.xml                    list the elements that break the DTD";

const USAGE: &str = "\
arb-check [OPTIONS] FILE INPUT...
       arb-check [OPTIONS] --valid [--dtd FILE] INPUT...";

/// Check constraints on Arb databases or XML files
#[derive(Debug, Parser)]
#[command(name = "arb-check", version, help_template = HELP, before_help = EXAMPLES)]
#[command(override_usage = USAGE, arg_required_else_help = true)]
#[command(after_help = "Exit status: 0 if all holds, 1 if something is violated, 2 on an error.")]
pub struct Args {
    /// The patterns and assertions
    file: Option<PathBuf>,
    /// Databases, documents, folders, or - for standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// List the elements that break their document's DTD, or that of --dtd
    #[arg(long)]
    valid: bool,
    /// How to print the findings
    #[arg(long, value_name = "FORM", default_value = "text")]
    output: Form,
    /// Show at most N witnesses of each pattern [default: 10], or N invalid elements
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    #[command(flatten)]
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

/// Runs the command.
pub fn run(args: Args) -> Result<Status> {
    if args.valid {
        return validate(args);
    }
    let (constraints, meter) = (args.constraints()?, Meter::new());
    let database = args.open(&meter)?;
    for hint in constraints.hints(&database) {
        note(format_args!("arb-check: hint: {hint}"));
    }
    let holds = database.check(&constraints, args.report(), meter.stdout())?;
    meter.clear();
    Ok(if holds { Status::Success } else { Status::Nothing })
}

fn validate(mut args: Args) -> Result<Status> {
    // There is no file of constraints, so the first name is an input too.
    args.inputs.splice(..0, args.file.take());
    args.read.uses_dtd = true;
    let meter = Meter::new();
    let valid =
        args.open(&meter)?.validate(args.read.dtd.as_deref(), args.report(), meter.stdout())?;
    meter.clear();
    Ok(if valid { Status::Success } else { Status::Nothing })
}

impl Args {
    fn constraints(&self) -> Result<Constraints> {
        let file =
            self.file.as_ref().ok_or_else(|| usage("no file of constraints: name it first"))?;
        if file.as_os_str() == "-" && self.inputs.contains(file) {
            return Err(usage("standard input cannot hold both the constraints and a document"));
        }
        Constraints::compile_source(source(file), &self.namespaces.options())
    }

    fn open(&self, meter: &Meter) -> Result<Database> {
        self.read.open("arb-check", &self.inputs, &self.resources, meter)
    }

    fn report(&self) -> Report {
        self.limit.into_iter().fold(Report::new(), Report::limit).jsonl(self.output == Form::Jsonl)
    }
}
