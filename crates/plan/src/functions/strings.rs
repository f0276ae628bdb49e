//! The work of the string functions, on texts that come in pieces.

use std::ops::Range;

use arbdb_base::{Error, ErrorKind, Result};
use memchr::memmem::Finder;
use unicode_normalization::UnicodeNormalization;

pub const SPACES: [char; 4] = [' ', '\t', '\r', '\n'];

/// Pieces are gathered to this size where work on each would be slow or wrong.
const GATHER: usize = 4 << 10;

/// Takes pieces of a string for as long as it returns true.
pub type Emit<'e> = &'e mut dyn FnMut(&str) -> Result<bool>;

/// Feeds an [`Emit`]. Like the functions here, it returns false if that has refused more.
pub type Feed<'s> = &'s mut dyn FnMut(Emit) -> Result<bool>;

/// The characters at `places`, from 0.
pub fn substring(feed: Feed, places: Range<u64>, emit: Emit) -> Result<bool> {
    let mut skipped = places.start;
    let mut taken = places.end.saturating_sub(places.start);
    let mut wanted = true;
    feed(&mut |piece| {
        let rest = split(piece, &mut skipped).1;
        wanted = emit(split(rest, &mut taken).0)?;
        Ok(wanted && taken > 0)
    })?;
    Ok(wanted)
}

/// Splits after `chars` characters at most, and takes those off `chars`.
fn split<'t>(text: &'t str, chars: &mut u64) -> (&'t str, &'t str) {
    let mut rest = text.chars();
    while *chars > 0 && rest.next().is_some() {
        *chars -= 1;
    }
    text.split_at(text.len() - rest.as_str().len())
}

/// Looks for a needle in a text that comes in pieces.
struct Search<'n> {
    finder: Finder<'n>,
    /// The end of the text so far, and where in it a match may still start.
    window: String,
    from: usize,
}

impl<'n> Search<'n> {
    fn new(needle: &'n str) -> Self {
        Self { finder: Finder::new(needle), window: String::new(), from: 0 }
    }

    /// Where in the window the needle starts.
    fn push(&mut self, piece: &str) -> Option<usize> {
        self.window.push_str(piece);
        let found = self.finder.find(&self.window.as_bytes()[self.from..]).map(|at| self.from + at);
        self.from = self.window.len().saturating_sub(self.finder.needle().len());
        found
    }

    /// Forgets the searched text if there is more than `limit`, and tells whether it did.
    fn trim(&mut self, limit: usize) -> bool {
        let cut = self.window.floor_char_boundary(self.from);
        if cut > limit {
            self.window.drain(..cut);
            self.from -= cut;
        }
        cut > limit
    }
}

/// The text before `needle`, unless that is longer than `limit`.
pub fn before(feed: Feed, needle: &str, limit: usize) -> Result<Option<String>> {
    let (mut search, mut found, mut lost) = (Search::new(needle), None, false);
    feed(&mut |piece| {
        found = search.push(piece);
        lost |= found.is_none() && search.trim(limit);
        Ok(found.is_none())
    })?;
    search.window.truncate(found.unwrap_or(0));
    Ok((!lost || found.is_none()).then_some(search.window))
}

pub fn after(feed: Feed, needle: &str, emit: Emit) -> Result<bool> {
    let (mut search, mut found) = (Search::new(needle), false);
    feed(&mut |piece| {
        if found {
            return emit(piece);
        }
        search.trim(GATHER + needle.len());
        let Some(at) = search.push(piece) else { return Ok(true) };
        found = true;
        emit(&search.window[at + needle.len()..])
    })
}

pub fn normalize_space(feed: Feed, emit: Emit) -> Result<bool> {
    let (mut normal, mut started, mut gap) = (String::new(), false, false);
    feed(&mut |piece| {
        normal.clear();
        normal.reserve(piece.len() + 1);
        for c in piece.chars() {
            if SPACES.contains(&c) {
                gap = started;
                continue;
            }
            if std::mem::take(&mut gap) {
                normal.push(' ');
            }
            normal.push(c);
            started = true;
        }
        emit(&normal)
    })
}

/// What `translate` does to each character.
#[derive(Clone, Debug)]
pub struct Translation {
    /// In order. `None` deletes.
    pairs: Vec<(char, Option<char>)>,
    ascii: [Option<char>; 128],
}

impl Translation {
    pub fn new(from: &str, to: &str) -> Self {
        let mut to = to.chars();
        let mut pairs: Vec<_> = from.chars().map(|c| (c, to.next())).collect();
        // The sort is stable, so the first mention of a character counts.
        pairs.sort_by_key(|pair| pair.0);
        pairs.dedup_by_key(|pair| pair.0);
        let mut ascii = std::array::from_fn(|code| Some(char::from(code as u8)));
        for &(c, image) in pairs.iter().take_while(|pair| pair.0.is_ascii()) {
            ascii[c as usize] = image;
        }
        Self { pairs, ascii }
    }

    pub fn pairs(&self) -> &[(char, Option<char>)] {
        &self.pairs
    }

    pub fn append(&self, text: &str, out: &mut String) {
        let Self { pairs, ascii } = self;
        let image = |c: char| match ascii.get(c as usize) {
            Some(&image) => image,
            None => pairs.binary_search_by_key(&c, |pair| pair.0).map_or(Some(c), |at| pairs[at].1),
        };
        out.reserve(text.len());
        out.extend(text.chars().filter_map(image));
    }

    pub fn stream(&self, feed: Feed, emit: Emit) -> Result<bool> {
        let mut translated = String::new();
        feed(&mut |piece| {
            translated.clear();
            self.append(piece, &mut translated);
            emit(&translated)
        })
    }
}

/// Maps whole words, since a sigma at the end of one has a lower case of its own, and accents
/// combine with what stands before them.
pub fn by_words(feed: Feed, map: impl Fn(&str) -> String, emit: Emit) -> Result<bool> {
    let mut held = String::new();
    let wanted = feed(&mut |piece| {
        held.push_str(piece);
        if held.len() < GATHER {
            return Ok(true);
        }
        // A text without spaces is cut between two letters that no such rule looks across.
        let is_plain =
            |c: char| c.is_ascii_alphanumeric() || ('\u{4e00}'..='\u{9fff}').contains(&c);
        let follows_plain = |&cut: &usize| held[..cut].ends_with(is_plain);
        let between_plain = || held.rmatch_indices(is_plain).map(|(at, _)| at).find(follows_plain);
        let cut = held.rfind(SPACES).or_else(between_plain).filter(|&cut| cut > 0);
        match cut {
            None if held.len() < 16 * GATHER => Ok(true),
            _ => emit(&map(held.drain(..cut.unwrap_or(held.len())).as_str())),
        }
    })?;
    Ok(wanted && emit(&map(&held))?)
}

pub fn normalize_unicode(feed: Feed, form: &str, emit: Emit) -> Result<bool> {
    let normal: fn(&str) -> String = match &*form.trim_matches(SPACES).to_uppercase() {
        "" => return feed(emit),
        "NFC" => |text| text.nfc().collect(),
        "NFD" => |text| text.nfd().collect(),
        "NFKC" => |text| text.nfkc().collect(),
        "NFKD" => |text| text.nfkd().collect(),
        _ => {
            let message =
                format!("normalize-unicode knows NFC, NFD, NFKC and NFKD, not {form:.40?}");
            return Err(Error::new(ErrorKind::Query, message));
        }
    };
    by_words(feed, normal, emit)
}

pub fn encode_for_uri(text: &str) -> String {
    let mut encoded = String::with_capacity(text.len());
    for byte in text.bytes() {
        match byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte) {
            true => encoded.push(byte.into()),
            false => encoded += &format!("%{byte:02X}"),
        }
    }
    encoded
}

pub fn character(code: f64) -> Result<char> {
    let is_whole = code >= 1.0 && code.fract() == 0.0;
    char::from_u32(code as u32).filter(|_| is_whole).ok_or_else(|| {
        let code = arbdb_base::number::format(code);
        Error::new(
            ErrorKind::Query,
            format!("codepoints-to-string: no character has the code {code}"),
        )
    })
}

pub fn is_sublanguage(own: &str, wanted: &str) -> bool {
    let own = own.to_lowercase();
    own.strip_prefix(&wanted.to_lowercase())
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sigma_is_final_across_pieces_and_what_case_ignores() {
        let start = "Α".repeat(GATHER) + "'";
        let feed: Feed = &mut |emit| Ok(emit(&start)? && emit("Σ")?);
        let mut lower = String::new();
        let emit: Emit = &mut |piece| {
            lower += piece;
            Ok(true)
        };
        by_words(feed, str::to_lowercase, emit).unwrap();
        assert!(lower.ends_with("α'ς"));
    }

    #[test]
    fn pieces_of_any_size_give_the_answer_for_the_whole() {
        let text = format!(" {}é\t€x  {}", "ΟΔΟΣ é€ ".repeat(1500), "ab\n".repeat(2000));
        let chars: Vec<_> = text.chars().collect();
        for size in [1, 2, 3, 7, 5000, chars.len()] {
            let feed: Feed = &mut |emit| {
                let mut cut = chars.chunks(size).map(String::from_iter);
                Ok(cut.all(|piece| emit(&piece).unwrap()))
            };
            let mut run = |function: &dyn Fn(Feed, Emit) -> Result<bool>| {
                let mut all = String::new();
                let whole = function(feed, &mut |piece| {
                    all += piece;
                    Ok(true)
                });
                assert!(whole.unwrap());
                all
            };
            let (head, tail) = text.split_once("é\t€x").unwrap();
            assert_eq!(run(&|s, e| after(s, "é\t€x", e)), tail);
            assert_eq!(run(&|s, e| after(s, "", e)), text);
            assert_eq!(run(&|s, e| by_words(s, str::to_lowercase, e)), text.to_lowercase());
            let words: Vec<_> = text.split_whitespace().collect();
            assert_eq!(run(&|s, e| normalize_space(s, e)), words.join(" "));
            let translated = text.replace('€', "").replace('a', "é");
            assert_eq!(run(&|s, e| Translation::new("aa€", "éx").stream(s, e)), translated);
            let middle = String::from_iter(&chars[4998..11998]);
            assert_eq!(run(&|s, e| substring(s, 4998..11998, e)), middle);
            assert_eq!(before(feed, "é\t€x", usize::MAX).unwrap().unwrap(), head);
            assert_eq!(before(feed, "absent", 100).unwrap().unwrap(), "");
            assert_eq!(before(feed, "é\t€x", 100).unwrap().is_none(), size < chars.len());
        }
    }
}
