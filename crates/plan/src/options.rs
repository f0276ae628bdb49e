//! What the user says about queries, beside their text.

use crate::xpath::Environment;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    XPath,
    Rules,
    Pattern,
    Tregex,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub language: Option<Language>,
    pub select: Vec<String>,
    pub characters: bool,
    pub scope: Environment,
    /// The name and the XPath of each column. A name that ends in `[]` lists all its items.
    pub fields: Vec<(String, String)>,
}
