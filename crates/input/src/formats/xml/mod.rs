//! XML 1.0 and 1.1 with namespaces, read from clean text.
//!
//! The reader takes a buffer at a time. Text, comments, processing instructions and CDATA sections
//! stream through. Any other markup takes effect only once it is whole in the buffer, so that what
//! is [incomplete](Stop::Incomplete) can be offered again with more behind it.

mod content;
mod doctype;
mod external;
mod familiar;
mod guess;
mod include;
mod names;
mod namespaces;
mod prolog;
mod reference;
mod salvage;
mod section;
mod slicing;
mod sprint;
mod tag;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use arbdb_dtd::entities::Guard;
use arbdb_dtd::files::Origin;
use arbdb_dtd::reader::Doctype;
use arbdb_store::LabelId;
use arbdb_text::fault::{Fault, Parsed};
use arbdb_text::scan::{Scanned, Stop};
use arbdb_text::{Charset, Place};

use self::doctype::{ElementRules, Remembered};
use self::familiar::FamiliarTags;
use self::include::Includes;
use self::names::{NameId, Names};
use self::namespaces::Inherited;
use self::salvage::XmlSieve;
use self::section::Section;
use self::tag::Tag;
use super::reader::{Format, Parallel, Ration, Reader, ReaderOptions, TextFile};
use crate::emitter::Emitter;
use crate::slices::{End, Intake};

pub static FORMAT: Format = Format {
    noun: "XML documents",
    endings: &["xml", "osm"],
    recognises: |start| start.starts_with(b"<"),
    choosing: super::Choosing::Anywhere,
    cut: Some(slicing::last_tag),
    longest: slicing::longest,
    reader: |options| Box::new(XmlReader::new(options)),
    sieve: Some(|options, records, resources| Box::new(XmlSieve::new(options, records, resources))),
};

struct XmlReader {
    options: ReaderOptions,
    file: Arc<TextFile>,
    guard: Guard,
    names: Names,
    tag: Tag,
    familiar: FamiliarTags,
    /// Inside the document element, and outside it.
    comment_labels: [Option<LabelId>; 2],

    phase: Phase,
    /// What the last buffer ended in.
    section: Option<Section>,
    /// The last buffer ended in text outside the document element.
    in_banner: bool,
    open: Vec<Open>,
    /// The elements that were open before the current entity, which it may not close.
    floor: usize,
    /// An element that ends and leaves fewer than this many open needs attention.
    watched: usize,
    /// Child elements of the document element so far, when `--head` counts them.
    children: u64,
    /// Documents begun in this file.
    documents: u64,
    /// In a slice read on a guess, the end tags of elements that were opened before it.
    closed: Option<Vec<NameId>>,

    standalone: bool,
    /// Whether the current document has had its DOCTYPE.
    has_doctype: bool,
    doctype: Arc<Doctype>,
    no_doctype: Arc<Doctype>,
    rules: Vec<ElementRules>,
    remembered: Option<Remembered>,
    /// The external entities and included files that were read.
    external_files: HashSet<PathBuf>,
    includes: Includes,
    inherited: Option<Inherited>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Where an XML declaration may stand.
    Start,
    /// There has been only white space.
    Blank,
    Prolog,
    Content,
    Epilog,
    /// `--head` has what it asked for. Whatever finds this passes over the rest of its buffer.
    Enough,
}

#[derive(Clone, Copy)]
struct Open {
    name: NameId,
    /// The namespace declarations before its own.
    height: u32,
}

impl XmlReader {
    fn new(options: &ReaderOptions) -> Self {
        let no_file = TextFile {
            name: String::new(),
            origin: Origin::default(),
            charset: Charset::default(),
            format: &FORMAT,
        };
        let no_doctype = Arc::<Doctype>::default();
        Self {
            options: options.clone(),
            file: Arc::new(no_file),
            guard: Guard::default(),
            names: Names::new(),
            tag: Tag::default(),
            familiar: FamiliarTags::new(),
            comment_labels: [None; 2],
            phase: Phase::Start,
            section: None,
            in_banner: false,
            open: Vec::new(),
            floor: 0,
            watched: 0,
            children: 0,
            documents: 0,
            closed: None,
            standalone: false,
            has_doctype: false,
            doctype: no_doctype.clone(),
            no_doctype,
            rules: Vec::new(),
            remembered: None,
            external_files: HashSet::new(),
            includes: Includes::default(),
            inherited: None,
        }
    }

    fn reset(&mut self, phase: Phase) {
        self.phase = phase;
        self.section = None;
        self.in_banner = false;
        self.includes = Includes::default();
        self.floor = 0;
        self.closed = None;
        self.open.clear();
        self.names.unbind(0);
    }

    /// Whether the reader stands inside the document element, and outside all markup.
    fn is_in_content(&self) -> bool {
        self.phase == Phase::Content && self.section.is_none()
    }

    /// Reads on inside the document element. Looking out for includes takes a slower loop.
    fn inside(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        done: &mut usize,
        end: End,
    ) -> Scanned<()> {
        if self.options.xinclude {
            self.content_with_includes(out, bytes, done, end)
        } else {
            self.content(out, bytes, done, end)
        }
    }

    /// Why the file cannot end here.
    fn unfinished(&self) -> Option<String> {
        match (self.section, self.open.last()) {
            (Some(section), _) => Some(format!("inside {}", section.name())),
            (None, Some(open)) => Some(format!("before </{}>", self.names[open.name].text)),
            (None, None) => (self.phase != Phase::Epilog).then(|| "before any element".into()),
        }
    }
}

impl Reader for XmlReader {
    fn begin(&mut self, out: &mut Emitter, file: &Arc<TextFile>) {
        self.reset(Phase::Start);
        self.watched = if self.options.head.is_some() { 2 } else { 1 };
        self.file = file.clone();
        self.documents = 0;
        self.children = 0;
        self.guard.restart();
        self.external_files.clear();
        self.forget_prolog();
        self.open_document(out);
    }

    fn read(&mut self, out: &mut Emitter, bytes: &[u8], end: End, _: Place) -> Parsed<Intake> {
        let mut at = 0;
        loop {
            let outcome = match self.section {
                Some(section) => {
                    at = self.section_body(out, section, bytes, at)?;
                    Ok(())
                }
                None if self.phase == Phase::Content => self.inside(out, bytes, &mut at, end),
                None => self.outside(out, bytes, &mut at, end),
            };
            match outcome {
                Err(Stop::Fault(fault)) => return Err(fault),
                Err(Stop::Incomplete) if end == End::Last => {
                    return Err(Fault::cut_off(bytes.len()));
                }
                Err(Stop::Incomplete) => return Ok(Intake::Used(at)),
                Ok(()) if self.phase == Phase::Enough => return Ok(Intake::Enough),
                Ok(()) if at == bytes.len() || self.section.is_some() => break,
                Ok(()) => {}
            }
        }
        // What an include brings in may continue the text before it.
        if end == End::Opening && self.is_in_content() && !self.options.xinclude {
            out.end_text(b"")?;
        }
        match self.unfinished().filter(|_| end == End::Last) {
            _ if end == End::Last && self.in_banner => Err(self.endless_banner(bytes.len())),
            Some(_) if matches!(self.phase, Phase::Start | Phase::Blank) => {
                Err(Fault::input(bytes.len(), "the file is empty; is it cut off?"))
            }
            Some(what) => {
                Err(Fault::input(bytes.len(), format!("the file ends {what}; is it cut off?")))
            }
            None => Ok(Intake::Used(at)),
        }
    }

    /// Closes the document, and the elements that `--head` left open.
    fn finish(&mut self, out: &mut Emitter) {
        (0..=self.open.len()).for_each(|_| out.builder.close());
    }

    fn parallel(&mut self) -> Option<&mut dyn Parallel> {
        if self.options.xinclude { None } else { Some(self) }
    }

    fn earn(&mut self, len: usize) {
        self.guard.earn(len);
    }

    fn ration(&mut self, ration: Ration) {
        self.guard = Guard::rationed(ration.expansion);
        self.names.most = ration.names;
    }

    fn name_count(&self) -> usize {
        self.names.count()
    }
}
