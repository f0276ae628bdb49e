//! Finds the DOCTYPE in a document, and turns its declarations into rules for start tags.

use std::sync::Arc;

use arbdb_base::Note;
use arbdb_dtd::files::{Files, Origin};
use arbdb_dtd::reader::{Doctype, DtdReader};
use arbdb_dtd::{AttributeKind, Content};
use arbdb_text::chars::starts_name;
use arbdb_text::declaration::Version;
use arbdb_text::fault::{Fault, Parsed};
use arbdb_text::mend::{Mend, Mender};
use arbdb_text::scan::{Scanned, Stop};
use memchr::memmem;

use super::XmlReader;
use super::names::{NameId, RulesId};
use crate::emitter::Emitter;
use crate::limits;
use crate::slices::End;

/// What a DTD changes about an element.
pub struct ElementRules {
    name: NameId,
    pub is_empty: bool,
    pub attributes: Vec<AttributeRule>,
}

pub struct AttributeRule {
    pub name: NameId,
    pub is_tokens: bool,
    pub is_id: bool,
    pub default: Option<String>,
}

/// The last DTD that was read. Thousands of small files often share one that is larger than each.
pub struct Remembered {
    written: Vec<u8>,
    origin: Origin,
    standalone: bool,
    doctype: Arc<Doctype>,
    mender: Mender,
}

impl XmlReader {
    pub(super) fn files(&self) -> Files<'_> {
        let options = &self.options;
        let given = options.dtd.as_deref();
        Files::new(&self.file.origin, given, options.external_entities, &options.pipes)
    }

    /// Reads the DOCTYPE at `at`, and gives its end.
    pub(super) fn read_doctype(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        at: usize,
        end: End,
    ) -> Scanned<usize> {
        let can_wait = end != End::Last && bytes.len() - at <= limits::MARKUP;
        let extent = extent(bytes, at);
        if extent.is_none() && can_wait {
            return Err(Stop::Incomplete);
        }
        if let Some(stop) =
            extent.filter(|&stop| !self.has_doctype && self.recall(out, &bytes[at..stop]))
        {
            return Ok(stop);
        }
        let mut mender = Mender::new(self.options.lenient);
        let mut reader = DtdReader::new(bytes, self.files(), &mut mender);
        reader.entities.standalone = self.standalone;
        reader.entities.version = self.file.charset.version;
        let outcome = if self.has_doctype {
            Err(Fault::input(at, "this is a second DOCTYPE"))
        } else {
            reader.doctype(at)
        };
        let (stop, is_broken) = match outcome {
            Ok(stop) => (stop, false),
            Err(fault) if !fault.is_bad_input() => return Err(fault.into()),
            Err(fault) => {
                let root = match first_tag(bytes, at) {
                    Some(root) => root,
                    None if can_wait && self.options.lenient => return Err(Stop::Incomplete),
                    // The caller knows the words for markup that is too long.
                    None if end != End::Last && extent.is_none() => return Err(Stop::Incomplete),
                    None if self.options.lenient => return Err(fault.into()),
                    None => at,
                };
                out.mender.mend(Mend::Doctype, || fault)?;
                reader.pass_over()?;
                (root, true)
            }
        };
        let doctype = Arc::new(reader.finish());
        if !is_broken {
            self.remember(&bytes[at..stop], &doctype, mender);
        }
        if !self.has_doctype {
            self.use_doctype(out, &doctype, &mender);
        }
        Ok(stop)
    }

    /// Gives a document without a DOCTYPE the user's DTD, or none.
    pub(super) fn default_doctype(&mut self, out: &mut Emitter) -> Parsed<()> {
        if self.has_doctype || self.recall(out, b"") {
            return Ok(());
        }
        let mut mender = Mender::new(self.options.lenient);
        let mut doctype = self.no_doctype.clone();
        let version = self.file.charset.version;
        if self.options.dtd.is_some() || version != Version::V1_0 {
            let mut reader = DtdReader::new(b"", self.files(), &mut mender);
            reader.entities.version = version;
            reader.external_subset(None)?;
            doctype = Arc::new(reader.finish());
            self.remember(b"", &doctype, mender);
        }
        self.use_doctype(out, &doctype, &mender);
        Ok(())
    }

    fn remember(&mut self, written: &[u8], doctype: &Arc<Doctype>, mender: Mender) {
        let origin = self.file.origin.clone();
        let standalone = self.standalone;
        self.remembered = Some(Remembered {
            written: written.into(),
            origin,
            standalone,
            doctype: doctype.clone(),
            mender,
        });
    }

    /// Uses the last DTD again, if `written` means the same.
    fn recall(&mut self, out: &mut Emitter, written: &[u8]) -> bool {
        let same = self.remembered.as_ref().filter(|last| {
            last.written == written
                && last.standalone == self.standalone
                && last.doctype.entities.version == self.file.charset.version
                && last.origin == self.file.origin
        });
        let same = same.map(|last| (last.doctype.clone(), last.mender));
        same.map(|(doctype, mender)| self.use_doctype(out, &doctype, &mender)).is_some()
    }

    fn use_doctype(&mut self, out: &mut Emitter, doctype: &Arc<Doctype>, mender: &Mender) {
        out.mender.add(mender);
        for sentence in &doctype.notes {
            out.note(Note::among("DTDs that were not read", sentence));
        }
        self.has_doctype = true;
        self.install(doctype);
    }

    pub(super) fn install(&mut self, doctype: &Arc<Doctype>) {
        if Arc::ptr_eq(&self.doctype, doctype) {
            return;
        }
        self.doctype = doctype.clone();
        self.familiar.clear();
        for old in self.rules.drain(..) {
            self.names[old.name].rules = None;
        }
        for (element, _) in
            doctype.dtd.elements.iter().filter(|(_, content)| **content == Content::Empty)
        {
            self.rules_of(element).is_empty = true;
        }
        for (element, attributes) in &doctype.dtd.attributes {
            for attribute in attributes {
                let is_tokens = attribute.kind != AttributeKind::Cdata;
                let default = attribute.presence.value();
                if is_tokens || default.is_some() {
                    let name = self.names.intern(&attribute.name);
                    let is_id = attribute.kind == AttributeKind::Id;
                    let rule =
                        AttributeRule { name, is_tokens, is_id, default: default.map(Into::into) };
                    self.rules_of(element).attributes.push(rule);
                }
            }
        }
    }

    fn rules_of(&mut self, element: &str) -> &mut ElementRules {
        let name = self.names.intern(element);
        let id = *self.names[name].rules.get_or_insert_with(|| {
            self.rules.push(ElementRules { name, is_empty: false, attributes: Vec::new() });
            RulesId::new(self.rules.len() - 1)
        });
        &mut self.rules[id.index()]
    }
}

pub(super) fn after(bytes: &[u8], at: usize, terminator: &[u8]) -> Option<usize> {
    memmem::find(&bytes[at..], terminator).map(|len| at + len + terminator.len())
}

/// The end of the DOCTYPE at `start`, going by its quotes and brackets alone.
fn extent(bytes: &[u8], start: usize) -> Option<usize> {
    let mut at = start + 2;
    let mut in_subset = false;
    loop {
        at = match bytes[at..] {
            [] => return None,
            [b'>', ..] if !in_subset => return Some(at + 1),
            [b'<', next, ..] if starts_name(next) => return Some(at),
            [quote @ (b'"' | b'\''), ..] => after(bytes, at + 1, &[quote])?,
            [b'<', b'!', b'-', b'-', ..] => after(bytes, at + 4, b"-->")?,
            [b'<', b'?', ..] => after(bytes, at + 2, b"?>")?,
            [byte, ..] => {
                in_subset = byte == b'[' || in_subset && byte != b']';
                at + 1
            }
        };
    }
}

/// The first start tag after the broken DOCTYPE at `start`. Only the quotes of entities are
/// trusted, so that a stray one does not swallow the start of the document.
fn first_tag(bytes: &[u8], start: usize) -> Option<usize> {
    let mut at = start + 2;
    loop {
        at += memchr::memchr(b'<', &bytes[at..])?;
        let rest = &bytes[at..];
        at = if starts_name(*rest.get(1)?) {
            return Some(at);
        } else if rest.starts_with(b"<!--") {
            after(bytes, at + 4, b"-->")?
        } else if rest.starts_with(b"<!ENTITY") {
            let open = at + memchr::memchr3(b'"', b'\'', b'>', rest)?;
            if bytes[open] == b'>' { open } else { after(bytes, open + 1, &[bytes[open]])? }
        } else {
            at + 1
        };
    }
}
