//! `arb-import`.

use std::path::PathBuf;

use arbdb::internal::{default_output, is_database, parse_size, printable, read_differently};
use arbdb::{ImportOptions, OutputFormat, Result};
use clap::Parser;

use crate::options::{ReadArgs, ResourceArgs, sources};
use crate::progress::Meter;
use crate::report::{Status, note, note_import, plural, size, usage};

const EXAMPLES: &str = "\
Examples:
  arb-import dblp.xml.gz                              # writes dblp.arb
  arb-import pubmed/ -o pubmed.arb                    # a folder, as one database
  gzip -dc dblp.xml.gz | arb-import - -o piped.arb    # from standard input
  arb-import dblp.arb pubmed.arb -o both.arb          # merge or convert databases
  arb-import dblp.xml.gz --split 128M -o shards       # a folder of databases";

/// Build an Arb database from XML, treebanks or web pages
#[derive(Debug, Parser)]
#[command(name = "arb-import", version, before_help = EXAMPLES)]
#[command(override_usage = "arb-import [OPTIONS] INPUT...")]
#[command(after_help = "Exit status: 0 if done, 2 on an error.")]
pub struct Args {
    /// Documents, archives, databases, folders, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The database to write, or the folder for --split
    ///
    /// By default the database goes beside the one input: dump.xml.gz gives dump.arb.
    #[arg(short, long, value_name = "DB.arb")]
    output: Option<PathBuf>,
    /// Replace an existing database, or the folder's earlier shards
    #[arg(long)]
    force: bool,
    /// Do not print the closing summary
    #[arg(short, long)]
    quiet: bool,
    /// Write a folder of shards: databases of about this size, such as 128M
    ///
    /// The size is that before compression. The folder is named by -o.
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    split: Option<usize>,
    /// Store the database plainly
    ///
    /// It is larger, and quicker to search while it fits the page cache.
    #[arg(long)]
    no_compress: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: Args) -> Result<Status> {
    let output = match (args.output, &args.inputs[..]) {
        (Some(output), _) if output.as_os_str() == "-" => {
            return Err(usage("a database cannot go to standard output; give -o a name"));
        }
        (Some(output), _) => output,
        (None, _) if args.split.is_some() => {
            return Err(usage("name the folder for the shards with -o FOLDER"));
        }
        (None, [input]) if input.as_os_str() != "-" => default_output(input)?,
        (None, [_]) => return Err(usage("name the database for standard input with -o DB.arb")),
        (None, _) => return Err(usage("name the database for several inputs with -o DB.arb")),
    };
    let meter = Meter::new("arb-import");
    let mut options = args.read.options().force(args.force).compress(!args.no_compress);
    options = args.split.iter().fold(options, |all, &bytes| all.split(bytes as u64));
    let settings = args.resources.settings(&meter);
    let report = arbdb::import_with(sources(&args.inputs)?, &output, &options, &settings)?;
    meter.clear();
    note_import("arb-import", &report);
    let is_reading = read_differently(&args.read.options(), &ImportOptions::new());
    if is_reading && args.split.is_none() && args.inputs.iter().all(|input| is_database(input)) {
        note("arb-import: the options for reading documents do nothing to a database");
    }
    if args.split.is_none() && OutputFormat::for_file(&output).is_some() {
        note(format_args!(
            "arb-import: {0} is an Arb database in spite of its ending; to convert a dump, run \
             arb-query RECORDS INPUT --all-fields --to {0}",
            printable(&output.to_string_lossy())
        ));
    }
    if !args.quiet {
        let shards = args.split.map(|_| plural(report.shards().len() as u64, "shard") + " of ");
        note(format_args!(
            "{}: {}{}, {}, from {} of input",
            printable(&output.to_string_lossy()),
            shards.unwrap_or_default(),
            plural(report.documents(), "document"),
            plural(report.nodes(), "node"),
            size(report.input_bytes()),
        ));
    }
    Ok(Status::Success)
}
