//! `arb-bench pandas`: from raw XML to a DataFrame, beside `pandas.read_xml`.

use crate::arb::Bench;
use crate::table::{self, cost, number, verdict, whole};
use crate::{measure, system};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(clap::Args)]
pub struct Options {
    /// The folder with jmdict.xml
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// A Python that has arbdb, pandas 3, pyarrow and lxml
    #[arg(long, default_value = "python3", value_name = "PROGRAM")]
    python: PathBuf,
    /// A Python that has another release of arbdb, to time beside this one
    #[arg(long, value_name = "PROGRAM")]
    release_python: Option<PathBuf>,
    /// Runs of Arb
    #[arg(long, default_value_t = 5, value_name = "N")]
    repeats: u32,
    /// Runs of each way of pandas
    #[arg(long, default_value_t = 3, value_name = "N")]
    slow_repeats: u32,
}

/// The ways in which `read_xml` reaches below an entry's children.
const WAYS: [(&str, &str); 3] = [
    ("stylesheet", "a stylesheet"),
    ("lxml", "`iterparse`, by lxml"),
    ("etree", "`iterparse`, by etree"),
];

pub fn run(bench: &Bench, options: &Options) -> Result<()> {
    let xml = options.data.join("jmdict.xml");
    system::warm(&xml)?;
    let run_with = |python: &Path, way: &str, first: &Path, second: &Path| {
        let mut command = Command::new(python);
        command.args(["-c", include_str!("frame.py"), way]).args([first, second]);
        measure::once(&command, bench.timeout)?.succeeded(0)
    };
    let python =
        |way: &str, first: &Path, second: &Path| run_with(&options.python, way, first, second);
    let read = |way, repeats| {
        eprintln!("{way}");
        median(repeats, || python(way, &xml, &bench.path(way)))
            .with_context(|| format!("{way} does not run; --python names another Python"))
    };
    let arb = read("arb", options.repeats)?;
    let mut rows = Vec::new();
    for (way, name) in WAYS {
        let pandas = read(way, options.slow_repeats)?;
        let compared = python("compare", &bench.path("arb"), &bench.path(way))
            .context("wrong answer: the frames differ")?;
        let ratio = pandas.seconds / arb.seconds;
        let met = verdict(ratio >= 5.0 && arb.peak_bytes < pandas.peak_bytes);
        let count = whole(compared.count()?);
        rows.push(vec![name.into(), count, cost(&arb), cost(&pandas), number(ratio), met]);
    }
    let header =
        ["`read_xml` with", "rows", "Arb", "pandas", "times faster", "at least 5, in less memory"];
    table::print("Four fields of every JMdict entry to a DataFrame", &header, 1, &rows);
    if let Some(other) = &options.release_python {
        let frame = bench.path("release");
        let release = median(options.repeats, || run_with(other, "arb", &xml, &frame))?;
        python("same", &bench.path("arb"), &frame).context("wrong answer: the frames differ")?;
        let share = arb.seconds / release.seconds;
        let reading = |run: &measure::Run| run.count().map(|micros| micros as f64 / 1e6);
        let (own, theirs) = (reading(&arb)?, reading(&release)?);
        println!(
            "The other release takes {}, and this one {} of its time. At most half: {}.",
            cost(&release),
            number(share),
            verdict(share <= 0.5)
        );
        println!(
            "Without starting Python and pandas and saving the frame, it is {} s against {} s: {}.",
            number(own),
            number(theirs),
            number(own / theirs)
        );
    }
    Ok(())
}

/// The runs print their own times, so they do not agree as answers do.
fn median(repeats: u32, run: impl Fn() -> Result<measure::Run>) -> Result<measure::Run> {
    (0..repeats.max(1)).map(|_| run()).collect::<Result<_>>().map(measure::median_of)
}
