//! Labels: everything about a node but its place and its value.

use std::hash::{Hash, Hasher};

use byteorder::{LE, ReadBytesExt};

use super::encoding::{put_str, put_u32, take_str};

/// The kinds of node in XPath's tree, and the characters of the paper's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    Instruction,
    /// Only in the per-character view.
    Char,
}

const KINDS: [Kind; 7] = {
    use Kind::*;
    [Document, Element, Attribute, Text, Comment, Instruction, Char]
};

arbdb_base::id! {
    /// A label's number, in one database or in one builder.
    pub struct LabelId(u32);
}

#[derive(Clone, Debug, Eq)]
pub struct Label {
    pub kind: Kind,
    /// The name as written, an instruction's target, or a character. For text it is empty, or the
    /// text itself: indentation is so common that it is kept in the label.
    pub name: String,
    /// The namespace of an element or attribute; empty for none.
    pub uri: String,
    /// The prefixes that an element declares, with their URIs. The default prefix is empty.
    pub declarations: Vec<(String, String)>,
    /// The node is a child of a document node.
    pub top: bool,
    /// The attribute has the type ID.
    pub id: bool,
    /// How an input that is not XML wrote it, where the name does not tell. No query sees this.
    pub spelling: String,
}

/// Most of the strings are empty, and glibc's `memcmp` is very slow on those where it uses AVX-512.
impl PartialEq for Label {
    fn eq(&self, other: &Self) -> bool {
        let Self { kind, name, uri, declarations, top, id, spelling } = self;
        let same =
            |one: &str, other: &str| one.len() == other.len() && one.bytes().eq(other.bytes());
        (*kind, *top, *id) == (other.kind, other.top, other.id)
            && same(name, &other.name)
            && same(uri, &other.uri)
            && same(spelling, &other.spelling)
            && *declarations == other.declarations
    }
}

impl Hash for Label {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.kind, &self.name, &self.uri, &self.declarations, &self.spelling).hash(state);
    }
}

impl Label {
    pub fn new(kind: Kind, name: impl Into<String>) -> Self {
        let name = name.into();
        Self {
            kind,
            name,
            uri: String::new(),
            declarations: Vec::new(),
            top: false,
            id: false,
            spelling: String::new(),
        }
    }

    /// Whether nodes with this label have a stored value.
    #[inline]
    pub fn has_value(&self) -> bool {
        match self.kind {
            Kind::Attribute | Kind::Comment | Kind::Instruction => true,
            Kind::Text => self.name.is_empty(),
            Kind::Document | Kind::Element | Kind::Char => false,
        }
    }

    /// The name without its prefix.
    pub fn local_name(&self) -> &str {
        self.name.split_once(':').map_or(&self.name, |(_, local)| local)
    }

    /// Roughly the bytes that this label takes in memory.
    pub(crate) fn size(&self) -> usize {
        let declared: usize = self.declarations.iter().map(|(p, u)| 48 + p.len() + u.len()).sum();
        size_of::<Self>() + self.name.len() + self.uri.len() + self.spelling.len() + declared
    }

    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        let is_spelled = !self.spelling.is_empty();
        let flags = u8::from(self.top) | u8::from(self.id) << 1 | u8::from(is_spelled) << 2;
        out.extend([self.kind as u8, flags]);
        put_str(out, &self.name);
        put_str(out, &self.uri);
        put_u32(out, self.declarations.len() as u32);
        for (prefix, uri) in &self.declarations {
            put_str(out, prefix);
            put_str(out, uri);
        }
        if is_spelled {
            put_str(out, &self.spelling);
        }
    }

    pub(crate) fn decode_all(mut bytes: &[u8]) -> Option<Vec<Self>> {
        std::iter::from_fn(|| (!bytes.is_empty()).then(|| Self::decode(&mut bytes))).collect()
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let kind = *KINDS.get(usize::from(bytes.read_u8().ok()?))?;
        let flags = bytes.read_u8().ok()?;
        let name = take_str(bytes)?;
        let uri = take_str(bytes)?;
        let declarations = (0..bytes.read_u32::<LE>().ok()?)
            .map(|_| Some((take_str(bytes)?, take_str(bytes)?)))
            .collect::<Option<_>>()?;
        let spelling = if flags & 4 != 0 { take_str(bytes)? } else { String::new() };
        Some(Self {
            kind,
            name,
            uri,
            declarations,
            top: flags & 1 != 0,
            id: flags & 2 != 0,
            spelling,
        })
    }
}
