//! Hands a page to the builder, with the names and characters that XML allows.

use std::borrow::Cow;

use arbdb_base::names::is_ncname;
use arbdb_store::{Builder, Kind, Label, LabelId};
use arbdb_text::chars::{is_name_char, is_name_start};
use arbdb_text::fault::{Fault, Parsed};
use hashbrown::{HashMap, HashSet};
use html5ever::{Attribute, QualName, local_name};

use super::dom::{Content, DOCUMENT, Dom, NONE};
use crate::emitter::Emitter;
use crate::limits;

/// Gives the children of the document node. With `head`, so many elements are kept under `html`.
pub fn emit(dom: &Dom, mut head: Option<u64>, out: &mut Emitter) -> Parsed<()> {
    let nodes = dom.nodes.borrow();
    let mut names = Names::default();
    // For each open element, its next sibling, and whether white space counted outside it.
    let mut open = Vec::new();
    let mut is_preserved = false;
    let mut next = nodes[DOCUMENT as usize].first;
    loop {
        if next == NONE || open.len() == 1 && head == Some(0) {
            out.end_text(b"")?;
            let Some(outer) = open.pop() else { return Ok(()) };
            (next, is_preserved) = outer;
            out.heed_space(|| is_preserved);
            out.builder.close();
            continue;
        }
        let node = &nodes[next as usize];
        next = node.next;
        match &node.content {
            Content::Text(text) => {
                allowed(text).as_bytes().chunks(1 << 16).try_for_each(|part| out.add_text(part))?
            }
            Content::Comment(text) => {
                out.end_text(b"")?;
                let label = out
                    .builder
                    .label(&Label { top: open.is_empty(), ..Label::new(Kind::Comment, "") });
                out.builder.leaf(label, allowed(text).as_bytes());
            }
            Content::Element { name, attributes, .. } => {
                out.end_text(b"")?;
                names.open(name, attributes, open.is_empty(), &mut out.builder)?;
                head = head.map(|left| left - u64::from(open.len() == 1 && left > 0));
                open.push((next, is_preserved));
                is_preserved |= matches!(name.local, local_name!("pre") | local_name!("textarea"));
                out.heed_space(|| is_preserved);
                next = node.first;
            }
            Content::Document => unreachable!("it is nobody's child"),
        }
        out.flush()?;
    }
}

/// `text`, with a space for each form feed, and U+FFFD for any other character that XML forbids.
fn allowed(text: &str) -> Cow<'_, str> {
    let is_control = |byte: u8| byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r');
    // U+FFFE and U+FFFF start with 0xEF. A loop with no early exit becomes vector code.
    if !text.bytes().fold(false, |any, byte| any | is_control(byte) | (byte == 0xEF)) {
        return text.into();
    }
    let mend = |c| match c {
        '\x0C' => ' ',
        '\u{FFFE}' | '\u{FFFF}' => char::REPLACEMENT_CHARACTER,
        _ if u8::try_from(c).is_ok_and(is_control) => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(mend).collect()
}

/// The labels of the names that need no mending, which are nearly all.
#[derive(Default)]
struct Names {
    elements: HashMap<QualName, Option<LabelId>>,
    attributes: HashMap<QualName, Option<LabelId>>,
    labels: Vec<LabelId>,
}

impl Names {
    fn open(
        &mut self,
        name: &QualName,
        attributes: &[Attribute],
        top: bool,
        builder: &mut Builder,
    ) -> Parsed<()> {
        if attributes.len() > limits::ATTRIBUTES {
            let message = format!("an element has more than {} attributes", limits::ATTRIBUTES);
            return Err(Fault::limit(0, message));
        }
        self.labels.clear();
        self.labels.extend(plain(Kind::Element, name, &mut self.elements, builder));
        let known = &mut self.attributes;
        self.labels.extend(
            attributes.iter().filter_map(|own| plain(Kind::Attribute, &own.name, known, builder)),
        );
        if top || self.labels.len() <= attributes.len() {
            return open_mended(name, attributes, top, builder);
        }
        builder.open(self.labels[0]);
        for (&label, attribute) in self.labels[1..].iter().zip(attributes) {
            builder.leaf(label, allowed(&attribute.value).as_bytes());
        }
        Ok(())
    }
}

fn plain(
    kind: Kind,
    name: &QualName,
    known: &mut HashMap<QualName, Option<LabelId>>,
    builder: &mut Builder,
) -> Option<LabelId> {
    if let Some(&label) = known.get(name) {
        return label;
    }
    let text = written(name);
    let is_plain = is_ncname(&text) && text != "xmlns" && text.len() <= limits::NAME;
    let label = is_plain.then(|| builder.label(&Label::new(kind, text)));
    known.insert(name.clone(), label);
    label
}

fn open_mended(
    name: &QualName,
    attributes: &[Attribute],
    top: bool,
    builder: &mut Builder,
) -> Parsed<()> {
    let name = mended(written(name))?;
    // To HTML, a declaration of a namespace means nothing.
    let is_declaration = |name: &str| name == "xmlns" || name.starts_with("xmlns:");
    let attributes = attributes.iter().map(|own| (written(&own.name), &own.value));
    let mut attributes: Vec<_> = attributes.filter(|(name, _)| !is_declaration(name)).collect();
    let mut taken: HashSet<_> = attributes.iter().map(|(name, _)| name.clone()).collect();
    for (number, (name, _)) in attributes.iter_mut().enumerate() {
        let mut fit = mended(name.clone())?;
        while fit != *name && !taken.insert(fit.clone()) {
            fit += &format!("_{}", number + 1);
        }
        *name = fit;
    }
    // A prefix is declared only so that the element can be written as XML.
    let names = attributes.iter().map(|(name, _)| name).chain([&name]);
    let mut prefixes: Vec<_> = names.filter_map(|name| Some(name.split_once(':')?.0)).collect();
    prefixes.sort_unstable();
    prefixes.dedup();
    prefixes.retain(|prefix| *prefix != "xml");
    let declare = |prefix: &&str| (prefix.to_string(), format!("urn:arb:html:{prefix}"));
    let declarations = prefixes.iter().map(declare).collect();
    let element = builder.label(&Label { top, declarations, ..Label::new(Kind::Element, name) });
    builder.open(element);
    for (name, value) in attributes {
        let label = builder.label(&Label::new(Kind::Attribute, name));
        builder.leaf(label, allowed(value).as_bytes());
    }
    Ok(())
}

fn written(name: &QualName) -> String {
    match name.prefix.as_deref() {
        None | Some("") => name.local.to_ascii_lowercase().to_string(),
        Some(prefix) => format!("{prefix}:{}", name.local.to_ascii_lowercase()),
    }
}

/// `name`, with `_` for each character that XML forbids there.
fn mended(name: String) -> Parsed<String> {
    if name.len() > limits::NAME {
        let message = format!("a name is longer than the limit of {} bytes", limits::NAME);
        return Err(Fault::limit(0, message));
    }
    let is_qualified = |(prefix, local)| is_ncname(prefix) && is_ncname(local) && prefix != "xmlns";
    if name.split_once(':').is_some_and(is_qualified) {
        return Ok(name);
    }
    let name: String =
        name.chars().map(|c| if is_name_char(c) && c != ':' { c } else { '_' }).collect();
    Ok(if name.starts_with(is_name_start) { name } else { format!("_{name}") })
}
