//! References in content, and the entities that they bring in.

use std::path::Path;

use arbdb_dtd::entities::{Body, Meaning};
use arbdb_text::chars::{self, Reference, string};
use arbdb_text::declaration;
use arbdb_text::fault::{Fault, Parsed};
use arbdb_text::scan::{Scanned, Stop};

use super::external::External;
use super::{Phase, XmlReader};
use crate::emitter::Emitter;
use crate::limits;
use crate::slices::{End, Intake};

impl XmlReader {
    /// Reads the reference whose `&` is at `at`, and gives its end.
    #[inline(never)]
    pub(super) fn reference(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        at: usize,
        end: End,
    ) -> Scanned<usize> {
        let (reference, next) = match chars::reference(bytes, at) {
            Some((Reference::Forbidden, next))
                if end == End::More
                    && self.options.lenient
                    && bytes.len() - next < chars::SECOND_SURROGATE =>
            {
                return Err(Stop::Incomplete);
            }
            Some(found) => found,
            None if end == End::More && bytes.len() - at <= limits::NAME + 1 => {
                return Err(Stop::Incomplete);
            }
            None => (Reference::Bare, at + 1),
        };
        match self.doctype.entities.meaning(reference, at, &mut out.mender)? {
            Meaning::Character(c) => {
                out.disguise();
                out.add_text(c.encode_utf8(&mut [0; 4]).as_bytes())?;
            }
            Meaning::Text(text) => out.add_text(text.as_bytes())?,
            Meaning::Itself => out.add_text(&bytes[at..next])?,
            Meaning::Entity(_, Body::Plain(text)) => {
                self.guard.spend(text.len() as u64 + limits::REFERENCE_COST, at)?;
                out.add_text(text)?;
            }
            Meaning::Entity(..) => {
                self.expand(out, &bytes[at + 1..next - 1], at)?;
                if self.phase == Phase::Enough {
                    return Ok(bytes.len());
                }
            }
        }
        Ok(next)
    }

    /// Reads the text of the declared entity `name` as content.
    fn expand(&mut self, out: &mut Emitter, name: &[u8], at: usize) -> Parsed<()> {
        let doctype = self.doctype.clone();
        let floor = std::mem::replace(&mut self.floor, self.open.len());
        let refuse = |why: &str| Fault::input(at, format!("the entity &{}; {why}", string(name)));
        let outcome = match &doctype.entities.declared[name].body {
            Body::Plain(text) | Body::Markup(text) => {
                self.guard.enter(name, text.len(), at)?;
                self.entity_text(out, text, 0, End::Last).map(drop)
            }
            Body::External { system, base } => {
                if !self.options.external_entities {
                    return Err(refuse(&format!(
                        "is the file \"{system}\", which is read only with --external-entities"
                    )));
                }
                let path = self.files().find(system, base);
                let path = path.map_err(|unread| {
                    refuse(&format!("is \"{system}\", which {}", unread.reason()))
                })?;
                self.guard.enter(name, limits::OPENING_COST, at)?;
                self.entity_file(out, &path)
            }
            Body::Unparsed => return Err(refuse("is unparsed, so only an attribute can name it")),
        };
        self.floor = floor;
        self.guard.leave(outcome, at)?;
        Ok(out.flush()?)
    }

    /// Reads some of an entity's text from `at` on.
    pub(super) fn entity_text(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        mut at: usize,
        end: End,
    ) -> Parsed<Intake> {
        if let Some(section) = self.section {
            at = self.section_body(out, section, bytes, at)?;
        }
        let outcome =
            if self.section.is_none() { self.inside(out, bytes, &mut at, end) } else { Ok(()) };
        let unfinished = match (outcome, self.section, self.open[self.floor..].last()) {
            (Err(Stop::Fault(fault)), ..) => return Err(fault),
            _ if self.phase == Phase::Enough => return Ok(Intake::Enough),
            _ if end != End::Last => return Ok(Intake::Used(at)),
            (Err(Stop::Incomplete), ..) => "inside markup".into(),
            (_, Some(section), _) => format!("inside {}", section.name()),
            (.., Some(open)) => format!("before </{}>", self.names[open.name].text),
            _ => return Ok(Intake::Used(at)),
        };
        Err(Fault::input(bytes.len(), format!("the entity ends {unfinished}")))
    }

    fn entity_file(&mut self, out: &mut Emitter, path: &Path) -> Parsed<()> {
        let version = self.doctype.entities.version;
        let mut file = External::markup(self.files(), path, out)?;
        file.charset.version = version;
        let mut is_first = true;
        self.read_external(out, file, |reader, out, bytes, end| {
            let start = if std::mem::take(&mut is_first) {
                declaration::text_declaration(bytes, version)
                    .map_err(|stop| stop.into_fault(|| Fault::cut_off(bytes.len())))?
            } else {
                0
            };
            reader.entity_text(out, bytes, start, end)
        })
    }
}
