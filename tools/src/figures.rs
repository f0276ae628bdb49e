//! The counts and the statistics that `arb-query` prints.

use std::time::Duration;

use arbdb::{Query, Summary};
use clap::ValueEnum;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum StatsForm {
    Text,
    Json,
}

pub fn counts(query: &Query, summary: &Summary) -> String {
    match summary.counts() {
        [count] => format!("{count}\n"),
        counts => {
            query.names().zip(counts).map(|(name, count)| format!("{name}\t{count}\n")).collect()
        }
    }
}

pub fn stats(form: StatsForm, summary: &Summary, elapsed: Duration) -> String {
    let figures = summary.stats().chain([("elapsed_ms", elapsed.as_millis() as u64)]);
    match form {
        StatsForm::Json => {
            let members: Vec<_> =
                figures.map(|(name, value)| format!("\"{name}\":{value}")).collect();
            format!("{{{}}}", members.join(","))
        }
        StatsForm::Text => {
            let lines: Vec<_> = figures.map(|(name, value)| format!("{name:<23}{value}")).collect();
            lines.join("\n")
        }
    }
}
