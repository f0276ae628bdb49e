//! The values of one block. A group is unpacked when it is first asked for.

use std::cell::{Cell, OnceCell};
use std::ops::Range;
use std::sync::Arc;

use arbdb_base::Result;
use byteorder::{ByteOrder, LE};

use super::store::Store;
use crate::bits;
use crate::format::group::{CHUNK_HEAD, Group, GroupHead, Long, MAX_CHUNK, MAX_GROUPED, unpack};
use crate::format::role::{Role, Roles, parent_of};
use crate::format::{LabelId, Symbol};

/// The number of no group.
const NO_GROUP: u16 = u16::MAX;

pub(crate) struct Groups {
    block: usize,
    vectors: bool,
    pub long: Long,
    /// Where the block's values start in their section.
    start: u64,
    pub stored: Vec<StoredGroup>,
    /// For each of the block's symbols, its role and its label's group.
    pub roles: Vec<Role>,
    numbers: Vec<u16>,
    /// The memory that the unpacked groups take.
    pub size: Cell<usize>,
}

pub(crate) struct StoredGroup {
    pub label: LabelId,
    pub head: GroupHead,
    start: u64,
    unpacked: OnceCell<Arc<Group>>,
}

/// Where a node's stored value is: its group, and how many of the group's values precede it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    pub group: u16,
    pub rank: u16,
}

impl Groups {
    pub fn read(store: &Store, block: usize, symbols: &[Symbol], vectors: bool) -> Result<Self> {
        let (table, values) = store.read_group_table(block)?;
        let (long, mut stored) =
            decode(&table, values.clone(), symbols).ok_or_else(|| store.unsound(block))?;
        stored.sort_unstable_by_key(|group| group.label);
        let number = |symbol: &Symbol| {
            let found = stored.binary_search_by_key(&symbol.label(), |group| group.label);
            found.map_or(NO_GROUP, |number| number as u16)
        };
        let numbers = symbols.iter().map(number).collect();
        let roles = symbols.iter().map(|&s| Role::of(s, store.label(s.label()))).collect();
        let size = Cell::new(stored.len() * size_of::<StoredGroup>());
        Ok(Self { block, vectors, long, start: values.start, stored, roles, numbers, size })
    }

    #[inline(always)]
    pub fn get(&self, store: &Store, number: usize) -> Result<&Group> {
        match self.stored[number].unpacked.get() {
            Some(group) => Ok(group),
            None => self.unpack(store, number),
        }
    }

    #[cold]
    fn unpack(&self, store: &Store, number: usize) -> Result<&Group> {
        let StoredGroup { head, start, unpacked, .. } = &self.stored[number];
        let decode = |stored: &[u8]| Group::decode(head, stored, self.vectors);
        let read = || store.read_values(self.block, *start..start + head.stored() as u64, decode);
        let group = store.shelf.get((self.block, number), head.len, read)?;
        self.size.set(self.size.get() + group.size());
        Ok(unpacked.get_or_init(|| group))
    }

    /// Calls `each`, in order, for the values of `valued` and for the leading texts of `parents`,
    /// whose `contents` are given. It gets the position, that of the node whose label owns the
    /// value, and the place. These must be whole groups; `None` if they are not.
    #[inline(always)]
    pub fn place(
        &self,
        roles: Roles,
        [valued, parents, contents]: [&[u64]; 3],
        mut each: impl FnMut(usize, usize, Place),
    ) -> Option<()> {
        let texts = roles.plane(|_, role| role.is_text());
        let mut left: Vec<_> = self.stored.iter().map(|group| group.head.values).collect();
        for (index, ((valued, contents), texts)) in
            valued.iter().zip(contents).zip(texts).enumerate()
        {
            let leading = contents & texts;
            for bit in bits::word_ones(valued | leading) {
                let position = 64 * index + bit;
                let owner =
                    if leading >> bit & 1 != 0 { parent_of(position, parents) } else { position };
                let group = self.numbers[roles.records.get(owner)];
                let left = left.get_mut(usize::from(group))?;
                let rank = (self.stored[usize::from(group)].head.values - *left) as u16;
                *left = left.checked_sub(1)?;
                each(position, owner, Place { group, rank });
            }
        }
        let is_whole = |(&left, group): (_, &StoredGroup)| left == 0 || left == group.head.values;
        left.iter().zip(&self.stored).all(is_whole).then_some(())
    }

    /// As [`place`](Self::place), for just the values of one group that have `ranks`, which rise.
    /// The `parents` include those that own values of this group, or all if it is the texts'.
    #[inline(always)]
    pub fn select(
        &self,
        number: usize,
        roles: Roles,
        [parents, contents]: [&[u64]; 2],
        ranks: impl Iterator<Item = usize>,
        mut each: impl FnMut(usize, usize),
    ) -> Option<()> {
        let is_own = |symbol: usize| usize::from(self.numbers[symbol]) == number;
        let role = self.roles[self.stored[number].head.symbol];
        let texts = || roles.plane(|_, role| role.is_text());
        let mut holders;
        if role.has_value() {
            holders = roles.plane(|symbol, _| is_own(symbol));
            if role.is_text() {
                holders.iter_mut().zip(contents).for_each(|(word, leading)| *word &= !leading);
            }
        } else {
            let owners = roles.plane(|symbol, role| role == Role::Parent && is_own(symbol));
            holders = if owners == parents { contents.to_vec() } else { roles.contents(&owners) };
            holders.iter_mut().zip(texts()).for_each(|(word, texts)| *word &= texts);
        }
        if bits::count(&holders) != self.stored[number].head.values as u64 {
            return None;
        }
        for holder in bits::select(&holders, ranks) {
            each(holder, if role.has_value() { holder } else { parent_of(holder, parents) });
        }
        Some(())
    }

    /// Hands the long value to `each` in pieces, for as long as it returns true.
    #[cold]
    pub fn long_value(
        &self,
        store: &Store,
        each: &mut dyn FnMut(&[u8]) -> Result<bool>,
    ) -> Result<bool> {
        let end = self.start + self.long.stored;
        let mut start = self.start;
        let mut total = 0;
        while start < end {
            let body = start + CHUNK_HEAD as u64;
            let lengths = |head: &[u8]| {
                let [stored, len] = [head, &head[4..]].map(|n| LE::read_u32(n) as usize);
                (stored <= len && len <= MAX_CHUNK).then_some((stored, len))
            };
            let (stored, len) = store.read_values(self.block, start..body, lengths)?;
            start = body + stored as u64;
            total += len as u64;
            let chunk = store.read_values(self.block, body..start, |part| unpack(part, len))?;
            if !each(&chunk)? {
                return Ok(false);
            }
        }
        if start != end || total != self.long.len {
            return Err(store.unsound(self.block));
        }
        Ok(true)
    }
}

/// `None` unless the parts in `table` fill `values`, and unpack to no more than a block may hold.
fn decode(
    mut table: &[u8],
    values: Range<u64>,
    symbols: &[Symbol],
) -> Option<(Long, Vec<StoredGroup>)> {
    let long = Long::decode(&mut table)?;
    let mut start = values.start.checked_add(long.stored)?;
    let mut groups = Vec::new();
    let mut len = 0;
    let mut count = 0;
    while !table.is_empty() {
        let head = GroupHead::decode(&mut table)?;
        let label = symbols.get(head.symbol)?.label();
        groups.push(StoredGroup { label, head, start, unpacked: OnceCell::new() });
        start = start.checked_add(head.stored() as u64)?;
        len += head.len as u64;
        count += head.values;
    }
    let fits = len <= MAX_GROUPED && count <= crate::format::MAX_BLOCK;
    let is_long_sound = long.len / MAX_CHUNK as u64 <= long.stored;
    (start == values.end && fits && is_long_sound).then_some((long, groups))
}
