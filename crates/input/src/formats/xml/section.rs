//! Comments, processing instructions and CDATA sections, which may be longer than any buffer.

use arbdb_store::{Kind, Label, LabelId};
use arbdb_text::chars::{checked_plain_name, skip_name, skip_space};
use arbdb_text::fault::{Fault, Parsed};
use arbdb_text::scan::{Scanned, Stop, byte, looks_at};

use super::{Phase, XmlReader};
use crate::emitter::Emitter;

#[derive(Clone, Copy)]
pub enum Section {
    Comment(LabelId),
    Instruction(LabelId),
    Cdata,
}

impl Section {
    pub fn name(self) -> &'static str {
        match self {
            Self::Comment(_) => "a comment",
            Self::Instruction(_) => "a processing instruction",
            Self::Cdata => "a CDATA section",
        }
    }

    /// What ends the content. After a comment's, `>` must follow.
    fn terminator(self) -> &'static [u8] {
        match self {
            Self::Comment(_) => b"--",
            Self::Instruction(_) => b"?>",
            Self::Cdata => b"]]>",
        }
    }
}

impl XmlReader {
    /// Reads what starts with `<!` or `<?`, as far as the buffer goes.
    #[inline(never)]
    pub(super) fn section(&mut self, out: &mut Emitter, bytes: &[u8], at: usize) -> Scanned<usize> {
        let is_outside = self.phase != Phase::Content;
        let top = is_outside && !self.is_included();
        let label = |out: &mut Emitter, kind, name: &str| {
            out.builder.label(&Label { top, ..Label::new(kind, name) })
        };
        let (section, start) = if byte(bytes, at + 1)? == b'?' {
            let (target, start) = instruction_target(bytes, at)?;
            out.end_text(b"")?;
            (Section::Instruction(label(out, Kind::Instruction, target)), start)
        } else if looks_at(bytes, at, b"<!--")? {
            out.end_text(b"")?;
            let known = &mut self.comment_labels[usize::from(top)];
            (Section::Comment(*known.get_or_insert_with(|| label(out, Kind::Comment, ""))), at + 4)
        } else if !is_outside && looks_at(bytes, at, b"<![CDATA[")? {
            out.disguise();
            (Section::Cdata, at + 9)
        } else if is_outside {
            return Err(Stop::input(at, "expected <!-- or <!DOCTYPE"));
        } else {
            return Err(Stop::input(at, "expected <!-- or <![CDATA[ inside an element"));
        };
        Ok(self.section_body(out, section, bytes, start)?)
    }

    /// Reads on in `section`. If it does not end, all is used but what may be the start of its end.
    pub(super) fn section_body(
        &mut self,
        out: &mut Emitter,
        section: Section,
        bytes: &[u8],
        at: usize,
    ) -> Parsed<usize> {
        let terminator = section.terminator();
        let closing = if let Section::Comment(_) = section { b"-->" } else { terminator };
        let found = find(&bytes[at..], terminator).map(|len| at + len);
        let found = found.filter(|&stop| stop + closing.len() <= bytes.len());
        let stop = found.unwrap_or_else(|| {
            let kept = (1..closing.len()).rev().find(|&len| bytes[at..].ends_with(&closing[..len]));
            bytes.len() - kept.unwrap_or(0)
        });
        if found.is_some() && !bytes[stop..].starts_with(closing) {
            // A salvage asks whether it was open, which must not depend on the slices.
            self.section = Some(section);
            return Err(Fault::input(stop, "a comment cannot have `--` inside"));
        }
        let value = &bytes[at..stop];
        match section {
            Section::Cdata => out.add_text(value)?,
            _ if found.is_none() => out.builder.part(value),
            Section::Comment(label) | Section::Instruction(label) => out.builder.leaf(label, value),
        }
        self.section = found.is_none().then_some(section);
        Ok(found.map_or(stop, |stop| stop + closing.len()))
    }
}

/// The target of the processing instruction at `at`, and the start of its value.
fn instruction_target(bytes: &[u8], at: usize) -> Scanned<(&str, usize)> {
    let end = skip_name(bytes, at + 2);
    let start = skip_space(bytes, end);
    let is_empty = looks_at(bytes, start, b"?>")?;
    let target = checked_plain_name(&bytes[at + 2..end], at + 2)?;
    if target.eq_ignore_ascii_case("xml") {
        let message = "an XML declaration reads <?xml version=\"1.0\"?>, and must be at the very start of its file";
        return Err(Stop::input(at, message));
    } else if start == end && !is_empty {
        return Err(Stop::input(end, "expected white space or `?>` after the target"));
    }
    Ok((target, start))
}

/// A search for a substring takes longer to set up than most sections take to read.
fn find(bytes: &[u8], terminator: &[u8]) -> Option<usize> {
    let first = memchr::memchr(terminator[0], bytes)?;
    if bytes[first..].starts_with(terminator) {
        return Some(first);
    }
    memchr::memmem::find(&bytes[first..], terminator).map(|len| first + len)
}
