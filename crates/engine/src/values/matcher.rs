//! Tests a string value that arrives in pieces, in bounded memory.

use std::cell::OnceCell;

use arbdb_base::number::NumberReader;
use arbdb_base::{Resources, Result};
use arbdb_plan::{Mapping, ValueTest};
use arbdb_store::{Node, Sieve, Tree};
use memchr::memmem::Finder;
use regex_automata::MatchKind;
use regex_automata::util::prefilter::Prefilter;
use regex_automata::util::syntax;
use regex_syntax::hir::{Hir, HirKind};

use super::mapped::{self, Mapped};
use super::regexes::Awake;
pub use super::regexes::matches;
use crate::pieces::{GATHER, Pieces, gather};

/// One thread's state for one test.
pub struct Matcher<'t> {
    whole: &'t ValueTest,
    /// The parts of that.
    mappings: &'t [Mapping],
    test: &'t ValueTest,
    images: [String; 2],
    finder: Finder<'t>,
    regex: Option<Awake>,
    /// Finds texts of which every value that passes has one. It is made for the first search.
    clues: OnceCell<Option<Prefilter>>,
    number: NumberReader,
    buffer: Vec<u8>,
    resources: &'t Resources,
}

impl<'t> Matcher<'t> {
    pub fn new(whole: &'t ValueTest, resources: &'t Resources) -> Self {
        let (mappings, test) = whole.unmapped();
        let needle = if let ValueTest::Contains(text) = test { text } else { "" };
        Self {
            whole,
            mappings,
            test,
            images: Default::default(),
            finder: Finder::new(needle),
            regex: match test {
                ValueTest::Dormant(regex) => Some(Awake::new(regex.wake())),
                _ => None,
            },
            clues: OnceCell::new(),
            number: NumberReader::default(),
            buffer: Vec::new(),
            resources,
        }
    }

    /// Gives back memory that is beyond its share. Call it after using this as a [`Sieve`].
    pub(super) fn settle(&mut self) {
        if let Some(regex) = &mut self.regex {
            regex.settle(self.resources);
        }
        if self.buffer.capacity() > 4 * GATHER {
            self.buffer = Vec::new();
        }
        self.images.iter_mut().for_each(|image| image.shrink_to(4 * GATHER));
    }

    #[inline]
    pub fn passes(&mut self, node: Node, tree: &mut Tree) -> Result<bool> {
        match self.mappings {
            [] => self.passes_text(&mut (node, tree)),
            mappings => self.passes_text(&mut Mapped(&mut (node, tree), mappings)),
        }
    }

    /// `value` has been through any mappings.
    #[inline]
    pub fn passes_text(&mut self, value: &mut impl Pieces) -> Result<bool> {
        match self.test {
            ValueTest::Mapped(..) => unreachable!("its parts were taken"),
            ValueTest::Equals(text) => equals(value, text),
            ValueTest::OneOf(texts, longest) => {
                Ok(gather(value, &mut self.buffer, *longest)? && texts.contains(&self.buffer))
            }
            ValueTest::StartsWith(text) => {
                let mut rest = text.as_bytes();
                value.read(|piece| {
                    let shared = piece.len().min(rest.len());
                    let agree = piece[..shared] == rest[..shared];
                    rest = &rest[if agree { shared } else { 0 }..];
                    Ok(agree && !rest.is_empty())
                })?;
                Ok(rest.is_empty())
            }
            ValueTest::Contains(text) => {
                let found = |part: &[u8]| self.finder.find(part).is_some();
                let stopped = slide(value, &mut self.buffer, text.len(), found)?;
                Ok(stopped || found(&self.buffer))
            }
            ValueTest::EndsWith(text) => {
                slide(value, &mut self.buffer, text.len(), |_| false)?;
                Ok(self.buffer.ends_with(text.as_bytes()))
            }
            ValueTest::Matches(regex) => matches(value, regex, &mut self.buffer, self.resources),
            ValueTest::Dormant(regex) => {
                let awake = self.regex.as_mut().expect("it was woken");
                awake.check_size(self.resources)?;
                awake.matches(value, regex.as_str(), &mut self.buffer, self.resources)
            }
            ValueTest::Number(..) | ValueTest::OneOfNumbers(_) => {
                Ok(self.test.holds_for(number(value, &mut self.number)?))
            }
            ValueTest::Label(test) => crate::treebank::any_word(value, &mut self.buffer, test),
            ValueTest::Order(_, text) => {
                // One byte more than the constant has decides the order.
                gather(value, &mut self.buffer, text.len())?;
                Ok(self.test.holds(&self.buffer))
            }
        }
    }
}

impl Sieve for Matcher<'_> {
    #[inline]
    fn admits(&self, len: usize) -> bool {
        match self.whole {
            ValueTest::Mapped(..) => true,
            ValueTest::Equals(text) => len == text.len(),
            ValueTest::StartsWith(text) | ValueTest::EndsWith(text) | ValueTest::Contains(text) => {
                len >= text.len()
            }
            ValueTest::OneOf(_, longest) => len <= *longest,
            ValueTest::Dormant(_) | ValueTest::Matches(_) | ValueTest::Order(..) => true,
            ValueTest::Number(..) | ValueTest::OneOfNumbers(_) | ValueTest::Label(_) => true,
        }
    }

    #[inline]
    fn passes(&mut self, value: &[u8]) -> bool {
        let mut value = value;
        if !self.mappings.is_empty() {
            let [image, spare] = &mut self.images;
            mapped::apply(self.mappings, value, image, spare);
            value = image.as_bytes();
        }
        match (self.test, &mut self.regex) {
            (_, Some(regex)) => regex.is_match(value),
            (ValueTest::Contains(_), _) => self.finder.find(value).is_some(),
            (ValueTest::Number(..) | ValueTest::OneOfNumbers(_), _) => {
                self.number.feed(value);
                self.test.holds_for(self.number.take())
            }
            (test, _) => test.holds(value),
        }
    }

    #[inline]
    fn search(&mut self, values: &[u8]) -> Option<usize> {
        if let ValueTest::Contains(_) = self.whole {
            return self.finder.find(values);
        }
        match self.clues.get_or_init(|| prefilter(self.whole)) {
            Some(clues) => clues.find(values, (0..values.len()).into()).map(|hit| hit.start),
            // The length, or the first bytes, settle most of the others.
            None => Some(0),
        }
    }
}

/// Looks for the texts that a match of the test's clues starts with, or else a later part of it.
fn prefilter(test: &ValueTest) -> Option<Prefilter> {
    const MOST_PARTS: usize = 16;
    let config = syntax::Config::new().utf8(false);
    let parsed = syntax::parse_with(&test.clues()?, &config).ok()?;
    let of = |part: &Hir| Prefilter::from_hir_prefix(MatchKind::LeftmostFirst, part);
    let parts = if let HirKind::Concat(parts) = parsed.kind() { &parts[..] } else { &[] };
    let later = (1..parts.len().min(MOST_PARTS)).map(|start| Hir::concat(parts[start..].to_vec()));
    let fast = [parsed.clone()]
        .into_iter()
        .chain(later)
        .find_map(|part| of(&part).filter(Prefilter::is_fast));
    // Even a slow search is quicker than mapping every value.
    fast.or_else(|| of(&parsed).filter(|_| matches!(test, ValueTest::Mapped(..))))
}

#[inline]
pub fn equals(value: &mut impl Pieces, text: &str) -> Result<bool> {
    let mut rest = text.as_bytes();
    let whole = value.read(|piece| Ok(rest.split_off(..piece.len()) == Some(piece)))?;
    Ok(whole && rest.is_empty())
}

#[inline]
pub fn number(value: &mut impl Pieces, reader: &mut NumberReader) -> Result<f64> {
    value.read(|piece| Ok(reader.feed(piece)))?;
    Ok(reader.take())
}

/// Shows `stop` windows of the value that share `overlap` bytes, and leaves the last in `buffer`.
#[inline]
fn slide(
    value: &mut impl Pieces,
    buffer: &mut Vec<u8>,
    overlap: usize,
    stop: impl Fn(&[u8]) -> bool,
) -> Result<bool> {
    buffer.clear();
    let whole = value.read(|piece| {
        buffer.extend_from_slice(piece);
        if buffer.len() > GATHER + 2 * overlap {
            if stop(buffer) {
                return Ok(false);
            }
            buffer.drain(..buffer.len() - overlap);
        }
        Ok(true)
    })?;
    Ok(!whole)
}
