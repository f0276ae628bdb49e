//! The test that a description of Tregex puts to a label.

use std::fmt;

use arbdb_base::Result;
use arbdb_syntax::QueryText;
use arbdb_syntax::tregex::Alternative;
use regex::bytes::Regex;

#[derive(Debug)]
pub struct LabelTest {
    basic: bool,
    labels: Vec<String>,
    regexes: Vec<Regex>,
}

impl LabelTest {
    pub(crate) fn new(
        basic: bool,
        alternatives: &[Alternative],
        source: QueryText,
    ) -> Result<Self> {
        let mut test = Self { basic, labels: Vec::new(), regexes: Vec::new() };
        for alternative in alternatives {
            match alternative {
                Alternative::Label(label) => test.labels.push((*label).into()),
                Alternative::Regex(body, flags) => {
                    let regex = crate::regex(&from_java(body.text), flags);
                    test.regexes.push(regex.map_err(|why| source.error(&body.span, why))?);
                }
            }
        }
        Ok(test)
    }

    /// A regular expression that matches a word that passes, or its basic category.
    pub(crate) fn clues(&self) -> String {
        let labels = self.labels.iter().map(|label| regex::escape(label));
        let regexes = self.regexes.iter().map(|regex| format!("(?:{regex})"));
        labels.chain(regexes).collect::<Vec<_>>().join("|")
    }

    /// Whether a word of `text` passes. Words that share a bracket are stored as one text.
    #[inline]
    pub fn holds(&self, text: &[u8]) -> bool {
        text.split(u8::is_ascii_whitespace).any(|word| !word.is_empty() && self.passes(word))
    }

    #[inline]
    fn passes(&self, label: &[u8]) -> bool {
        let label = if self.basic { basic_category(label) } else { label };
        self.labels.iter().any(|own| own.as_bytes() == label)
            || self.regexes.iter().any(|regex| regex.is_match(label))
    }
}

/// A label without its functions and indices: `NP` of `NP-SBJ=2`, but all of `-NONE-`.
pub(crate) fn basic_category(label: &[u8]) -> &[u8] {
    let starts_annotation =
        |byte: &u8| matches!(byte, b'-' | b'=' | b'|' | b'#' | b'^' | b'~' | b'_');
    let mut ends = (1..label.len()).filter(|&at| starts_annotation(&label[at]));
    let end = ends.next().and_then(|at| if label[at] == label[0] { ends.next() } else { Some(at) });
    &label[..end.unwrap_or(label.len())]
}

/// To Java, `\<` and `\>` are those characters, and not the edges of a word.
fn from_java(regex: &str) -> String {
    let mut plain = String::new();
    let mut chars = regex.chars();
    while let Some(c) = chars.next() {
        let escaped = if c == '\\' { chars.next() } else { None };
        if !matches!(escaped, Some('<' | '>')) {
            plain.push(c);
        }
        plain.extend(escaped);
    }
    plain
}

/// Tests that print alike are alike.
impl fmt::Display for LabelTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let regexes = self.regexes.iter().map(|regex| format!("/{regex}/"));
        let alternatives: Vec<_> = self.labels.iter().cloned().chain(regexes).collect();
        write!(f, "{}{}", if self.basic { "@" } else { "" }, alternatives.join("|"))
    }
}
