//! A file of results, which appears only when it is whole, and never in the place of an input.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use arbdb_base::{Error, Notes, Result};
use flate2::write::GzEncoder;

use crate::options::{Input, Options};
use crate::pending::{PendingFile, cannot_write, same_file};
use crate::source::{Entry, Role, entries, holds_documents};
use crate::write_back::{WRITE_BACK, WriteBack};

/// The files that a piece of work reads.
#[derive(Clone, Debug)]
pub struct InputFiles {
    /// Of files and folders. They are absolute, since the working folder may change.
    paths: Vec<PathBuf>,
    options: Options,
}

impl InputFiles {
    pub fn new(inputs: &[Input], options: &Options) -> Self {
        let mut files = Self { paths: Vec::new(), options: options.clone() };
        for input in inputs {
            match input {
                Input::Path(path) => files.add(path),
                Input::Stdin => files.add("/dev/stdin".as_ref()),
                Input::Bytes { .. } | Input::Reader { .. } => {}
            }
        }
        options.dtd.iter().for_each(|dtd| files.add(dtd));
        files
    }

    pub fn add(&mut self, path: &Path) {
        self.paths.push(std::path::absolute(path).unwrap_or_else(|_| path.into()));
    }

    /// Why `file`, which exists, must be kept.
    fn objection(&self, file: &Path) -> Option<&'static str> {
        let is_it = |path: &PathBuf| same_file(path, file);
        let stands_for_it = |entry: &Entry| match entry {
            Entry::File(found) if is_it(&found.path) => {
                found.role != Role::Unknown || holds_documents(file)
            }
            Entry::File(found) => found.volumes.iter().any(|(volume, _)| is_it(volume)),
            _ => false,
        };
        // An input that cannot be listed stops the work before anything is replaced.
        let holds_it = |path: &PathBuf| {
            let input = [Input::Path(path.clone())];
            entries(&input, &self.options, &Notes::default())
                .is_ok_and(|all| all.iter().any(stands_for_it))
        };
        // The documents name these themselves.
        let is_dtd = ["dtd", "ent", "mod"].iter().any(|ending| has_ending(file, ending));
        let may_be_included = self.options.xinclude || self.options.external_entities;
        if self.paths.iter().any(|input| is_it(input) || holds_it(input)) {
            Some("is an input")
        } else if arbdb_store::is_database(file) {
            Some("is a database")
        } else if is_dtd || (may_be_included && holds_documents(file)) {
            Some("may be a part of an input")
        } else {
            None
        }
    }
}

fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

/// The endings of other compressors and of archives, which plain bytes would belie.
const NOT_WRITTEN: [&str; 16] = [
    "7z", "br", "bz2", "bzip2", "gzip", "lz", "lz4", "lzma", "rar", "snappy", "tar", "tgz", "xz",
    "z", "zip", "zstd",
];

/// Dropping it leaves the earlier file.
pub struct ResultFile {
    path: PathBuf,
    packer: Packer,
    /// A device or a pipe has none, and is written as it is.
    pending: Option<PendingFile>,
    write_back: WriteBack,
    unsynced: usize,
    is_terminal: bool,
}

enum Packer {
    Plain(File),
    Gzip(Box<GzEncoder<File>>),
    Zstd(Box<zstd::Encoder<'static, File>>),
}

impl ResultFile {
    /// The endings `.gz` and `.zst` compress.
    pub fn create(path: &Path, inputs: &InputFiles) -> Result<Self> {
        let fail = |cause| cannot_write(path, &cause);
        let existing = fs::metadata(path).ok();
        let objection = match &existing {
            Some(found) if found.is_dir() => Some("is a folder"),
            Some(found) if found.is_file() => inputs.objection(path),
            _ => None,
        };
        if let Some(objection) = objection {
            let name = path.display();
            return Err(Error::usage(format!(
                "{name} {objection}, and is never replaced; choose another name"
            )));
        }
        if let Some(ending) = NOT_WRITTEN.iter().find(|ending| has_ending(path, ending)) {
            let name = path.display();
            return Err(Error::usage(format!(
                "cannot write {name}, since Arb packs nothing as .{ending}; end the name in .gz or .zst"
            )));
        }
        // These may lead to a file that the shell has opened, and still writes to.
        let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"]
            .iter()
            .any(|start| path.starts_with(start));
        let (file, pending, write_back) =
            if is_descriptor || existing.is_some_and(|found| !found.is_file()) {
                (File::options().append(true).open(path).map_err(fail)?, None, WriteBack::default())
            } else {
                let pending = PendingFile::replacing(path)?;
                let write_back = WriteBack::new(pending.file()?);
                (pending.file()?, Some(pending), write_back)
            };
        let is_terminal = file.is_terminal();
        let packer = if has_ending(path, "gz") {
            Packer::Gzip(GzEncoder::new(file, flate2::Compression::default()).into())
        } else if has_ending(path, "zst") {
            let mut encoder = zstd::Encoder::new(file, 0).map_err(fail)?;
            encoder.include_checksum(true).map_err(fail)?;
            Packer::Zstd(encoder.into())
        } else {
            Packer::Plain(file)
        };
        Ok(Self { path: path.into(), packer, pending, write_back, unsynced: 0, is_terminal })
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    pub fn is_compressed(&self) -> bool {
        !matches!(self.packer, Packer::Plain(_))
    }

    /// Whether it is a file, and not a device or a pipe.
    pub fn is_regular(&self) -> bool {
        self.pending.is_some()
    }

    /// Runs `write`, and if that ends well, gives the file its name.
    pub fn fill<T>(
        self,
        notes: &Notes,
        write: impl FnOnce(&mut dyn Write) -> Result<T>,
    ) -> Result<T> {
        let mut filling = Filling { file: self, failure: None };
        let outcome = write(&mut filling);
        let Filling { file, failure } = filling;
        // The writer does not know the file's name.
        let outcome = outcome.map_err(|error| failure.unwrap_or(error))?;
        let finished = match file.packer {
            Packer::Plain(plain) => Ok(plain),
            Packer::Gzip(encoder) => encoder.finish(),
            Packer::Zstd(encoder) => encoder.finish(),
        };
        finished.map_err(|cause| cannot_write(&file.path, &cause))?;
        file.pending.map_or(Ok(()), |pending| pending.commit(file.write_back, notes))?;
        Ok(outcome)
    }
}

struct Filling {
    file: ResultFile,
    failure: Option<Error>,
}

impl Write for Filling {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let ResultFile { path, packer, write_back, unsynced, .. } = &mut self.file;
        let written = match packer {
            Packer::Plain(file) => file.write_all(bytes),
            Packer::Gzip(encoder) => encoder.write_all(bytes),
            Packer::Zstd(encoder) => encoder.write_all(bytes),
        };
        written.inspect_err(|cause| self.failure = Some(cannot_write(path, cause)))?;
        *unsynced += bytes.len();
        if *unsynced >= WRITE_BACK {
            *unsynced = 0;
            write_back.nudge();
        }
        Ok(bytes.len())
    }

    /// A compressor would end its block, and nobody can read the file yet.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
