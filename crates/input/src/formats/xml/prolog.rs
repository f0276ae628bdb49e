//! What stands before and after the document element.

use arbdb_text::chars::{BYTE_ORDER_MARK, is_space, skip_name, skip_space, starts_name, string};
use arbdb_text::declaration;
use arbdb_text::fault::Fault;
use arbdb_text::mend::Mend;
use arbdb_text::scan::{Scanned, Stop, byte, looks_at};

use super::{Phase, XmlReader};
use crate::emitter::Emitter;
use crate::limits;
use crate::slices::End;

impl XmlReader {
    /// Reads one thing outside the document element. `done` is left after what took effect.
    pub(super) fn outside(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        done: &mut usize,
        end: End,
    ) -> Scanned<()> {
        if self.in_banner {
            return self.banner(bytes, done);
        }
        let at = skip_space(bytes, *done);
        if self.phase == Phase::Start && at > *done {
            self.phase = Phase::Blank;
        }
        *done = at;
        if at == bytes.len() {
            return Ok(());
        }
        if matches!(self.phase, Phase::Start | Phase::Blank) {
            if bytes[at] != b'<' {
                return self.enter_banner(out, at);
            } else if declaration::starts_at(bytes, at)? {
                *done = self.xml_declaration(bytes, at)?;
                if self.phase == Phase::Blank {
                    let message = "the XML declaration must be at the very start of its file";
                    out.mender.mend(Mend::Declaration, || Fault::input(at, message))?;
                }
            }
            self.phase = Phase::Prolog;
            return Ok(());
        }
        if self.phase == Phase::Epilog {
            // Files that were joined end to end keep their byte-order marks.
            let start = at
                + if bytes[at..].starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
            if self.next_document(out, bytes, start)? {
                *done = start;
                return Ok(());
            }
        }
        if bytes[at] != b'<' {
            return self.enter_banner(out, at);
        }
        *done = match byte(bytes, at + 1)? {
            b'!' if looks_at(bytes, at, b"<!DOCTYPE")? || looks_at(bytes, at, b"<!doctype")? => {
                self.read_doctype(out, bytes, at, end)?
            }
            b'!' | b'?' => self.section(out, bytes, at)?,
            b'/' => return Err(Stop::input(at, "this end tag closes no element")),
            _ => {
                self.default_doctype(out)?;
                let (_, end) = self.start_tag(out, bytes, at)?;
                self.heed_base(bytes, 0);
                end
            }
        };
        if self.phase == Phase::Content && self.options.head == Some(0) {
            self.phase = Phase::Enough;
        }
        Ok(())
    }

    /// Text outside the document element is mended only if a root follows it.
    pub(super) fn endless_banner(&self, at: usize) -> Fault {
        if self.phase == Phase::Epilog {
            return self.stray_text(at);
        }
        Fault::input(at, "this is not XML, since it has no element; trees need --format brackets")
    }

    fn stray_text(&self, at: usize) -> Fault {
        match self.phase {
            Phase::Epilog => Fault::input(at, "text cannot follow the document element"),
            _ => Fault::input(
                at,
                "expected `<`: this is not XML, or it has text before the document element",
            ),
        }
    }

    fn enter_banner(&mut self, out: &mut Emitter, at: usize) -> Scanned<()> {
        out.mender.mend(Mend::Banner, || self.stray_text(at))?;
        self.in_banner = true;
        Ok(())
    }

    fn banner(&mut self, bytes: &[u8], done: &mut usize) -> Scanned<()> {
        while let Some(len) = memchr::memchr(b'<', &bytes[*done..]) {
            *done += len;
            if starts_markup(bytes, *done)? {
                self.in_banner = false;
                if self.phase == Phase::Blank {
                    self.phase = Phase::Start;
                }
                return Ok(());
            }
            *done += 1;
        }
        *done = bytes.len();
        Ok(())
    }

    fn xml_declaration(&mut self, bytes: &[u8], at: usize) -> Scanned<usize> {
        let declaration = declaration::xml_declaration(bytes, at)?;
        // A declaration at the file's start has been weighed against its bytes already.
        if let Some(label) = declaration.encoding.filter(|_| self.documents > 1)
            && !self.file.charset.admits(&bytes[label.clone()])
        {
            let own = string(&bytes[label.clone()]);
            let first = self.file.charset.name;
            let message =
                format!("this document is in {own}, but the file began in {first}; split the file");
            return Err(Stop::input(label.start, message));
        }
        self.standalone = declaration.standalone;
        Ok(declaration.end)
    }

    /// Begins another document, if one starts at `at`. A bare root keeps the DTD of the last.
    fn next_document(&mut self, out: &mut Emitter, bytes: &[u8], at: usize) -> Scanned<bool> {
        let has_prolog = declaration::starts_at(bytes, at)? || looks_at(bytes, at, b"<!DOCTYPE")?;
        if !(has_prolog || bytes[at] == b'<' && starts_name(byte(bytes, at + 1)?)) {
            return Ok(false);
        }
        let what = if has_prolog { "a second document" } else { "a second root element" };
        out.mender.mend(Mend::Document, || Fault::input(at, format!("{what} starts here")))?;
        if !self.is_included() {
            out.builder.close();
        }
        if has_prolog {
            self.forget_prolog();
        }
        self.open_document(out);
        Ok(true)
    }

    pub(super) fn forget_prolog(&mut self) {
        self.standalone = false;
        self.has_doctype = false;
    }

    pub(super) fn open_document(&mut self, out: &mut Emitter) {
        self.phase = Phase::Start;
        self.documents += 1;
        if !self.is_included() {
            out.open_document();
        }
    }

    /// Ends the prolog, just before the document element is opened.
    pub(super) fn enter_root(&mut self, out: &mut Emitter) {
        let name = &self.file.name;
        match self.documents {
            _ if self.is_included() => {}
            1 => out.builder.describe_document(name, &self.doctype.text),
            number => {
                out.builder.describe_document(&format!("{name}#{number}"), &self.doctype.text)
            }
        }
        self.phase = Phase::Content;
    }
}

/// Whether the `<` at `at` ends a banner, which may itself hold such as `<me@example.org>`.
pub(super) fn starts_markup(bytes: &[u8], at: usize) -> Scanned<bool> {
    let start = match byte(bytes, at + 1)? {
        b'!' => {
            let is = |word: &[u8]| looks_at(bytes, at + 2, word);
            return Ok(is(b"--")? || is(b"DOCTYPE")? || is(b"doctype")?);
        }
        b'?' | b'/' => at + 2,
        _ => at + 1,
    };
    let end = skip_name(bytes, start);
    if end - start > limits::NAME || !starts_name(byte(bytes, start)?) {
        return Ok(false);
    }
    Ok(match byte(bytes, end)? {
        b'/' | b'?' => byte(bytes, end + 1)? == b'>',
        next => next == b'>' || is_space(next),
    })
}
