//! The names that a reader has met, each checked once, and the namespaces in scope.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use arbdb_store::LabelId;
use arbdb_text::chars::{checked_prefix, skip_name, string};
use arbdb_text::fault::Fault;
use arbdb_text::scan::{Scanned, byte};
use arbdb_text::window::{Window, equal, stops};
use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct NameId(u32);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UriId(u32);

/// An element's place among the rules that come from the DTD.
#[derive(Clone, Copy)]
pub struct RulesId(NonZeroU32);

impl RulesId {
    pub fn new(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// The empty name, which is the prefix of a name that has none.
pub const NO_PREFIX: NameId = NameId(0);
pub const XML_PREFIX: NameId = NameId(1);
/// `xml:space`. It has a scope as a declaration does, so it is kept as one: bound where white space
/// is preserved. Threads then guess and check it with the namespaces. No prefix has this name.
pub const XML_SPACE: NameId = NameId(2);
/// The empty URI, which stands for no namespace.
pub const NO_URI: UriId = UriId(0);
/// The URI of a label that was not made yet. No prefix is ever bound to it.
pub const STALE: UriId = UriId(u32::MAX);
/// No namespace, for a prefix that is not declared. No prefix is ever bound to this either, so each
/// use of such a name misses the cache, and is counted.
pub const UNDECLARED: UriId = UriId(1);

pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
pub const XMLNS: &str = "http://www.w3.org/2000/xmlns/";
/// The second is that of a draft, which documents still use.
const XINCLUDE: [&str; 2] = ["http://www.w3.org/2001/XInclude", "http://www.w3.org/2003/XInclude"];

const SLOT_BITS: u32 = 12;
/// For each length, the bits of a window that so many first bytes fill.
pub const FIRST_BYTES: [u128; 17] = {
    let mut masks = [u128::MAX; 17];
    let mut len = 0;
    while len < 16 {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

/// The label that a name had when its prefix was last bound to `uri`.
#[derive(Clone, Copy)]
pub struct Cached {
    pub uri: UriId,
    pub label: LabelId,
}

pub struct Name {
    /// A name of under 16 bytes, and then zeros. No text matches the key of a longer one.
    key: Window,
    /// The name and `>`, as far as they fit, and a bit for each of their first 17 bytes.
    closer: (Window, u32),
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
    /// What the DTD says about an element of this name.
    pub rules: Option<RulesId>,
    /// The last tag that had this attribute, and as which of its attributes.
    pub seen: (u64, usize),
}

impl Name {
    pub fn local(&self) -> &str {
        self.text.split_once(':').map_or(&self.text, |(_, local)| local)
    }

    /// Whether `bytes` start with this name and `>`.
    #[inline(always)]
    pub fn is_closed_by(&self, bytes: &[u8]) -> bool {
        let (closer, bits) = &self.closer;
        bytes.first_chunk().is_some_and(|window| bits & !equal(window, closer) == 0)
            || self.is_closed_slowly_by(bytes)
    }

    #[cold]
    #[inline(never)]
    fn is_closed_slowly_by(&self, bytes: &[u8]) -> bool {
        bytes.strip_prefix(self.text.as_bytes()).is_some_and(|rest| rest.starts_with(b">"))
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
    ids: HashTable<NameId>,
    hasher: DefaultHashBuilder,
    /// No more names than these are read.
    pub most: usize,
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
            ids: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            most: usize::MAX,
            recent: Box::new([NO_PREFIX; _]),
            uris: Vec::new(),
            uri_ids: HashMap::new(),
            bindings: Vec::new(),
        };
        names.intern("");
        names.uri_id(b"");
        names.uris.push("".into());
        let xml = names.intern("xml");
        names[xml].bound = names.uri_id(XML.as_bytes());
        let space = names.intern("xml:space");
        debug_assert!(xml == XML_PREFIX && space == XML_SPACE);
        names
    }

    /// Reads the name of an element or attribute, and gives its end.
    #[inline(always)]
    pub fn read(&mut self, bytes: &[u8], at: usize) -> Scanned<(NameId, usize)> {
        if let Some(window) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
            // Any other byte that ends a name makes a key that no name has.
            let len = (stops(window, [b'>', b'/', b'='], b'!') | 1 << 16).trailing_zeros() as usize;
            let key = u128::from_le_bytes(*window) & FIRST_BYTES[len % 16];
            let id = self.recent[slot(key)];
            if u128::from_le_bytes(self[id].key) == key {
                return Ok((id, at + len));
            }
        }
        self.read_slowly(bytes, at)
    }

    #[inline(never)]
    fn read_slowly(&mut self, bytes: &[u8], at: usize) -> Scanned<(NameId, usize)> {
        let end = skip_name(bytes, at);
        let name = &bytes[at..end];
        if name.len() <= crate::limits::NAME {
            byte(bytes, end)?;
        }
        let id = match self.find(name) {
            Some(id) if id != NO_PREFIX => id,
            _ if self.count() >= self.most => {
                return Err(Fault::limit(at, "a job has more names than its ration").into());
            }
            _ => {
                checked_prefix(name, at)?;
                self.intern(&string(name))
            }
        };
        self.recent[slot(u128::from_le_bytes(self[id].key))] = id;
        Ok((id, end))
    }

    fn find(&self, name: &[u8]) -> Option<NameId> {
        self.ids.find(self.hasher.hash_one(name), |&id| self[id].text.as_bytes() == name).copied()
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }

    /// The number of a name that is known to be sound.
    pub fn intern(&mut self, text: &str) -> NameId {
        if let Some(id) = self.find(text.as_bytes()) {
            return id;
        }
        let (prefix, declares) = match text.split_once(':') {
            Some((prefix, local)) => {
                (self.intern(prefix), (prefix == "xmlns").then(|| self.intern(local)))
            }
            None => (NO_PREFIX, (text == "xmlns").then_some(NO_PREFIX)),
        };
        let mut key = [0xFF; 16];
        if (1..16).contains(&text.len()) {
            key.fill(0);
            key[..text.len()].copy_from_slice(text.as_bytes());
        }
        let closer = std::array::from_fn(|at| text.as_bytes().get(at).copied().unwrap_or(b'>'));
        let id = NameId(self.names.len() as u32);
        let stale = Cached { uri: STALE, label: LabelId::default() };
        self.names.push(Name {
            key,
            closer: (closer, (2 << text.len().min(16)) - 1),
            text: text.into(),
            prefix,
            bound: NO_URI,
            element: stale,
            attribute: [stale; 2],
            declares,
            is_xml_id: text == "xml:id",
            rules: None,
            seen: (0, 0),
        });
        let hash = |&id: &NameId| self.hasher.hash_one(self.names[id.0 as usize].text.as_bytes());
        self.ids.insert_unique(hash(&id), id, hash);
        id
    }

    fn uri_id(&mut self, uri: &[u8]) -> UriId {
        if let Some(&id) = self.uri_ids.get(uri) {
            return id;
        }
        let id = UriId(self.uris.len() as u32);
        self.uris.push(string(uri).into());
        self.uri_ids.insert(uri.into(), id);
        id
    }

    pub fn uri(&self, id: UriId) -> &str {
        &self.uris[id.0 as usize]
    }

    /// Whether an element called `name` is now the one that XInclude calls `local`.
    pub fn is_xinclude(&self, name: NameId, local: &str) -> bool {
        XINCLUDE.contains(&self.uri(self[self[name].prefix].bound)) && self[name].local() == local
    }

    pub fn bind(&mut self, prefix: NameId, uri: &[u8]) {
        let uri = self.uri_id(uri);
        let shadowed = std::mem::replace(&mut self[prefix].bound, uri);
        self.bindings.push(Binding { prefix, uri, shadowed });
    }

    /// Whether `xml:space="preserve"` is in force.
    #[inline(always)]
    pub fn preserves_space(&self) -> bool {
        self[XML_SPACE].bound != NO_URI
    }

    /// The height of the stack of declarations in scope, shadowed ones included.
    #[inline]
    pub fn height(&self) -> usize {
        self.bindings.len()
    }

    /// Takes the declarations from `height` on out of scope.
    #[inline]
    pub fn unbind(&mut self, height: usize) {
        while self.bindings.len() > height {
            if let Some(binding) = self.bindings.pop() {
                self[binding.prefix].bound = binding.shadowed;
            }
        }
    }

    /// The prefixes and URIs that were declared between two heights.
    pub fn declared(&self, from: usize, to: usize) -> impl Iterator<Item = (Arc<str>, Arc<str>)> {
        let texts =
            |b: &Binding| (self[b.prefix].text.clone(), self.uris[b.uri.0 as usize].clone());
        self.bindings[from..to].iter().map(texts)
    }

    /// The declarations from `height` on, each a prefix and its URI.
    pub fn bindings_from(&self, height: usize) -> impl Iterator<Item = (NameId, UriId)> {
        self.bindings[height..].iter().map(|binding| (binding.prefix, binding.uri))
    }

    /// What was in force at `height`.
    pub fn scope(&self, height: usize) -> Scope {
        let mut scope = Scope::new();
        scope.extend(self.declared(0, height));
        scope.retain(|_, uri| !uri.is_empty());
        scope
    }
}

impl Index<NameId> for Names {
    type Output = Name;

    #[inline(always)]
    fn index(&self, id: NameId) -> &Name {
        &self.names[id.0 as usize]
    }
}

impl IndexMut<NameId> for Names {
    #[inline(always)]
    fn index_mut(&mut self, id: NameId) -> &mut Name {
        &mut self.names[id.0 as usize]
    }
}

#[inline(always)]
fn slot(key: u128) -> usize {
    let folded = key as u64 ^ ((key >> 64) as u64).rotate_left(29);
    (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_BITS)) as usize
}
