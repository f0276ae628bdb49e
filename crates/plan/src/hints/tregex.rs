//! Hints on Tregex patterns that do not fit the database.

use std::collections::BTreeSet;

use arbdb_base::nearest;
use arbdb_base::treebank::{TREEBANK, category};
use arbdb_store::{Kind, Label};

use super::names::{is_conllu, is_relation};
use crate::label_test::basic_category;

const PRECEDENCE: &str = "in CoNLL-U a word spans its dependents too, so `.` and `,` order whole \
    subtrees, and no word precedes its head; for word order, compare @id in XPath, as in \
    //DET[let $n := @id + 1 return ancestor::sentence//NOUN/@id = $n]";

/// Relations that are English words too, which a pattern may well look for.
const WORDS: &str = "case compound cop discourse dislocated fixed flat list mark orphan root";

/// What the patterns of a plan ask of a treebank.
#[derive(Default)]
pub(crate) struct TregexUses {
    pub labels: BTreeSet<WantedLabel>,
    /// Some relation is `.` or one of its kin.
    pub has_precedence: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WantedLabel {
    pub text: String,
    /// Its node has children, and so is no word.
    pub is_parent: bool,
}

impl TregexUses {
    pub fn hints(&self, input: &str, labels: &[Label]) -> Vec<String> {
        let mut hints = Vec::new();
        let tops = || labels.iter().filter(|label| label.top && label.kind == Kind::Element);
        if is_conllu(labels) {
            if self.has_precedence {
                super::add(&mut hints, PRECEDENCE);
            }
            let is_word = |text: &str| WORDS.split(' ').any(|word| word == text);
            for WantedLabel { text, .. } in &self.labels {
                if is_relation(text) && !is_word(text) {
                    let hint = format!(
                        "Tregex sees tags and words, and no relations; in XPath, write \
                         *[@deprel = \"{text}\"]"
                    );
                    super::add(&mut hints, &hint);
                }
            }
        }
        // In other XML, the names do not tell what an attribute `label` may hold.
        let is_label = |label: &Label| label.kind == Kind::Attribute && label.name == "label";
        if self.labels.is_empty()
            || labels.iter().any(is_label) && tops().any(|label| label.name != TREEBANK)
        {
            return hints;
        }
        let brackets = labels.iter().filter(|label| label.kind == Kind::Element && !label.top);
        let names: BTreeSet<_> = brackets.map(|label| label.name.as_str()).collect();
        for hint in
            self.labels.iter().filter_map(|own| own.missing(input, &names)).take(super::MAX_HINTS)
        {
            super::add(&mut hints, &hint);
        }
        hints
    }
}

impl WantedLabel {
    /// Words and full labels are values, so only the category is looked for among `names`.
    fn missing(&self, input: &str, names: &BTreeSet<&str>) -> Option<String> {
        let Self { text, is_parent } = self;
        let seems_word = text.contains(char::is_lowercase) || !text.contains(char::is_uppercase);
        let name = category(text);
        let fits = |own: &&str| {
            *own == name || own == text || basic_category(own.as_bytes()) == text.as_bytes()
        };
        if !is_parent && seems_word || names.iter().any(fits) {
            return None;
        }
        // The importer made these of labels that are written otherwise.
        let is_written = |own: &&str| !own.ends_with('_') && !matches!(*own, "PUNCT" | "NONE");
        let close = nearest(&name, names.iter().copied().filter(is_written)).join(" or ");
        let hint = format!("{input} has no label {text}");
        match (is_parent, close.is_empty()) {
            (true, true) => Some(hint),
            (true, false) => Some(format!("{hint}; did you mean {close}?")),
            (false, true) => None,
            (false, false) => {
                Some(format!("{hint}, so only a word can match; did you mean {close}?"))
            }
        }
    }
}
