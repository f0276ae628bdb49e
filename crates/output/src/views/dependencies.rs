//! A sentence that was read from CoNLL-U, back in its lines.

use std::ops::Range;

use arbdb_base::Result;
use arbdb_base::treebank::{COLUMNS, CONLLU};
use arbdb_store::{Event, Kind, Label, NodeId, Tree, Walk};

use super::sentence::split;

/// The importer takes no longer sentence, so a larger one is damaged.
const MOST_BYTES: usize = 32 << 20;

const ID: usize = 0;
const FORM: usize = 1;
const UPOS: usize = 3;
const FEATS: usize = 5;
const HEAD: usize = 6;
const DEPREL: usize = 7;

/// A word, a multiword token or an empty node.
pub struct Line {
    /// Each is empty where the file has `_`.
    pub columns: [String; COLUMNS.len()],
    /// The number of its head, from 1; or 0.
    pub head: usize,
    /// The words that it covers, counted from 0. An empty node has a place, and no word.
    pub words: Range<usize>,
    /// For an empty node, its form in parentheses, since the sentence lacks it.
    elided: Option<String>,
    node: NodeId,
}

impl Line {
    pub fn id(&self) -> &str {
        &self.columns[ID]
    }

    pub fn form(&self) -> &str {
        self.elided.as_ref().unwrap_or(&self.columns[FORM])
    }

    pub fn tag(&self) -> &str {
        &self.columns[UPOS]
    }

    pub fn relation(&self) -> &str {
        &self.columns[DEPREL]
    }
}

#[derive(Default)]
pub struct Dependencies {
    /// Whole lines, without their ends.
    pub comments: Vec<String>,
    /// In the order of the sentence.
    pub words: Vec<Line>,
    /// Multiword tokens and empty nodes, in the order of the file.
    pub others: Vec<Line>,
    id: Option<String>,
    /// For each node after the first, the element that it is or lies in.
    owners: Vec<NodeId>,
    root: NodeId,
    text: String,
    /// Where each word starts in `text`, and where a next one would.
    starts: Vec<usize>,
}

/// Whether `node` is a sentence that was read from CoNLL-U.
pub fn is_sentence(node: NodeId, tree: &mut Tree) -> Result<bool> {
    let Some(parent) = tree.parent(node)? else { return Ok(false) };
    let above = tree.label(parent)?;
    Ok(above.top && above.spelling == CONLLU && tree.label(node)?.kind == Kind::Element)
}

fn written(label: &Label) -> &str {
    if label.spelling.is_empty() { &label.name } else { &label.spelling }
}

impl Dependencies {
    /// `None` unless the subtree of `root` is as the importer makes it.
    pub fn read(root: NodeId, tree: &mut Tree) -> Result<Option<Self>> {
        let store = tree.store();
        let mut own = Self { root, ..Self::default() };
        let mut lines: Vec<Line> = Vec::new();
        let mut open: Vec<usize> = Vec::new();
        let mut remarks = 0;
        let mut bytes = 0;
        let mut value = Vec::new();
        let mut walk = Walk::new(root);
        walk.next(tree)?;
        while let Some(event) = walk.next(tree)? {
            let (Event::Open(node, symbol) | Event::Close(node, symbol)) = event;
            let label = store.label(symbol.label());
            match (event, label.kind) {
                (Event::Close(..), Kind::Element) => drop(open.pop()),
                (Event::Open(..), Kind::Element) => {
                    let mut line =
                        Line { columns: <_>::default(), head: 0, words: 0..0, elided: None, node };
                    if !matches!(&*label.name, "token" | "empty") {
                        line.columns[UPOS] = written(label).into();
                        let head = open.last().map_or("0", |&head| &lines[head].columns[ID]);
                        line.columns[HEAD] = head.into();
                    }
                    open.push(lines.len());
                    lines.push(line);
                }
                (Event::Open(..), Kind::Attribute | Kind::Comment) => {
                    value.clear();
                    tree.value(node, |piece| {
                        value.extend_from_slice(piece);
                        Ok(value.len() < MOST_BYTES)
                    })?;
                    bytes += value.len();
                    let value = String::from_utf8_lossy(&value);
                    match (open.last(), label.kind) {
                        (Some(&line), Kind::Attribute) => lines[line].set(label, &value),
                        (None, Kind::Attribute) => own.metadata(label, &value),
                        _ => {
                            let place = label
                                .spelling
                                .parse()
                                .map_or(usize::MAX, |before: usize| before.saturating_add(remarks));
                            own.comments.insert(place.min(own.comments.len()), format!("#{value}"));
                            remarks += 1;
                        }
                    }
                }
                _ => {}
            }
            if let Event::Open(..) = event {
                own.owners.push(open.last().map_or(root, |&line| lines[line].node));
                bytes += 1;
            }
            if bytes >= MOST_BYTES {
                return Ok(None);
            }
        }
        Ok(own.order(lines).map(|()| own))
    }

    fn metadata(&mut self, label: &Label, value: &str) {
        self.comments.push(match &*label.spelling {
            "" => format!("# {} = {value}", label.name),
            lead => format!("{lead}{value}"),
        });
        if label.name == "sent_id" {
            self.id = Some(value.into());
        }
    }

    fn order(&mut self, lines: Vec<Line>) -> Option<()> {
        for mut line in lines {
            let id = &line.columns[ID];
            let number = |text: &str| text.parse::<usize>().ok();
            let is_word = number(id).is_some();
            line.words = match (id.split_once('-'), id.split_once('.')) {
                (Some((first, last)), _) => number(first)?.checked_sub(1)?..number(last)?,
                (_, Some((word, _))) => number(word)?..number(word)?,
                _ => number(id)?.checked_sub(1)?..number(id)?,
            };
            line.elided = line.words.is_empty().then(|| format!("({})", line.form()));
            line.head = number(&line.columns[HEAD]).unwrap_or(0);
            if is_word { &mut self.words } else { &mut self.others }.push(line);
        }
        self.words.sort_by_key(|word| word.words.start);
        let count = self.words.len();
        let is_sound =
            |(at, word): (usize, &Line)| word.words.start == at && !word.form().is_empty();
        let is_within = |line: &Line| {
            line.words.start <= line.words.end && line.words.end <= count && line.head <= count
        };
        for word in &self.words {
            self.starts.push(self.text.len());
            self.text
                .extend(word.form().chars().map(|c| if c.is_ascii_whitespace() { ' ' } else { c }));
            self.text.push(' ');
        }
        self.starts.push(self.text.len());
        let mut all = self.words.iter().chain(&self.others).peekable();
        (all.peek().is_some() && all.all(is_within) && self.words.iter().enumerate().all(is_sound))
            .then_some(())
    }

    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// The words that stand for `node`, and those around them. A word is shown without its
    /// dependents, which may lie anywhere.
    pub fn locate(&self, node: NodeId) -> (Range<usize>, [&str; 3]) {
        let line = self.line_of(node);
        let words = line.map_or(0..self.words.len(), |line| line.words.clone());
        let mut context = split(&self.text, self.starts[words.start]..self.starts[words.end]);
        if let Some(empty) = line.filter(|line| line.words.is_empty()) {
            context[1] = empty.form();
        }
        (words, context)
    }

    /// The line that `node` stands for, or lies in.
    pub fn line_of(&self, node: NodeId) -> Option<&Line> {
        let owner = self.owners.get((node - self.root).checked_sub(1)? as usize)?;
        self.words.iter().chain(&self.others).find(|line| line.node == *owner)
    }
}

impl Line {
    fn set(&mut self, attribute: &Label, value: &str) {
        if let Some(column) = COLUMNS.iter().position(|name| *name == attribute.name) {
            return value.clone_into(&mut self.columns[column]);
        }
        let features = &mut self.columns[FEATS];
        let bar = if features.is_empty() { "" } else { "|" };
        features.extend([bar, written(attribute), "=", value]);
    }
}
