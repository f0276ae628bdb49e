//! Time and memory on ten times the data.

use super::Options;
use crate::arb::{self, Bench};
use crate::generate::{Kind, SEED};
use crate::measure::{self, Run};
use crate::table::{self, cost, megabytes, number, verdict};
use crate::{paper, peers, system};
use anyhow::{Context, Result};
use arbdb_datasets::queries::{Family, PathQuery};
use std::fs::{self, File};
use std::io::Write;

const TWO_SCANS: &str = "//S[.//PP]/VP";

const HEADER: [&str; 6] =
    ["document", "work", "small", "large", "times as long", "at most 13, under 64 MiB"];

fn row(document: &str, work: String, small: &Run, large: &Run) -> Vec<String> {
    let ratio = large.seconds / small.seconds;
    let met = ratio <= 13.0 && small.peak_bytes.max(large.peak_bytes) < 64 << 20;
    vec![document.into(), work, cost(small), cost(large), number(ratio), verdict(met)]
}

/// The queries of a list, on given documents.
pub fn listed(bench: &Bench, options: &Options) -> Result<()> {
    let folders = options.data.as_ref().zip(options.large_data.as_ref());
    let (small, large) = folders.context("`growth` needs --data and --large-data")?;
    let queries = options.filter.read(options.list.as_deref(), Some(small))?;
    let mut rows = Vec::new();
    for queries in queries.chunk_by(|a, b| a.document == b.document) {
        let name = &queries[0].document;
        let [small_xml, large_xml] =
            [small, large].map(|folder| folder.join(format!("{name}.xml")));
        let small = bench.import(&small_xml, "small", bench.threads, options.slow_repeats)?;
        let large = bench.import(&large_xml, "large", bench.threads, options.slow_repeats)?;
        let sizes = [megabytes(system::size(&small_xml)?), megabytes(system::size(&large_xml)?)];
        rows.push(row(
            name,
            format!("import of {}", sizes.join(" and ")),
            &small.import,
            &large.import,
        ));
        for query in queries {
            eprintln!("{}", query.xpath);
            let count = |path| {
                measure::median(options.repeats, || {
                    bench.count(&[query.for_arb()], path, bench.threads)
                })
            };
            let reference = |xml| peers::reference_count(bench, xml, &query.xpath);
            let expected = query.count.map_or_else(|| reference(&small_xml), Ok)?;
            let on_small = arb::check(count(&small.path)?, expected, &query.xpath)?;
            let mut on_large = count(&large.path)?;
            // Repeated data gives ten times the count to most queries. A peer, slowly, checks the rest.
            if on_large.count()? != expected * 10 {
                on_large = arb::check(on_large, reference(&large_xml)?, &query.xpath)?;
            }
            rows.push(row(name, format!("`{}`", query.xpath), &on_small, &on_large));
        }
    }
    table::print("Ten times the data", &HEADER, 2, &rows);
    Ok(())
}

/// Copies of one generated treebank, so that the answers are known multiples.
pub fn huge(bench: &Bench, options: &Options) -> Result<()> {
    let paths: Vec<_> =
        [5, 10, 15].into_iter().flat_map(|size| PathQuery::random(size, 1, SEED)).collect();
    let xml = bench.path("huge.xml");
    Kind::Treebank.write_file(&xml, 200_000, SEED)?;
    let mut queries: Vec<_> = paths.iter().map(|path| path.rules(Family::Treebank)).collect();
    let mut expected = paper::count_in_treebank(&paths, &xml)?;
    // The paths need one scan. This needs both, and the temporary file between them.
    queries.push(TWO_SCANS.into());
    expected.push(peers::reference_count(bench, &xml, TWO_SCANS)?);
    let piece = fs::read(&xml)?;

    let measure = |copies: u64| -> Result<(String, Vec<Run>)> {
        let mut file = File::create(&xml)?;
        file.write_all(b"<corpus>")?;
        (0..copies).try_for_each(|_| file.write_all(&piece))?;
        file.write_all(b"</corpus>")?;
        let database = bench.import(&xml, "huge", bench.threads, 1)?;
        let mut runs = vec![database.import];
        for (rules, expected) in queries.iter().zip(&expected) {
            let run = measure::median(options.repeats, || {
                bench.count(&[rules], &database.path, bench.threads)
            })?;
            runs.push(arb::check(run, expected * copies, rules)?);
        }
        Ok((megabytes(system::size(&xml)?), runs))
    };
    let copies = (options.gigabytes * 1e8 / piece.len() as f64).ceil() as u64;
    let (small_size, small) = measure(copies)?;
    let (large_size, large) = measure(copies * 10)?;
    let work = [
        "import",
        "path query of size 5",
        "path query of size 10",
        "path query of size 15",
        &format!("`{TWO_SCANS}`"),
    ];
    let rows = work.iter().zip(small.iter().zip(&large));
    let rows: Vec<_> = rows
        .map(|(&work, (small, large))| row("generated treebank", work.into(), small, large))
        .collect();
    table::print(&format!("{small_size} against {large_size}"), &HEADER, 2, &rows);
    Ok(())
}
