//! The loop in which most of a dump is read: plain text, familiar start tags, and plain end tags.
//! It cannot fail, and leaves all else to the loop in `content`, which would make the same of these.

use arbdb_text::chars::is_blank;
use arbdb_text::markup::{Places, STRETCH};

use super::familiar::Spelling;
use super::names::NO_PREFIX;
use super::{Open, XmlReader};
use crate::emitter::Emitter;

impl XmlReader {
    /// Reads from `done` on, where no run of text has begun, and gives the `places` that are left.
    #[inline(never)]
    pub(super) fn sprint<'f>(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        places: &Places<'f>,
        done: &mut usize,
    ) -> &'f [u16] {
        let Self { names, familiar, guard, .. } = self;
        let Places { stretch, start: base, mut offsets } = *places;
        // Of the stretch, so it may be below zero.
        let mut start = done.wrapping_sub(base);
        let lowest = self.floor.max(self.watched);
        let height = names.height() as u32;
        let default = (NO_PREFIX, names[NO_PREFIX].bound);
        let strips = out.strips_whitespace();
        let mut open = std::mem::take(&mut self.open);
        let mut builder = out.builder.sprint();
        while let [offset, later @ ..] = offsets {
            let at = usize::from(*offset) % STRETCH;
            let [b'<', next, ..] = stretch[at..] else { break };
            if at != start {
                let len = at.wrapping_sub(start);
                let text = || &bytes[base.wrapping_add(start)..];
                // A CDATA section would go on with the text.
                let is_taken = next != b'!'
                    && (strips && is_blank(&text()[..len])
                        || builder.omit_text()
                        || builder.text(text(), len));
                if !is_taken {
                    break;
                }
                start = at;
            }
            if next == b'/' {
                let Some(last) = open.last().filter(|_| open.len() > lowest) else { break };
                let name = &names[last.name];
                if last.height != height
                    || !builder.can_close()
                    || !name.is_closed_by(&stretch[at + 2..])
                {
                    break;
                }
                builder.close();
                open.pop();
                start += name.text.len() + b"</>".len();
            } else {
                let spelling =
                    Spelling::of(stretch[at + 1..].first_chunk().expect("it has a margin"));
                let Some(tag) = familiar.get(&spelling) else { break };
                let (prefix, uri) = tag.binding;
                if tag.binding != default && names[prefix].bound != uri
                    || open.len() == open.capacity()
                {
                    break;
                }
                if tag.only_opens {
                    if !builder.has_room(1, 0) {
                        break;
                    }
                    builder.open(tag.opener);
                    open.push(Open { name: tag.name, height });
                } else {
                    let attributes = familiar.attributes(tag);
                    if !builder.has_room(1 + attributes.len(), tag.value_bytes.into())
                        || tag.is_empty && open.len() < self.watched
                        || !guard.try_spend(tag.expansion.into())
                    {
                        break;
                    }
                    builder.open(tag.opener);
                    open.push(Open { name: tag.name, height });
                    for attribute in attributes {
                        builder.attribute(attribute.label, &attribute.bytes, attribute.len.into());
                    }
                    if tag.is_empty {
                        builder.close();
                        open.pop();
                    }
                }
                start += 1 + spelling.len;
            }
            offsets = later;
        }
        builder.finish();
        self.open = open;
        *done = base.wrapping_add(start);
        offsets
    }
}
