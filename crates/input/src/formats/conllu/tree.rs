//! Makes the elements of a sentence.

use std::ops::Range;

use arbdb_base::Result;
use arbdb_base::treebank::COLUMNS;
use arbdb_store::{Builder, Kind, Label, LabelId};

use super::names::{Attribute, Names};
use super::sentence::{Column, Line, Sentence};
use crate::emitter::Emitter;

/// Of a word's features or a sentence's keys, so many become attributes. Each is compared with all
/// before it.
const MOST_ATTRIBUTES: usize = 256;

#[derive(Clone, Copy)]
struct Fixed {
    sentence: LabelId,
    token: LabelId,
    empty: LabelId,
    columns: [LabelId; COLUMNS.len()],
}

impl Fixed {
    fn new(builder: &mut Builder) -> Self {
        let elements = ["sentence", "token", "empty"];
        let [sentence, token, empty] =
            elements.map(|name| builder.label(&Label::new(Kind::Element, name)));
        let columns = COLUMNS.map(|name| builder.label(&Label::new(Kind::Attribute, name)));
        Self { sentence, token, empty, columns }
    }
}

/// The sentence, or a word, whose element is open.
struct Open {
    word: u32,
    /// The dependent that comes next, or 0.
    dependent: u32,
    has_form: bool,
    has_content: bool,
}

#[derive(Default)]
pub struct TreeMaker {
    fixed: Option<Fixed>,
    names: Names,
    attributes: Vec<(Attribute, Range<usize>)>,
    open: Vec<Open>,
    piece: Vec<u8>,
}

impl TreeMaker {
    pub fn sentence(&mut self, sentence: &Sentence, text: &[u8], out: &mut Emitter) -> Result<()> {
        let fixed = *self.fixed.get_or_insert_with(|| Fixed::new(&mut out.builder));
        out.builder.open(fixed.sentence);
        self.metadata(&sentence.comments, text, &mut out.builder);
        self.words(sentence, text, &fixed, out)?;
        for line in &sentence.others {
            let is_token = text[line.span(Column::Id)].contains(&b'-');
            out.builder.open(if is_token { fixed.token } else { fixed.empty });
            self.columns(line, false, text, &fixed, &mut out.builder);
            out.builder.close();
        }
        out.builder.close();
        out.flush()
    }

    /// The comments after the last sentence.
    pub fn comments(&mut self, sentence: &Sentence, text: &[u8], out: &mut Emitter) {
        for comment in &sentence.comments {
            let label = out.builder.label(&Label::new(Kind::Comment, ""));
            out.builder.leaf(label, &text[comment.start + 1..comment.end]);
        }
    }

    /// A line that is no `# key = value` becomes a comment, whose label tells how many of the
    /// attributes came before it.
    fn metadata(&mut self, comments: &[Range<usize>], text: &[u8], builder: &mut Builder) {
        self.attributes.clear();
        let mut remarks = Vec::new();
        for span in comments {
            let line = &text[span.clone()];
            let lead = memchr::memchr(b'=', line)
                .filter(|_| memchr::memchr(b'\n', line).is_none())
                .map(|at| at + 1 + usize::from(line.get(at + 1) == Some(&b' ')));
            let key = lead.and_then(|lead| Some((self.names.key(&line[..lead], builder)?, lead)));
            match key.filter(|&(key, _)| self.has_room_for(key)) {
                Some((key, lead)) => {
                    builder.leaf(key.label, &line[lead..]);
                    self.attributes.push((key, span.clone()));
                }
                None => remarks.push((self.attributes.len(), &line[1..])),
            }
        }
        for (before, remark) in remarks {
            let label = Label { spelling: before.to_string(), ..Label::new(Kind::Comment, "") };
            let label = builder.label(&label);
            builder.leaf(label, remark);
        }
    }

    fn has_room_for(&self, attribute: Attribute) -> bool {
        self.attributes.len() < MOST_ATTRIBUTES
            && self.attributes.iter().all(|(other, _)| other.name != attribute.name)
    }

    fn words(
        &mut self,
        sentence: &Sentence,
        text: &[u8],
        fixed: &Fixed,
        out: &mut Emitter,
    ) -> Result<()> {
        let opened = |word: u32| Open {
            word,
            dependent: sentence.first_dependent[word as usize],
            has_form: word == 0,
            has_content: false,
        };
        self.open.clear();
        self.open.push(opened(0));
        while let Some(top) = self.open.last_mut() {
            let dependent = top.dependent;
            let is_spaced = std::mem::replace(&mut top.has_content, true);
            if !top.has_form && (dependent == 0 || dependent > top.word) {
                top.has_form = true;
                let form = &text[sentence.words[top.word as usize - 1].span(Column::Form)];
                self.piece.clear();
                self.piece.extend(is_spaced.then_some(b' '));
                self.piece.extend_from_slice(form);
                self.piece.extend((dependent != 0).then_some(b' '));
                out.end_text(&self.piece)?;
            } else if is_spaced && dependent != 0 {
                out.end_text(b" ")?;
            }
            if dependent != 0 {
                top.dependent = sentence.next_dependent[dependent as usize];
                let line = &sentence.words[dependent as usize - 1];
                let tag = self.names.tag(&text[line.span(Column::Upos)], &mut out.builder);
                out.builder.open(tag);
                self.columns(line, true, text, fixed, &mut out.builder);
                self.open.push(opened(dependent));
            } else if self.open.pop().is_some_and(|closed| closed.word != 0) {
                out.builder.close();
            }
        }
        Ok(())
    }

    #[inline]
    fn columns(
        &mut self,
        line: &Line,
        is_word: bool,
        text: &[u8],
        fixed: &Fixed,
        builder: &mut Builder,
    ) {
        use Column::*;
        let has_features = self.features(line.span(Feats), text, builder);
        for column in [Id, Form, Lemma, Upos, Xpos, Feats, Head, Deprel, Deps, Misc] {
            let span = line.span(column);
            let is_given = text[span.clone()] != *b"_";
            let is_kept = match column {
                Id | Form => true,
                Feats => is_given && !has_features,
                // The tree tells these of a word, unless it lacks its head.
                Upos => is_given && !is_word,
                Head => is_given != is_word,
                _ => is_given,
            };
            if is_kept {
                builder.leaf_in(fixed.columns[column as usize], &text[span.start..], span.len());
            }
        }
        for (feature, value) in self.attributes.iter().filter(|_| has_features) {
            builder.leaf_in(feature.label, &text[value.start..], value.len());
        }
    }

    /// Fills `attributes`, if the column is a list of `Name=Value` with distinct names.
    #[inline]
    fn features(&mut self, column: Range<usize>, text: &[u8], builder: &mut Builder) -> bool {
        self.attributes.clear();
        let mut start = column.start;
        for feature in text[column].split(|&byte| byte == b'|') {
            let Some(equals) = feature.iter().position(|&byte| byte == b'=') else { return false };
            match self.names.feature(&feature[..equals], builder) {
                Some(name) if self.has_room_for(name) => {
                    self.attributes.push((name, start + equals + 1..start + feature.len()));
                }
                _ => return false,
            }
            start += feature.len() + 1;
        }
        true
    }
}
