//! Start tags that come again and again, such as `<year>` and `<title lang="en">`. The same bytes
//! mean the same while the DTD and the element's namespace stay, so they are looked up and not read.

use std::ops::Range;

use arbdb_store::{LabelId, Opener};
use arbdb_text::scan::Scanned;
use arbdb_text::window::{Window, stops};

use super::XmlReader;
use super::names::{FIRST_BYTES, NO_PREFIX, NameId, UriId, XML_PREFIX};
use super::tag::Attribute;
use crate::emitter::Emitter;

/// The most bytes of a tag after its `<`, and of a value.
const LONGEST: usize = 32;
/// When so many tags or attributes are kept, all are forgotten.
const MOST: usize = 1 << 11;
const SLOT_BITS: u32 = 13;

/// The bytes after a `<`, up to and including the first `>`, and then zeros.
#[derive(Clone, Copy)]
pub struct Spelling {
    halves: [u128; 2],
    pub len: usize,
}

impl Spelling {
    /// Without a `>`, it is all of `bytes`.
    #[inline(always)]
    pub fn of(bytes: &[u8; LONGEST]) -> Self {
        let [first, second] = bytes.as_chunks().0 else { unreachable!("it is two windows") };
        let cut = |window: &Window, ends: u32| {
            let len = (ends | 1 << 15).trailing_zeros() as usize + 1;
            (u128::from_le_bytes(*window) & FIRST_BYTES[len], len)
        };
        match stops(first, [b'>'], 0) {
            0 => {
                let (half, len) = cut(second, stops(second, [b'>'], 0));
                Self { halves: [u128::from_le_bytes(*first), half], len: first.len() + len }
            }
            ends => {
                let (half, len) = cut(first, ends);
                Self { halves: [half, 0], len }
            }
        }
    }

    #[inline(always)]
    fn hash(&self) -> u64 {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let folded = self.halves[0] ^ self.halves[1];
        (folded as u64 ^ ((folded >> 64) as u64).rotate_left(29)).wrapping_mul(ODD)
    }

    #[inline(always)]
    fn slot(&self) -> usize {
        (self.hash() >> (64 - SLOT_BITS)) as usize
    }
}

/// What a start tag does.
pub struct FamiliarTag {
    halves: [u128; 2],
    pub name: NameId,
    pub opener: Opener,
    /// It does this only while the name's prefix is bound so.
    pub binding: (NameId, UriId),
    attributes: Range<u16>,
    pub value_bytes: u16,
    /// What the DTD's defaults cost.
    pub expansion: u16,
    /// Whether it ends in `/>`.
    pub is_empty: bool,
    /// It has no attributes, costs nothing and is not empty.
    pub only_opens: bool,
}

pub struct FamiliarAttribute {
    pub label: LabelId,
    pub len: u8,
    pub bytes: [u8; LONGEST],
}

pub struct FamiliarTags {
    /// By hash, a number in `tags` that may be outdated.
    slots: Box<[u16; 1 << SLOT_BITS]>,
    /// By hash, more bits of the hash of the last tag that was missed.
    missed: Box<[u16; 1 << SLOT_BITS]>,
    tags: Vec<FamiliarTag>,
    attributes: Vec<FamiliarAttribute>,
}

impl FamiliarTags {
    pub fn new() -> Self {
        Self {
            slots: Box::new([0; _]),
            missed: Box::new([0; _]),
            tags: Vec::new(),
            attributes: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.tags.clear();
        self.attributes.clear();
    }

    #[inline(always)]
    pub fn get(&self, spelling: &Spelling) -> Option<&FamiliarTag> {
        let tag = self.tags.get(usize::from(self.slots[spelling.slot()]))?;
        // A short tag has its `>` in the first half.
        let is_same = tag.halves[0] == spelling.halves[0]
            && (spelling.len <= LONGEST / 2 || tag.halves[1] == spelling.halves[1]);
        is_same.then_some(tag)
    }

    #[inline(always)]
    pub fn attributes(&self, tag: &FamiliarTag) -> &[FamiliarAttribute] {
        &self.attributes[tag.attributes.start.into()..tag.attributes.end.into()]
    }

    /// Notes that a tag was not found, and tells whether it has just been missed before. One with
    /// an id in it never comes again, and should cost little.
    fn misses_again(&mut self, spelling: &Spelling) -> bool {
        let mark = (spelling.hash() >> 32) as u16;
        std::mem::replace(&mut self.missed[spelling.slot()], mark) == mark
    }
}

impl XmlReader {
    /// Reads the start tag at `at`, and gives its end. It may become familiar.
    #[inline(always)]
    pub(super) fn unfamiliar_tag(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        at: usize,
    ) -> Scanned<usize> {
        let spent = self.guard.spent;
        let (name, end) = self.start_tag(out, bytes, at)?;
        // Without vectors nothing becomes familiar, so the tests have a plain way to compare with.
        if end - at <= 1 + LONGEST
            && out.resources.vectors
            && let Some(spelling) = bytes[at + 1..].first_chunk().map(Spelling::of)
            && at + 1 + spelling.len == end
            && self.familiar.misses_again(&spelling)
        {
            self.keep_tag(out, bytes, &spelling, at..end, name, self.guard.spent - spent);
        }
        Ok(end)
    }

    /// Keeps the tag that was just read at `span`, if it will do the same next time and needs no note.
    #[cold]
    fn keep_tag(
        &mut self,
        out: &Emitter,
        bytes: &[u8],
        spelling: &Spelling,
        span: Range<usize>,
        name: NameId,
        expansion: u64,
    ) {
        let Self { names, tag, familiar, .. } = self;
        let known = &names[name];
        let binding = (known.prefix, names[known.prefix].bound);
        let is_empty = bytes[span.clone()].ends_with(b"/>");
        let must_be_empty = known.rules.is_some_and(|rules| self.rules[rules.index()].is_empty);
        let fits = |attribute: &Attribute| {
            [NO_PREFIX, XML_PREFIX].contains(&names[attribute.name].prefix)
                && tag.value(attribute, bytes).len() < LONGEST
        };
        if familiar.get(spelling).is_some_and(|kept| kept.binding == binding)
            || !tag.is_plain()
            || known.element.uri != binding.1
            || must_be_empty && !is_empty
            || tag.attributes.len() > LONGEST
            || !tag.attributes.iter().all(fits)
            // The finder of markup may stop at one.
            || bytes[span].contains(&b']')
        {
            return;
        }
        let Ok(expansion) = expansion.try_into() else { return };
        if familiar.tags.len().max(familiar.attributes.len()) >= MOST {
            familiar.clear();
        }
        let start = familiar.attributes.len() as u16;
        let mut value_bytes = 0;
        for attribute in &tag.attributes {
            let value = tag.value(attribute, bytes);
            let label = names[attribute.name].attribute[usize::from(attribute.is_id)].label;
            let bytes = std::array::from_fn(|at| value.get(at).copied().unwrap_or(0));
            familiar.attributes.push(FamiliarAttribute { label, len: value.len() as u8, bytes });
            value_bytes += value.len() as u16;
        }
        familiar.slots[spelling.slot()] = familiar.tags.len() as u16;
        familiar.tags.push(FamiliarTag {
            halves: spelling.halves,
            name,
            opener: out.builder.opener(known.element.label),
            binding,
            attributes: start..familiar.attributes.len() as u16,
            value_bytes,
            expansion,
            is_empty,
            only_opens: tag.attributes.is_empty() && expansion == 0 && !is_empty,
        });
    }
}
