//! Start tags: their attributes, and what the DTD adds to those.

use std::ops::Range;

use arbdb_dtd::entities::{collapse_spaces, less_than_in_value};
use arbdb_store::LabelId;
use arbdb_text::chars::{skip_space, starts_name};
use arbdb_text::fault::{Fault, Parsed};
use arbdb_text::mend::{Mend, Mender};
use arbdb_text::scan::{Scanned, Stop, byte, looks_at};
use arbdb_text::window::find;
use hashbrown::HashMap;

use super::names::{NO_PREFIX, NO_URI, NameId, Names, RulesId, UriId, XML_SPACE};
use super::namespaces::{attribute_label, drop_twins, namespace};
use super::{Open, Phase, XmlReader};
use crate::emitter::Emitter;
use crate::limits;

/// The start tag being read.
#[derive(Default)]
pub struct Tag {
    /// Counts the attempts to read a tag, from 1.
    serial: u64,
    pub attributes: Vec<Attribute>,
    /// The values that differ from what is written.
    values: Vec<u8>,
    has_declarations: bool,
    has_dropped: bool,
    prefixed: usize,
    /// The labels of elements that declare namespaces, which many dumps do in every record:
    /// inside the document element, and for that itself.
    pub labels: [HashMap<Vec<(NameId, UriId)>, LabelId>; 2],
    /// An element's name and namespace, and then its declarations.
    pub key: Vec<(NameId, UriId)>,
}

pub struct Attribute {
    pub name: NameId,
    pub at: usize,
    /// In the buffer, or once it is rewritten in [`Tag::values`].
    value: Range<usize>,
    is_rewritten: bool,
    /// It has a reference or white space to normalise, or is repeated.
    is_raw: bool,
    /// An earlier one has its name.
    is_repeated: bool,
    is_tokens: bool,
    pub is_id: bool,
}

impl Tag {
    /// The attribute's value, and whatever follows it.
    #[inline]
    fn rest<'a>(&'a self, attribute: &Attribute, bytes: &'a [u8]) -> &'a [u8] {
        &(if attribute.is_rewritten { &self.values } else { bytes })[attribute.value.start..]
    }

    pub fn value<'a>(&'a self, attribute: &Attribute, bytes: &'a [u8]) -> &'a [u8] {
        &self.rest(attribute, bytes)[..attribute.value.len()]
    }

    /// The value of the attribute that is written `name`.
    pub fn get<'a>(&'a self, name: &str, names: &Names, bytes: &'a [u8]) -> Option<&'a [u8]> {
        let found = self.attributes.iter().find(|attribute| &*names[attribute.name].text == name);
        found.map(|attribute| self.value(attribute, bytes))
    }

    /// Whether it was read as it stands, and brought nothing into scope.
    pub fn is_plain(&self) -> bool {
        let is_plain = |attribute: &Attribute| !attribute.is_raw && attribute.name != XML_SPACE;
        !self.has_declarations && !self.has_dropped && self.attributes.iter().all(is_plain)
    }

    #[inline(always)]
    fn add(
        &mut self,
        names: &mut Names,
        name: NameId,
        at: usize,
        value: Range<usize>,
    ) -> Parsed<&mut Attribute> {
        let known = &mut names[name];
        let index = self.attributes.len();
        if index == limits::ATTRIBUTES {
            return Err(Fault::limit(
                at,
                format!("an element has more attributes than the limit of {index}"),
            ));
        }
        let is_repeated = known.seen.0 == self.serial;
        if !is_repeated {
            known.seen = (self.serial, index);
        }
        self.has_declarations |= known.declares.is_some();
        self.prefixed += usize::from(known.prefix != NO_PREFIX && known.declares.is_none());
        let is_id = known.is_xml_id;
        self.attributes.push(Attribute {
            name,
            at,
            value,
            is_rewritten: false,
            is_raw: is_repeated,
            is_repeated,
            is_tokens: false,
            is_id,
        });
        Ok(&mut self.attributes[index])
    }

    #[cold]
    fn drop_repeated(&mut self, names: &Names, mender: &mut Mender) -> Parsed<()> {
        for Attribute { name, at, .. } in self.attributes.iter().filter(|one| one.is_repeated) {
            let message = || format!("the attribute `{}` is given twice", names[*name].text);
            mender.mend(Mend::Attribute, || Fault::input(*at, message()))?;
        }
        self.attributes.retain(|attribute| !attribute.is_repeated);
        self.has_dropped = true;
        Ok(())
    }
}

impl XmlReader {
    /// Reads the start tag at `at`. Gives its name and its end.
    #[inline(always)]
    pub(super) fn start_tag(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        at: usize,
    ) -> Scanned<(NameId, usize)> {
        let (name, end) =
            self.names.read(bytes, at + 1).map_err(|stop| explain_name(stop, bytes, at))?;
        Ok((name, self.rest_of_tag(out, bytes, name, at + 1..end)?))
    }

    #[inline(never)]
    fn rest_of_tag(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        name: NameId,
        span: Range<usize>,
    ) -> Scanned<usize> {
        let (end, is_empty) = self.scan_attributes(bytes, span.end)?;
        let mut hides_content = false;
        if let Some(rules) = self.names[name].rules {
            hides_content =
                self.rules[rules.index()].is_empty && !is_empty && !looks_at(bytes, end, b"</")?;
            self.apply_rules(out, rules, span.start)?;
        }
        // The tag is whole, so from here on it may take effect.
        if self.tag.attributes.iter().any(|attribute| attribute.is_raw | attribute.is_tokens) {
            self.normalise(out, bytes)?;
        }
        let height = self.names.height();
        let top = self.phase != Phase::Content;
        let known = &self.names[name];
        let mut label = known.element.label;
        if top || self.tag.has_declarations || known.element.uri != self.names[known.prefix].bound {
            label = self.element_label(out, bytes, name, span.start, top)?;
        }
        if self.tag.prefixed > 0 {
            self.heed_prefixes(out, bytes)?;
        }
        if top {
            self.enter_root(out);
        }
        out.builder.open(label);
        self.emit_attributes(out, bytes);
        if hides_content {
            out.builder.hidden_content();
        }
        if is_empty {
            out.builder.close();
            self.names.unbind(height);
            if self.open.len() < self.watched && self.ends_content() && self.phase == Phase::Enough
            {
                return Ok(bytes.len());
            }
        } else {
            self.open.push(Open { name, height: height as u32 });
        }
        Ok(end)
    }

    /// Finds the attributes and the end of the tag, and tells whether that is `/>`.
    #[inline(always)]
    pub(super) fn scan_attributes(
        &mut self,
        bytes: &[u8],
        mut at: usize,
    ) -> Scanned<(usize, bool)> {
        let tag = &mut self.tag;
        tag.serial += 1;
        tag.has_declarations = false;
        tag.has_dropped = false;
        tag.prefixed = 0;
        tag.attributes.clear();
        tag.values.clear();
        loop {
            let start = skip_space(bytes, at);
            match byte(bytes, start)? {
                b'>' => return Ok((start + 1, false)),
                b'/' if byte(bytes, start + 1)? == b'>' => return Ok((start + 2, true)),
                first if start > at && starts_name(first) => {}
                first if starts_name(first) => {
                    return Err(Stop::input(start, "expected white space between attributes"));
                }
                _ => return Err(Stop::input(start, "expected an attribute, `>` or `/>`")),
            }
            let (name, end) = self.names.read(bytes, start)?;
            let open = if matches!(bytes[end..], [b'=', b'"', ..]) {
                end + 1
            } else {
                opening_quote(bytes, end)?
            };
            let quote = bytes[open];
            let mut is_raw = false;
            at = value_stop(bytes, open + 1, quote);
            while byte(bytes, at)? != quote {
                if bytes[at] == b'<' {
                    return Err(less_than_in_value(at).into());
                }
                (at, is_raw) = (value_stop(bytes, at + 1, quote), true);
            }
            tag.add(&mut self.names, name, start, open + 1..at)?.is_raw |= is_raw;
            at += 1;
        }
    }

    /// Reads the rest of the start tag of `name`, which goes on at `at` and makes no node, and brings
    /// its namespaces into scope. Gives its end, and tells whether that is `/>`.
    pub(super) fn unseen_tag(
        &mut self,
        out: &mut Emitter,
        bytes: &[u8],
        name: NameId,
        at: usize,
    ) -> Scanned<(usize, bool)> {
        let end = self.scan_attributes(bytes, at)?;
        if let Some(rules) = self.names[name].rules {
            self.apply_rules(out, rules, at)?;
        }
        self.normalise(out, bytes)?;
        self.declare(bytes)?;
        Ok(end)
    }

    /// Gives the attributes their declared types, and adds the defaults.
    fn apply_rules(&mut self, out: &mut Emitter, id: RulesId, at: usize) -> Parsed<()> {
        let tag = &mut self.tag;
        let rules = &self.rules[id.index()].attributes;
        self.guard.spend(rules.len() as u64, at)?;
        for rule in rules {
            let (serial, index) = self.names[rule.name].seen;
            if serial == tag.serial {
                let attribute = &mut tag.attributes[index];
                attribute.is_tokens = rule.is_tokens;
                attribute.is_id |= rule.is_id;
            } else if let Some(default) = &rule.default {
                self.guard.spend(default.len() as u64 + limits::REFERENCE_COST, at)?;
                let start = tag.values.len();
                tag.values.extend_from_slice(default.as_bytes());
                let attribute =
                    tag.add(&mut self.names, rule.name, at, start..start + default.len())?;
                attribute.is_rewritten = true;
                attribute.is_id |= rule.is_id;
            }
        }
        Ok(out.flush()?)
    }

    fn normalise(&mut self, out: &mut Emitter, bytes: &[u8]) -> Parsed<()> {
        if self.tag.attributes.iter().any(|attribute| attribute.is_repeated) {
            self.tag.drop_repeated(&self.names, &mut out.mender)?;
        }
        let Tag { attributes, values, .. } = &mut self.tag;
        for attribute in
            attributes.iter_mut().filter(|attribute| attribute.is_raw | attribute.is_tokens)
        {
            let raw = &bytes[attribute.value.clone()];
            let offset = attribute.value.start;
            let start = values.len();
            self.doctype.entities.attribute_value(
                raw,
                offset,
                values,
                &mut self.guard,
                &mut out.mender,
            )?;
            if attribute.is_tokens {
                collapse_spaces(values, start);
            }
            (attribute.value, attribute.is_rewritten) = (start..values.len(), true);
        }
        Ok(out.flush()?)
    }

    /// Does all that may fail for prefixed attributes, so that no fault leaves half a start tag.
    fn heed_prefixes(&mut self, out: &mut Emitter, bytes: &[u8]) -> Parsed<()> {
        if out.may_strip() {
            self.bind_space(bytes);
        }
        if self.tag.prefixed > 1 {
            drop_twins(&self.names, &mut self.tag, &mut out.mender)?;
        }
        for attribute in &self.tag.attributes {
            if self.names[attribute.name].declares.is_none() {
                namespace(&self.names, attribute.name, attribute.at, &mut out.mender)?;
            }
        }
        Ok(())
    }

    /// Brings the tag's `xml:space` into scope, after its label is made from the real declarations.
    fn bind_space(&mut self, bytes: &[u8]) {
        if let Some(attribute) = self.tag.attributes.iter().find(|one| one.name == XML_SPACE) {
            match self.tag.value(attribute, bytes).trim_ascii() {
                b"preserve" if !self.names.preserves_space() => {
                    self.names.bind(XML_SPACE, b"preserve")
                }
                b"default" if self.names.preserves_space() => self.names.bind(XML_SPACE, b""),
                _ => {}
            }
        }
    }

    #[inline(always)]
    fn emit_attributes(&mut self, out: &mut Emitter, bytes: &[u8]) {
        let tag = &self.tag;
        let names = &mut self.names;
        for attribute in &tag.attributes {
            let known = &names[attribute.name];
            if known.declares.is_some() {
                continue;
            }
            let uri = if known.prefix == NO_PREFIX { NO_URI } else { names[known.prefix].bound };
            let cached = known.attribute[usize::from(attribute.is_id)];
            let label = if cached.uri == uri {
                cached.label
            } else {
                attribute_label(names, out, attribute)
            };
            out.builder.leaf_in(label, tag.rest(attribute, bytes), attribute.value.len());
        }
    }
}

/// The first place from `at` on that holds `quote`, `<`, `&`, a tab or a line end, or else the end.
#[inline(always)]
fn value_stop(bytes: &[u8], at: usize, quote: u8) -> usize {
    find(bytes, at, [quote, b'<', b'&'], b' ')
}

#[cold]
fn explain_name(stop: Stop, bytes: &[u8], at: usize) -> Stop {
    match bytes.get(at + 1) {
        Some(&next) if !starts_name(next) => {
            Stop::input(at, "this `<` starts no tag; in text it should be &lt;")
        }
        _ => stop,
    }
}

fn opening_quote(bytes: &[u8], name_end: usize) -> Scanned<usize> {
    let equals = skip_space(bytes, name_end);
    if byte(bytes, equals)? != b'=' {
        return Err(Stop::input(equals, "expected `=` and a value after the attribute's name"));
    }
    let open = skip_space(bytes, equals + 1);
    match byte(bytes, open)? {
        b'"' | b'\'' => Ok(open),
        _ => Err(Stop::input(open, "an attribute's value must stand in straight quotes")),
    }
}
