//! The labels that seem to be misread.

use arbdb_base::Note;
use arbdb_base::treebank::{category, stem};
use arbdb_text::chars::{is_space, skip_space, string};

/// Whether features in brackets, as in `S[dcl]`, become part of the element's name.
pub fn has_features(label: &str) -> bool {
    label.contains(char::is_alphabetic) && stem(label).contains(['[', '{', '<'])
}

/// A sign that a file is not in the notation that it is read in. Each is noted once in a file.
#[derive(Clone, Copy)]
pub enum Oddity {
    /// `(NN (cat))`
    WordAsLabel,
    /// `(N(sing) cat)`, `((S\NP)/NP eats)`
    SplitLabel,
    /// `(S[dcl] …)`
    Features,
    /// `(NP /* checked */ (N cat))`
    Comment,
    /// `(1 NP (2 N cat))`
    NodeNumber,
}

/// Which of them have been noted.
pub type Noted = [bool; 5];

impl Oddity {
    /// What it means that the bracket from `open` to `close` holds nothing but a label.
    pub fn of_empty(bytes: &[u8], open: usize, close: usize) -> Self {
        let is_in_word = |byte: &u8| !is_space(*byte) && !b"()".contains(byte);
        let goes_on = bytes.get(skip_space(bytes, close + 1)).is_some_and(|&byte| byte != b')');
        let is_joined = bytes[..open].last().is_some_and(is_in_word) && goes_on;
        if is_joined || bytes.get(close + 1).is_some_and(is_in_word) {
            Self::SplitLabel
        } else {
            Self::WordAsLabel
        }
    }

    pub fn note(self, file: &str, line: u64, label: &[u8]) -> Note {
        let label = string(label);
        let name = category(&label);
        let what = match self {
            Self::WordAsLabel if label.is_empty() => "() holds no label and no word".into(),
            Self::WordAsLabel => format!(
                "({label}) holds no word, so {label} is read as a label; \
                 a word needs no brackets of its own, as in (NN cat)"
            ),
            Self::SplitLabel => format!(
                "a label seems to have the brackets ({label}) in it, which are read as a phrase; \
                 write -LRB- and -RRB- in labels and words"
            ),
            Self::Features => format!(
                "the label {label} has brackets in it, so its element is named {name}; \
                 @label has it as it is written"
            ),
            Self::Comment => format!(
                "{label} seems to start a comment, but within a tree it is read as words; \
                 move the comment between the trees"
            ),
            Self::NodeNumber => format!(
                "{label} seems to be the number of a node, but is read as its label, and the label \
                 as a word; have CorpusSearch write the trees without print_indices"
            ),
        };
        Note::among("notes on the labels of treebanks", format!("{file}:{line}: {what}"))
    }
}
