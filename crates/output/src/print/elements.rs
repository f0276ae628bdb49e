//! Whole elements as XML, a block at a time.
//!
//! Printing records is mostly copying tags and values of a few bytes, which a [`Stage`] gathers. A
//! start tag is written whole, and an attribute takes its `>` back.

use arbdb_base::Result;
use arbdb_store::{Kind, NodeId, Store, Symbol, Tree};

use super::stage::{FULL, Padded, Stage};
use super::xml::{aside, start_tag};
use crate::text::{Buffer, Escape};

/// The markup of at most so many symbols is kept.
const SLOTS: usize = 1 << 10;

pub(super) struct Elements {
    /// In the slot that a symbol's low bits pick.
    tags: Vec<Tags>,
    /// The open elements.
    open: Vec<Symbol>,
    stage: Box<Stage>,
}

/// What is written for a node before its value or its children, and after them.
#[derive(Clone, Default)]
struct Tags {
    symbol: Option<Symbol>,
    class: Class,
    before: Padded,
    after: Padded,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Class {
    /// An element with children.
    Parent,
    /// An empty element, indentation or a character, which is all in `before`.
    Whole,
    Text,
    Attribute,
    #[default]
    Aside,
}

impl Tags {
    #[cold]
    fn new(symbol: Symbol, store: &Store) -> Self {
        let label = store.label(symbol.label());
        let class = match label.kind {
            Kind::Element if symbol.has_first() => Class::Parent,
            Kind::Attribute => Class::Attribute,
            Kind::Text if label.has_value() => Class::Text,
            Kind::Element | Kind::Text | Kind::Char => Class::Whole,
            Kind::Comment | Kind::Instruction | Kind::Document => Class::Aside,
        };
        let name = &label.name;
        let before = Padded::of(|out| match (label.kind, class) {
            (Kind::Element, _) => {
                start_tag(label, out);
                out.put(if symbol.has_first() { ">" } else { "/>" });
            }
            (_, Class::Attribute) => out.put(format!(" {name}=\"")),
            (_, Class::Whole) => Escape::Text.append(name.as_bytes(), &mut out.bytes),
            _ => {}
        });
        let after = Padded::of(|out| out.put(format!("</{name}>")));
        Self { symbol: Some(symbol), class, before, after }
    }
}

#[inline(always)]
fn tags_of<'t>(tags: &'t mut [Tags], symbol: Symbol, store: &Store) -> &'t Tags {
    let number = 4 * symbol.label().index() + symbol.flags() as usize;
    let slot = &mut tags[number & (tags.len() - 1)];
    if slot.symbol != Some(symbol) {
        *slot = Tags::new(symbol, store);
    }
    slot
}

impl Elements {
    pub fn new(store: &Store) -> Self {
        let slots = (4 * store.labels().len()).next_power_of_two().min(SLOTS);
        Self { tags: vec![Tags::default(); slots], open: Vec::new(), stage: Stage::new() }
    }

    /// Writes the element `root`. `declare` may add to its start tag.
    #[inline]
    pub fn write(
        &mut self,
        root: NodeId,
        declare: impl FnOnce(&mut Buffer),
        tree: &mut Tree,
        out: &mut Buffer,
    ) -> Result<()> {
        let own = tree.symbol(root)?;
        let symbol = Symbol::new(own.label(), Symbol::FIRST);
        out.put(tags_of(&mut self.tags, symbol, tree.store()).before.as_bytes());
        out.bytes.pop();
        declare(out);
        if !own.has_first() {
            out.put("/>");
            return out.drain();
        }
        self.open.clear();
        self.open.push(symbol);
        let mut len = self.stage.short(0, b">", 1);
        let mut next = root + 1;
        while !self.open.is_empty() && !out.has_overflowed() {
            (next, len) = self.write_in_block(next, len, tree, out)?;
            out.reach(next, tree.store().nodes())?;
        }
        self.stage.empty(len, out);
        out.drain()
    }

    /// Writes from `first` until the root or the block ends, after `len` bytes of the stage. Tells
    /// where to go on, and the new length.
    fn write_in_block(
        &mut self,
        first: NodeId,
        mut len: usize,
        tree: &mut Tree,
        out: &mut Buffer,
    ) -> Result<(NodeId, usize)> {
        let Self { tags: all_tags, open, stage } = self;
        let (all_tags, stage) = (&mut all_tags[..], &mut **stage);
        let store = tree.store();
        let block = tree.block(first)?.0.clone();
        let values = block.values(store)?;
        let (records, symbols) = (block.records(), &block.summary().symbols[..]);
        let narrow = records.narrow().unwrap_or_default();
        let start = block.nodes().start;
        let end = (block.nodes().end - start) as usize;
        let mut position = (first - start) as usize;
        while position < end && !out.has_overflowed() {
            if len >= FULL {
                len = stage.drain(len, out)?;
            }
            let record = narrow.get(position).map_or_else(|| records.get(position), |&r| r.into());
            let symbol = symbols[record];
            let tags = tags_of(all_tags, symbol, store);
            let mut goes_on = symbol.has_second();
            match tags.class {
                Class::Parent => {
                    len = stage.padded(len, &tags.before, out)?;
                    open.push(symbol);
                    goes_on = true;
                }
                Class::Whole => len = stage.padded(len, &tags.before, out)?,
                Class::Text => {
                    len = match values.leading(position)? {
                        Some(value) => stage.escaped(len, value, Escape::Text, out)?,
                        None => {
                            stage.long(len, start + position as u64, Escape::Text, tree, out)?
                        }
                    }
                }
                Class::Attribute => {
                    len = stage.padded(len.saturating_sub(1), &tags.before, out)?;
                    len = match values.leading(position)? {
                        Some(value) => stage.escaped(len, value, Escape::Attribute, out)?,
                        None => stage.long(
                            len,
                            start + position as u64,
                            Escape::Attribute,
                            tree,
                            out,
                        )?,
                    };
                    // In the per-character view its children repeat its value.
                    if symbol.has_first() {
                        position = ((block.end(position) - start) as usize).max(position + 1) - 1;
                    }
                    if goes_on {
                        len = stage.short(len, b"\">", 2);
                    } else {
                        len = stage.short(len, b"\"/>", 3);
                        goes_on = open.pop().is_some_and(Symbol::has_second);
                    }
                }
                Class::Aside => {
                    stage.empty(std::mem::take(&mut len), out);
                    aside(start + position as u64, store.label(symbol.label()), tree, out)?;
                    out.drain()?;
                }
            }
            position += 1;
            while !goes_on {
                let Some(parent) = open.pop() else { return Ok((start + position as u64, len)) };
                if len >= FULL {
                    len = stage.drain(len, out)?;
                }
                len = stage.padded(len, &tags_of(all_tags, parent, store).after, out)?;
                goes_on = parent.has_second();
            }
        }
        Ok((start + position as u64, len))
    }
}
