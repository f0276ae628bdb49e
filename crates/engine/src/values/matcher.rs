//! Tests a string value that arrives in pieces, in bounded memory.

use arbdb_base::{Error, ErrorKind, Resources, Result};
use arbdb_store::Tree;
use arbdb_syntax::ValueTest;
use arbdb_syntax::number::NumberReader;
use memchr::memmem::Finder;
use regex::bytes::Regex;
use regex_automata::Input;
use regex_automata::hybrid::dfa::DFA;

use crate::Node;

/// Pieces are gathered to this size before a search, which is slow to start.
const GATHER: usize = 4 << 10;

/// One thread's state for one test.
pub struct Matcher<'t> {
    test: &'t ValueTest,
    finder: Finder<'t>,
    /// Threads that share a regular expression contend for its cache.
    regex: Option<Regex>,
    number: NumberReader,
    buffer: Vec<u8>,
    memory: usize,
}

impl<'t> Matcher<'t> {
    pub fn new(test: &'t ValueTest, resources: &Resources) -> Self {
        let needle = if let ValueTest::Contains(text) = test { text } else { "" };
        Self {
            test,
            finder: Finder::new(needle),
            regex: if let ValueTest::Matches(regex) = test { Some(regex.clone()) } else { None },
            number: NumberReader::default(),
            buffer: Vec::new(),
            memory: resources.memory,
        }
    }

    pub fn passes_text(&self, text: &str) -> bool {
        match &self.regex {
            Some(regex) => regex.is_match(text.as_bytes()),
            None => self.test.holds(text.as_bytes()),
        }
    }

    #[inline]
    pub fn passes(&mut self, node: Node, tree: &mut Tree) -> Result<bool> {
        match self.test {
            ValueTest::Equals(text) => equals(node, text, tree),
            ValueTest::StartsWith(text) => {
                let mut rest = text.as_bytes();
                node.value(tree, |piece| {
                    let shared = piece.len().min(rest.len());
                    let agree = piece[..shared] == rest[..shared];
                    rest = &rest[if agree { shared } else { 0 }..];
                    Ok(agree && !rest.is_empty())
                })?;
                Ok(rest.is_empty())
            }
            ValueTest::Contains(text) => {
                let found = |part: &[u8]| self.finder.find(part).is_some();
                let stopped = slide(node, tree, &mut self.buffer, text.len(), found)?;
                Ok(stopped || found(&self.buffer))
            }
            ValueTest::EndsWith(text) => {
                slide(node, tree, &mut self.buffer, text.len(), |_| false)?;
                Ok(self.buffer.ends_with(text.as_bytes()))
            }
            ValueTest::Matches(regex) => self.matches(regex, node, tree),
            ValueTest::Number(how, right) => {
                Ok(how.holds(number(node, &mut self.number, tree)?, *right))
            }
        }
    }

    fn matches(&mut self, shared: &Regex, node: Node, tree: &mut Tree) -> Result<bool> {
        let regex = self.regex.as_ref().unwrap_or(shared);
        if gather(node, tree, &mut self.buffer, self.memory / 64)? {
            return Ok(regex.is_match(&self.buffer));
        }
        if let Some(found) = stream(regex.as_str(), node, tree)? {
            return Ok(found);
        }
        if gather(node, tree, &mut self.buffer, self.memory.max(1 << 20))? {
            return Ok(regex.is_match(&std::mem::take(&mut self.buffer)));
        }
        let message = "a regular expression with \\b needs all of a text in memory, and one is too \
                       long; write (?-u:\\b), or raise --memory";
        Err(Error::new(ErrorKind::Limit, message))
    }
}

#[inline]
pub fn equals(node: Node, text: &str, tree: &mut Tree) -> Result<bool> {
    let mut rest = text.as_bytes();
    let whole = node.value(tree, |piece| Ok(rest.split_off(..piece.len()) == Some(piece)))?;
    Ok(whole && rest.is_empty())
}

#[inline]
pub fn number(node: Node, reader: &mut NumberReader, tree: &mut Tree) -> Result<f64> {
    node.value(tree, |piece| Ok(reader.feed(piece)))?;
    Ok(reader.take())
}

/// Makes `buffer` the value of `node`, unless that has more than `limit` bytes.
pub fn gather(node: Node, tree: &mut Tree, buffer: &mut Vec<u8>, limit: usize) -> Result<bool> {
    buffer.clear();
    node.value(tree, |piece| {
        buffer.extend_from_slice(piece);
        Ok(buffer.len() <= limit)
    })
}

/// Shows `stop` windows of the value that share `overlap` bytes, and leaves the last in `buffer`.
#[inline]
fn slide(
    node: Node,
    tree: &mut Tree,
    buffer: &mut Vec<u8>,
    overlap: usize,
    stop: impl Fn(&[u8]) -> bool,
) -> Result<bool> {
    buffer.clear();
    let whole = node.value(tree, |piece| {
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

/// Matches by a lazy DFA, which gives up at a Unicode word boundary in text that is not ASCII.
#[cold]
fn stream(pattern: &str, node: Node, tree: &mut Tree) -> Result<Option<bool>> {
    let config = DFA::config().unicode_word_boundary(true).skip_cache_capacity_check(true);
    let syntax = regex_automata::util::syntax::Config::new().utf8(false);
    let Ok(dfa) = DFA::builder().configure(config).syntax(syntax).build(pattern) else {
        return Ok(None);
    };
    let mut cache = dfa.create_cache();
    let mut state = dfa.start_state_forward(&mut cache, &Input::new("")).ok();
    let whole = node.value(tree, |piece| {
        for &byte in piece {
            state = state.and_then(|state| dfa.next_state(&mut cache, state, byte).ok());
            if state.is_none_or(|state| state.is_match() || state.is_dead() || state.is_quit()) {
                return Ok(false);
            }
        }
        Ok(true)
    })?;
    if whole {
        state = state.and_then(|state| dfa.next_eoi_state(&mut cache, state).ok());
    }
    Ok(state.filter(|state| !state.is_quit()).map(|state| state.is_match()))
}
