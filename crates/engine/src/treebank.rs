//! What Tregex needs of a treebank beside the scans: full labels, words, and the heads of phrases.

use arbdb_base::{Error, ErrorKind, Resources, Result};
use arbdb_plan::LabelTest;
use arbdb_plan::tregex::heads::{Claim, HeadFinder, SIGNS};
use arbdb_store::{Kind, LabelId, NodeId, NodeSet, Store, Symbol, Tree, bits};
use hashbrown::HashMap;

use crate::pieces::Pieces;

/// The most bytes of a word or a label that is tested.
const MAX_WORD: usize = 1 << 20;

/// How many pairs of labels a thread remembers the claim of.
const REMEMBERED_CLAIMS: usize = 1 << 14;

fn check_length(word: &[u8]) -> Result<()> {
    if word.len() <= MAX_WORD {
        return Ok(());
    }
    Err(Error::new(
        ErrorKind::Limit,
        "a word is longer than the 1 MiB that Tregex tests; use XPath",
    ))
}

/// [`LabelTest::holds`] for a text that comes in pieces. `word` is scratch space.
pub fn any_word(text: &mut impl Pieces, word: &mut Vec<u8>, test: &LabelTest) -> Result<bool> {
    word.clear();
    let is_whole = text.read(|piece| {
        word.extend_from_slice(piece);
        let complete = word.iter().rposition(u8::is_ascii_whitespace).unwrap_or(0);
        let passes = test.holds(&word[..complete]);
        word.drain(..complete);
        check_length(word).map(|()| !passes)
    })?;
    Ok(!is_whole || test.holds(word))
}

/// A word, or a bracket's label: its attribute `label`, or else its name.
pub fn full_label(node: NodeId, tree: &mut Tree) -> Result<Vec<u8>> {
    let label = tree.label(node)?;
    let holder =
        if label.kind == Kind::Element { label_attribute(node, tree)? } else { Some(node) };
    let Some(holder) = holder else { return Ok(label.name.clone().into_bytes()) };
    let mut text = Vec::new();
    tree.value(holder, |piece| {
        text.extend_from_slice(piece);
        check_length(&text).map(|()| true)
    })?;
    Ok(text.trim_ascii().to_vec())
}

fn label_attribute(element: NodeId, tree: &mut Tree) -> Result<Option<NodeId>> {
    let mut next = tree.first_child(element)?;
    while let Some(child) = next {
        let label = tree.label(child)?;
        if label.kind != Kind::Attribute {
            break;
        } else if label.name == "label" {
            return Ok(next);
        }
        next = tree.next_sibling(child)?;
    }
    Ok(None)
}

/// The head child of each phrase.
///
/// In TMNF, a state of the automata would have to tell the best child so far under every rule,
/// since a backward scan meets the children before their parent. This is far quicker.
pub fn heads(store: &Store, resources: &Resources) -> Result<NodeSet> {
    let mut heads = NodeSet::new(resources);
    store.each_block(
        "heads",
        resources,
        || HeadReader { tree: Tree::new(store, resources), claims: HashMap::new() },
        HeadReader::block,
        |block, members| heads.put(block, &members),
    )?;
    Ok(heads)
}

struct HeadReader<'s> {
    tree: Tree<'s>,
    /// By the parent's label, and the child.
    claims: HashMap<(LabelId, Child), Claim>,
}

/// What tells the category of a child.
#[derive(PartialEq, Eq, Hash)]
enum Child {
    Named(LabelId),
    /// Its place among the [`SIGNS`].
    Sign(Option<usize>),
}

impl HeadReader<'_> {
    fn block(&mut self, index: usize) -> Result<Vec<u64>> {
        let nodes = self.tree.store().block_nodes(index);
        let block = self.tree.block(nodes.start)?.0.clone();
        let mut members = vec![0; (nodes.end - nodes.start).div_ceil(64) as usize];
        let mut mark = |head: Option<NodeId>| {
            if let Some(head) = head.filter(|head| nodes.contains(head)) {
                bits::set(&mut members, (head - nodes.start) as usize);
            }
        };
        let mut open: Vec<(NodeId, Symbol, HeadFinder<NodeId>)> = Vec::new();
        // The phrases that have children both here and in another block.
        let mut shared = Vec::new();
        let mut has_known_parent = false;
        for (position, node) in nodes.clone().enumerate() {
            let symbol = block.symbol(position);
            match open.last_mut() {
                Some((_, parent, finder)) => {
                    self.offer(node, symbol.label(), parent.label(), finder)?;
                }
                None => {
                    shared.extend(if has_known_parent { None } else { self.tree.parent(node)? });
                    has_known_parent = symbol.has_second();
                }
            }
            if symbol.has_first() {
                open.push((node, symbol, HeadFinder::default()));
                continue;
            }
            let mut last = symbol;
            while !last.has_second()
                && let Some((_, closed, finder)) = open.pop()
            {
                mark(finder.head());
                last = closed;
            }
        }
        for phrase in shared.into_iter().chain(open.into_iter().map(|own| own.0)) {
            mark(self.head(phrase)?);
        }
        Ok(members)
    }

    fn head(&mut self, phrase: NodeId) -> Result<Option<NodeId>> {
        let label = self.tree.label(phrase)?;
        // The document element is no phrase, and has very many children.
        if label.kind != Kind::Element || label.top {
            return Ok(None);
        }
        let parent = self.tree.symbol(phrase)?.label();
        let mut finder = HeadFinder::default();
        let mut next = self.tree.first_child(phrase)?;
        while let Some(child) = next {
            let own = self.tree.symbol(child)?.label();
            self.offer(child, own, parent, &mut finder)?;
            next = self.tree.next_sibling(child)?;
        }
        Ok(finder.head())
    }

    /// Gives `finder` the next `child`, if that is a bracket or a word.
    #[inline]
    fn offer(
        &mut self,
        child: NodeId,
        own: LabelId,
        parent: LabelId,
        finder: &mut HeadFinder<NodeId>,
    ) -> Result<()> {
        let store = self.tree.store();
        let label = store.label(own);
        let claim = match (label.kind, &*label.name) {
            // The importer's names for `,`, `$` and their like, and for `WP$`.
            (Kind::Element, "PUNCT" | "WP_") => {
                let full = full_label(child, &mut self.tree)?;
                let category = full.split(|byte| b"-=".contains(byte)).next().unwrap_or_default();
                let known = SIGNS.iter().position(|sign| sign.as_bytes() == category);
                self.claim(parent, Child::Sign(known), known.map_or("", |sign| SIGNS[sign]))
            }
            (Kind::Element, _) | (Kind::Text, "") => {
                self.claim(parent, Child::Named(own), &label.name)
            }
            _ => return Ok(()),
        };
        finder.push(child, claim);
        Ok(())
    }

    #[inline]
    fn claim(&mut self, parent: LabelId, child: Child, category: &str) -> Claim {
        if self.claims.len() == REMEMBERED_CLAIMS {
            self.claims.clear();
        }
        let parent_name = &self.tree.store().label(parent).name;
        *self.claims.entry((parent, child)).or_insert_with(|| Claim::of(parent_name, category))
    }
}
