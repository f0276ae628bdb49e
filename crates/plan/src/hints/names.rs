//! Hints on names that a query asks for, and that the database lacks or also spells otherwise.

use std::collections::BTreeSet;

use arbdb_base::nearest;
use arbdb_base::treebank::{CONLLU, TREEBANK, category};
use arbdb_store::{Kind, Label};
use arbdb_tmnf::Name;

/// The relations of Universal Dependencies, version 2.
const RELATIONS: &str = "acl advcl advmod amod appos aux case cc ccomp clf compound conj cop csubj \
    dep det discourse dislocated expl fixed flat goeswith iobj list mark nmod nsubj nummod obj obl \
    orphan parataxis punct reparandum root vocative xcomp";

/// A sentence for each element or attribute test that none of `labels` passes, or that misses some
/// by their prefix alone.
pub(crate) fn on_names(tests: &[(Kind, &Name)], input: &str, labels: &[Label]) -> Vec<String> {
    let mut hints = Vec::new();
    let in_namespaces: Vec<_> = labels.iter().filter(|label| !label.uri.is_empty()).collect();
    for &(kind, name) in tests {
        if hints.len() == super::MAX_HINTS {
            break;
        }
        if kind == Kind::Attribute
            && let Some(hint) = no_attribute(name, tests, labels)
        {
            super::add(&mut hints, hint);
            continue;
        }
        let hint = match kind {
            Kind::Element | Kind::Attribute if labels.iter().any(|l| passes(l, kind, name)) => {
                other_prefix(kind, name, tests, &in_namespaces)
            }
            Kind::Element | Kind::Attribute => missing(kind, name, input, labels),
            _ => None,
        };
        hint.iter().for_each(|hint| super::add(&mut hints, hint));
    }
    hints
}

/// A sentence for each of `names` that is asked of the document element, and occurs only below it.
pub(crate) fn on_top_names(names: &[String], labels: &[Label]) -> Vec<String> {
    let mut hints = Vec::new();
    let elements = || labels.iter().filter(|label| label.kind == Kind::Element);
    let tops: BTreeSet<_> = elements().filter(|label| label.top).map(Label::local_name).collect();
    for name in BTreeSet::from_iter(names) {
        let local = name.rsplit(':').next().unwrap_or(name);
        if !tops.contains(local) && elements().any(|label| label.name == *name) {
            let hint = format!(
                "the path starts at the top, and {name} is no document element; \
                 //{name} finds it at any depth"
            );
            super::add(&mut hints, &hint);
        }
    }
    hints
}

pub(super) fn is_conllu(labels: &[Label]) -> bool {
    labels.iter().any(|label| label.top && label.spelling == CONLLU)
}

/// Whether `name` is a relation of Universal Dependencies, or a subtype of one.
pub(super) fn is_relation(name: &str) -> bool {
    RELATIONS.split(' ').any(|known| Some(known) == name.split(':').next())
}

/// The way to a column of CoNLL-U that words do not have as an attribute.
fn no_attribute(name: &Name, tests: &[(Kind, &Name)], labels: &[Label]) -> Option<&'static str> {
    let Name::Written(written) = name else { return None };
    let is_of_empty = |test: &(Kind, &Name)| matches!(test.1, Name::Written(own) if own == "empty");
    let exists = || labels.iter().any(|label| passes(label, Kind::Attribute, name));
    match written.as_str() {
        "upos" if is_conllu(labels) && !tests.iter().any(is_of_empty) => Some(
            "only empty nodes have @upos; a word's UPOS is its name, so write //VERB or name()",
        ),
        "head" if is_conllu(labels) && !exists() => {
            Some("a word has no @head; its head is its parent, so write .. or ../@id")
        }
        _ => None,
    }
}

fn passes(label: &Label, kind: Kind, name: &Name) -> bool {
    label.kind == kind && name.matches(label)
}

/// Names match as they are written, but the tools that write a collection choose their own prefixes.
fn other_prefix(
    kind: Kind,
    name: &Name,
    tests: &[(Kind, &Name)],
    labels: &[&Label],
) -> Option<String> {
    let (written, local) = match name {
        Name::Written(written) => (written.clone(), written.rsplit(':').next()),
        Name::Prefix(prefix) => (format!("{prefix}:*"), None),
        _ => return None,
    };
    let found = labels.iter().filter(|label| passes(label, kind, name));
    let uris: BTreeSet<_> = found.map(|label| &label.uri).collect();
    // A query that spells out both has thought of it.
    let is_asked_for = |label| {
        let is_spelt = |name: &Name| matches!(name, Name::Written(_) | Name::Prefix(_));
        tests.iter().any(|&(kind, name)| is_spelt(name) && passes(label, kind, name))
    };
    let other = labels.iter().find(|label| {
        label.kind == kind
            && local.is_none_or(|local| local == label.local_name())
            && uris.contains(&label.uri)
            && !is_asked_for(label)
    })?;
    let at = if kind == Kind::Attribute { "@" } else { "" };
    let wildcard = local.map(|local| format!("write {at}*:{local}, or ")).unwrap_or_default();
    Some(format!(
        "{at}{written} does not match {at}{}, which is in the same namespace; \
         {wildcard}bind a prefix with -N PREFIX={}",
        other.name, other.uri
    ))
}

fn missing(kind: Kind, name: &Name, input: &str, labels: &[Label]) -> Option<String> {
    let (noun, at) = if kind == Kind::Attribute { ("attribute", "@") } else { ("element", "") };
    let (wanted, uri) = match name {
        Name::Any | Name::Local(_) | Name::Passing(_) => return None,
        Name::Id => {
            return Some("no attribute has the type ID, which a DTD gives; try [@id = …]".into());
        }
        Name::Prefix(prefix) => return Some(format!("no {noun} has the prefix {prefix}")),
        Name::Expanded { uri, local: None } => {
            return Some(format!("no {noun} is in {}", space(uri)));
        }
        Name::Written(name) => (name, None),
        Name::Expanded { uri, local: Some(local) } => (local, Some(uri)),
    };
    let mut hint = format!("{input} has no {noun} {at}{wanted}");
    if kind == Kind::Element
        && let Some(cure) = in_treebank(wanted, labels)
    {
        return Some(format!("{hint}; {cure}"));
    }
    let local = wanted.split_once(':').map_or(wanted.as_str(), |(_, local)| local);
    if uri.is_none()
        && let Some(other) = labels.iter().find(|l| l.kind == kind && l.local_name() == local)
    {
        return Some(format!("{hint}; did you mean {at}{}?", other.name));
    }
    if let Some(uri) = uri {
        hint += &format!(" in {}", space(uri));
        if let Some(other) = labels.iter().find(|l| l.kind == kind && l.local_name() == wanted) {
            return Some(format!("{hint}; it has one in {}", space(&other.uri)));
        }
    }
    let written = |label: &Label| match label.kind {
        Kind::Element => Some(label.name.clone()),
        Kind::Attribute => Some(format!("@{}", label.name)),
        _ => None,
    };
    let known: Vec<_> = labels.iter().filter_map(written).collect();
    let close = nearest(wanted, known.iter().map(String::as_str));
    if !close.is_empty() {
        hint += &format!("; did you mean {}?", close.join(" or "));
    }
    Some(hint)
}

/// The way to `wanted`, if a treebank has that in an attribute and not as an element's name.
fn in_treebank(wanted: &str, labels: &[Label]) -> Option<String> {
    let has = |kind, name: &str| labels.iter().any(|own| own.kind == kind && own.name == name);
    let top = labels.iter().find(|label| label.top && label.name == TREEBANK)?;
    if top.spelling == CONLLU {
        let tag = wanted.to_uppercase();
        let or_tag = if has(Kind::Element, &tag) {
            format!(", or for the tag {tag}")
        } else {
            String::new()
        };
        return is_relation(wanted)
            .then(|| format!("for the relation write *[@deprel = \"{wanted}\"]{or_tag}"));
    }
    let name = category(wanted);
    (has(Kind::Element, &name) && has(Kind::Attribute, "label")).then(|| {
        format!("an element is named for its category, so write {name}[starts-with(@label, \"{wanted}\")]")
    })
}

fn space(uri: &str) -> String {
    if uri.is_empty() { "no namespace".into() } else { format!("the namespace {uri}") }
}
