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
    ways(bench, options)?;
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
            let mut command = bench.command("arb-query", bench.threads);
            command.args([query, form, "--memory=64M"]).arg(&databases[index]);
            let run = measure::once(&command, bench.timeout)?.succeeded(0)?;
            if form == "--count" {
                return arb::check(run, sizes[index], query);
            }
            let equal =
                |line: &&str| line.split_once('\t').is_some_and(|(one, other)| one == other);
            ensure!(run.stdout.lines().filter(equal).count() as u64 == sizes[index], "wrong pairs");
            Ok(Run { stdout: String::new(), ..run })
        };
        // The sizes take turns, so that a drift in the machine's speed favours neither.
        let turns = (0..options.repeats.max(1)).map(|_| Ok((at(0)?, at(1)?)));
        let (small, large): (Vec<_>, Vec<_>) = turns.collect::<Result<_>>()?;
        let (small, large) = (measure::median_of(small), measure::median_of(large));
        let ratio = large.seconds / small.seconds;
        let met = verdict(ratio <= 13.0 && large.peak_bytes < 128 << 20);
        rows.push(vec![name.into(), cost(&small), cost(&large), number(ratio), met]);
    }
    let [small, large] = sizes.map(whole);
    let header = ["query", &small, &large, "times as long", "at most 13, under 128 MiB"];
    table::print("References joined to as many ids, with --memory 64M", &header, 1, &rows);
    Ok(())
}

/// The recipe for OpenStreetMap in docs/tuples.md, on a map whose ways name nodes at random.
fn ways(bench: &Bench, options: &Options) -> Result<()> {
    const WAY: u64 = 10;
    let size = options.size * 3 / 10 / WAY * WAY;
    let (path, mut rng) = (bench.path("map.xml"), fastrand::Rng::with_seed(size));
    let mut out = BufWriter::new(std::fs::File::create(&path)?);
    writeln!(out, "<osm>")?;
    for id in 0..size {
        writeln!(out, "<node id='{id}' lat='{:.7}' lon='{:.7}'/>", rng.f64(), rng.f64())?;
    }
    for id in 0..size / WAY {
        write!(out, "<way id='{id}'>")?;
        (0..WAY).try_for_each(|_| write!(out, "<nd ref='{}'/>", rng.u64(..size)))?;
        writeln!(out, "</way>")?;
    }
    writeln!(out, "</osm>")?;
    out.flush()?;
    let database = bench.import(&path, "map", bench.threads, 1)?.path;
    let fields = ["--field=way=$nd/../@id", "--field=lat=$n/@lat", "--field=lon=$n/@lon"];
    let run =
        |query| ask(bench, options, &[&[query, "--output=csv"], &fields[..]].concat(), &database);
    let recipe = run("//way/nd[. is $nd][@ref = //node[. is $n]/@id]")?;
    let rule = run("Q(nd, n) :- Label[nd](nd), Child(nd, r), Label[@ref](r), \
                    Label[node](n), Child(n, i), Label[@id](i), value(r) = value(i);")?;
    let is_whole = recipe.stdout.lines().count() as u64 == size + 1;
    ensure!(is_whole && recipe.stdout == rule.stdout, "wrong answer: the coordinates differ");
    let ratio = recipe.seconds / rule.seconds;
    let row = vec![whole(size), cost(&recipe), cost(&rule), number(ratio), verdict(ratio <= 2.0)];
    let header = ["nodes", "XPath", "rule", "times as long", "at most 2"];
    table::print("The coordinates of each way of a map", &header, 0, &[row]);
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
