//! Adds nodes in the middle of a block, where none needs any care.

use super::indents::{Indents, indent_slot};
use super::omit::Omitter;
use super::tip::{Columns, NO_LABEL, Tip};
use super::values::BlockValues;
use crate::format::LabelId;

/// What a [`Builder`](crate::Builder) does, for a loop that can turn to the builder wherever this
/// declines. It works on a copy of the tip, which can stay in registers.
pub struct Sprint<'b> {
    pub(super) tip: Tip,
    pub(super) home: &'b mut Tip,
    pub(super) columns: &'b mut Columns,
    pub(super) values: &'b mut BlockValues,
    pub(super) omitter: &'b mut Omitter,
    pub(super) indents: &'b Indents,
    pub(super) text_label: LabelId,
    /// The block may get so many nodes, and fewer than so many bytes of values.
    pub(super) most_nodes: usize,
    pub(super) most_bytes: usize,
    /// Text is left out while the tip is inside fewer needed nodes than this.
    pub(super) omits_below: u64,
}

impl Sprint<'_> {
    /// Whether it can take so many nodes, with so many bytes of values.
    #[inline(always)]
    pub fn has_room(&self, nodes: usize, bytes: usize) -> bool {
        self.tip.len + nodes <= self.most_nodes
            && (bytes == 0 || self.values.len + bytes < self.most_bytes)
    }

    /// There must be room.
    #[inline(always)]
    pub fn open(&mut self, element: Opener) {
        self.tip.open(self.columns, element.label, element.needs_content);
    }

    /// There must be room. The value is the first `len` of `bytes`.
    #[inline(always)]
    pub fn attribute(&mut self, label: LabelId, bytes: &[u8], len: usize) {
        if self.tip.inside == 0 && self.omitter.is_needless(label) {
            return self.omitter.omit(label);
        }
        self.tip.leaf(self.columns, label);
        self.values.add(label, bytes, len);
    }

    #[inline(always)]
    pub fn can_close(&self) -> bool {
        self.tip.level > 0
    }

    #[inline(always)]
    pub fn close(&mut self) {
        debug_assert!(self.can_close());
        self.tip.close(self.columns);
    }

    /// Leaves out a text, if that is what becomes of one here.
    #[inline(always)]
    pub fn omit_text(&mut self) -> bool {
        let omits = self.tip.inside < self.omits_below;
        if omits {
            self.omitter.omit_text();
        }
        omits
    }

    /// Adds the first `len` of `bytes` as a text that is not left out, unless that takes care.
    #[inline(always)]
    pub fn text(&mut self, bytes: &[u8], len: usize) -> bool {
        if !self.has_room(1, 0) {
            return false;
        } else if let Some(slot) = indent_slot(bytes, len) {
            if self.indents[slot] == NO_LABEL {
                return false;
            }
            self.tip.leader = NO_LABEL;
            self.tip.leaf(self.columns, self.indents[slot]);
        } else {
            if !self.has_room(1, len) {
                return false;
            }
            let owner = self.tip.take_owner(self.text_label);
            self.tip.leaf(self.columns, self.text_label);
            self.values.add(owner, bytes, len);
        }
        true
    }

    /// Hands back to the builder. `Drop` would pin the tip to memory, for the sake of panics.
    #[inline(always)]
    pub fn finish(self) {
        *self.home = self.tip;
    }
}

/// An element's label, with what its builder knows of it.
#[derive(Clone, Copy)]
pub struct Opener {
    pub(super) label: LabelId,
    pub(super) needs_content: bool,
}
