//! The namespaces of a start tag, and the labels that its names have under them.

use arbdb_store::{Kind, Label, LabelId};
use arbdb_text::declaration::Version;
use arbdb_text::fault::{Fault, Parsed};
use arbdb_text::mend::{Mend, Mender};

use super::XmlReader;
use super::names::{Cached, NO_PREFIX, NO_URI, NameId, Names, UNDECLARED, UriId, XML, XMLNS};
use super::tag::{Attribute, Tag};
use crate::emitter::Emitter;

/// Declarations that are in scope but on no node of the tree, since an include took their place.
#[derive(Clone, Copy)]
pub struct Inherited {
    /// The elements that start with this many open get them.
    pub depth: usize,
    /// They are those from this height on.
    pub height: usize,
}

impl XmlReader {
    /// Brings the tag's namespace declarations into scope.
    pub(super) fn declare(&mut self, bytes: &[u8]) -> Parsed<()> {
        for attribute in &self.tag.attributes {
            let Some(prefix) = self.names[attribute.name].declares else { continue };
            let uri = self.tag.value(attribute, bytes);
            check_declaration(&self.names[prefix].text, uri, self.doctype.entities.version)
                .map_err(|why| Fault::input(attribute.at, why))?;
            self.names.bind(prefix, uri);
        }
        Ok(())
    }

    /// The height of the declarations that the parent of the next element has in the tree.
    pub(super) fn parent_height(&self) -> usize {
        let inherited = self.inherited.filter(|inherited| inherited.depth == self.open.len());
        inherited.map_or(self.names.height(), |inherited| inherited.height)
    }

    /// Brings the tag's declarations into scope, and makes the element's label.
    #[inline(never)]
    pub(super) fn element_label(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        name: NameId,
        at: usize,
        is_root: bool,
    ) -> Parsed<LabelId> {
        let height = self.parent_height();
        let inherits = height < self.names.height();
        self.declare(bytes)?;
        let uri = namespace(&self.names, name, at, &mut out.mender)?;
        let is_include = self.names.is_xinclude(name, "include");
        if is_include {
            self.leave_include(out, at)?;
        }
        let top = is_root && !self.is_included();
        let names = &mut self.names;
        let is_plain = !top && names.height() == height;
        if is_plain && names[name].element.uri == uri {
            return Ok(names[name].element.label);
        }
        let key = &mut self.tag.key;
        key.clear();
        key.push((name, uri));
        key.extend(names.bindings_from(height));
        let mut make = || {
            let declared = names.declared(height, names.height());
            let mut declarations: Vec<_> =
                declared.map(|(prefix, uri)| (prefix.to_string(), uri.to_string())).collect();
            if inherits {
                // Of two for one prefix, the later holds.
                declarations.reverse();
                declarations.sort_by(|one, other| one.0.cmp(&other.0));
                declarations.dedup_by(|later, earlier| later.0 == earlier.0);
            }
            out.builder.label(&Label {
                top,
                uri: names.uri(uri).into(),
                declarations,
                ..Label::new(Kind::Element, &*names[name].text)
            })
        };
        // An include is not cached, so that it comes here in each file.
        if is_plain && !is_include {
            let label = make();
            names[name].element = Cached { uri, label };
            return Ok(label);
        }
        Ok(*self.tag.labels[usize::from(top)].entry_ref(key.as_slice()).or_insert_with(make))
    }
}

fn check_declaration(prefix: &str, uri: &[u8], version: Version) -> Result<(), String> {
    if prefix == "xmlns" || uri == XMLNS.as_bytes() {
        Err("the prefix `xmlns` and its namespace cannot be declared".into())
    } else if (prefix == "xml") != (uri == XML.as_bytes()) {
        Err(format!("the prefix `xml` and the namespace {XML} belong to each other alone"))
    } else if uri.is_empty() && !prefix.is_empty() && version == Version::V1_0 {
        Err(format!("the prefix `{prefix}` cannot be bound to an empty URI"))
    } else {
        Ok(())
    }
}

/// What the prefix of `name` is bound to.
pub fn namespace(names: &Names, name: NameId, at: usize, mender: &mut Mender) -> Parsed<UriId> {
    let prefix = &names[names[name].prefix];
    if prefix.bound != NO_URI || prefix.text.is_empty() {
        return Ok(prefix.bound);
    }
    let prefix = &prefix.text;
    mender.mend(Mend::Prefix, || {
        Fault::input(at, format!("the prefix `{prefix}` is not declared; add xmlns:{prefix}=\"…\""))
    })?;
    Ok(UNDECLARED)
}

#[cold]
pub fn attribute_label(names: &mut Names, out: &mut Emitter, attribute: &Attribute) -> LabelId {
    let Attribute { name, is_id, .. } = *attribute;
    let uri = match (names[name].prefix, names[names[name].prefix].bound) {
        (NO_PREFIX, _) => NO_URI,
        (_, NO_URI) => UNDECLARED,
        (_, uri) => uri,
    };
    let slot = usize::from(is_id);
    if names[name].attribute[slot].uri != uri {
        let plain = Label::new(Kind::Attribute, &*names[name].text);
        let label = out.builder.label(&Label { uri: names.uri(uri).into(), id: is_id, ..plain });
        names[name].attribute[slot] = Cached { uri, label };
    }
    names[name].attribute[slot].label
}

/// Two prefixes for one namespace can hide that an attribute is given twice.
pub fn drop_twins(names: &Names, tag: &mut Tag, mender: &mut Mender) -> Parsed<()> {
    let prefixed = || {
        let named = tag.attributes.iter().map(|attribute| &names[attribute.name]).enumerate();
        named.filter(|(_, name)| name.prefix != NO_PREFIX && name.declares.is_none())
    };
    let first = prefixed().next().map(|(_, name)| name.prefix);
    if prefixed().all(|(_, name)| Some(name.prefix) == first) {
        return Ok(());
    }
    let mut expanded: Vec<_> = prefixed()
        .map(|(index, name)| ((names[name.prefix].bound, name.local()), index))
        .filter(|&((uri, _), _)| uri != NO_URI)
        .collect();
    expanded.sort_unstable();
    let mut twins = Vec::new();
    for pair in expanded.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        let ((_, local), index) = pair[1];
        let message = || format!("the attribute `{local}` is given twice in one namespace");
        mender.mend(Mend::Attribute, || Fault::input(tag.attributes[index].at, message()))?;
        twins.push(index);
    }
    if !twins.is_empty() {
        twins.sort_unstable();
        let all = std::mem::take(&mut tag.attributes).into_iter().enumerate();
        let kept = all.filter(|(index, _)| twins.binary_search(index).is_err());
        tag.attributes = kept.map(|(_, attribute)| attribute).collect();
    }
    Ok(())
}
