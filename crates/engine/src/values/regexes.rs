//! Regular expressions on values of any length, and in bounded memory however many there are.

use std::cell::Cell;
use std::sync::Arc;

use arbdb_base::{Error, ErrorKind, Resources, Result, Share};
use regex::bytes::Regex;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::syntax;
use regex_automata::{Input, meta};

use crate::pieces::{GATHER, Pieces, gather};

thread_local! {
    /// The bytes of the expressions that this thread's [`Awake`]s use, and of their caches.
    static COMPILED: Cell<usize> = const { Cell::new(0) };
    static CACHED: Cell<usize> = const { Cell::new(0) };
}

/// One thread's use of a compiled expression, which counts towards the shares of memory.
pub(super) struct Awake {
    regex: Arc<meta::Regex>,
    cache: Option<Box<meta::Cache>>,
    /// The bytes of the cache when it was last counted.
    cached: usize,
}

impl Awake {
    pub fn new(regex: Arc<meta::Regex>) -> Self {
        COMPILED.set(COMPILED.get() + regex.memory_usage());
        Self { regex, cache: None, cached: 0 }
    }

    /// Fails if the thread has others, and all together are too large.
    pub fn check_size(&self, resources: &Resources) -> Result<()> {
        if COMPILED.get() <= resources.share(Share::Regexes).max(self.regex.memory_usage()) {
            return Ok(());
        }
        let message = "the regular expressions that are needed at once compile to more than a quarter \
                       of the memory; raise --memory, or write [a-z] or (?-u:\\w) for \\w, or smaller counts";
        Err(Error::new(ErrorKind::Limit, message))
    }

    #[inline]
    pub fn is_match(&mut self, value: &[u8]) -> bool {
        let cache = self.cache.get_or_insert_with(|| Box::new(self.regex.create_cache()));
        self.regex.search_half_with(cache, &Input::new(value).earliest(true)).is_some()
    }

    pub fn matches(
        &mut self,
        value: &mut impl Pieces,
        text: &str,
        buffer: &mut Vec<u8>,
        resources: &Resources,
    ) -> Result<bool> {
        let cache = self.cache.get_or_insert_with(|| Box::new(self.regex.create_cache()));
        let found = search(value, text, (&*self.regex, &mut **cache), buffer, resources);
        self.settle(resources);
        found
    }

    /// Counts the cache, and forgets it if the thread's caches have outgrown their share.
    pub fn settle(&mut self, resources: &Resources) {
        let others = CACHED.get().saturating_sub(self.cached);
        self.cached = self.cache.as_ref().map_or(0, |cache| cache.memory_usage());
        // The first may always stay: the library bounds one cache.
        if others > 0 && others + self.cached > resources.share(Share::RegexCaches) {
            self.cache = None;
            self.cached = 0;
        }
        CACHED.set(others + self.cached);
    }
}

impl Drop for Awake {
    fn drop(&mut self) {
        COMPILED.set(COMPILED.get().saturating_sub(self.regex.memory_usage()));
        CACHED.set(CACHED.get().saturating_sub(self.cached));
    }
}

/// A compiled expression, with its cache.
trait Engine {
    fn has_match(&mut self, text: &[u8], from: usize) -> bool;
    fn match_start(&mut self, text: &[u8], from: usize) -> Option<usize>;
}

impl Engine for &Regex {
    fn has_match(&mut self, text: &[u8], from: usize) -> bool {
        self.is_match_at(text, from)
    }

    fn match_start(&mut self, text: &[u8], from: usize) -> Option<usize> {
        self.find_at(text, from).map(|found| found.start())
    }
}

impl Engine for (&meta::Regex, &mut meta::Cache) {
    fn has_match(&mut self, text: &[u8], from: usize) -> bool {
        self.0.search_half_with(self.1, &Input::new(text).range(from..).earliest(true)).is_some()
    }

    fn match_start(&mut self, text: &[u8], from: usize) -> Option<usize> {
        self.0.search_with(self.1, &Input::new(text).range(from..)).map(|found| found.start())
    }
}

/// A short value is matched in `buffer`, and a long one as it passes.
pub fn matches(
    value: &mut impl Pieces,
    regex: &Regex,
    buffer: &mut Vec<u8>,
    resources: &Resources,
) -> Result<bool> {
    search(value, regex.as_str(), regex, buffer, resources)
}

fn search(
    value: &mut impl Pieces,
    text: &str,
    mut regex: impl Engine,
    buffer: &mut Vec<u8>,
    resources: &Resources,
) -> Result<bool> {
    let mut stream: Option<Option<Box<Stream>>> = None;
    buffer.clear();
    value.read(|piece| {
        let mut piece = piece;
        if stream.is_none() {
            buffer.extend_from_slice(piece);
            if buffer.len() <= resources.share(Share::RegexBuffer) {
                return Ok(true);
            }
            piece = &buffer[..];
        }
        let stream = stream.get_or_insert_with(|| Stream::new(text));
        Ok(stream.as_mut().is_some_and(|stream| stream.feed(piece)))
    })?;
    let Some(stream) = stream else { return Ok(regex.has_match(buffer, 0)) };
    if let Some(found) = stream.and_then(|stream| stream.finish()) {
        return Ok(found);
    }
    let parsed = syntax::parse_with(text, &syntax::Config::new().utf8(false));
    if let Some(longest) = parsed.ok().and_then(|parsed| parsed.properties().maximum_len()) {
        return matches_in_windows(value, regex, longest, buffer);
    }
    if gather(value, buffer, resources.share(Share::LongString))? {
        return Ok(regex.has_match(&std::mem::take(buffer), 0));
    }
    let message = "a regular expression with \\b and * or + needs all of a text in memory, and one \
                   is too long; write (?-u:\\b) or {1,99}, or raise --memory";
    Err(Error::new(ErrorKind::Limit, message))
}

/// Searches for a match of at most `longest` bytes. A window also shows a character on each side.
fn matches_in_windows(
    value: &mut impl Pieces,
    mut regex: impl Engine,
    longest: usize,
    window: &mut Vec<u8>,
) -> Result<bool> {
    const CHARACTER: usize = 4;
    let mut from = 0;
    window.clear();
    let whole = value.read(|piece| {
        window.extend_from_slice(piece);
        if window.len() > GATHER + 2 * longest {
            // A match that starts from here on may depend on what follows.
            let open = window.len() - longest - CHARACTER;
            if regex.match_start(window, from).is_some_and(|start| start < open) {
                return Ok(false);
            }
            window.drain(..open - CHARACTER);
            from = CHARACTER;
        }
        Ok(true)
    })?;
    Ok(!whole || regex.has_match(window, from))
}

/// A lazy DFA, which gives up at a Unicode word boundary in text that is not ASCII.
struct Stream {
    dfa: DFA,
    cache: Cache,
    state: Option<LazyStateID>,
}

impl Stream {
    #[cold]
    fn new(pattern: &str) -> Option<Box<Self>> {
        let config = DFA::config().unicode_word_boundary(true).skip_cache_capacity_check(true);
        let syntax = syntax::Config::new().utf8(false);
        let dfa = DFA::builder().configure(config).syntax(syntax).build(pattern).ok()?;
        let mut cache = dfa.create_cache();
        let state = dfa.start_state_forward(&mut cache, &Input::new("")).ok();
        Some(Box::new(Self { dfa, cache, state }))
    }

    fn undecided(&self) -> Option<LazyStateID> {
        self.state.filter(|state| !(state.is_match() || state.is_dead() || state.is_quit()))
    }

    /// Returns false once more text can change nothing.
    fn feed(&mut self, piece: &[u8]) -> bool {
        for &byte in piece {
            let Some(state) = self.undecided() else { return false };
            self.state = self.dfa.next_state(&mut self.cache, state, byte).ok();
        }
        true
    }

    fn finish(mut self) -> Option<bool> {
        if let Some(state) = self.undecided() {
            self.state = self.dfa.next_eoi_state(&mut self.cache, state).ok();
        }
        self.state.filter(|state| !state.is_quit()).map(|state| state.is_match())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Bytes<'a>(&'a str);

    impl Pieces for Bytes<'_> {
        fn read(&mut self, mut each: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
            Ok(self.0.bytes().all(|byte| each(&[byte]).unwrap()))
        }
    }

    #[test]
    fn the_edge_of_a_window_is_no_boundary() {
        for pattern in [r"\bab\b", r"\Bab\B", r"^ab\b", r"\bab$", r"\bé{1,3}a"] {
            let regex = Regex::new(pattern).unwrap();
            for offset in GATHER - 20..GATHER + 20 {
                for middle in [" ab ", "éabé", " abé", "éab "] {
                    let text = format!("é{}{middle}{}", ".".repeat(offset), ".".repeat(30));
                    let tiny = Resources { memory: 0, ..Resources::default() };
                    let found = matches(&mut Bytes(&text), &regex, &mut Vec::new(), &tiny).unwrap();
                    assert_eq!(
                        found,
                        regex.is_match(text.as_bytes()),
                        "{pattern} {offset} {middle}"
                    );
                }
            }
        }
    }
}
