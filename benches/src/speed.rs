//! `arb-bench speed`: import, queries and printing, by these commands and another release's in turn.

use crate::arb::{self, Bench};
use crate::list::{self, Filter, Query};
use crate::measure::{self, Run};
use crate::system;
use crate::table::{self, cost, geometric_mean, number};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Options {
    /// The folder with the other release's commands
    #[arg(value_name = "DIR")]
    other: PathBuf,
    /// A query list; repeatable [default: a built-in one, for the documents of `documents` if
    /// --data is given, or else for generated ones]
    #[arg(long, value_name = "FILE", requires = "data")]
    list: Vec<PathBuf>,
    /// The folder with the lists' documents, each named DOCUMENT.xml
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    #[command(flatten)]
    filter: Filter,
    /// Runs of each query on a database, by each release
    #[arg(long, default_value_t = 11, value_name = "N")]
    repeats: u32,
    /// Runs of everything slower: imports, printing, queries on raw XML
    #[arg(long, default_value_t = 3, value_name = "N")]
    slow_repeats: u32,
    /// Also run the queries on the raw XML
    #[arg(long)]
    raw: bool,
}

/// The elements that are printed from a document, and the fields of their table.
fn records(document: &str) -> (&str, &[&str]) {
    match document {
        "jmdict" => ("//entry", &crate::xpath::FIELDS),
        "xmark" => {
            ("//item", &["id=@id", "name=name", "mails=count(mailbox/mail)", "text=description"])
        }
        _ => ("/*/*", &["name=name()", "children=count(*)", "text=."]),
    }
}

/// One thing that both releases did.
struct Row {
    /// The rows of one part share a mean.
    part: String,
    document: String,
    task: String,
    own: Run,
    other: Run,
}

/// One of the two releases, at work on a document.
struct Release<'a> {
    commands: &'a Path,
    database: PathBuf,
}

pub fn run(bench: &Bench, options: &Options) -> Result<()> {
    let mut lists = Vec::new();
    for path in &options.list {
        let name = path.file_name().unwrap_or_default().display().to_string();
        lists.push((name, options.filter.read(Some(path), options.data.as_deref())?));
    }
    if lists.is_empty() {
        lists.push((
            "the built-in list".into(),
            options.filter.read(None, options.data.as_deref())?,
        ));
    }
    let mut documents: Vec<_> =
        lists.iter().flat_map(|list| &list.1).map(|q| &q.document).collect();
    documents.sort();
    documents.dedup();
    let mut rows = Vec::new();
    for document in documents {
        eprintln!("measuring {document}");
        rows.extend(measure_document(bench, options, document, &lists)?);
    }
    print(rows);
    Ok(())
}

fn measure_document(
    bench: &Bench,
    options: &Options,
    document: &str,
    lists: &[(String, Vec<Query>)],
) -> Result<Vec<Row>> {
    let xml = list::document(bench, options.data.as_deref(), document)?;
    let releases = [
        Release { commands: &bench.bin_dir, database: bench.path("own.arb") },
        Release { commands: &options.other, database: bench.path("other.arb") },
    ];
    let mut rows = Vec::new();
    let mut compare = |part: &str, task: &str, repeats, run: &dyn Fn(&Release) -> Result<Run>| {
        let [own, other] = in_turn(repeats, |side| run(&releases[side]))
            .with_context(|| format!("{task} on {document}"))?;
        let [part, document, task] = [part, document, task].map(String::from);
        rows.push(Row { part, document, task, own: Run { stdout: String::new(), ..own }, other });
        anyhow::Ok(())
    };
    let query = |release: &Release, arguments: &[&str], input: &Path| {
        let mut command = Bench::command_in(release.commands, "arb-query", bench.threads);
        measure::once(command.args(arguments).arg(input), bench.timeout)?.succeeded(1)
    };

    system::warm(&xml)?;
    compare("import", "", options.slow_repeats, &|release| {
        // Freeing the previous database is no part of an import.
        if release.database.exists() {
            std::fs::remove_file(&release.database)?;
        }
        let mut command = Bench::command_in(release.commands, "arb-import", bench.threads);
        command.arg(&xml).arg("-o").arg(&release.database);
        measure::once(&command, bench.timeout)?.succeeded(0)
    })?;
    releases.iter().try_for_each(|release| system::warm(&release.database))?;

    for (list, queries) in lists {
        for wanted in queries.iter().filter(|query| query.document == document) {
            let text = wanted.for_arb();
            let count = |release: &Release, input: &Path| {
                let run = query(release, &["--count", text], input)?;
                match wanted.count {
                    Some(expected) => arb::check(run, expected, text),
                    None => Ok(run),
                }
            };
            compare(list, text, options.repeats, &|release| count(release, &release.database))?;
            if options.raw {
                let part = format!("{list}, on raw XML");
                compare(&part, text, options.slow_repeats, &|release| count(release, &xml))?;
            }
        }
    }

    let (path, fields) = records(document);
    let mut csv = vec![path, "--output", "csv"];
    csv.extend(fields.iter().flat_map(|field| ["--field", field]));
    for (part, arguments) in [("printing XML", &[path][..]), ("printing CSV", &csv)] {
        let print = |release: &Release| query(release, arguments, &release.database)?.succeeded(0);
        compare(part, path, options.slow_repeats, &print)?;
    }
    Ok(rows)
}

/// The median run of each of two sides, which must all print what the first then has. They take turns, and each
/// goes first every other time, so that a drift in the machine's speed favours neither.
pub fn in_turn(repeats: u32, mut run: impl FnMut(usize) -> Result<Run>) -> Result<[Run; 2]> {
    let mut printed = None;
    let mut runs = [Vec::new(), Vec::new()];
    for round in 0..repeats.max(1) as usize {
        for side in [round % 2, 1 - round % 2] {
            let mut next = run(side)?;
            let stdout = std::mem::take(&mut next.stdout);
            match &printed {
                Some(first) => ensure!(*first == stdout, "two runs printed different answers"),
                None => printed = Some(stdout),
            }
            runs[side].push(next);
        }
    }
    let [mut own, other] = runs.map(measure::median_of);
    own.stdout = printed.unwrap_or_default();
    Ok([own, other])
}

fn print(mut rows: Vec<Row>) {
    let parts: Vec<_> = rows.iter().map(|row| row.part.clone()).collect();
    rows.sort_by_key(|row| parts.iter().position(|part| *part == row.part));
    let ratio = |row: &Row| row.own.seconds / row.other.seconds;
    let mut means = Vec::new();
    for rows in rows.chunk_by(|a, b| a.part == b.part) {
        let cells = |row: &Row| {
            let task = if row.task.is_empty() { "–".into() } else { format!("`{}`", row.task) };
            vec![row.document.clone(), task, cost(&row.own), cost(&row.other), number(ratio(row))]
        };
        let header = ["document", "query", "this release", "the other", "ratio"];
        table::print(&rows[0].part, &header, 2, &rows.iter().map(cells).collect::<Vec<_>>());
        let ratios: Vec<_> = rows.iter().map(ratio).collect();
        let worst = ratios.iter().copied().fold(0.0, f64::max);
        let mean = number(geometric_mean(&ratios));
        means.push(vec![rows[0].part.clone(), rows.len().to_string(), mean, number(worst)]);
    }
    let header = ["part", "measurements", "geometric mean", "worst"];
    table::print("This release's time over the other's", &header, 1, &means);
}
