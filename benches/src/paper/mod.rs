//! `arb-bench paper`: Figures 5 and 6 of the Arb paper, with the paper's figures beside ours.

mod published;

use crate::arb::{self, Bench, Database};
use crate::generate::{Kind, SEED};
use crate::measure::Run;
use crate::table::{self, number, whole};
use anyhow::{Context, Result};
use arbdb_datasets::queries::{Family, PathQuery};
use arbdb_datasets::{acgt, plain};
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Options {
    /// Check the answers to a few queries on small documents, and report no figures
    #[arg(long, conflicts_with_all = ["scale", "queries"])]
    quick: bool,
    /// A real treebank in place of the generated one: XML or brackets, plain or .gz
    #[arg(long, value_name = "FILE")]
    treebank: Option<PathBuf>,
    /// The size of the generated documents, as a multiple of the paper's
    #[arg(long, default_value_t = 1.0)]
    scale: f64,
    /// Only these parts [default: all]
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// The sizes of the queries [default: 5 to 15]
    #[arg(long, value_delimiter = ',', value_parser = clap::value_parser!(u32).range(5..=15))]
    sizes: Vec<u32>,
    /// Random queries of each size
    #[arg(long, default_value_t = 25, value_parser = clap::value_parser!(u16).range(1..))]
    queries: u16,
    /// The seed of the documents and the queries
    #[arg(long, default_value_t = SEED)]
    seed: u64,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    Treebank,
    Acgt,
    Swissprot,
}

/// One block of Figure 6.
struct Experiment<'a> {
    title: &'a str,
    family: Family,
    flags: &'a [&'a str],
    published: &'a published::Queries,
}

struct Figures<'a> {
    bench: &'a Bench,
    options: &'a Options,
    scale: f64,
    sizes: Vec<u32>,
    /// Equally many for each size, in the order of the sizes.
    queries: Vec<PathQuery>,
    figure_5: Vec<Vec<String>>,
}

pub fn run(bench: &Bench, options: &Options) -> Result<()> {
    let (scale, each) =
        if options.quick { (0.01, 3) } else { (options.scale, options.queries.into()) };
    let sizes = if options.sizes.is_empty() { (5..=15).collect() } else { options.sizes.clone() };
    let queries =
        sizes.iter().flat_map(|&size| PathQuery::random(size, each, options.seed)).collect();
    let mut figures = Figures { bench, options, scale, sizes, queries, figure_5: Vec::new() };
    let chosen = |part| options.only.is_empty() || options.only.contains(&part);
    if chosen(Part::Treebank) {
        figures.treebank()?;
    }
    if chosen(Part::Acgt) {
        figures.acgt()?;
    }
    if chosen(Part::Swissprot) {
        let xml = figures.generate(Kind::Swissprot)?;
        figures.import("Swiss-Prot", "generated", &xml, &published::SWISSPROT)?;
    }
    if !options.quick {
        let header = [
            "document",
            "data",
            "elements",
            "characters",
            "tags",
            "import, s",
            "database, MB",
            "peak memory",
        ];
        table::print(
            "Figure 5: creating the databases, ours (the paper's)",
            &header,
            2,
            &figures.figure_5,
        );
    }
    println!("Every count agrees with one made without Arb.");
    Ok(())
}

impl Figures<'_> {
    fn treebank(&mut self) -> Result<()> {
        let (data, input) = match &self.options.treebank {
            Some(path) => {
                (format!("real: {}", path.file_name().unwrap_or_default().display()), path.clone())
            }
            None => ("generated".into(), self.generate(Kind::Treebank)?),
        };
        let expected = count_in_treebank(&self.queries, &input)?;
        let database = self.import("Treebank", &data, &input, &published::TREEBANK)?;
        for (view, flags) in
            [("a node per character", &["--characters"][..]), ("a node per run of text", &[])]
        {
            let title = &format!("Treebank ({data}), {view}");
            let published = &published::TREEBANK_QUERIES;
            self.measure(
                &Experiment { title, family: Family::Treebank, flags, published },
                &database,
                &expected,
            )?;
        }
        Ok(())
    }

    /// Both forms are checked against the same counts, and so against each other.
    fn acgt(&mut self) -> Result<()> {
        eprintln!("counting with regular expressions");
        let sequence = acgt::sequence(Kind::AcgtFlat.size(self.scale), self.options.seed);
        let expected: Vec<_> =
            self.queries.iter().map(|query| plain::count_in_sequence(query, &sequence)).collect();
        for (title, kind, family, creation, published) in [
            (
                "ACGT-infix",
                Kind::AcgtInfix,
                Family::AcgtInfix,
                &published::INFIX,
                &published::INFIX_QUERIES,
            ),
            (
                "ACGT-flat",
                Kind::AcgtFlat,
                Family::AcgtFlat,
                &published::FLAT,
                &published::FLAT_QUERIES,
            ),
        ] {
            let database = self.import(title, "generated", &self.generate(kind)?, creation)?;
            self.measure(
                &Experiment { title, family, flags: &[], published },
                &database,
                &expected,
            )?;
        }
        Ok(())
    }

    fn generate(&self, kind: Kind) -> Result<PathBuf> {
        let path = self.bench.path("generated.xml");
        kind.write_file(&path, kind.size(self.scale), self.options.seed)?;
        Ok(path)
    }

    /// Imports a document, and adds its row to Figure 5.
    fn import(
        &mut self,
        name: &str,
        data: &str,
        input: &Path,
        paper: &published::Creation,
    ) -> Result<Database> {
        let bench = self.bench;
        let database = bench.import(input, name, bench.threads, 1)?;
        let count = |rules| bench.count(&[rules], &database.path, bench.threads)?.count();
        let beside = |ours, theirs| format!("{} ({})", whole(ours), whole(theirs));
        self.figure_5.push(vec![
            name.into(),
            data.into(),
            beside(count("QUERY :- Element;")?, paper.elements),
            beside(count("QUERY :- Char;")?, paper.characters),
            beside(bench.tags(&database.path)?, paper.tags),
            format!("{} ({})", number(database.import.seconds), paper.seconds),
            format!(
                "{} ({})",
                number(database.bytes as f64 / 1e6),
                number(paper.bytes as f64 / 1e6)
            ),
            table::memory(database.import.peak_bytes),
        ]);
        Ok(database)
    }

    fn measure(
        &self,
        experiment: &Experiment,
        database: &Database,
        expected: &[u64],
    ) -> Result<()> {
        eprintln!("querying {}", experiment.title);
        let mut runs = Vec::new();
        for (query, &expected) in self.queries.iter().zip(expected) {
            let rules = query.rules(experiment.family);
            let arguments = [experiment.flags, &[&rules]].concat();
            let run = self.bench.count(&arguments, &database.path, self.bench.threads)?;
            runs.push(columns(&arb::check(run, expected, &rules)?)?);
        }
        if self.options.quick {
            println!("{}: {} queries checked.", experiment.title, runs.len());
            return Ok(());
        }
        let row = |(&size, runs): (&u32, &[[f64; 9]])| {
            let cells = experiment.published[size as usize - 5].iter().enumerate().map(
                |(column, &theirs)| {
                    let mean = runs.iter().map(|run| run[column]).sum::<f64>() / runs.len() as f64;
                    format!("{} ({})", number(mean), number(theirs))
                },
            );
            std::iter::once(size.to_string()).chain(cells).collect()
        };
        let each = runs.len() / self.sizes.len();
        let rows: Vec<_> = self.sizes.iter().zip(runs.chunks(each)).map(row).collect();
        let header = [
            "size",
            "predicates",
            "rules",
            "up, s",
            "up transitions",
            "down, s",
            "down transitions",
            "total, s",
            "selected",
            "memory, KiB",
        ];
        let title =
            format!("Figure 6: {}; means of {each} queries, ours (the paper's)", experiment.title);
        table::print(&title, &header, 0, &rows);
        Ok(())
    }
}

/// Columns 2 to 10 of Figure 6.
fn columns(run: &Run) -> Result<[f64; 9]> {
    let seconds = |name| run.stat(name).map(|microseconds| microseconds / 1e6);
    Ok([
        run.stat("predicates")?,
        run.stat("rules")?,
        seconds("bottom_up_us")?,
        run.stat("bottom_up_transitions")?,
        seconds("top_down_us")?,
        run.stat("top_down_transitions")?,
        run.seconds,
        run.stat("selected")?,
        run.peak_bytes as f64 / 1024.0,
    ])
}

/// The answers to `queries` on a treebank file, found without Arb.
pub fn count_in_treebank(queries: &[PathQuery], path: &Path) -> Result<Vec<u64>> {
    let counts = File::open(path).and_then(|file| {
        if path.extension().is_some_and(|extension| extension == "gz") {
            plain::count_in_treebank(
                queries,
                BufReader::new(flate2::read::MultiGzDecoder::new(file)),
            )
        } else {
            plain::count_in_treebank(queries, BufReader::new(file))
        }
    });
    counts.with_context(|| format!("cannot read the treebank {}", path.display()))
}
