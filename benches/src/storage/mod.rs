//! `arb-bench storage`: what the file format costs and saves, beside another release and other tools.

mod characters;
mod documents;
mod rivals;
mod sizes;

use crate::arb::Bench;
use crate::list::{self, Query};
use crate::measure::{self, Run};
use crate::table::{self, geometric_mean, number, verdict};
use crate::{speed, system};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Options {
    /// The folder with the other release's commands
    #[arg(value_name = "DIR")]
    other: PathBuf,
    /// The folder with the lists' documents, each named DOCUMENT.xml
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// The same documents at a larger scale, for the look-ups
    #[arg(long, value_name = "DIR")]
    large_data: Option<PathBuf>,
    /// A query list; repeatable
    #[arg(long, value_name = "FILE", required = true)]
    list: Vec<PathBuf>,
    /// Files whose databases are measured beside gzip: plain, .gz, .xz or .bz2
    #[arg(long, value_name = "FILE", num_args = 1..)]
    files: Vec<PathBuf>,
    /// Only these parts [default: all]
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// Runs of each query on a warm database, by each release
    #[arg(long, default_value_t = 11, value_name = "N")]
    repeats: u32,
    /// Runs of everything slower
    #[arg(long, default_value_t = 3, value_name = "N")]
    slow_repeats: u32,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    Sizes,
    Queries,
    Lookups,
    Characters,
    Rivals,
}

/// The ratios behind one line of the summary, and the bound on their mean.
struct Target {
    what: &'static str,
    ratios: Vec<f64>,
    at_most: f64,
}

/// A document, and the database that each release made of it. This release's comes first.
struct Pair<'a> {
    bench: &'a Bench,
    commands: [&'a Path; 2],
    databases: [PathBuf; 2],
}

impl<'a> Pair<'a> {
    fn import(bench: &'a Bench, options: &'a Options, xml: &Path) -> Result<Self> {
        eprintln!("importing {}", xml.display());
        let commands = [&*bench.bin_dir, &options.other];
        let databases = ["own.arb", "other.arb"].map(|name| bench.path(name));
        for (commands, database) in commands.iter().zip(&databases) {
            let mut command = Bench::command_in(commands, "arb-import", bench.threads);
            measure::once(command.arg(xml).args(["--force", "-o"]).arg(database), bench.timeout)?
                .succeeded(0)?;
            system::warm(database)?;
        }
        Ok(Self { bench, commands, databases })
    }

    fn query_once(&self, side: usize, arguments: &[&str]) -> Result<Run> {
        let mut command = Bench::command_in(self.commands[side], "arb-query", self.bench.threads);
        command.args(arguments).arg(&self.databases[side]);
        let run = measure::once(&command, self.bench.timeout)?.succeeded(1);
        run.with_context(|| format!("arb-query {}", arguments.join(" ")))
    }

    /// Both must print the same.
    fn query(&self, arguments: &[&str], repeats: u32) -> Result<[Run; 2]> {
        speed::in_turn(repeats, |side| self.query_once(side, arguments))
    }

    /// The same with each database dropped from the page cache first.
    fn query_cold(&self, arguments: &[&str], repeats: u32) -> Result<[Run; 2]> {
        let runs = speed::in_turn(repeats, |side| {
            system::evict(&self.databases[side])?;
            self.query_once(side, arguments)
        });
        self.databases.iter().try_for_each(|database| system::warm(database))?;
        runs
    }
}

pub fn run(bench: &Bench, options: &Options) -> Result<()> {
    let mut queries: Vec<Query> = Vec::new();
    for path in &options.list {
        queries.extend(list::Filter::default().read(Some(path), None)?);
    }
    queries.sort_by(|a, b| a.document.cmp(&b.document));
    let chosen = |part| options.only.is_empty() || options.only.contains(&part);
    let mut targets = Vec::new();
    if chosen(Part::Sizes) && !options.files.is_empty() {
        targets.push(sizes::run(bench, &options.files)?);
    }
    if chosen(Part::Queries) {
        targets.extend(documents::queries(bench, options, &queries)?);
    }
    if let Some(folder) = options.large_data.as_deref().filter(|_| chosen(Part::Lookups)) {
        targets.push(documents::lookups(bench, options, folder, &queries)?);
    }
    if chosen(Part::Characters) {
        targets.push(characters::run(bench, options)?);
    }
    if chosen(Part::Rivals) {
        targets.extend(rivals::run(bench, options, &queries)?);
    }
    targets.retain(|target| !target.ratios.is_empty());
    let row = |Target { what, ratios, at_most }: &Target| {
        let mean = geometric_mean(ratios);
        let worst = ratios.iter().copied().fold(0.0, f64::max);
        let figures = [mean, worst, *at_most].map(number);
        [vec![(*what).into()], figures.into(), vec![verdict(mean <= *at_most)]].concat()
    };
    let header = ["ratio", "geometric mean", "worst", "target", ""];
    table::print("Targets", &header, 1, &targets.iter().map(row).collect::<Vec<_>>());
    Ok(())
}

/// This release's time over the other's.
fn ratio([own, other]: &[Run; 2]) -> f64 {
    own.seconds / other.seconds
}

/// The queries of each document, with its file in `folder`.
fn by_document<'q>(folder: &Path, queries: &'q [Query]) -> Vec<(PathBuf, &'q [Query])> {
    let groups = queries.chunk_by(|a, b| a.document == b.document);
    groups.map(|group| (folder.join(format!("{}.xml", group[0].document)), group)).collect()
}
