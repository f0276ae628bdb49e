//! The commands `arb-import`, `arb-query`, `arb-info` and `arb-check`: their arguments, and what
//! they print.
//!
//! This library serves the commands alone. The stable API is the crate `arbdb`.

#![doc(hidden)]

mod check;
mod command;
mod destination;
mod figures;
mod import;
mod info;
mod options;
mod progress;
mod query;
mod records;
mod report;
mod results;
mod stdout;
mod suggestions;

use std::process::ExitCode;

pub fn check() -> ExitCode {
    command::main(check::run)
}

pub fn import() -> ExitCode {
    command::main(import::run)
}

pub fn info() -> ExitCode {
    command::main(info::run)
}

pub fn query() -> ExitCode {
    command::main(query::run)
}
