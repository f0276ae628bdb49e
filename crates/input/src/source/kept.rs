//! The members of an archive that its documents refer to, such as DTDs and entities.
//!
//! They are fetched when a document first asks, by a walk of their own, and wait in a temporary
//! file. One walk fetches all the members with the same ending, so few are ever needed. A tar file
//! is costly to walk, and so its DTDs are also kept as the import passes them.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arbdb_base::{Error, ErrorKind, Note, Notes, Resources, Result, Spool};
use arbdb_dtd::files::{Members, Namesakes, Rank, within_archive};

use super::archive::Archive;
use super::role;
use super::seekable::Counter;
use super::walk::{Member, Walk, member_name};
use crate::stream::read_error;

/// The bytes of members that stay in memory.
const IN_MEMORY: usize = 256 << 10;
/// After so many walks, the next fetches all the members.
const WALKS: usize = 4;
/// Links to links.
const LINKS: usize = 8;
/// Names that are remembered, of those asked for in vain.
const MISSED: usize = 1 << 16;

pub struct Kept {
    name: String,
    /// A large tar file in a stream passes only once.
    archive: Option<Archive>,
    resources: Resources,
    salvages: bool,
    state: Mutex<State>,
    pub lookalikes: Arc<Lookalikes>,
}

/// The DTDs that an archive has, and those that its documents missed. It outlives the members.
pub struct Lookalikes {
    archive: String,
    dtds: Mutex<Namesakes>,
    missed: Mutex<BTreeSet<String>>,
}

impl Lookalikes {
    pub fn see(&self, dtd: &Path) {
        lock(&self.dtds).add(dtd);
    }

    /// Whether it has a note to make, or may yet get one from a document that is under way.
    pub fn matters(self: &Arc<Self>) -> bool {
        !lock(&self.dtds).is_empty() && (Arc::strong_count(self) > 1 || !self.notes().is_empty())
    }

    pub fn notes(&self) -> Vec<Note> {
        let dtds = lock(&self.dtds);
        let note = |system: &String| {
            let sentence = format!(
                "the DTD \"{system}\" was not found, so its defaults are missing; if it is {}, \
                 unpack that and name it with --dtd",
                member_name(&self.archive, dtds.of(system)?)
            );
            Some(Note::among("DTDs that were not read", sentence))
        };
        lock(&self.missed).iter().filter_map(note).collect()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct State {
    /// A name may occur several times.
    members: BTreeMap<PathBuf, Vec<(Rank, Content)>>,
    spool: Spool,
    /// The groups that have been fetched.
    fetched: Vec<Group>,
    /// Why a walk failed, if not for a fault of the archive, which the import reports itself.
    failure: Option<Content>,
    missed: BTreeSet<PathBuf>,
}

#[derive(Clone)]
enum Content {
    Bytes(Range<u64>),
    Link(PathBuf),
    Failed(ErrorKind, String),
}

#[derive(PartialEq)]
enum Group {
    Dtds,
    Ending(OsString),
}

impl Group {
    fn of(path: &Path) -> Self {
        let ending = || Self::Ending(path.extension().unwrap_or_default().into());
        if role::is_dtd(path) { Self::Dtds } else { ending() }
    }
}

impl Kept {
    pub fn new(
        name: &str,
        archive: Option<Archive>,
        salvages: bool,
        resources: &Resources,
    ) -> Self {
        // The import's own walk makes the notes.
        let resources = Resources { notes: Notes::default(), ..resources.clone() };
        let state = State {
            members: BTreeMap::new(),
            spool: Spool::with_capacity(&resources, IN_MEMORY),
            fetched: Vec::new(),
            failure: None,
            missed: BTreeSet::new(),
        };
        let lookalikes = Arc::new(Lookalikes {
            archive: name.into(),
            dtds: Mutex::default(),
            missed: Mutex::default(),
        });
        Self {
            name: name.into(),
            archive,
            resources,
            salvages,
            state: Mutex::new(state),
            lookalikes,
        }
    }

    /// Keeps a DTD that the import passes.
    pub fn add(&self, member: Member, content: &mut dyn Read) -> Result<()> {
        match self.state().add(&self.name, member, content)? {
            Content::Failed(kind, message) => Err(Error::new(kind, message)),
            _ => Ok(()),
        }
    }

    /// Whether a document may have missed a DTD that came later.
    pub fn may_be_late(&self) -> bool {
        self.archive.is_none() && !self.state().members.is_empty()
    }

    /// Notes each such DTD, once all the documents have been read.
    pub fn note_late(&self, notes: &Notes) {
        let state = self.state();
        for path in state.missed.iter().filter(|path| state.members.contains_key(*path)) {
            let sentence = format!(
                "the DTD {} comes after its document, in a tar file that passes only once, so its \
                 defaults are missing; save the tar file and name that, or use --dtd",
                member_name(&self.name, path)
            );
            notes.add(Note::among("DTDs that came too late", sentence));
            lock(&self.lookalikes.missed)
                .retain(|system| Path::new(system).file_name() != path.file_name());
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// The answer must not depend on how far the import has got beyond `asker`.
    fn find(&self, path: &Path, asker: Rank) -> Option<Content> {
        let mut state = self.state();
        let is_before = |rank: &Rank| rank.dtds_before < asker.dtds_before;
        let nearest = |state: &State, admits: &dyn Fn(&Rank) -> bool| {
            let namesakes = state.members.get(path)?.iter().rev().filter(|(rank, _)| admits(rank));
            let distance = |rank: &Rank| {
                let steps = rank.dtds_before.abs_diff(asker.dtds_before);
                (rank.archive != asker.archive, !is_before(rank), steps)
            };
            namesakes.min_by_key(|(rank, _)| distance(rank)).map(|(_, content)| content.clone())
        };
        let Some(archive) = &self.archive else {
            let found = nearest(&state, &is_before);
            if found.is_none() && state.missed.len() < MISSED {
                state.missed.insert(path.into());
            }
            return found;
        };
        nearest(&state, &|rank| is_before(rank) && rank.archive == asker.archive).or_else(|| {
            self.fetch(archive, &mut state, Group::of(path));
            state.failure.clone().or_else(|| nearest(&state, &|_| true))
        })
    }

    fn fetch(&self, archive: &Archive, state: &mut State, group: Group) {
        if state.fetched.contains(&group) || state.fetched.len() > WALKS {
            return;
        }
        let mut fetched = std::mem::take(&mut state.fetched);
        let wants = |path: &Path| match Group::of(path) {
            own if fetched.len() == WALKS => !fetched.contains(&own),
            own => own == group,
        };
        let outcome = archive.walk(&mut Walk {
            name: &self.name,
            resources: &self.resources,
            counter: Counter::default(),
            salvages: self.salvages,
            wants: &wants,
            each: &mut |member, content| state.add(&self.name, member, content).map(drop),
        });
        // The import opens no DTD of a zip or 7z file, and so may never meet this fault.
        let is_met = |error: &Error| {
            error.kind() == ErrorKind::Input
                && matches!(archive, Archive::Tar(..) | Archive::CutZip(_))
        };
        if let Some(error) = outcome.err().filter(|error| !is_met(error)) {
            state.failure = Some(Content::Failed(error.kind(), error.to_string()));
        }
        fetched.push(group);
        state.fetched = fetched;
    }
}

impl State {
    fn add(&mut self, archive: &str, member: Member, content: &mut dyn Read) -> Result<Content> {
        let start = self.spool.len();
        let mut buffer = [0; 16 << 10];
        let kept = match &member.link {
            Some(target) => Content::Link(within_archive(target)),
            None => loop {
                match content.read(&mut buffer) {
                    Ok(0) => break Content::Bytes(start..self.spool.len()),
                    Ok(len) => drop(self.spool.push(&buffer[..len])?),
                    Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                    Err(cause) => {
                        let error = read_error(&member_name(archive, &member.path), &cause);
                        break Content::Failed(error.kind(), error.to_string());
                    }
                }
            },
        };
        let namesakes = self.members.entry(within_archive(&member.path)).or_default();
        namesakes.push((member.rank, kept.clone()));
        Ok(kept)
    }
}

impl Members for Kept {
    fn open(self: Arc<Self>, path: &Path, asker: Rank) -> Option<Result<Box<dyn Read + Send>>> {
        let mut path = path.to_owned();
        for _ in 0..LINKS {
            match self.find(&path, asker)? {
                Content::Bytes(range) => return Some(Ok(Box::new(Reader { kept: self, range }))),
                Content::Failed(kind, message) => return Some(Err(Error::new(kind, message))),
                Content::Link(target) => path = target,
            }
        }
        None
    }

    fn miss(&self, system: &str) {
        let mut missed = lock(&self.lookalikes.missed);
        if missed.len() < MISSED {
            missed.insert(system.into());
        }
    }
}

struct Reader {
    kept: Arc<Kept>,
    range: Range<u64>,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = (self.range.end - self.range.start).min(buffer.len() as u64) as usize;
        let outcome = self.kept.state().spool.read(self.range.start, &mut buffer[..len]);
        outcome.map_err(io::Error::other)?;
        self.range.start += len as u64;
        Ok(len)
    }
}
