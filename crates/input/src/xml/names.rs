//! The names that a reader has met, each checked once, and the namespaces in scope.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use arbdb_store::LabelId;
use hashbrown::HashMap;

use crate::fault::Parsed;
use crate::text::chars::{ONES, byte, checked_prefix, skip_name, string};

pub type NameId = u32;
pub type UriId = u32;

/// The empty name, which is the prefix of a name that has none.
pub const NO_PREFIX: NameId = 0;
/// The empty URI, which stands for no namespace.
pub const NO_URI: UriId = 0;
/// The URI of a label that was not made yet. No prefix is ever bound to it.
const STALE: UriId = UriId::MAX;

pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
pub const XMLNS: &str = "http://www.w3.org/2000/xmlns/";

const SLOT_BITS: u32 = 12;

/// The label that a name had when its prefix was last bound to `uri`.
#[derive(Clone, Copy)]
pub struct Cached {
    pub uri: UriId,
    pub label: LabelId,
}

pub struct Name {
    /// A name of under 16 bytes as a number, and the bits that it fills. No text matches the key
    /// of a longer one.
    key: u128,
    mask: u128,
    pub text: Arc<str>,
    pub prefix: NameId,
    /// What this name is bound to as a prefix.
    pub bound: UriId,
    pub element: Cached,
    /// As an ordinary attribute, and as one of type ID.
    pub attribute: [Cached; 2],
    /// The prefix that an attribute of this name declares.
    pub declares: Option<NameId>,
    pub is_xml_id: bool,
    /// What the DTD says about an element of this name, counted from 1.
    pub rules: u32,
    /// The last tag that had this attribute, and as which of its attributes.
    pub seen: (u64, usize),
}

impl Name {
    /// The end of the end tag at `at`, if it is this short name's and has no white space.
    #[inline(always)]
    pub fn closed_at(&self, bytes: &[u8], at: usize) -> Option<usize> {
        let word = bytes.get(at + 2..)?.first_chunk::<16>()?;
        let len = self.text.len();
        (u128::from_le_bytes(*word) & self.mask == self.key && word[len & 15] == b'>')
            .then_some(at + len + 3)
    }
}

/// A namespace declaration in scope.
struct Binding {
    prefix: NameId,
    uri: UriId,
    shadowed: UriId,
}

/// Prefixes with their URIs, in a form that other threads understand.
pub type Scope = BTreeMap<Arc<str>, Arc<str>>;

pub struct Names {
    names: Vec<Name>,
    ids: HashMap<Box<[u8]>, NameId>,
    /// The short name that was last met with each hash.
    recent: Box<[NameId; 1 << SLOT_BITS]>,
    uris: Vec<Arc<str>>,
    uri_ids: HashMap<Box<[u8]>, UriId>,
    bindings: Vec<Binding>,
}

impl Names {
    pub fn new() -> Self {
        let mut names = Self {
            names: Vec::new(),
            ids: HashMap::new(),
            recent: Box::new([NO_PREFIX; _]),
            uris: Vec::new(),
            uri_ids: HashMap::new(),
            bindings: Vec::new(),
        };
        names.intern("");
        names.uri_id(b"");
        let xml = names.intern("xml");
        names[xml].bound = names.uri_id(XML.as_bytes());
        names
    }

    /// Reads the name of an element or attribute, and gives its end.
    #[inline(always)]
    pub fn read(&mut self, bytes: &[u8], at: usize) -> Parsed<(NameId, usize)> {
        if let Some(word) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
            let word = u128::from_le_bytes(*word);
            let (low, high) = (word as u64, (word >> 64) as u64);
            let (key, len) = match (name_ends(low), name_ends(high)) {
                (0, 0) => return self.read_slowly(bytes, at),
                (0, ends) => (
                    u128::from(low) | u128::from(before(high, ends)) << 64,
                    8 + ends.trailing_zeros() / 8,
                ),
                (ends, _) => (u128::from(before(low, ends)), ends.trailing_zeros() / 8),
            };
            let id = self.recent[slot(key)];
            if self[id].key == key {
                return Ok((id, at + len as usize));
            }
        }
        self.read_slowly(bytes, at)
    }

    #[inline(never)]
    fn read_slowly(&mut self, bytes: &[u8], at: usize) -> Parsed<(NameId, usize)> {
        let end = skip_name(bytes, at);
        let name = &bytes[at..end];
        if name.len() <= crate::limits::NAME {
            byte(bytes, end)?;
        }
        let id = match self.ids.get(name) {
            Some(&id) if id != NO_PREFIX => id,
            _ => {
                checked_prefix(name, at)?;
                self.intern(&string(name))
            }
        };
        self.recent[slot(self[id].key)] = id;
        Ok((id, end))
    }

    /// The number of a name that is known to be sound.
    pub fn intern(&mut self, text: &str) -> NameId {
        if let Some(&id) = self.ids.get(text.as_bytes()) {
            return id;
        }
        let (prefix, declares) = match text.split_once(':') {
            Some((prefix, local)) => {
                (self.intern(prefix), (prefix == "xmlns").then(|| self.intern(local)))
            }
            None => (NO_PREFIX, (text == "xmlns").then_some(NO_PREFIX)),
        };
        let (mut key, mut mask) = ([0xFF; 16], 0);
        if (1..16).contains(&text.len()) {
            key.fill(0);
            key[..text.len()].copy_from_slice(text.as_bytes());
            mask = (1 << (8 * text.len())) - 1;
        }
        let (id, stale) = (self.names.len() as NameId, Cached { uri: STALE, label: 0 });
        self.names.push(Name {
            key: u128::from_le_bytes(key),
            mask,
            text: text.into(),
            prefix,
            bound: NO_URI,
            element: stale,
            attribute: [stale; 2],
            declares,
            is_xml_id: text == "xml:id",
            rules: 0,
            seen: (0, 0),
        });
        self.ids.insert(text.as_bytes().into(), id);
        id
    }

    fn uri_id(&mut self, uri: &[u8]) -> UriId {
        if let Some(&id) = self.uri_ids.get(uri) {
            return id;
        }
        let id = self.uris.len() as UriId;
        self.uris.push(string(uri).into());
        self.uri_ids.insert(uri.into(), id);
        id
    }

    pub fn uri(&self, id: UriId) -> &str {
        &self.uris[id as usize]
    }

    pub fn bind(&mut self, prefix: NameId, uri: &[u8]) {
        let uri = self.uri_id(uri);
        let shadowed = std::mem::replace(&mut self[prefix].bound, uri);
        self.bindings.push(Binding { prefix, uri, shadowed });
    }

    /// The number of declarations in scope, shadowed ones included.
    #[inline]
    pub fn mark(&self) -> usize {
        self.bindings.len()
    }

    /// Takes the declarations from `mark` on out of scope.
    #[inline]
    pub fn unbind(&mut self, mark: usize) {
        while self.bindings.len() > mark {
            if let Some(binding) = self.bindings.pop() {
                self[binding.prefix].bound = binding.shadowed;
            }
        }
    }

    /// The prefixes and URIs that were declared between two marks.
    pub fn declared(&self, from: usize, to: usize) -> impl Iterator<Item = (Arc<str>, Arc<str>)> {
        let texts = |b: &Binding| (self[b.prefix].text.clone(), self.uris[b.uri as usize].clone());
        self.bindings[from..to].iter().map(texts)
    }

    /// The declarations from `mark` on, as numbers that tell them from any others.
    pub fn numbers_from(&self, mark: usize) -> impl Iterator<Item = u32> {
        self.bindings[mark..].iter().flat_map(|binding| [binding.prefix, binding.uri])
    }

    /// What was in force at `mark`.
    pub fn scope(&self, mark: usize) -> Scope {
        let mut scope = Scope::new();
        scope.extend(self.declared(0, mark));
        scope.retain(|_, uri| !uri.is_empty());
        scope
    }
}

impl Index<NameId> for Names {
    type Output = Name;

    #[inline(always)]
    fn index(&self, id: NameId) -> &Name {
        &self.names[id as usize]
    }
}

impl IndexMut<NameId> for Names {
    #[inline(always)]
    fn index_mut(&mut self, id: NameId) -> &mut Name {
        &mut self.names[id as usize]
    }
}

/// A word whose lowest set bit lies in the first byte of `word` that is white space or one of
/// `/<=>?`. Any other byte that ends a name makes a key that no name has.
#[inline(always)]
fn name_ends(word: u64) -> u64 {
    let below = |word: u64, bound: u8| word.wrapping_sub(ONES * u64::from(bound));
    let (slash, angle) = (word ^ (ONES * u64::from(b'/')), word ^ (ONES * u64::from(b'<')));
    (below(word, b'!') | below(slash, 1) | below(angle, 4)) & !word & (ONES << 7)
}

/// The bytes of `word` before the first of `ends`.
#[inline(always)]
fn before(word: u64, ends: u64) -> u64 {
    word & ((ends ^ (ends - 1)) >> 8)
}

#[inline(always)]
fn slot(key: u128) -> usize {
    let folded = key as u64 ^ ((key >> 64) as u64).rotate_left(29);
    (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_BITS)) as usize
}
