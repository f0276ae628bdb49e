//! `arb-bench scaling`: how time and memory follow threads, data and the number of queries.

mod growth;
mod work;

use crate::arb::Bench;
use crate::generate::{Kind, SEED};
use crate::list::Filter;
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    /// Only these parts [default: all that have their data, except huge]
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// A folder with treebank.xml, xmark.xml and the list's documents [default: generate a treebank]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// For growth: a folder with the same documents at ten times the size
    #[arg(long, value_name = "DIR", requires = "data")]
    large_data: Option<PathBuf>,
    /// For growth: the query list [default: the built-in one for the documents of `documents`]
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
    #[command(flatten)]
    filter: Filter,
    /// The size of the generated documents, as a multiple of the paper's
    #[arg(long, default_value_t = 1.0)]
    scale: f64,
    /// For huge: the size of the larger document; it needs twice as much free disk
    #[arg(long, default_value_t = 10.0)]
    gigabytes: f64,
    /// Runs of each query
    #[arg(long, default_value_t = 5, value_name = "N")]
    repeats: u32,
    /// Runs of each import, except the huge ones
    #[arg(long, default_value_t = 1, value_name = "N")]
    slow_repeats: u32,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// Two threads against one
    Threads,
    /// The nodes scanned for a path into a small part of XMark
    Skip,
    /// 100 queries in one run against 100 runs
    Batch,
    /// A list of queries at two scales
    Growth,
    /// A generated document of many gigabytes against a tenth of it
    Huge,
}

impl Options {
    /// The given treebank, or else a generated one, and which of the two it is.
    fn treebank(&self, bench: &Bench) -> Result<(PathBuf, &'static str)> {
        if let Some(data) = &self.data {
            return Ok((data.join("treebank.xml"), "treebank"));
        }
        let path = bench.path("treebank.xml");
        if !path.exists() {
            Kind::Treebank.write_file(&path, Kind::Treebank.size(self.scale), SEED)?;
        }
        Ok((path, "generated treebank"))
    }
}

pub fn run(bench: &Bench, options: &Options) -> Result<()> {
    let mut parts = options.only.clone();
    if parts.is_empty() {
        parts.extend([Part::Threads, Part::Batch]);
        parts.extend(options.data.is_some().then_some(Part::Skip));
        parts.extend(options.large_data.is_some().then_some(Part::Growth));
    }
    parts.iter().try_for_each(|part| match part {
        Part::Threads => work::threads(bench, options),
        Part::Skip => work::skip(bench, options),
        Part::Batch => work::batch(bench, options),
        Part::Growth => growth::listed(bench, options),
        Part::Huge => growth::huge(bench, options),
    })
}
