//! The tree of the block under way, and the place where it grows.

use crate::format::{LabelId, MAX_BLOCK, Symbol};

pub(super) const NO_LABEL: LabelId = LabelId::new(u32::MAX as usize);

/// Two numbers for each node of a block. The fixed size spares the hot loops all checks.
pub(super) type Columns = [[u32; MAX_BLOCK]; 2];
/// The nodes' symbols.
pub(super) const SYMBOLS: usize = 0;
/// It starts with the positions of the last node's ancestors-or-self.
pub(super) const PATH: usize = 1;

pub(super) fn new_columns() -> Box<Columns> {
    vec![[0; MAX_BLOCK]; 2].try_into().expect("the lengths agree")
}

#[derive(Clone, Copy)]
pub(super) struct Tip {
    /// The nodes of the block.
    pub len: usize,
    /// So many of the path's nodes are open.
    pub level: usize,
    /// The position of the node that the next one hangs from, and the flag that it then gets.
    /// The flag is 0 if that node lies before the block.
    pub link: (usize, u32),
    /// The label of the element that a text would now lead, if any.
    pub leader: LabelId,
    /// How many open nodes are, or lie in, one whose content is needed.
    pub inside: u64,
}

impl Tip {
    /// That of an empty block.
    pub fn start(inside: u64) -> Self {
        Self { len: 0, level: 0, link: (0, 0), leader: NO_LABEL, inside }
    }

    #[inline(always)]
    fn push(&mut self, columns: &mut Columns, label: LabelId, flag: u32) {
        let (earlier, flag) = std::mem::replace(&mut self.link, (self.len, flag));
        columns[SYMBOLS][earlier % MAX_BLOCK] |= flag;
        columns[SYMBOLS][self.len % MAX_BLOCK] = Symbol::new(label, 0).0;
        columns[PATH][self.level % MAX_BLOCK] = self.len as u32;
        self.len += 1;
    }

    #[inline(always)]
    pub fn leaf(&mut self, columns: &mut Columns, label: LabelId) {
        self.push(columns, label, Symbol::SECOND);
    }

    #[inline(always)]
    pub fn open(&mut self, columns: &mut Columns, label: LabelId, needs_content: bool) {
        self.push(columns, label, Symbol::FIRST);
        self.level += 1;
        self.leader = label;
        self.inside += u64::from((self.inside > 0) | needs_content);
    }

    #[inline(always)]
    pub fn close(&mut self, columns: &Columns) {
        self.inside = self.inside.saturating_sub(1);
        self.leader = NO_LABEL;
        if self.level > 0 {
            self.level -= 1;
            self.link = (columns[PATH][self.level % MAX_BLOCK] as usize, Symbol::SECOND);
        } else {
            self.link = (0, 0);
        }
    }

    /// The label that owns a stored text which comes next. No other text leads after it.
    #[inline(always)]
    pub fn take_owner(&mut self, text_label: LabelId) -> LabelId {
        let leader = std::mem::replace(&mut self.leader, NO_LABEL);
        if leader == NO_LABEL { text_label } else { leader }
    }
}
