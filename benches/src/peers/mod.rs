//! `arb-bench peers`: a list of queries, run by Arb and by other tools side by side.

mod report;
pub mod tools;

pub use tools::reference_count;

use crate::arb::{self, Bench, Database};
use crate::list::{self, Filter, Query};
use crate::measure::{self, Run};
use crate::system;
use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use tools::Peer;

#[derive(clap::Args)]
pub struct Options {
    /// The query list [default: a built-in one, for the documents of `documents` if
    /// --data is given, or else for generated ones]
    #[arg(long, value_name = "FILE", requires = "data")]
    list: Option<PathBuf>,
    /// The folder with the list's documents, each named DOCUMENT.xml
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    #[command(flatten)]
    filter: Filter,
    /// The peers to run; with no name, none [default: all that are installed]
    #[arg(long, value_delimiter = ',', num_args = 0..)]
    peers: Option<Vec<Peer>>,
    /// Runs of each warm query by Arb and of `wc -l`
    #[arg(long, default_value_t = 11, value_name = "N")]
    repeats: u32,
    /// Runs of everything slower: peers, imports, cold queries, queries on raw XML
    #[arg(long, default_value_t = 1, value_name = "N")]
    slow_repeats: u32,
    /// Seconds after which a peer's query is ended
    #[arg(long, default_value_t = 10.0, value_name = "SECONDS")]
    peer_timeout: f64,
    /// Leave out the cold queries and Arb's queries on raw XML
    #[arg(long)]
    warm_only: bool,
    /// Draw the warm times into this SVG file
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

enum Outcome {
    /// The right answer, or a time-out.
    Timed(Run),
    Wrong(u64),
    Failed,
}

struct Row<'a> {
    query: &'a Query,
    count: u64,
    warm: Run,
    cold: Option<Run>,
    raw: Option<Run>,
    peers: BTreeMap<Peer, Outcome>,
}

struct Document<'a> {
    name: &'a str,
    bytes: u64,
    wc: Run,
    arb: Database,
    basex: Option<Database>,
    rows: Vec<Row<'a>>,
}

pub fn run(bench: &Bench, options: &Options) -> Result<()> {
    let queries = options.filter.read(options.list.as_deref(), options.data.as_deref())?;
    let peers = installed(bench, options.peers.as_deref())?;
    let mut documents = Vec::new();
    for queries in queries.chunk_by(|a, b| a.document == b.document) {
        let name = &queries[0].document;
        let xml = list::document(bench, options.data.as_deref(), name)?;
        documents.push(measure_document(bench, options, &peers, &xml, queries)?);
    }
    println!("Documents: {}.\n", if options.data.is_some() { "given" } else { "generated" });
    report::print(&peers, &documents);
    if let Some(path) = &options.chart {
        std::fs::write(path, report::chart(&peers, &documents))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

/// A peer that was asked for by name must be there.
fn installed(bench: &Bench, asked: Option<&[Peer]>) -> Result<Vec<Peer>> {
    let mut peers = Vec::new();
    for peer in Peer::ALL.into_iter().filter(|peer| asked.is_none_or(|asked| asked.contains(peer)))
    {
        match peer.prepare(bench) {
            Ok(version) => {
                println!("- {version}");
                peers.push(peer);
            }
            Err(error) if asked.is_some() => {
                return Err(error.context(format!("{} does not run", peer.name())));
            }
            Err(_) => println!("- {} is not installed", peer.name()),
        }
    }
    println!();
    Ok(peers)
}

fn measure_document<'a>(
    bench: &Bench,
    options: &Options,
    peers: &[Peer],
    xml: &Path,
    queries: &'a [Query],
) -> Result<Document<'a>> {
    let name = &queries[0].document;
    let arb = bench.import(xml, name, bench.threads, options.slow_repeats)?;
    let basex =
        peers.contains(&Peer::Basex).then(|| tools::import_into_basex(bench, xml)).transpose()?;
    let wc = || measure::once(Command::new("wc").arg("-l").arg(xml), bench.timeout)?.succeeded(0);
    let wc = measure::median(options.repeats, wc)?;
    let rows =
        queries.iter().map(|query| measure_query(bench, options, peers, xml, &arb.path, query));
    let rows = rows.collect::<Result<_>>()?;
    Ok(Document { name, bytes: system::size(xml)?, wc, arb, basex, rows })
}

fn measure_query<'a>(
    bench: &Bench,
    options: &Options,
    peers: &[Peer],
    xml: &Path,
    database: &Path,
    query: &'a Query,
) -> Result<Row<'a>> {
    eprintln!("{}", query.xpath);
    let mut expected = query.count;
    let mut outcomes = BTreeMap::new();
    for &peer in peers {
        let command = peer.count(bench, xml, &query.xpath);
        let run = measure::median(options.slow_repeats, || {
            measure::once(&command, options.peer_timeout)
        })?;
        outcomes.insert(peer, judge(peer, run, &mut expected));
    }
    let count = expected.map_or_else(|| reference_count(bench, xml, &query.xpath), Ok)?;

    let ask = |input| {
        arb::check(bench.count(&[query.for_arb()], input, bench.threads)?, count, &query.xpath)
    };
    system::warm(database)?;
    let warm = measure::median(options.repeats, || ask(database))?;
    let cold = || {
        measure::median(options.slow_repeats, || {
            system::evict(database).and_then(|()| ask(database))
        })
    };
    let cold = (!options.warm_only && system::CAN_EVICT).then(cold).transpose()?;
    let raw = (!options.warm_only)
        .then(|| measure::median(options.slow_repeats, || ask(xml)))
        .transpose()?;
    Ok(Row { query, count, warm, cold, raw, peers: outcomes })
}

/// Checks a peer's answer. The first one stands in for a count that the list lacks.
fn judge(peer: Peer, run: Run, expected: &mut Option<u64>) -> Outcome {
    if run.timed_out {
        return Outcome::Timed(run);
    }
    match run.succeeded(0).and_then(|run| Ok((run.count()?, run))) {
        Ok((count, run)) if count == *expected.get_or_insert(count) => Outcome::Timed(run),
        Ok((count, _)) => Outcome::Wrong(count),
        Err(error) => {
            eprintln!("{} failed: {error:#}", peer.name());
            Outcome::Failed
        }
    }
}
