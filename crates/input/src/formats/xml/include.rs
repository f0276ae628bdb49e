//! XInclude 1.0, without XPointer.
//!
//! An include takes effect once it is whole in the buffer, up to its end tag. A reader of its own
//! reads an included document, into the emitter of the including one.

use std::mem::swap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arbdb_base::Note;
use arbdb_dtd::files::Unread;
use arbdb_text::Place;
use arbdb_text::chars::{skip_space, starts_name, string};
use arbdb_text::fault::{Fault, Parsed};
use arbdb_text::scan::{Scanned, Stop, byte, looks_at};

use super::doctype::after;
use super::external::External;
use super::names::{NO_PREFIX, NameId, STALE, XML_SPACE};
use super::namespaces::Inherited;
use super::{Phase, XmlReader};
use crate::emitter::Emitter;
use crate::formats::reader::{Reader, ReaderOptions, TextFile};
use crate::limits;
use crate::slices::{End, Intake};

/// What a reader knows of the includes of its file.
#[derive(Default)]
pub struct Includes {
    /// The included files that are being read, the last by this reader.
    chain: Vec<PathBuf>,
    /// Their number, and that of the fallbacks that are being read.
    nesting: usize,
    /// The depth of each open element that has `xml:base`, and the base within it.
    bases: Vec<(usize, String)>,
    /// The user has been told that they are left unread.
    is_noted: bool,
}

/// What an include asks for.
struct Request {
    href: String,
    /// The encoding, if the file is taken as text.
    text: Option<Vec<u8>>,
}

/// A child called `fallback`, in whichever namespace.
struct Fallback {
    name: NameId,
    /// The end of the name in its start tag.
    attributes: usize,
    content: Range<usize>,
}

impl XmlReader {
    pub(super) fn is_included(&self) -> bool {
        !self.includes.chain.is_empty()
    }

    /// Meets an include that becomes an element.
    #[cold]
    pub(super) fn leave_include(&mut self, out: &mut Emitter, at: usize) -> Parsed<()> {
        if self.options.xinclude {
            let message = "an include cannot be the document element; give its file as the input";
            return Err(Fault::input(at, message));
        } else if !std::mem::replace(&mut self.includes.is_noted, true) {
            let name = &self.file.name;
            let note = format!("{name} includes other files, which are read only with --xinclude");
            out.note(Note::among("files whose includes were left unread", note));
        }
        Ok(())
    }

    /// Like [`content`](Self::content), one piece of markup at a time.
    pub(super) fn content_with_includes(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        done: &mut usize,
        end: End,
    ) -> Scanned<()> {
        while self.is_in_content() {
            out.heed_space(|| self.names.preserves_space());
            let Some(len) = memchr::memchr(b'<', &bytes[*done..]) else {
                return self.content(out, bytes, done, end);
            };
            let at = *done + len;
            if len > 0 {
                self.content(out, &bytes[..at], done, End::Opening)?;
                continue;
            }
            match byte(bytes, at + 1)? {
                b'!' | b'?' => *done = self.section(out, bytes, at)?,
                b'/' => {
                    out.end_text(b"")?;
                    *done = self.end_tag(bytes, at)?;
                    out.builder.close();
                    if self.open.len() < self.watched {
                        self.ends_content();
                    }
                }
                _ => *done = self.tag_or_include(out, bytes, at)?,
            }
        }
        Ok(())
    }

    /// Reads the start tag at `at`, or all of the include that starts there, and gives the end.
    pub(super) fn tag_or_include(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        at: usize,
    ) -> Scanned<usize> {
        let depth = self.open.len();
        if self.options.xinclude && starts_name(byte(bytes, at + 1)?) {
            let (name, name_end) = self.names.read(bytes, at + 1)?;
            if self.names[name].local() == "include"
                && let Some(end) = self.include(out, bytes, name, at..name_end)?
            {
                return Ok(end);
            } else if self.parent_height() < self.names.height() {
                self.names[name].element.uri = STALE;
            }
        }
        out.end_text(b"")?;
        // The quickest way through a tag leaves the attributes of the last.
        self.tag.attributes.clear();
        let (_, end) = self.start_tag(out, bytes, at)?;
        self.heed_base(bytes, depth);
        Ok(end)
    }

    /// Takes any `xml:base` from the tag that was just read, of an element at `depth`.
    pub(super) fn heed_base(&mut self, bytes: &[u8], depth: usize) {
        if self.options.xinclude {
            let bases = &mut self.includes.bases;
            bases.truncate(bases.partition_point(|&(outer, _)| outer < depth));
            if let Some(base) = self.tag.get("xml:base", &self.names, bytes) {
                self.includes.bases.push((depth, self.resolve(&string(base))));
            }
        }
    }

    /// `href`, as seen from the document's folder.
    fn resolve(&self, href: &str) -> String {
        let is_absolute = href.split('/').next().is_some_and(|first| first.contains(':'));
        match self.includes.bases.last() {
            Some((_, base)) if !is_absolute && !href.starts_with('/') => {
                format!("{}{href}", &base[..base.rfind('/').map_or(0, |slash| slash + 1)])
            }
            _ => href.into(),
        }
    }

    /// Reads the element whose `<` and name are at `start`, if it is an include, and gives its end.
    fn include(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        name: NameId,
        start: Range<usize>,
    ) -> Scanned<Option<usize>> {
        let height = self.names.height();
        let inherited = Inherited { depth: self.open.len(), height: self.parent_height() };
        let outer = self.inherited.replace(inherited);
        let mender = out.mender;
        let outcome = self.include_in_scope(out, bytes, name, start);
        if !matches!(outcome, Ok(Some(_))) {
            // The tag will be read again.
            out.mender = mender;
        }
        self.inherited = outer;
        self.names.unbind(height);
        outcome
    }

    fn include_in_scope(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        name: NameId,
        start: Range<usize>,
    ) -> Scanned<Option<usize>> {
        let at = start.start;
        let (tag_end, is_empty) = self.unseen_tag(out, bytes, name, start.end)?;
        if !self.names.is_xinclude(name, "include") {
            return Ok(None);
        } else if self.includes.nesting == limits::INCLUDE_DEPTH {
            let limit = limits::INCLUDE_DEPTH;
            let message = format!("includes are nested deeper than the limit of {limit}");
            return Err(Fault::limit(at, message).into());
        }
        self.heed_base(bytes, self.open.len());
        let request = self.request(bytes).map_err(|why| Fault::input(at, why))?;
        let (fallback, end) =
            if is_empty { (None, tag_end) } else { self.children(bytes, name, tag_end)? };
        let href = &request.href;
        match self.files().find(href, &self.file.origin.base()) {
            Ok(path) => self.include_file(out, &path, &request).map_err(|fault| fault.moved(at))?,
            Err(unread) => {
                let why = format!("the included file \"{href}\" {}", unread.reason());
                // A fallback is for a file that cannot be had, not for one that takes a flag.
                let fallback = fallback.filter(|_| unread != Unread::Elsewhere);
                if !fallback.map_or(Ok(false), |found| self.fall_back(out, bytes, found))? {
                    return Err(Stop::input(at, why));
                }
                let note = format!("{}: {why}, so its fallback was taken", self.file.name);
                out.note(Note::among("fallbacks that were taken", note));
            }
        }
        Ok(Some(end))
    }

    fn request(&self, bytes: &[u8]) -> Result<Request, String> {
        let get = |name| self.tag.get(name, &self.names, bytes);
        let href = string(get("href").unwrap_or_default());
        let part = ["xpointer", "fragid"].into_iter().find(|name| get(name).is_some());
        if let Some(part) = part.or(href.contains('#').then_some("#fragment")) {
            return Err(format!("Arb includes only whole files, and this include has `{part}`"));
        } else if href.is_empty() {
            return Err("this include names no file with `href`".into());
        }
        let text = match get("parse") {
            None | Some(b"xml") => None,
            Some(b"text") => Some(get("encoding").unwrap_or(b"UTF-8").to_vec()),
            Some(other) => return Err(format!("`parse` is xml or text, not `{}`", string(other))),
        };
        Ok(Request { href: self.resolve(&href), text })
    }

    /// Passes over the content of the include `name`, from `at` on, and gives its end.
    fn children(
        &mut self,
        bytes: &[u8],
        name: NameId,
        mut at: usize,
    ) -> Scanned<(Option<Fallback>, usize)> {
        let mut open = vec![name];
        let mut fallback: Option<Fallback> = None;
        let mut in_fallback = false;
        while let Some(&innermost) = open.last() {
            at += memchr::memchr(b'<', &bytes[at..]).ok_or(Stop::Incomplete)?;
            let pass = |opening: usize, closing| after(bytes, at + opening, closing);
            at = if looks_at(bytes, at, b"<!--")? {
                pass(4, b"-->").ok_or(Stop::Incomplete)?
            } else if looks_at(bytes, at, b"<![CDATA[")? {
                pass(9, b"]]>").ok_or(Stop::Incomplete)?
            } else if looks_at(bytes, at, b"<?")? {
                pass(2, b"?>").ok_or(Stop::Incomplete)?
            } else if looks_at(bytes, at, b"</")? {
                let (found, end) = self.names.read(bytes, at + 2)?;
                let end = skip_space(bytes, end);
                if byte(bytes, end)? != b'>' || found != innermost {
                    let expected = &self.names[innermost].text;
                    return Err(Stop::input(at, format!("expected </{expected}>")));
                }
                open.pop();
                if let Some(fallback) = fallback.as_mut().filter(|_| in_fallback) {
                    fallback.content.end = at;
                    in_fallback = open.len() > 1;
                }
                end + 1
            } else {
                let (name, attributes) = self.names.read(bytes, at + 1)?;
                let (end, is_empty) = self.scan_attributes(bytes, attributes)?;
                if open.len() == 1 && self.names[name].local() == "fallback" {
                    if fallback.is_some() {
                        return Err(Stop::input(at, "an include may have only one fallback"));
                    }
                    fallback = Some(Fallback { name, attributes, content: end..end });
                    in_fallback = !is_empty;
                }
                open.extend((!is_empty).then_some(name));
                end
            };
        }
        Ok((fallback, at))
    }

    /// Reads the content of `fallback` as an entity's, unless it is not XInclude's.
    fn fall_back(&mut self, out: &mut Emitter, bytes: &[u8], fallback: Fallback) -> Scanned<bool> {
        let Fallback { name, attributes, content } = fallback;
        self.unseen_tag(out, bytes, name, attributes)?;
        if !self.names.is_xinclude(name, "fallback") {
            return Ok(false);
        }
        let floor = std::mem::replace(&mut self.floor, self.open.len());
        self.includes.nesting += 1;
        let outcome = self.entity_text(out, &bytes[..content.end], content.start, End::Last);
        self.includes.nesting -= 1;
        self.floor = floor;
        Ok(outcome.map(|_| true)?)
    }

    fn include_file(&mut self, out: &mut Emitter, path: &Path, request: &Request) -> Parsed<()> {
        self.guard.spend(limits::OPENING_COST as u64, 0)?;
        if let Some(encoding) = &request.text {
            let unknown =
                || Fault::input(0, format!("the encoding `{}` is unknown", string(encoding)));
            let file = External::text(self.files(), path, encoding, out)?.ok_or_else(unknown)?;
            return self.read_external(out, file, |_, out, text, _| {
                out.add_text(text)?;
                Ok(Intake::Used(text.len()))
            });
        }
        let file = External::markup(self.files(), path, out)?;
        if self.includes.chain.contains(&file.identity) {
            return Err(Fault::input(0, format!("\"{}\" includes itself", request.href)));
        }
        if self.options.reads_every_file && self.file.origin.is_among_others() {
            let note = format!(
                "{} is included, and may count again as a file of its folder or archive; choose \
                 the including files with --include",
                file.name
            );
            out.note(Note::among("included files that may count twice", note));
        }
        out.end_text(b"")?;
        let mut reader = self.reader_of(&file, path);
        self.trade(&mut reader);
        let outcome = reader.read_external(out, file, |reader, out, text, end| {
            reader.read(out, text, end, Place::default())
        });
        self.trade(&mut reader);
        if outcome.is_ok() && self.open.len() < self.watched {
            self.ends_content();
        }
        outcome
    }

    /// A reader for the document in `file`, which lies at `path`.
    fn reader_of(&self, file: &External, path: &Path) -> Box<Self> {
        let mut reader = Box::new(Self::new(&ReaderOptions { head: None, ..self.options.clone() }));
        let origin = self.file.origin.moved_to(path.parent().unwrap_or(path));
        let format = self.file.format;
        reader.file =
            Arc::new(TextFile { name: file.name.clone(), origin, charset: file.charset, format });
        reader.phase = Phase::Start;
        reader.watched = 1;
        reader.documents = 1;
        reader.includes.chain =
            [&self.includes.chain[..], std::slice::from_ref(&file.identity)].concat();
        reader.includes.nesting = self.includes.nesting + 1;
        if self.names.preserves_space() {
            reader.names.bind(XML_SPACE, b"preserve");
        }
        // Its root must not fall into the default namespace of its new parent.
        if self.names.scope(self.parent_height()).contains_key("") {
            reader.inherited = Some(Inherited { depth: 0, height: reader.names.height() });
            reader.names.bind(NO_PREFIX, b"");
        }
        reader
    }

    /// Exchanges what all the files of one document share.
    fn trade(&mut self, other: &mut Self) {
        swap(&mut self.guard, &mut other.guard);
        swap(&mut self.external_files, &mut other.external_files);
        swap(&mut self.remembered, &mut other.remembered);
    }
}
