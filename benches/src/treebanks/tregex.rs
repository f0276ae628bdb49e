//! Typical Tregex patterns, beside pytregex and NLTK's tgrep.

use crate::arb::{Bench, check};
use crate::measure::{self, Run};
use crate::table::{self, geometric_mean, number, time, verdict, whole};
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Options {
    /// Bracketed trees, perhaps compressed with gzip
    #[arg(long, value_name = "FILE")]
    treebank: PathBuf,
    /// A Python that has pytregex, nltk and pyparsing
    #[arg(long, default_value = "python3", value_name = "PROGRAM")]
    python: PathBuf,
    /// Runs of each pattern by Arb; the peers run once
    #[arg(long, default_value_t = 11, value_name = "N")]
    repeats: u32,
    /// Leave out the peers
    #[arg(long)]
    alone: bool,
}

/// Each pattern, and the same for tgrep if that can say it.
const PATTERNS: &str = include_str!("../../queries/tregex.tsv");

pub fn run(bench: &Bench, options: &Options) -> Result<()> {
    let file = bench.path("treebank.ptb");
    std::fs::write(&file, super::read(&options.treebank)?)?;
    let database = bench.import(&file, "treebank", bench.threads, 1)?.path;
    let mut rows = Vec::new();
    // For each peer, its ratios to the database and to the file.
    let mut ratios: [[Vec<f64>; 2]; 2] = Default::default();
    for (pattern, for_tgrep) in PATTERNS.lines().skip(1).filter_map(|line| line.split_once('\t')) {
        eprintln!("{pattern}");
        let arb = |input: &Path| {
            measure::median(options.repeats, || {
                bench.count(&["--lang=tregex", pattern], input, bench.threads)
            })
        };
        let stored = arb(&database)?;
        let count = stored.count()?;
        let ours = [stored.seconds, check(arb(&file)?, count, pattern)?.seconds];
        let mut theirs = [None, None];
        let mut remarks = [String::new(), String::new()];
        if !options.alone {
            let printed = super::run_python(
                bench,
                &options.python,
                &["-m", "pytregex", "pattern", pattern],
                &file,
            )?;
            if let differing @ 1.. = differences(bench, pattern, &database, &printed)? {
                remarks[0] = format!(" ({} differ)", whole(differing));
            }
            theirs[0] = Some(printed.seconds);
        }
        if !options.alone && !for_tgrep.is_empty() {
            let counted = super::run_python(
                bench,
                &options.python,
                &["-c", include_str!("tgrep.py"), for_tgrep],
                &file,
            )?;
            // It gives up on a tree in which a word is spelled like the pattern's label.
            if counted.count()? != count {
                remarks[1] = format!(" (finds {})", whole(counted.count()?));
            }
            theirs[1] = Some(counted.seconds);
        }
        for (seconds, ratios) in theirs.iter().zip(&mut ratios) {
            ratios
                .iter_mut()
                .zip(ours)
                .for_each(|(all, own)| all.extend(seconds.map(|peer| peer / own)));
        }
        let mut peers = theirs.map(|seconds| seconds.map_or("–".into(), time));
        peers.iter_mut().zip(remarks).for_each(|(cell, remark)| *cell += &remark);
        rows.push([[format!("`{pattern}`"), whole(count)], ours.map(time), peers].concat());
    }
    let header = ["pattern", "nodes", "Arb, database", "Arb, file", "pytregex", "NLTK"];
    table::print("Tregex", &header, 1, &rows);
    for (peer, ratios) in ["pytregex", "NLTK"].iter().zip(ratios).filter(|_| !options.alone) {
        for ((source, target), ratios) in
            [("database", 300.0), ("file", 50.0)].into_iter().zip(ratios)
        {
            let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
            let mean = geometric_mean(&ratios);
            println!(
                "- From the {source}, Arb is {} times faster than {peer}, and {} at the least. At least {target} times: {}.",
                number(mean),
                number(least),
                verdict(mean >= target)
            );
        }
    }
    Ok(())
}

/// The subtrees that only one of the two has. pytregex prints a node once for each way to match it,
/// and takes a thin space in a word for a gap, so white space is left out.
fn differences(bench: &Bench, pattern: &str, database: &Path, theirs: &Run) -> Result<u64> {
    let mut command = bench.command("arb-query", bench.threads);
    command.args(["--lang=tregex", "--output=brackets", pattern]).arg(database);
    let ours = measure::once(&command, bench.timeout)?.succeeded(1)?;
    let words = |line: &str| line.split_whitespace().collect::<String>();
    let [ours, theirs] = [&ours, theirs].map(|run| {
        run.stdout.lines().filter(|line| !line.is_empty()).map(words).collect::<BTreeSet<_>>()
    });
    let differing: Vec<_> = ours.symmetric_difference(&theirs).collect();
    for subtree in differing.iter().take(3) {
        eprintln!(
            "only {} has {subtree}",
            if ours.contains(*subtree) { "Arb" } else { "pytregex" }
        );
    }
    Ok(differing.len() as u64)
}
