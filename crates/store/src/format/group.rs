//! A block's values, in a group for each label that owns some.

use std::cell::RefCell;

use zstd::zstd_safe::DCtx;

use arbdb_base::varint::{put_varint, take_varint};

use crate::bits;

/// Ends each value of a group. It never occurs in UTF-8, so no search for a text crosses it.
pub(crate) const TERMINATOR: u8 = 0xff;
/// A block ends when it has this many bytes of values, and a value of this length is *long*.
/// Half as much makes XMark's database 4% larger.
pub(crate) const MAX_TEXT: usize = 512 << 10;
/// The most that the groups of a block unpack to.
pub(crate) const MAX_GROUPED: u64 = (2 * MAX_TEXT + super::MAX_BLOCK) as u64;
/// The most bytes of a long value in one chunk, and the two `u32` before each.
pub(crate) const MAX_CHUNK: usize = 256 << 10;
pub(crate) const CHUNK_HEAD: usize = 8;

/// The value of a block's last node, where it is too long for a group.
#[derive(Clone, Copy, Default)]
pub(crate) struct Long {
    /// The bytes of its chunks; 0 if there is no such value.
    pub stored: u64,
    pub len: u64,
}

impl Long {
    pub fn encode(self, out: &mut Vec<u8>) {
        put_varint(out, self.stored);
        put_varint(out, self.len);
    }

    pub fn decode(bytes: &mut &[u8]) -> Option<Self> {
        Some(Self { stored: take_varint(bytes)?, len: take_varint(bytes)? })
    }
}

/// What a block's table says of one group.
#[derive(Clone, Copy, Default)]
pub(crate) struct GroupHead {
    /// One of the block's symbols that has the group's label.
    pub symbol: usize,
    pub values: usize,
    /// How many values are spelled out, and their bytes with the terminators.
    pub entries: usize,
    pub len: usize,
    /// The stored bytes of the entries, of the codes' low bytes, and of their high bytes.
    pub parts: [usize; 3],
}

impl GroupHead {
    /// The bytes of a code. There are none where each value is an entry, or all are the same one.
    pub fn code_width(&self) -> usize {
        match self.entries {
            entries if entries == self.values || entries == 1 => 0,
            ..256 => 1,
            _ => 2,
        }
    }

    pub fn stored(&self) -> usize {
        self.parts.iter().sum()
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        let fields = [self.symbol, self.values, self.entries, self.len];
        for &field in fields.iter().chain(&self.parts[..=self.code_width()]) {
            put_varint(out, field as u64);
        }
    }

    pub fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let mut field = || take_varint(bytes).filter(|&n| n <= MAX_GROUPED).map(|n| n as usize);
        let [symbol, values, entries, len] = [field()?, field()?, field()?, field()?];
        let mut head = Self { symbol, values, entries, len, parts: [0; 3] };
        for part in 0..=head.code_width() {
            head.parts[part] = field()?;
        }
        ((1..=values).contains(&entries) && values <= super::MAX_BLOCK).then_some(head)
    }
}

/// A group, unpacked.
pub(crate) struct Group {
    /// The entries, each with its terminator.
    pub bytes: Vec<u8>,
    /// Where each entry starts, and then where the last ends.
    pub starts: Vec<u32>,
    /// The entry of each value. Without codes, a value's rank tells.
    codes: Vec<u16>,
}

impl Group {
    /// Values that are each an entry.
    pub fn of(bytes: Vec<u8>, vectors: bool) -> Self {
        let mut members = [false; 256];
        members[usize::from(TERMINATOR)] = true;
        let mut ends = Vec::new();
        bits::matching(&bytes, &members, vectors, &mut ends);
        // How many a word has is hard to predict, so they are written four at a time.
        const AT_ONCE: usize = 4;
        let mut starts = vec![0; 1 + bits::count(&ends) as usize + AT_ONCE];
        let mut filled = 1;
        for (mut word, after) in ends.into_iter().zip((1..).step_by(64)) {
            while word != 0 {
                for start in &mut starts[filled..][..AT_ONCE] {
                    *start = after + word.trailing_zeros();
                    filled += usize::from(word != 0);
                    word &= word.wrapping_sub(1);
                }
            }
        }
        starts.truncate(filled);
        Self { bytes, starts, codes: Vec::new() }
    }

    /// `None` if the `stored` bytes are not what `head` says.
    pub fn decode(head: &GroupHead, mut stored: &[u8], vectors: bool) -> Option<Self> {
        let mut part = |index: usize, len| unpack(stored.split_off(..head.parts[index])?, len);
        let mut group = Self::of(part(0, head.len)?, vectors);
        if group.entries() != head.entries || group.bytes.last() != Some(&TERMINATOR) {
            return None;
        }
        if head.code_width() > 0 {
            group.codes = part(1, head.values)?.into_iter().map(u16::from).collect();
            if head.code_width() > 1 {
                let high = part(2, head.values)?;
                group.codes.iter_mut().zip(high).for_each(|(c, high)| *c |= u16::from(high) << 8);
            }
            // 0 stands for the first entry that has not occurred yet.
            let mut fresh = 0;
            for code in &mut group.codes {
                fresh += u16::from(*code == 0);
                *code = std::hint::select_unpredictable(*code == 0, fresh, *code) - 1;
            }
            if usize::from(group.codes.iter().fold(0, |a, &b| b.max(a))) >= head.entries {
                return None;
            }
        }
        Some(group)
    }

    #[inline(always)]
    pub fn entries(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn entry(&self, index: usize) -> &[u8] {
        &self.bytes[self.starts[index] as usize..self.starts[index + 1] as usize - 1]
    }

    /// The entry of the value that has `rank` others before it.
    #[inline(always)]
    pub fn entry_of(&self, rank: usize) -> usize {
        self.codes.get(rank).map_or(rank.min(self.entries() - 1), |&code| code.into())
    }

    /// The bytes that it takes in memory.
    pub fn size(&self) -> usize {
        self.bytes.len() + 4 * self.starts.len() + 2 * self.codes.len()
    }
}

/// The `len` bytes of a part: as they are if it has as many, and else from a zstd frame.
pub(crate) fn unpack(part: &[u8], len: usize) -> Option<Vec<u8>> {
    thread_local! {
        static DECODER: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
    }
    if part.len() == len {
        return Some(part.to_vec());
    }
    let mut bytes = Vec::with_capacity(len);
    DECODER.with_borrow_mut(|decoder| decoder.decompress(&mut bytes, part)).ok()?;
    (bytes.len() == len).then_some(bytes)
}
