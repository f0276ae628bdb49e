//! `arb-bench generate`, and generated documents for the other subcommands.

use anyhow::{Context, Result};
use arbdb_datasets::{acgt, swissprot, treebank};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// The seed of every measurement, unless another is asked for.
pub const SEED: u64 = 2003;

#[derive(clap::Args)]
pub struct Options {
    kind: Kind,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Elements; for ACGT, symbols [default: as in the paper]
    #[arg(long, value_name = "N")]
    size: Option<u64>,
    /// The same seed and size give the same document
    #[arg(long, default_value_t = SEED)]
    seed: u64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Kind {
    Treebank,
    AcgtInfix,
    AcgtFlat,
    Swissprot,
}

impl Kind {
    /// The size of the paper's document, times `scale`.
    pub fn size(self, scale: f64) -> u64 {
        let size = match self {
            Self::Treebank => treebank::PAPER_ELEMENTS,
            Self::AcgtInfix | Self::AcgtFlat => acgt::PAPER_SYMBOLS,
            Self::Swissprot => swissprot::PAPER_ELEMENTS,
        };
        (size as f64 * scale) as u64
    }

    fn write(self, out: impl Write, size: u64, seed: u64) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(1 << 18, out);
        let symbol = |index| acgt::symbol(seed, index);
        match self {
            Self::Treebank => treebank::write(&mut out, size, seed),
            Self::AcgtInfix => acgt::write_infix(&mut out, size, symbol),
            Self::AcgtFlat => acgt::write_flat(&mut out, size, symbol),
            Self::Swissprot => swissprot::write(&mut out, size, seed),
        }?;
        out.flush()
    }

    pub fn write_file(self, path: &Path, size: u64, seed: u64) -> Result<()> {
        File::create(path)
            .and_then(|file| self.write(file, size, seed))
            .with_context(|| format!("cannot write {}", path.display()))
    }
}

pub fn run(options: &Options) -> Result<()> {
    let size = options.size.unwrap_or(options.kind.size(1.0));
    match &options.output {
        Some(path) => options.kind.write_file(path, size, options.seed),
        None => match options.kind.write(io::stdout().lock(), size, options.seed) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            result => Ok(result?),
        },
    }
}
