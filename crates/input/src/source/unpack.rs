//! Unwraps compression and archives, to any documents inside.

use std::io::{self, BufRead, Read, Write};
use std::path::Path;
use std::sync::Arc;

use arbdb_base::{Error, ErrorKind, Note, Resources, Result};

use super::archive::Archive;
use super::choice::Choice;
use super::compression::{Decompressor, Tail};
use super::kept::{Kept, Lookalikes};
use super::opening::{Opened, head};
use super::provenance::Provenance;
use super::role::{self, Role};
use super::seekable::{Counter, Seekable, Volume};
use super::walk::{Member, Walk, member_name, note_extra};
use super::wrapper::{self, Codec, LONGEST_PREFIX, Wrapper};
use super::{bzip, tar, zip};
use crate::salvage::write_off;
use crate::stream::{Peeked, read_error};
use crate::{formats, limits};

/// An archive in a stream is held in memory up to this size, so that it can be walked again.
const HELD: usize = 8 << 20;

type Stream<'a> = Peeked<&'a mut dyn Read>;

/// Hands each document of an input to `each`, in the order in which they are stored.
pub struct Unpacker<'a> {
    resources: &'a Resources,
    choice: Choice,
    counter: &'a Counter,
    /// Whether documents are read to their end, so that a member may be checked as a whole.
    reads_all: bool,
    each: &'a mut dyn FnMut(Provenance, Stream<'_>) -> Result<()>,
    passed_once: Vec<Arc<Kept>>,
    lookalikes: Vec<Arc<Lookalikes>>,
    /// Whether it goes on after an input or a member that is cut off or damaged.
    pub salvages: bool,
    /// An error came from `each`, and so ends all.
    has_failed: bool,
}

/// The way from an input to a stream.
#[derive(Clone, Default)]
struct Route {
    /// The regular file that has the stream, under `codecs`.
    file: Option<Seekable>,
    codecs: Vec<Codec>,
    depth: usize,
}

impl<'a> Unpacker<'a> {
    pub fn new(
        resources: &'a Resources,
        choice: &Choice,
        counter: &'a Counter,
        reads_all: bool,
        each: &'a mut dyn FnMut(Provenance, Stream<'_>) -> Result<()>,
    ) -> Self {
        Self {
            resources,
            choice: choice.clone(),
            counter,
            reads_all,
            each,
            passed_once: Vec::new(),
            lookalikes: Vec::new(),
            salvages: false,
            has_failed: false,
        }
    }

    pub fn input(&mut self, opened: Opened<'_>) -> Result<()> {
        let Opened { provenance, mut stream, bytes, unpacked, given } = opened;
        self.choice = self.choice.below(given);
        let is_among_others = provenance.origin.is_among_others();
        let route = Route { file: bytes, ..Route::default() };
        let outcome = match unpacked {
            Some((codec, tail)) => self.decompressed(provenance, &mut stream, codec, &tail, route),
            None => self.unwrap(provenance, &mut stream, route),
        };
        self.bear(outcome).map_err(|error| {
            let message = error.to_string();
            if self.has_failed || error.kind() != ErrorKind::Input || message.contains("--salvage")
            {
                error
            } else if is_among_others {
                error.with_hint("--exclude leaves a file out, and --salvage keeps what is whole")
            } else if message.contains("get a whole copy") {
                error.with_hint("--salvage keeps what is whole")
            } else {
                error
            }
        })
    }

    fn bear(&self, outcome: Result<()>) -> Result<()> {
        match outcome {
            Err(error) if self.salvages && !self.has_failed => write_off(error, self.resources),
            _ => outcome,
        }
    }

    /// Gives what makes the last notes, once every document has been parsed.
    pub fn finish(self) -> impl FnOnce(&Resources) + use<> {
        let Self { passed_once, lookalikes, .. } = self;
        move |resources| {
            passed_once.iter().for_each(|kept| kept.note_late(&resources.notes));
            lookalikes.iter().for_each(|archive| resources.notes.extend(archive.notes()));
        }
    }

    fn unwrap(
        &mut self,
        provenance: Provenance,
        stream: &mut dyn Read,
        route: Route,
    ) -> Result<()> {
        let mut stream = Peeked::new(stream);
        let name = &provenance.name;
        if route.depth > limits::WRAPPERS {
            let message = format!(
                "{name}: archives are nested deeper than the limit of {}",
                limits::WRAPPERS
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        let wrapper = if self.salvages && tar::was_header(head(&mut stream)) {
            Some(Wrapper::Tar)
        } else {
            recognise(&provenance, &mut stream)?
        };
        if wrapper.is_none()
            && !self.salvages
            && let Some(cause) = stream.take_failure()
        {
            return Err(read_error(name, &cause));
        }
        match wrapper {
            None => (self.each)(provenance, stream).inspect_err(|_| self.has_failed = true),
            Some(Wrapper::Compressed(codec)) => {
                let decoder = Decompressor::new(codec, stream, bzip::threads(self.resources));
                let mut decoder = decoder.map_err(|cause| read_error(name, &cause))?;
                let tail = decoder.tail.clone();
                self.decompressed(provenance, &mut decoder, codec, &tail, route)
            }
            Some(Wrapper::Tar) => self.tar(&provenance, stream, route),
            Some(kind @ (Wrapper::Zip | Wrapper::SevenZip)) => {
                let (bytes, counter) = match route.file.filter(|_| route.codecs.is_empty()) {
                    Some(file) => (file, self.counter.clone()),
                    None => (self.copy(name, stream)?, Counter::default()),
                };
                let archive = match kind {
                    Wrapper::Zip if self.salvages && !zip::is_whole(&bytes, name)? => {
                        Archive::CutZip(bytes)
                    }
                    Wrapper::Zip => Archive::Zip(bytes),
                    _ => Archive::SevenZip(bytes),
                };
                let kept =
                    Arc::new(Kept::new(name, Some(archive.clone()), self.salvages, self.resources));
                let level =
                    Level { provenance: &provenance, kept, depth: route.depth, is_tar: false };
                self.members(&level, counter, |walk| archive.walk(walk))
            }
            Some(Wrapper::Database) => {
                let cure = if route.depth == 0 {
                    "query it by its name"
                } else {
                    "unpack it and query it"
                };
                Err(Error::usage(format!("{name} is already an Arb database; {cure}")))
            }
        }
    }

    fn decompressed(
        &mut self,
        provenance: Provenance,
        content: &mut dyn Read,
        codec: Codec,
        tail: &Tail,
        mut route: Route,
    ) -> Result<()> {
        route.codecs.push(codec);
        route.depth += 1;
        let name = provenance.name.clone();
        let mut content = Peeked::new(content);
        self.unwrap(provenance, &mut content, route)?;
        // Another thread may have decoded further than is read, which must make no difference.
        if content.has_ended() {
            note_extra(self.resources, &name, tail.bytes(), "after the last compressed stream");
        }
        Ok(())
    }

    /// Zip and 7z have their index at the end, so a stream of one is first copied.
    fn copy(&self, name: &str, mut stream: Stream<'_>) -> Result<Seekable> {
        if let Some(bytes) = held(&mut stream) {
            return Ok(bytes);
        }
        let (mut file, folder) = self.resources.temp_file()?;
        let action =
            format!("cannot copy {name} to {} (--temp-dir names another folder)", folder.display());
        let mut size = 0;
        loop {
            self.resources.check()?;
            let bytes = stream.fill_buf().map_err(|cause| read_error(name, &cause));
            let bytes = bytes.or_else(|error| self.bear(Err(error)).map(|()| &[][..]))?;
            let len @ 1.. = bytes.len() else { break };
            file.write_all(bytes).map_err(|cause| Error::io(&action, &cause))?;
            stream.consume(len);
            size += len as u64;
        }
        Ok(Seekable::new([(Volume::File(file), size)]))
    }

    fn tar(&mut self, provenance: &Provenance, mut stream: Stream<'_>, route: Route) -> Result<()> {
        let held = route.file.is_none().then(|| held(&mut stream)).flatten();
        let held = held.map(|bytes| Archive::Tar(bytes, Vec::new()));
        let archive = route.file.map(|file| Archive::Tar(file, route.codecs)).or(held.clone());
        let kept = Arc::new(Kept::new(&provenance.name, archive, self.salvages, self.resources));
        let level = Level { provenance, kept, depth: route.depth, is_tar: true };
        self.members(&level, Counter::default(), |walk| match held {
            Some(archive) => archive.walk(walk),
            None => tar::walk(&mut stream, walk),
        })?;
        self.passed_once.extend(Some(level.kept).filter(|kept| kept.may_be_late()));
        Ok(())
    }

    fn members(
        &mut self,
        level: &Level<'_>,
        counter: Counter,
        walk: impl FnOnce(&mut Walk<'_>) -> Result<()>,
    ) -> Result<()> {
        let Self { resources, salvages, .. } = *self;
        let choice = self.choice.clone();
        let name = &level.provenance.name;
        let role = |path: &Path| match Role::of(path) {
            Role::Dtd => Some(Role::Dtd),
            role => {
                let full = member_name(name, path);
                choice.role(full.as_ref(), role, !level.provenance.needs_including)
            }
        };
        let wants = |path: &Path| match role(path) {
            None => false,
            Some(Role::Dtd) => {
                level.kept.lookalikes.see(path);
                level.is_tar
            }
            Some(role @ (Role::Hidden | Role::Database)) => {
                note_unread(resources, name, path, role);
                false
            }
            Some(_) => true,
        };
        let each = &mut |member: Member, content: &mut dyn Read| match role(&member.path) {
            Some(Role::Dtd) => level.kept.add(member, content),
            role => {
                let outcome = self.member(level, member, role == Some(Role::Unknown), content);
                self.bear(outcome)
            }
        };
        let outcome = walk(&mut Walk { name, resources, counter, salvages, wants: &wants, each });
        if self.lookalikes.len().is_power_of_two() {
            self.lookalikes.retain(Lookalikes::matters);
        }
        self.lookalikes.push(level.kept.lookalikes.clone());
        outcome
    }

    fn member(
        &mut self,
        level: &Level<'_>,
        member: Member,
        optional: bool,
        content: &mut dyn Read,
    ) -> Result<()> {
        self.resources.check()?;
        let archive = level.provenance;
        let name = member_name(&archive.name, &member.path);
        let mut content = Peeked::new(content);
        let is_empty = content.peek(1).is_empty() && content.has_ended();
        if let Some(target) = member.link.as_ref().filter(|_| !optional) {
            let sentence =
                format!("passed over {name}, which is only a link to {}", target.display());
            self.resources.notes.add(Note::among("links in archives", sentence));
            return Ok(());
        } else if is_empty || member.link.is_some() {
            // It goes on as an empty file, to be counted as passed over.
            let provenance = Provenance { name, optional: true, ..Provenance::default() };
            return (self.each)(provenance, Peeked::new(&mut io::empty()));
        }
        let provenance = Provenance {
            needs_including: archive.needs_including && !self.choice.includes(name.as_ref()),
            origin: archive.origin.inside(level.kept.clone(), &member.path, member.rank),
            name: name.clone(),
            optional,
        };
        self.unwrap(
            provenance,
            &mut content,
            Route { depth: level.depth + 1, ..Route::default() },
        )?;
        // A salvage has read a document to its end, and told of any failure.
        if self.reads_all && (optional || !self.salvages) {
            // Damage may be why a member does not look like a document. Its checksum tells.
            io::copy(&mut content, &mut io::sink()).map_err(|cause| read_error(&name, &cause))?;
        }
        Ok(())
    }
}

/// An archive that is being read.
struct Level<'a> {
    provenance: &'a Provenance,
    kept: Arc<Kept>,
    depth: usize,
    is_tar: bool,
}

/// The wrapper of `stream`, or `None` for what may be a document.
fn recognise(provenance: &Provenance, stream: &mut Stream<'_>) -> Result<Option<Wrapper>> {
    let name = &provenance.name;
    let head = head(stream);
    let mut wrapper = Wrapper::of(head);
    if wrapper.is_none() && !provenance.optional {
        if let Some((what, command)) = wrapper::foreign(head) {
            let message =
                format!("{name} is {what}, which Arb does not read; unpack it with {command}");
            return Err(Error::new(ErrorKind::Input, message));
        }
        wrapper = Wrapper::after_prefix(head);
        let is_named_zip = Path::new(name).extension().is_some_and(|end| end == "zip");
        if wrapper.is_none() && !head.is_empty() && formats::recognise(head).is_none() {
            // Text is not waited for, since it may be a banner in a stream that has no end.
            let is_binary = head.iter().any(|&byte| byte < b'\t');
            if is_binary || role::is_packed(name.as_ref()) {
                wrapper = Wrapper::after_prefix(stream.peek(LONGEST_PREFIX));
            }
            if Role::of(Path::new(name).file_name().unwrap_or_default().as_ref()) == Role::Archive
                && tar::is_empty(stream.peek(LONGEST_PREFIX))
            {
                return Ok(Some(Wrapper::Tar));
            }
            // The last volume of a split zip starts with anything.
            wrapper = wrapper.or((is_named_zip && is_binary).then_some(Wrapper::Zip));
        }
    }
    Ok(wrapper)
}

fn held(stream: &mut Stream<'_>) -> Option<Seekable> {
    let bytes = stream.take_if_under(HELD)?;
    let size = bytes.len() as u64;
    Some(Seekable::new([(Volume::Memory(bytes), size)]))
}

/// Accounts for a member that holds data, and is left out for its name.
fn note_unread(resources: &Resources, archive: &str, path: &Path, role: Role) {
    let why = match role {
        Role::Database => "a database; unpack it to query it",
        _ if role::is_hidden_document(path) => "which is hidden; unpack it and name it to read it",
        _ => return,
    };
    let sentence = format!("passed over {}, {why}", member_name(archive, path));
    resources.notes.add(Note::among("hidden documents and databases in archives", sentence));
}
