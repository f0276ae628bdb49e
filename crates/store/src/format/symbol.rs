//! What a record stands for.

use super::label::LabelId;

/// A label and the two flags of the binary tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Symbol(pub(crate) u32);

impl Symbol {
    /// The flag for "has a first child".
    pub const FIRST: u32 = 1;
    /// The flag for "has a second child", that is, a next sibling.
    pub const SECOND: u32 = 2;

    #[inline]
    pub fn new(label: LabelId, flags: u32) -> Self {
        Self((label.index() as u32) << 2 | flags)
    }

    #[inline]
    pub fn label(self) -> LabelId {
        LabelId::new((self.0 >> 2) as usize)
    }

    #[inline]
    pub fn flags(self) -> u32 {
        self.0 & 3
    }

    #[inline]
    pub fn has_first(self) -> bool {
        self.0 & Self::FIRST != 0
    }

    #[inline]
    pub fn has_second(self) -> bool {
        self.0 & Self::SECOND != 0
    }
}
