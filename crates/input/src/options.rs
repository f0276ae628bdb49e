//! What to import, and how.

use std::collections::HashSet;
use std::fmt;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arbdb_base::{Error, Notes, Result};
use arbdb_dtd::files::Pipes;
use arbdb_store::{BlockSize, Needs, Packing};

use crate::formats::{Format, ReaderOptions};
use crate::stream::SourceFailure;

/// Where documents come from.
#[derive(Clone, Debug)]
pub enum Input {
    /// A file or a folder.
    Path(PathBuf),
    Stdin,
    Bytes {
        name: String,
        bytes: Vec<u8>,
    },
    Reader {
        name: String,
        pipe: Pipe,
    },
}

/// Bytes that can be read once. Clones share them.
#[derive(Clone)]
pub struct Pipe(Arc<Mutex<Option<Box<dyn Read + Send>>>>);

impl Pipe {
    pub fn new(reader: impl Read + Send + 'static) -> Self {
        Self(Arc::new(Mutex::new(Some(Box::new(Foreign(reader))))))
    }

    pub fn take(&self, name: &str) -> Result<Box<dyn Read + Send>> {
        let reader = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        reader.ok_or_else(|| Error::usage(format!("{name} has been read already; open it again")))
    }
}

/// Marks the errors of a caller's reader, which are no damage of what it holds.
struct Foreign<R>(R);

impl<R: Read> Read for Foreign<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| io::Error::new(cause.kind(), SourceFailure(cause)))
    }
}

impl fmt::Debug for Pipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Pipe")
    }
}

/// The globs that have matched a file. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Matched(Arc<Mutex<HashSet<String>>>);

impl Matched {
    pub(crate) fn add(&self, glob: &str) {
        self.globs().insert(glob.into());
    }

    fn globs(&self) -> MutexGuard<'_, HashSet<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// How documents are read. `docs/inputs.md` explains the options that users see.
#[derive(Clone, Debug)]
pub struct Options {
    pub include: Vec<String>,
    pub exclude: Vec<String>,
    pub matched: Matched,
    /// The import reads only some of the inputs, so its caller notes the idle globs.
    pub is_part: bool,
    /// Folders that the user gave, and whose files are the inputs.
    pub found_in: Vec<PathBuf>,
    pub format: Option<&'static Format>,
    pub strip_whitespace: bool,
    pub dtd: Option<PathBuf>,
    /// Keeps `dtd`, if that is a pipe.
    pub pipes: Pipes,
    pub external_entities: bool,
    pub head: Option<u64>,
    pub lenient: bool,
    /// Goes with `lenient`.
    pub salvage: bool,
    /// The arguments of `--record`.
    pub records: Vec<String>,
    pub xinclude: bool,
    pub block_size: BlockSize,
    pub packing: Packing,
    /// In a stream, what may be left out.
    pub needs: Option<Needs>,
    /// A temporary database is bare, unless a test asks for this.
    pub pack_temporary: bool,
    /// The bytes of text that a thread reads at a time. Tests make this small.
    pub slice_size: usize,
    /// About the bytes that a batch of a stream stores. Tests make this small too.
    pub batch_size: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            include: Vec::new(),
            exclude: Vec::new(),
            matched: Matched::default(),
            is_part: false,
            found_in: Vec::new(),
            format: None,
            strip_whitespace: false,
            dtd: None,
            pipes: Pipes::default(),
            external_entities: false,
            head: None,
            lenient: false,
            salvage: false,
            records: Vec::new(),
            xinclude: false,
            block_size: BlockSize::default(),
            packing: Packing::Compressed,
            needs: None,
            pack_temporary: false,
            slice_size: 1 << 20,
            batch_size: 1 << 20,
        }
    }
}

impl Options {
    /// Tells of each glob that has matched nothing, once all the inputs are read.
    pub fn note_idle_globs(&self, notes: &Notes) {
        let matched = std::mem::take(&mut *self.matched.globs());
        for (flag, globs) in [("--include", &self.include), ("--exclude", &self.exclude)] {
            for glob in globs.iter().filter(|glob| !matched.contains(*glob)) {
                let cure = if glob.ends_with(['/', '*']) || glob.contains('.') {
                    String::new()
                } else {
                    format!("; for all that is in a folder, write '{glob}/'")
                };
                notes.add(format!(
                    "{flag} '{glob}' matches no file within a folder or an archive{cure}"
                ));
            }
        }
    }

    pub(crate) fn for_readers(&self) -> ReaderOptions {
        ReaderOptions {
            dtd: self.dtd.clone(),
            pipes: self.pipes.clone(),
            external_entities: self.external_entities,
            head: self.head,
            lenient: self.lenient,
            xinclude: self.xinclude,
            reads_every_file: self.include.is_empty() && self.exclude.is_empty(),
        }
    }
}
