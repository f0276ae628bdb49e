//! From the tags, features and keys of CoNLL-U to labels. A label keeps what its name does not
//! tell as its spelling, so that a sentence can be written as it was read.

use arbdb_base::treebank::COLUMNS;
use arbdb_store::{Builder, Kind, Label, LabelId};
use arbdb_text::chars::{is_name_char, is_name_start, string};
use hashbrown::HashMap;

/// A longer key or feature is more likely prose, which would make a new label each time.
const LONGEST_KEY: usize = 64;
const MOST_WORDS_IN_KEY: usize = 4;

/// An attribute for a feature or a key. Those with the same `name` cannot stand on one element.
#[derive(Clone, Copy)]
pub struct Attribute {
    pub label: LabelId,
    pub name: LabelId,
}

#[derive(Default)]
pub struct Names {
    tags: HashMap<Vec<u8>, LabelId>,
    features: HashMap<Box<[u8]>, Attribute>,
    keys: HashMap<Box<[u8]>, Attribute>,
}

impl Names {
    /// The element for a word with this UPOS.
    #[inline]
    pub fn tag(&mut self, upos: &[u8], builder: &mut Builder) -> LabelId {
        *self.tags.entry_ref(upos).or_insert_with(|| {
            let written = string(upos);
            let name = match &*written {
                "_" => "X".into(),
                "token" | "empty" | "sentence" => format!("_{written}"),
                _ => xml_name(&written),
            };
            builder.label(&spelled(Kind::Element, name.clone(), &name, &written))
        })
    }

    /// `None` if `written` cannot name an attribute.
    #[inline]
    pub fn feature(&mut self, written: &[u8], builder: &mut Builder) -> Option<Attribute> {
        if let Some(&known) = self.features.get(written) {
            return Some(known);
        }
        let text = string(written);
        let name = xml_name(&text);
        if text.is_empty() || text.len() > LONGEST_KEY || COLUMNS.contains(&&*name) {
            return None;
        }
        let made = attribute(spelled(Kind::Attribute, name.clone(), &name, &text), builder);
        Some(*self.features.entry(written.into()).or_insert(made))
    }

    /// For a comment whose value follows `lead`, such as `# newdoc id = `.
    pub fn key(&mut self, lead: &[u8], builder: &mut Builder) -> Option<Attribute> {
        if let Some(&known) = self.keys.get(lead) {
            return Some(known);
        }
        let text = string(lead);
        let key = text.trim_start_matches('#').trim_end().trim_end_matches('=').trim();
        if key.is_empty() || text.len() > LONGEST_KEY || key.split(' ').count() > MOST_WORDS_IN_KEY
        {
            return None;
        }
        let name = xml_name(key);
        let usual = format!("# {name} = ");
        let made = attribute(spelled(Kind::Attribute, name, &usual, &text), builder);
        Some(*self.keys.entry(lead.into()).or_insert(made))
    }
}

fn attribute(label: Label, builder: &mut Builder) -> Attribute {
    let name = builder.label(&Label::new(Kind::Attribute, &*label.name));
    Attribute { label: builder.label(&label), name }
}

fn spelled(kind: Kind, name: String, usual: &str, written: &str) -> Label {
    let spelling = if written == usual { "" } else { written };
    Label { spelling: spelling.into(), ..Label::new(kind, name) }
}

/// `Number[psor]` gives `Number_psor`, and `newdoc id` gives `newdoc_id`.
fn xml_name(written: &str) -> String {
    let allowed = |c| if is_name_char(c) && c != ':' { c } else { '_' };
    let name: String = written.trim_end_matches(']').chars().map(allowed).collect();
    if name.starts_with(is_name_start) && name != "xmlns" { name } else { format!("_{name}") }
}
