//! `arb-bench`: runs Arb's commands as subprocesses, checks their answers and prints Markdown.
//! The method is in docs/benchmarks.md.

mod answers;
mod arb;
mod chart;
mod check;
mod documents;
mod generate;
mod joins;
mod list;
mod measure;
mod pandas;
mod paper;
mod parquet;
mod peers;
mod scaling;
mod speed;
mod storage;
mod stream;
mod system;
mod table;
mod tally;
mod treebanks;
mod xpath;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

/// Measure Arb. Tables go to standard output, progress to standard error.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    setup: arb::Setup,
}

#[derive(Subcommand)]
enum Command {
    /// Write a generated document
    Generate(generate::Options),
    /// Make the large documents from XMark, the CRAFT treebank and JMdict
    Documents(documents::Options),
    /// Reproduce Figures 5 and 6 of the Arb paper
    Paper(paper::Options),
    /// Run a list of queries beside other XML tools
    Peers(peers::Options),
    /// Measure how time and memory follow threads, data and the number of queries
    Scaling(scaling::Options),
    /// Run XPathMark at two scales, and export a table beside lxml
    Xpath(xpath::Options),
    /// Join more values than fit in memory, and list pairs beside BaseX
    Joins(joins::Options),
    /// Count distinct values beside BaseX
    Tally(tally::Options),
    /// Run Tregex patterns beside pytregex and NLTK
    Tregex(treebanks::tregex::Options),
    /// Import and search a large dependency treebank beside Udapi
    Conllu(treebanks::conllu::Options),
    /// Check a key of JMdict at two sizes, and its validity beside xmllint
    Check(check::Options),
    /// Read JMdict into a DataFrame beside pandas.read_xml
    Pandas(pandas::Options),
    /// Convert all of JMdict to Parquet beside xmltodict, xml2arrow and Spark
    Parquet(parquet::Options),
    /// Compare output, messages and status with those of another release
    Answers(answers::Options),
    /// Time import, queries and printing beside another release
    Speed(speed::Options),
    /// Measure sizes, look-ups, searches and bytes read, beside another release and other tools
    Storage(storage::Options),
    /// Time queries on raw, compressed and piped XML, beside quick-xml, sxq and unpacking alone
    Stream(stream::Options),
}

fn run() -> anyhow::Result<()> {
    // Before anything is allocated: the launcher must stay small.
    if std::env::args_os().nth(1).is_some_and(|first| first == measure::LAUNCH) {
        return measure::launch(std::env::args_os().skip(2));
    }
    let Cli { command, setup } = Cli::parse();
    match command {
        Command::Generate(options) => generate::run(&options),
        Command::Documents(options) => documents::run(&options),
        Command::Paper(options) => paper::run(&setup.start()?, &options),
        Command::Peers(options) => peers::run(&setup.start()?, &options),
        Command::Xpath(options) => xpath::run(&setup.start()?, &options),
        Command::Joins(options) => joins::run(&setup.start()?, &options),
        Command::Tally(options) => tally::run(&setup.start()?, &options),
        Command::Tregex(options) => treebanks::tregex::run(&setup.start()?, &options),
        Command::Conllu(options) => treebanks::conllu::run(&setup.start()?, &options),
        Command::Check(options) => check::run(&setup.start()?, &options),
        Command::Pandas(options) => pandas::run(&setup.start()?, &options),
        Command::Parquet(options) => parquet::run(&setup.start()?, &options),
        Command::Answers(options) => answers::run(&setup.start()?, &options),
        Command::Speed(options) => speed::run(&setup.start()?, &options),
        Command::Storage(options) => storage::run(&setup.start()?, &options),
        Command::Stream(options) => stream::run(&setup.start()?, &options),
        Command::Scaling(options) => scaling::run(&setup.start()?, &options),
    }
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("arb-bench: {error:#}");
            ExitCode::from(2)
        }
    }
}
