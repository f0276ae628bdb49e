//! How treebanks are stored, as far as their importers, the planner and the views must agree on it.

use crate::names::{is_name_char, is_name_start};

/// The name of the document element.
pub const TREEBANK: &str = "treebank";

/// The spelling of that element's label where CoNLL-U was read. Other XML may have the same names.
pub const CONLLU: &str = "conllu";

/// The columns of CoNLL-U, as their attributes are named.
pub const COLUMNS: [&str; 10] =
    ["id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc"];

/// The part of a bracket's label before its functions and indices.
pub fn stem(label: &str) -> &str {
    label.split(['-', '=', ';']).find(|part| !part.is_empty()).unwrap_or(label)
}

/// The name of the element for a bracket with this label.
pub fn category(label: &str) -> String {
    if !label.contains(char::is_alphabetic) {
        return if label.is_empty() { "ROOT" } else { "PUNCT" }.into();
    }
    let allowed = |c| if is_name_char(c) && c != ':' { c } else { '_' };
    let name: String = stem(label).chars().map(allowed).collect();
    if name.starts_with(is_name_start) { name } else { format!("_{name}") }
}
