//! A sentence of a bracketed treebank, or any XML: phrases, with words in their leaves.

use std::ops::Range;

use arbdb_base::Result;
use arbdb_base::treebank::{TREEBANK, category};
use arbdb_store::{Event, Kind, NodeId, Tree, Walk};

use super::sentence::{MOST_NODES, sentence_of, split};

/// A sentence keeps so many bytes of text, and past that so many of each text.
const MOST_BYTES: usize = 1 << 20;
const LEAST_BYTES: usize = 64;

/// The elements of a web page that a browser sets apart from the text around them.
const BLOCKS: &str = "address article aside blockquote body caption dd details div dl dt fieldset \
    figcaption figure footer form h1 h2 h3 h4 h5 h6 header legend li main nav ol optgroup option p \
    pre section summary table td th title tr ul";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Phrase,
    /// A script or a style sheet of a web page, whose text is no part of the sentence.
    Code,
    /// An attribute or a comment, with its value as its child.
    Aside,
    /// A run of text.
    Words,
}

pub struct Item {
    pub role: Role,
    pub label: String,
    pub parent: Option<usize>,
    pub depth: usize,
    /// The first item after its subtree.
    pub end: usize,
    /// The stored nodes that it stands for.
    nodes: Range<NodeId>,
    /// Its part of the sentence's text.
    text: Range<usize>,
}

#[derive(Default)]
pub struct Phrases {
    /// In pre-order. There is at least one.
    pub items: Vec<Item>,
    text: String,
    pub is_cut: bool,
    /// For each text and character: the node, and its part of the text.
    pieces: Vec<(NodeId, Range<usize>)>,
    bytes: usize,
}

impl Phrases {
    pub fn read(root: NodeId, tree: &mut Tree) -> Result<Self> {
        let store = tree.store();
        let mut own = Self::default();
        let mut walk = Walk::new(root);
        let mut open = None;
        // An attribute's characters repeat its value.
        let mut hidden = 0;
        let mut follows_end_tag = false;
        let mut last = root;
        let mut top = document_element(root, tree)?;
        while let Some(event) = walk.next(tree)? {
            let (Event::Open(node, symbol) | Event::Close(node, symbol)) = event;
            let label = store.label(symbol.label());
            last = last.max(node);
            match (event, label.kind) {
                (Event::Open(..), _) if node - root == MOST_NODES => {
                    own.is_cut = true;
                    own.words(node, " …", open);
                    break;
                }
                (Event::Open(..), Kind::Element | Kind::Document) => {
                    // `<w>a</w><w>b</w>` is two words, and `<b>a</b>b` is one.
                    top = if label.top { label.local_name() } else { top };
                    if std::mem::take(&mut follows_end_tag) || is_block(top, &label.name) {
                        own.append(" ");
                    }
                    let name = if label.kind == Kind::Document { "/" } else { &label.name };
                    let is_code = top == "html" && matches!(name, "script" | "style");
                    let role = if is_code { Role::Code } else { Role::Phrase };
                    open = Some(own.add(role, name.into(), node, open));
                }
                (Event::Close(..), Kind::Element | Kind::Document) => {
                    // `a<br/>b` is two words. `wbr` only allows a break within one.
                    let is_empty =
                        open.is_some_and(|phrase| own.items[phrase].text.start == own.text.len());
                    open = open.and_then(|phrase| own.close(phrase, last));
                    if is_empty && label.name != "wbr" || is_block(top, &label.name) {
                        own.append(" ");
                    }
                    follows_end_tag = true;
                }
                (Event::Open(..), Kind::Text | Kind::Char) if node >= hidden => {
                    let text = own.value(node, tree)?;
                    own.words(node, &text, open);
                    follows_end_tag = false;
                }
                (Event::Open(..), Kind::Attribute | Kind::Comment | Kind::Instruction) => {
                    hidden = tree.end(node)?;
                    let value = single_spaced(&own.value(node, tree)?);
                    let name = match (label.kind, open) {
                        // A bracket's full label. Databases of format 1 have no other sign of one.
                        (Kind::Attribute, Some(phrase))
                            if label.name == "label"
                                && top == TREEBANK
                                && category(&value) == own.items[phrase].label =>
                        {
                            own.items[phrase].label = value;
                            continue;
                        }
                        (Kind::Attribute, _) => format!("@{}", label.name),
                        (Kind::Comment, _) => "comment()".into(),
                        _ => format!("?{}", label.name),
                    };
                    let aside = own.add(Role::Aside, name, node, open);
                    // No node is found in the value, so that its name is marked with it.
                    own.add(Role::Words, value, hidden, Some(aside));
                    own.items[aside + 1].nodes.end = hidden;
                    own.close(aside, hidden - 1);
                }
                _ => {}
            }
        }
        while let Some(phrase) = open {
            open = own.close(phrase, last);
        }
        if own.items.is_empty() {
            own.add(Role::Words, String::new(), root, None);
        }
        for item in own.items.iter_mut().filter(|item| item.role == Role::Words) {
            item.label = single_spaced(&item.label);
        }
        Ok(own)
    }

    /// The items of the subtree that stands for `node`, and the words around it.
    pub fn locate(&self, node: NodeId) -> (Range<usize>, [&str; 3]) {
        // What has no item is shown by the one around it.
        let mut at = self.items.partition_point(|item| item.nodes.start <= node).saturating_sub(1);
        while let Some(parent) =
            self.items[at].parent.filter(|_| !self.items[at].nodes.contains(&node))
        {
            at = parent;
        }
        let item = &self.items[at];
        let piece = self.pieces.binary_search_by_key(&node, |piece| piece.0);
        let owner = item.parent.filter(|_| item.role == Role::Aside && item.label.starts_with('@'));
        let text =
            piece.map_or(&self.items[owner.unwrap_or(at)].text, |piece| &self.pieces[piece].1);
        let mut context = split(&self.text, text.clone());
        if item.role == Role::Aside && context[1].is_empty() {
            context[1] = &self.items[at + 1].label;
        }
        if item.role == Role::Code || item.role == Role::Words && self.is_code(item.parent) {
            let last = &self.items[item.end - 1];
            if self.is_code(last.parent) {
                context[1] = &last.label;
            }
        }
        (at..item.end, context)
    }

    /// The largest subtree that holds the item `at` and `fits`, or else that of `at`.
    pub fn part_around(&self, at: usize, fits: impl Fn(usize) -> bool) -> Range<usize> {
        let above = std::iter::successors(self.items[at].parent, |&own| self.items[own].parent);
        let top = above.take_while(|&own| fits(own)).last().unwrap_or(at);
        top..self.items[top].end
    }

    fn is_code(&self, item: Option<usize>) -> bool {
        item.is_some_and(|item| self.items[item].role == Role::Code)
    }

    pub fn children(&self, parent: usize) -> impl Iterator<Item = usize> {
        let within = move |child: usize| (child < self.items[parent].end).then_some(child);
        std::iter::successors(within(parent + 1), move |&child| within(self.items[child].end))
    }

    fn value(&mut self, node: NodeId, tree: &mut Tree) -> Result<String> {
        let room = MOST_BYTES.saturating_sub(self.bytes).max(LEAST_BYTES);
        let mut bytes = Vec::new();
        tree.value(node, |piece| {
            bytes.extend(piece.iter().take(room + 1 - bytes.len()));
            Ok(bytes.len() <= room)
        })?;
        self.bytes += bytes.len();
        let text = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        self.is_cut |= bytes.len() > room;
        Ok(if bytes.len() > room { format!("{text}…") } else { text.into() })
    }

    fn words(&mut self, node: NodeId, text: &str, parent: Option<usize>) {
        let start = self.text.len();
        self.append(if self.is_code(parent) { "" } else { text });
        self.pieces.push((node, start..self.text.len()));
        let last =
            self.items.last_mut().filter(|last| last.role == Role::Words && last.parent == parent);
        if let Some(run) = last.filter(|run| run.nodes.end == node) {
            run.label += text;
            run.nodes.end += 1;
        } else if !text.trim_ascii().is_empty() {
            self.add(Role::Words, text.into(), node, parent);
        }
    }

    fn append(&mut self, text: &str) {
        for c in text.chars() {
            if !c.is_ascii_whitespace() {
                self.text.push(c);
            } else if !self.text.ends_with(' ') {
                self.text.push(' ');
            }
        }
    }

    fn add(&mut self, role: Role, label: String, node: NodeId, parent: Option<usize>) -> usize {
        let depth = parent.map_or(0, |parent| self.items[parent].depth + 1);
        let end = self.items.len() + 1;
        let text = self.text.len()..self.text.len();
        self.items.push(Item { role, label, parent, depth, end, nodes: node..node + 1, text });
        end - 1
    }

    /// Ends the item `at`, whose last node is `last`, and gives its parent.
    fn close(&mut self, at: usize, last: NodeId) -> Option<usize> {
        let end = self.items.len();
        let item = &mut self.items[at];
        item.end = end;
        item.nodes.end = last + 1;
        item.text.end = self.text.len();
        item.parent
    }
}

/// The local name of the document element above `node`, or nothing.
fn document_element<'s>(node: NodeId, tree: &mut Tree<'s>) -> Result<&'s str> {
    let sentence = sentence_of(node, tree)?;
    let top = sentence.map(|sentence| tree.parent(sentence)).transpose()?.flatten();
    Ok(top.map(|top| tree.label(top)).transpose()?.map_or("", |label| label.local_name()))
}

fn is_block(top: &str, name: &str) -> bool {
    top == "html" && BLOCKS.split(' ').any(|block| block == name)
}

fn single_spaced(text: &str) -> String {
    text.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}
