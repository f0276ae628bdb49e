//! Work that is shared among threads or queries, or left out.

use super::Options;
use crate::arb::{self, Bench};
use crate::generate::{Kind, SEED};
use crate::table::{self, number, time, verdict, whole};
use crate::{measure, paper, peers};
use anyhow::{Context, Result, ensure};
use arbdb_datasets::queries::{Family, PathQuery};
use arbdb_datasets::{acgt, plain};

pub fn threads(bench: &Bench, options: &Options) -> Result<()> {
    let queries: Vec<_> = (5..=15).flat_map(|size| PathQuery::random(size, 1, SEED)).collect();
    let (treebank, treebank_name) = options.treebank(bench)?;
    let in_treebank = paper::count_in_treebank(&queries, &treebank)?;
    let (flat, length) = (bench.path("flat.xml"), Kind::AcgtFlat.size(options.scale));
    Kind::AcgtFlat.write_file(&flat, length, SEED)?;
    let sequence = acgt::sequence(length, SEED);
    let in_flat = queries.iter().map(|query| plain::count_in_sequence(query, &sequence)).collect();

    let mut rows = Vec::new();
    for (name, xml, family, expected) in [
        (treebank_name, &treebank, Family::Treebank, in_treebank),
        ("ACGT-flat", &flat, Family::AcgtFlat, in_flat),
    ] {
        let alone = bench.import(xml, "threads", Some(1), options.slow_repeats)?.import.seconds;
        let database = bench.import(xml, "threads", Some(2), options.slow_repeats)?;
        let mut times = [Vec::new(), Vec::new()];
        for (query, &expected) in queries.iter().zip(&expected) {
            let rules = query.rules(family);
            for (threads, times) in (1..).zip(&mut times) {
                let run = measure::median(options.repeats, || {
                    bench.count(&[&rules], &database.path, Some(threads))
                })?;
                times.push(arb::check(run, expected, &rules)?.seconds);
            }
        }
        let row = |work: &str, [one, two]: [f64; 2], target: String| {
            vec![name.into(), work.into(), time(one), time(two), number(one / two), target]
        };
        let [one, two] = times.map(|times| table::geometric_mean(&times));
        rows.push(row(
            "path queries of sizes 5 to 15",
            [one, two],
            format!("1.6: {}", verdict(one / two >= 1.6)),
        ));
        rows.push(row("import", [alone, database.import.seconds], "–".into()));
    }
    let header = ["document", "work", "one thread", "two threads", "times faster", "target"];
    table::print("Two threads against one", &header, 2, &rows);
    Ok(())
}

pub fn skip(bench: &Bench, options: &Options) -> Result<()> {
    let xml =
        options.data.as_ref().context("`skip` needs --data with xmark.xml")?.join("xmark.xml");
    let database = bench.import(&xml, "skip", bench.threads, 1)?;
    let mut rows = Vec::new();
    for xpath in ["/site/regions/africa/item", "/site/categories/category/name"] {
        let run = measure::median(options.repeats, || {
            bench.count(&[xpath], &database.path, bench.threads)
        })?;
        let run = arb::check(run, peers::reference_count(bench, &xml, xpath)?, xpath)?;
        let (nodes, scanned) = (run.stat("nodes")?, run.stat("nodes_scanned")?);
        rows.push(vec![
            format!("`{xpath}`"),
            time(run.seconds),
            whole(nodes as u64),
            whole(scanned as u64),
            number(scanned / nodes),
            format!("0.1: {}", verdict(scanned / nodes <= 0.1)),
        ]);
    }
    let header = ["path", "time", "nodes", "scanned", "share", "target"];
    table::print("A path into a small part of XMark", &header, 1, &rows);
    Ok(())
}

pub fn batch(bench: &Bench, options: &Options) -> Result<()> {
    let queries: Vec<_> = (5..15).flat_map(|size| PathQuery::random(size, 10, SEED)).collect();
    let (xml, name) = options.treebank(bench)?;
    let expected = paper::count_in_treebank(&queries, &xml)?;
    let database = bench.import(&xml, "batch", bench.threads, 1)?;
    let count = |arguments: &[&str]| {
        measure::median(options.repeats, || bench.count(arguments, &database.path, bench.threads))
    };
    let programs: Vec<_> = queries.iter().map(|query| query.rules(Family::Treebank)).collect();
    let mut apart = 0.0;
    for (rules, &expected) in programs.iter().zip(&expected) {
        apart += arb::check(count(&[rules])?, expected, rules)?.seconds;
    }
    let together = count(&programs.iter().flat_map(|rules| ["-e", rules]).collect::<Vec<_>>())?;
    let lines: String =
        (1..).zip(&expected).map(|(name, count)| format!("{name}\t{count}\n")).collect();
    ensure!(
        together.stdout == lines,
        "wrong answers to 100 queries in one run:\n{}",
        together.stdout
    );
    let share = together.seconds / apart;
    let row = vec![
        name.into(),
        time(apart),
        table::cost(&together),
        number(share),
        format!("0.2: {}", verdict(share <= 0.2)),
    ];
    table::print(
        "100 path queries",
        &["document", "100 runs", "one run", "share", "target"],
        1,
        &[row],
    );
    Ok(())
}
