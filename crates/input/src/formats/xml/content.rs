//! The loop over the inside of the document element.

use arbdb_text::chars::skip_space;
use arbdb_text::markup::MarkupFinder;
use arbdb_text::scan::{Scanned, Stop, byte, looks_at};

use super::{Open, Phase, XmlReader};
use crate::emitter::Emitter;
use crate::slices::End;

impl XmlReader {
    /// Reads up to the end of the buffer or of the content, or into an unfinished section.
    /// `done` is left after the last thing that took effect.
    pub(super) fn content(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        done: &mut usize,
        end: End,
    ) -> Scanned<()> {
        let mut finder = MarkupFinder::new(bytes, out.resources.vectors);
        loop {
            out.heed_space(|| self.names.preserves_space());
            let at = match finder.from(*done) {
                Ok(places) if out.is_in_text() => places.start + usize::from(places.offsets[0]),
                Ok(places) => {
                    let left = self.sprint(out, bytes, &places, done);
                    let next = left.first().map(|&offset| places.start + usize::from(offset));
                    let left = left.len();
                    finder.leave(left);
                    let Some(next) = next else { continue };
                    next
                }
                Err(at) => at,
            };
            let start = std::mem::replace(done, at);
            match bytes[at..] {
                [b'<', b'/', ..] => {
                    out.end_text_in(&bytes[start..], at - start)?;
                    *done = self.end_tag(bytes, at)?;
                    out.builder.close();
                    if self.open.len() < self.watched && self.ends_content() {
                        return Ok(());
                    }
                }
                [b'<', next, ..] if next != b'!' && next != b'?' => {
                    out.end_text_in(&bytes[start..], at - start)?;
                    *done = self.unfamiliar_tag(out, bytes, at)?;
                }
                _ => {
                    if at > start {
                        out.add_text(&bytes[start..at])?;
                    }
                    *done = match bytes.get(at) {
                        None => return Ok(()),
                        Some(b'&') => self.reference(out, bytes, at, end)?,
                        Some(b']') => square_bracket(out, bytes, at, end)?,
                        Some(_) => self.section(out, bytes, at)?,
                    };
                    if self.section.is_some() {
                        return Ok(());
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn end_tag(&mut self, bytes: &[u8], at: usize) -> Scanned<usize> {
        if self.open.len() > self.floor
            && let Some(&Open { name, height }) = self.open.last()
            && self.names[name].is_closed_by(&bytes[at + 2..])
        {
            self.open.pop();
            self.names.unbind(height as usize);
            return Ok(at + self.names[name].text.len() + b"</>".len());
        }
        self.any_end_tag(bytes, at)
    }

    #[inline(never)]
    fn any_end_tag(&mut self, bytes: &[u8], at: usize) -> Scanned<usize> {
        let (name, end) = self.names.read(bytes, at + 2)?;
        let end = skip_space(bytes, end);
        if byte(bytes, end)? != b'>' {
            return Err(Stop::input(end, "expected `>` to finish the end tag"));
        }
        let found = &self.names[name].text;
        match (self.open[self.floor..].last(), &mut self.closed) {
            (Some(open), _) if open.name == name => {
                self.names.unbind(open.height as usize);
                self.open.pop();
            }
            (Some(open), _) => {
                let expected = &self.names[open.name].text;
                return Err(Stop::input(
                    at,
                    format!("expected </{expected}>, but found </{found}>"),
                ));
            }
            (None, Some(closed)) if !self.guard.is_inside() => closed.push(name),
            (None, _) => {
                return Err(Stop::input(
                    at,
                    format!("</{found}> closes an element from outside its entity"),
                ));
            }
        }
        Ok(end + 1)
    }

    /// Attends to the end of the document element or of one of its children, and tells whether the
    /// content ends with it.
    #[cold]
    pub(super) fn ends_content(&mut self) -> bool {
        if self.open.is_empty() {
            self.phase = Phase::Epilog;
        } else {
            self.children += 1;
            if self.options.head == Some(self.children) {
                self.phase = Phase::Enough;
            }
        }
        self.phase != Phase::Content
    }
}

fn square_bracket(out: &mut Emitter, bytes: &[u8], at: usize, end: End) -> Scanned<usize> {
    let forbidden = match end {
        End::More => looks_at(bytes, at, b"]]>")?,
        End::Opening | End::Last => bytes[at..].starts_with(b"]]>"),
    };
    if forbidden {
        return Err(Stop::input(at, "`]]>` in text should be ]]&gt;"));
    }
    out.add_text(b"]")?;
    Ok(at + 1)
}
