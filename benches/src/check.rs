//! `arb-bench check`: a key at two sizes, and validity beside xmllint.

use crate::arb::Bench;
use crate::measure::{self, Run};
use crate::table::{self, cost, number, verdict, whole};
use anyhow::{Result, ensure};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(clap::Args)]
pub struct Options {
    /// The folder with jmdict.xml
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Runs of each command
    #[arg(long, default_value_t = 3, value_name = "N")]
    repeats: u32,
}

const KEY: &str = "\
pattern twin = JMdict(entry(ent_seq $a), entry(ent_seq $b)) where $a = $b;
assert key: not twin;";

pub fn run(bench: &Bench, options: &Options) -> Result<()> {
    let xml = options.data.join("jmdict.xml");
    let database = bench.import(&xml, "jmdict", bench.threads, 1)?.path;
    key(bench, options, &xml, &database)?;
    validity(bench, options, &xml, &database)
}

/// The command must succeed, and print `expected`.
fn time(bench: &Bench, options: &Options, command: &Command, expected: &str) -> Result<Run> {
    let once = || measure::once(command, bench.timeout)?.succeeded(0);
    let run = measure::median(options.repeats, once)?;
    ensure!(run.stdout == expected, "wrong answer: {}", run.stdout);
    Ok(run)
}

fn arb_check(bench: &Bench, what: impl AsRef<OsStr>, database: &Path) -> Command {
    let mut command = bench.command("arb-check", bench.threads);
    command.arg(what).arg(database);
    command
}

fn key(bench: &Bench, options: &Options, xml: &Path, database: &Path) -> Result<()> {
    let entries = |database| bench.count(&["//entry"], database, bench.threads)?.count();
    let (file, tenth, all) = (bench.path("key.arbc"), bench.path("tenth.arb"), entries(database)?);
    std::fs::write(&file, KEY)?;
    let mut import = bench.command("arb-import", bench.threads);
    import.arg(xml).arg("-o").arg(&tenth).args(["--head", &(all / 10).to_string()]);
    measure::once(&import, bench.timeout)?.succeeded(0)?;
    ensure!(entries(&tenth)? == all / 10, "the smaller database is not a tenth");

    let at = |database| time(bench, options, &arb_check(bench, &file, database), "key: holds\n");
    let (small, large) = (at(&tenth)?, at(database)?);
    let ratio = large.seconds / small.seconds;
    let row = vec![cost(&small), cost(&large), number(ratio), verdict(ratio <= 15.0)];
    let [small, large] = [all / 10, all].map(|count| format!("{} entries", whole(count)));
    let header = [&small, &large, "times as long", "at most 15"];
    table::print("That `ent_seq` is a key of JMdict", &header, 0, &[row]);
    Ok(())
}

fn validity(bench: &Bench, options: &Options, xml: &Path, database: &Path) -> Result<()> {
    let arb = time(bench, options, &arb_check(bench, "--valid", database), "")?;
    let mut command = Command::new("xmllint");
    command.args(["--stream", "--valid", "--noout", "--nonet"]).arg(xml);
    let xmllint = time(bench, options, &command, "")?;
    let ratio = xmllint.seconds / arb.seconds;
    let met = verdict(ratio >= 5.0 && arb.peak_bytes < 128 << 20);
    let header = [
        "Arb, on the database",
        "xmllint, on the XML",
        "times faster",
        "at least 5, under 128 MiB",
    ];
    let row = vec![cost(&arb), cost(&xmllint), number(ratio), met];
    table::print("That JMdict is valid", &header, 0, &[row]);
    Ok(())
}
