//! `arb-bench joins`: a join larger than memory, and pairs beside BaseX.

use crate::arb::{self, Bench};
use crate::measure::{self, Run};
use crate::peers::tools::{self, Peer};
use crate::table::{self, cost, number, verdict, whole};
use anyhow::{Result, ensure};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Options {
    /// The folder with jmdict.xml; without it, only the join is measured
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The references, and the ids, in the larger join
    #[arg(long, default_value_t = 5_000_000, value_name = "N")]
    size: u64,
    /// Runs of each command
    #[arg(long, default_value_t = 3, value_name = "N")]
    repeats: u32,
}

const PAIRS: &str = "Q(r, i) :- Label[@ref](r), Label[@id](i), value(r) = value(i);";

pub fn run(bench: &Bench, options: &Options) -> Result<()> {
    join(bench, options)?;
    options.data.iter().try_for_each(|data| pairs(bench, options, &data.join("jmdict.xml")))
}

fn ask(bench: &Bench, options: &Options, arguments: &[&str], database: &Path) -> Result<Run> {
    let mut command = bench.command("arb-query", bench.threads);
    command.args(arguments).arg(database);
    measure::median(options.repeats, || measure::once(&command, bench.timeout)?.succeeded(0))
}

/// Each reference names an id at random, so the join has no locality to gain from.
fn references(bench: &Bench, size: u64) -> Result<PathBuf> {
    let (path, mut rng) = (bench.path("references.xml"), fastrand::Rng::with_seed(size));
    let mut out = BufWriter::new(std::fs::File::create(&path)?);
    writeln!(out, "<r>")?;
    (0..size).try_for_each(|id| writeln!(out, "<b id='k{id}'/><a ref='k{}'/>", rng.u64(..size)))?;
    writeln!(out, "</r>")?;
    out.flush()?;
    Ok(bench.import(&path, &size.to_string(), bench.threads, 1)?.path)
}

fn join(bench: &Bench, options: &Options) -> Result<()> {
    let sizes = [options.size / 10, options.size];
    let databases = [references(bench, sizes[0])?, references(bench, sizes[1])?];
    let mut rows = Vec::new();
    for (name, query, form) in [
        ("`//a[@ref = //b/@id]`, counted", "//a[@ref = //b/@id]", "--count"),
        ("pairs, counted", PAIRS, "--count"),
        ("pairs, as TSV", PAIRS, "--output=tsv"),
    ] {
        let at = |index: usize| {
            let run = ask(bench, options, &[query, form, "--memory=64M"], &databases[index])?;
            if form == "--count" {
                return arb::check(run, sizes[index], query);
            }
            let equal =
                |line: &&str| line.split_once('\t').is_some_and(|(one, other)| one == other);
            ensure!(run.stdout.lines().filter(equal).count() as u64 == sizes[index], "wrong pairs");
            Ok(run)
        };
        let (small, large) = (at(0)?, at(1)?);
        let ratio = large.seconds / small.seconds;
        let met = verdict(ratio <= 15.0 && large.peak_bytes < 128 << 20);
        rows.push(vec![name.into(), cost(&small), cost(&large), number(ratio), met]);
    }
    let [small, large] = sizes.map(whole);
    let header = ["query", &small, &large, "times as long", "at most 15, under 128 MiB"];
    table::print("References joined to as many ids, with --memory 64M", &header, 1, &rows);
    Ok(())
}

fn pairs(bench: &Bench, options: &Options, xml: &Path) -> Result<()> {
    let database = bench.import(xml, "jmdict", bench.threads, 1)?;
    let query = "//entry[k_ele/keb[. is $form] and sense/gloss[. is $gloss]]";
    let arb = ask(bench, options, &[query, "--output=text"], &database.path)?;
    Peer::Basex.prepare(bench)?;
    tools::import_into_basex(bench, xml)?;
    let command = tools::basex_query(
        bench,
        "for $e in //entry, $k in $e/k_ele/keb, $g in $e/sense/gloss return concat($k, '&#9;', $g)",
    );
    let basex =
        measure::median(options.repeats, || measure::once(&command, bench.timeout)?.succeeded(0))?;
    ensure!(
        arb.stdout.lines().eq(basex.stdout.lines()),
        "wrong answer: the pairs differ from BaseX's"
    );
    let ratio = basex.seconds / arb.seconds;
    let count = whole(arb.stdout.lines().count() as u64);
    let row = vec![count, cost(&arb), cost(&basex), number(ratio), verdict(ratio >= 10.0)];
    let header = ["pairs", "Arb", "BaseX", "times faster", "at least 10"];
    table::print("Each written form of JMdict with each gloss of its entry", &header, 0, &[row]);
    Ok(())
}
