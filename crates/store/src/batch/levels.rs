//! What is known of the open nodes.

use std::sync::Arc;

use super::outline::Outline;
use crate::format::{Kind, Label};
use crate::read::LabelCounts;

/// An open node.
pub struct Level {
    pub label: Arc<Label>,
    pub attributes: Labels,
    /// Of its other children that have ended.
    pub earlier: Labels,
    /// It holds at least so many nodes and bytes of values.
    pub bytes: u64,
}

impl Level {
    /// No cut goes through more.
    pub const MOST: usize = 64;

    pub fn new(label: Arc<Label>) -> Self {
        Self { label, attributes: Labels::default(), earlier: Labels::default(), bytes: 0 }
    }

    pub fn has_had_element(&self) -> bool {
        self.earlier.iter().any(|label| label.kind == Kind::Element)
    }

    fn add_children(&mut self, label: &Arc<Label>, count: u64) {
        let is_attribute = label.kind == Kind::Attribute;
        if is_attribute { &mut self.attributes } else { &mut self.earlier }.add(label, count);
    }
}

/// The distinct labels of some nodes, each with the number of its nodes.
#[derive(Clone, Default)]
pub struct Labels {
    pub(super) counts: LabelCounts,
    is_partial: bool,
}

impl Labels {
    const MOST: usize = 256;

    pub fn iter(&self) -> impl Iterator<Item = &Label> {
        self.counts.iter().map(|(label, _)| &**label)
    }

    pub fn counts(&self) -> impl Iterator<Item = (&Label, u64)> {
        self.counts.iter().map(|(label, count)| (&**label, *count))
    }

    /// Whether there were too many to list.
    pub fn is_partial(&self) -> bool {
        self.is_partial
    }

    pub fn add(&mut self, label: &Arc<Label>, count: u64) {
        if let Some(known) = self.counts.iter_mut().find(|known| known.0 == *label) {
            known.1 += count;
        } else if self.counts.len() < Self::MOST {
            self.counts.push((label.clone(), count));
        } else {
            self.is_partial = true;
        }
    }
}

/// The outermost open nodes.
#[derive(Default)]
pub(super) struct Levels {
    open: Vec<Level>,
    /// Those that have begun, or at least two.
    pub documents: u64,
    /// Scratch.
    counts: Vec<u64>,
}

impl Levels {
    pub fn open(&self) -> &[Level] {
        &self.open
    }

    /// Moves on past a block that has so many nodes and `bytes` of values.
    pub fn follow(&mut self, outline: &Outline, bytes: u64) {
        let around = outline.arrivals().last().map_or(0, |(_, depth)| depth);
        self.open.iter_mut().take(around).for_each(|level| level.bytes += bytes);
        let symbols = 0..outline.block.symbols.len();
        self.documents +=
            symbols.filter(|&at| outline.label(at).kind == Kind::Document).count() as u64;
        let starts = outline.arrivals().map(|(position, depth)| (position, depth, false));
        let spine = outline.spine().map(|(position, depth)| (position, depth, true));
        let mut stops = starts.chain(spine).peekable();
        while let Some((position, depth, is_spine)) = stops.next() {
            self.close_to(depth);
            if is_spine && depth < Level::MOST {
                self.open.push(Level::new(outline.label(outline.symbol(position)).clone()));
            }
            let next = stops.peek().map_or(outline.block.nodes, |stop| stop.0);
            let children = position + usize::from(is_spine)..next;
            let is_followed = self.open.len() == depth + usize::from(is_spine);
            if let Some(parent) = self.open.last_mut().filter(|_| is_followed) {
                for (symbol, count) in outline.siblings(children, &mut self.counts) {
                    parent.add_children(outline.label(symbol), count);
                }
            }
        }
        self.close_to(outline.after());
        // The node below the innermost level has ended, and is not known.
        if let Some(innermost) = self.open.get_mut(Level::MOST - 1) {
            innermost.earlier.is_partial = true;
            innermost.attributes.is_partial = true;
        }
    }

    fn close_to(&mut self, depth: usize) {
        while self.open.len() > depth
            && let Some(closed) = self.open.pop()
        {
            self.open
                .last_mut()
                .into_iter()
                .for_each(|parent| parent.add_children(&closed.label, 1));
        }
    }
}
