//! What the four commands do alike: their help, `--generate`, and how they start and end.

use std::io;
use std::process::ExitCode;

use arbdb::{Error, Result};
use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Arg, Command, Parser, ValueEnum};
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use crate::report::{Status, is_closed_pipe, note, print};

/// Puts the examples, which are each command's `before_help`, right under its summary.
const HELP: &str = "{about}\n\n{before-help}{usage-heading} {usage}\n\n{all-args}{after-help}";

/// Parses the arguments, runs the command, and reports its error.
pub fn main<A: Parser>(run: fn(A) -> Result<Status>) -> ExitCode {
    keep_buffers_on_the_heap();
    let mut command =
        A::command().help_template(HELP).arg_required_else_help(true).arg(generate_flag());
    let name = command.get_name().to_owned();
    let parsed = command.try_get_matches_from_mut(std::env::args_os());
    let matches = parsed.unwrap_or_else(|error| with_tip(error, &command).exit());
    let outcome = match matches.get_one::<String>("generate") {
        Some(what) => generate(what, command).map(|()| Status::Success),
        None => run(A::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())),
    };
    match outcome {
        Ok(status) => ExitCode::from(status as u8),
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            note(format_args!("{name}: {error}"));
            ExitCode::from(2)
        }
    }
}

/// glibc maps and unmaps each allocation from 128 KiB on, which a block's buffers just reach, until
/// it has seen a larger one freed. Showing it one now spares a short query a twentieth of its time.
fn keep_buffers_on_the_heap() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(4 << 20)));
}

/// `--format`, `--output`, `--to` and `-o` mean other things in other programs.
fn with_tip(mut error: clap::Error, command: &Command) -> clap::Error {
    let context = |kind| error.get(kind).map(ContextValue::to_string).unwrap_or_default();
    let (flag, value) = (context(ContextKind::InvalidArg), context(ContextKind::InvalidValue));
    let to_file = match command.get_name() {
        "arb-query" => "--to FILE writes the results to a file, in the format of its ending",
        _ => "results go to standard output; to keep them, add > FILE",
    };
    let tip = match (error.kind(), flag.split(' ').next().unwrap_or_default()) {
        (ErrorKind::UnknownArgument, "--to") if command.get_name() == "arb-import" => {
            "-o DB.arb names the database; arb-query --to writes other formats"
        }
        (ErrorKind::UnknownArgument, "-o" | "--to") => to_file,
        (ErrorKind::InvalidValue, "--output") if value.contains(['.', '/']) => to_file,
        (ErrorKind::InvalidValue, "--format")
            if matches!(command.get_name(), "arb-query" | "arb-check") =>
        {
            "--format is that of the documents; --output chooses that of the results"
        }
        (ErrorKind::UnknownArgument | ErrorKind::ValueValidation, flag)
            if command.get_name() == "arb-query"
                && (flag == "--namespace" || !flag.starts_with("--"))
                && std::env::args_os().any(|own| starts_with_label(&own.to_string_lossy())) =>
        {
            "a query that starts with - goes after -e, or after --"
        }
        _ => return error,
    };
    error.remove(ContextKind::SuggestedArg);
    error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    error
}

/// As a Tregex pattern may, with `-NONE-` or `-LRB-`.
fn starts_with_label(argument: &str) -> bool {
    let name = argument.strip_prefix('-').and_then(|rest| rest.split_once('-'));
    name.is_some_and(|(name, _)| name.len() > 1 && name.bytes().all(|c| c.is_ascii_uppercase()))
}

fn generate_flag() -> Arg {
    let shells = Shell::value_variants().iter().filter_map(Shell::to_possible_value);
    Arg::new("generate")
        .long("generate")
        .value_name("WHAT")
        .value_parser(PossibleValuesParser::new(shells.chain([PossibleValue::new("man")])))
        .exclusive(true)
        .help_heading(None)
        .display_order(100)
        .help("Print the completions for a shell, or the manual page")
}

fn generate(what: &str, mut command: Command) -> Result<()> {
    let (name, mut text) = (command.get_name().to_owned(), Vec::new());
    match Shell::from_str(what, false) {
        Ok(shell) => clap_complete::generate(shell, &mut command, name, &mut text),
        Err(_) => manual(command, &mut text).map_err(|e| Error::io("cannot make the page", &e))?,
    }
    print(&String::from_utf8_lossy(&text))
}

/// The page has the examples and the exit status as sections, which `Man::render` would not give.
fn manual(command: Command, out: &mut Vec<u8>) -> io::Result<()> {
    let text = |part: Option<&_>| part.map(ToString::to_string).unwrap_or_default();
    let (examples, status) = (text(command.get_before_help()), text(command.get_after_help()));
    let page = Man::new(command).manual("Arb manual");
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    let mut section = Roff::new();
    section.control("SH", ["EXAMPLES"]).control("nf", []);
    examples.lines().skip(1).fold(&mut section, |all, line| all.text([roman(line.trim())]));
    section.control("fi", []).to_writer(out)?;
    page.render_options_section(out)?;
    let status = roman(status.trim_start_matches("Exit status: "));
    let others = roman("arb-import(1), arb-query(1), arb-info(1), arb-check(1)");
    let mut end = Roff::new();
    end.control("SH", ["EXIT STATUS"]).text([status]).control("SH", ["SEE ALSO"]).text([others]);
    end.to_writer(out)
}
