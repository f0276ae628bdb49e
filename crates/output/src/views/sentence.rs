//! Finds the sentence of a result, and keeps it for the results that follow.

use std::borrow::Cow;
use std::ops::Range;

use arbdb_base::{Notes, Result};
use arbdb_store::{Kind, NodeId, Tree};

use super::dependencies::{self, Dependencies, Line};
use super::phrases::Phrases;
use super::style::{end_of, start_of};

/// Of a larger sentence, only a part around the match is shown.
pub const MOST_NODES: u64 = 10_000;

/// The columns of the match, and of the words on each side of it, above a drawing.
const HEADING_COLUMNS: usize = 400;

pub enum Sentence {
    Phrases(Phrases),
    Dependencies(Dependencies),
}

/// A result in its sentence.
pub struct Match<'a> {
    pub sentence: &'a Sentence,
    /// The phrases or the words that are marked.
    pub marked: Range<usize>,
    /// The words before it, its own, and those after it, with single spaces.
    pub context: [&'a str; 3],
    /// What the treebank calls the sentence.
    pub id: Option<&'a str>,
    /// The empty node of CoNLL-U that it is, if any.
    pub empty: Option<&'a Line>,
}

impl<'a> Match<'a> {
    /// The context, with each part cut to `columns`.
    pub fn within(&self, columns: usize) -> [Cow<'a, str>; 3] {
        let [before, own, after] = self.context;
        [end_of(before, columns), start_of(own, columns), start_of(after, columns)]
    }

    pub fn heading(&self) -> [Cow<'a, str>; 3] {
        self.within(HEADING_COLUMNS)
    }
}

#[derive(Default)]
pub struct Sentences {
    last: Option<(NodeId, Sentence)>,
}

impl Sentences {
    pub fn around(&mut self, node: NodeId, tree: &mut Tree, notes: &Notes) -> Result<Match<'_>> {
        let whole = sentence_of(node, tree)?.unwrap_or(node);
        let is_conllu = dependencies::is_sentence(whole, tree)?;
        let root = if is_conllu { whole } else { part_around(node, whole, tree)? };
        if self.last.as_ref().is_none_or(|(last, _)| *last != root) {
            let sentence =
                match is_conllu.then(|| Dependencies::read(root, tree)).transpose()?.flatten() {
                    Some(dependencies) => Sentence::Dependencies(dependencies),
                    None => Sentence::Phrases(Phrases::read(root, tree)?),
                };
            if root != whole || matches!(&sentence, Sentence::Phrases(phrases) if phrases.is_cut) {
                notes.add(
                    "some sentences are too large to show whole; --output xml prints all of a node",
                );
            }
            self.last = Some((root, sentence));
        }
        let (_, sentence) = self.last.as_ref().expect("it was just read");
        let ((marked, context), id, line) = match sentence {
            Sentence::Phrases(phrases) => (phrases.locate(node), None, None),
            Sentence::Dependencies(words) => (words.locate(node), words.id(), words.line_of(node)),
        };
        let empty = line.filter(|line| line.words.is_empty());
        Ok(Match { sentence, marked, context, id, empty })
    }
}

/// The child of the document element that is or holds `node`.
pub fn sentence_of(mut node: NodeId, tree: &mut Tree) -> Result<Option<NodeId>> {
    while let Some(parent) = tree.parent(node)? {
        let label = tree.label(parent)?;
        if label.top && label.kind == Kind::Element {
            return Ok(Some(node));
        }
        node = parent;
    }
    Ok(None)
}

/// The largest subtree of `whole` that holds `node` and is small enough, or else that of `node`.
fn part_around(mut node: NodeId, whole: NodeId, tree: &mut Tree) -> Result<NodeId> {
    if tree.end(whole)? - whole <= MOST_NODES {
        return Ok(whole);
    }
    while let Some(parent) = tree.parent(node)?
        && tree.end(parent)? - parent <= MOST_NODES
    {
        node = parent;
    }
    Ok(node)
}

/// The three parts of `text` around `range`, without the spaces between them.
pub fn split(text: &str, range: Range<usize>) -> [&str; 3] {
    [&text[..range.start], &text[range.clone()], &text[range.end..]]
        .map(|part| part.trim_matches(' '))
}
