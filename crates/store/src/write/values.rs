//! The values of the block under way, gathered by the label that owns them.

use super::packer::{Packer, Packing};
use super::piece::{Piece, Sealed};
use crate::format::LabelId;
use crate::format::filter;
use crate::format::group::{Group, GroupHead, Long, MAX_CHUNK, TERMINATOR};

const NO_SLOT: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct BlockValues {
    pub packer: Packer,
    /// The bytes of the block's values. A value of `limit` bytes or more is long.
    pub len: usize,
    limit: usize,
    /// For each label, where its group is.
    slots: Vec<u32>,
    /// The first `used` are the block's. The buffers serve block after block.
    groups: Vec<Vec<u8>>,
    used: usize,
    /// The bytes so far of a value that comes in parts, except those that have left as chunks.
    unfinished: Vec<u8>,
    has_begun: bool,
    long: Long,
}

impl BlockValues {
    pub fn new(limit: usize) -> Self {
        Self { limit, ..Self::default() }
    }

    pub fn add_label(&mut self) {
        self.slots.push(NO_SLOT);
    }

    #[inline(always)]
    pub fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// Ends a value of `owner` with `last`.
    pub fn end(&mut self, owner: LabelId, last: &[u8], pieces: &mut Vec<Piece>) {
        if self.has_begun() || last.len() >= self.limit {
            self.end_in_parts(owner, last, pieces);
        } else {
            self.add(owner, last, last.len());
        }
    }

    /// Adds the first `len` of `bytes` as a whole value, which is not long.
    #[inline(always)]
    pub fn add(&mut self, owner: LabelId, bytes: &[u8], len: usize) {
        self.len += len;
        let group = self.group(owner);
        match bytes.first_chunk::<32>() {
            // A copy of a fixed length needs neither a call nor a branch.
            Some(chunk) if len < chunk.len() => {
                let end = group.len() + len;
                group.extend_from_slice(chunk);
                group[end] = TERMINATOR;
                group.truncate(end + 1);
            }
            _ => {
                group.extend_from_slice(&bytes[..len]);
                group.push(TERMINATOR);
            }
        }
    }

    fn end_in_parts(&mut self, owner: LabelId, last: &[u8], pieces: &mut Vec<Piece>) {
        self.part(last, pieces);
        if self.long.stored > 0 {
            self.flush_chunk(pieces);
        }
        let mut value = std::mem::take(&mut self.unfinished);
        value.push(TERMINATOR);
        self.group(owner).append(&mut value);
        self.unfinished = value;
        self.has_begun = false;
    }

    /// Adds to the value under way. Once that is long, it leaves in chunks.
    pub fn part(&mut self, bytes: &[u8], pieces: &mut Vec<Piece>) {
        self.len = self.len.saturating_add(bytes.len());
        self.has_begun |= !bytes.is_empty();
        for bytes in bytes.chunks(MAX_CHUNK) {
            self.unfinished.extend_from_slice(bytes);
            if self.unfinished.len() >= self.limit {
                self.flush_chunk(pieces);
            }
        }
    }

    fn flush_chunk(&mut self, pieces: &mut Vec<Piece>) {
        for bytes in self.unfinished.chunks(MAX_CHUNK) {
            let chunk = self.packer.chunk(bytes);
            self.long.stored += chunk.len() as u64;
            self.long.len += bytes.len() as u64;
            pieces.push(Piece::Text(chunk));
        }
        self.unfinished.clear();
    }

    #[inline(always)]
    fn group(&mut self, owner: LabelId) -> &mut Vec<u8> {
        if self.slots[owner] == NO_SLOT {
            self.start_group(owner);
        }
        &mut self.groups[self.slots[owner] as usize]
    }

    #[cold]
    fn start_group(&mut self, owner: LabelId) {
        self.slots[owner] = self.used as u32;
        self.used += 1;
        self.groups.resize_with(self.groups.len().max(self.used), Vec::new);
    }

    pub fn has_long(&self) -> bool {
        self.long.stored > 0
    }

    /// Gives `block` its table of groups and its filters, and returns the groups. `labels` has
    /// each of the block's labels once, with one of its symbols and its filter's flags.
    pub fn seal(&mut self, labels: &[(LabelId, usize, u8)], block: &mut Sealed) -> Vec<u8> {
        std::mem::take(&mut self.long).encode(&mut block.groups);
        let is_bare = self.packer.packing == Packing::Bare;
        let len: usize = self.groups[..self.used].iter().map(Vec::len).sum();
        let mut out = Vec::with_capacity(if is_bare { len } else { len / 2 });
        let mut filters = Vec::new();
        for &(label, symbol, flags) in labels {
            let slot = std::mem::replace(&mut self.slots[label], NO_SLOT);
            let mut filter = Vec::new();
            if let Some(bytes) = self.groups.get_mut(slot as usize) {
                let head = if is_bare {
                    out.extend_from_slice(bytes);
                    bare(bytes)
                } else {
                    let group = Group::of(std::mem::take(bytes), true);
                    let head = self.packer.group(&group, flags, &mut out, &mut filter);
                    *bytes = group.bytes;
                    head
                };
                GroupHead { symbol, ..head }.encode(&mut block.groups);
            } else if !is_bare {
                filter::encode(flags, std::iter::empty(), &mut filter);
            }
            filters.push((symbol, filter));
        }
        block.filters = (!is_bare).then_some(filters);
        // Any buffer may come to hold a large group, and there may be thousands.
        if self.groups.iter().map(Vec::capacity).sum::<usize>() > 4 * self.limit {
            self.groups.clear();
        }
        self.groups.iter_mut().take(self.used).for_each(Vec::clear);
        self.used = 0;
        self.len = self.unfinished.len();
        out
    }
}

fn bare(bytes: &[u8]) -> GroupHead {
    let values = memchr::memchr_iter(TERMINATOR, bytes).count();
    let len = bytes.len();
    GroupHead { symbol: 0, values, entries: values, len, parts: [len, 0, 0] }
}
