//! Where `arb-query` writes: standard output, or the file of `--to`.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use arbdb::internal::{FormatKind, InputFiles, Notes, ResultFile, fit_to_file};
use arbdb::{Error, Output, OutputFormat, Result};

use crate::progress::Meter;
use crate::report::{note, print, usage};
use crate::stdout;

pub struct Destination(Option<ResultFile>);

impl Destination {
    pub fn new(to: Option<&Path>, inputs: &InputFiles) -> Result<Self> {
        let path = to.filter(|path| path.as_os_str() != "-");
        path.map(|path| ResultFile::create(path, inputs)).transpose().map(Self)
    }

    /// `output` as it is written here, if it can be.
    pub fn fit(&self, format: OutputFormat, output: Output) -> Result<Output> {
        let is_terminal =
            self.0.as_ref().map_or(io::stdout().is_terminal(), ResultFile::is_terminal);
        if is_terminal && format.is_binary() {
            return Err(usage(
                "Parquet and Arrow are not for a terminal; add --to FILE, or a pipe",
            ));
        }
        Ok(match &self.0 {
            Some(file) => {
                let (output, misfit) = fit_to_file(&output, file);
                misfit.inspect(|sentence| note(format_args!("arb-query: {sentence}")));
                output
            }
            None if is_terminal => output.terminal(stdout::columns()).colour(stdout::has_colour()),
            None => output,
        })
    }

    pub fn write<T>(
        self,
        meter: &Meter,
        format: OutputFormat,
        write: impl FnOnce(&mut dyn Write) -> Result<T>,
    ) -> Result<T> {
        match self.0 {
            Some(file) => fill(file, write),
            None if format.is_drawn() => write(&mut meter.stdout()),
            None => write(&mut stdout::harmless(meter.stdout())),
        }
    }

    /// Writes a short result.
    pub fn print(self, text: &str) -> Result<()> {
        let Some(file) = self.0 else { return print(text) };
        fill(file, |out| {
            out.write_all(text.as_bytes())
                .map_err(|cause| Error::io("cannot write the results", &cause))
        })
    }
}

fn fill<T>(file: ResultFile, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
    let notes = Notes::default();
    let is_terminal = file.is_terminal();
    let outcome = file.fill(&notes, |out| {
        if is_terminal { write(&mut stdout::escaping(out)) } else { write(out) }
    })?;
    notes.finish().iter().for_each(|sentence| note(format_args!("arb-query: {sentence}")));
    Ok(outcome)
}
