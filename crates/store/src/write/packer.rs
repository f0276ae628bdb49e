//! From the values of a block to its groups and their filters, on the thread that built it.

use zstd::zstd_safe::{CCtx, CParameter, Strategy, compress_bound};

use crate::format::filter;
use crate::format::group::{CHUNK_HEAD, Group, GroupHead, TERMINATOR};

/// How blocks are stored. A reader need not be told.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Packing {
    /// Plainly and without filters, which is quickest for a database that is read once.
    #[default]
    Bare,
    /// Plainly, with filters.
    Plain,
    Compressed,
}

/// Of zstd. The strategy and the shortest match go by the length of a part, in [`search_for`].
const LEVEL: i32 = 3;
/// A group spells each value once if it has at least this many values for each distinct one. The
/// CRAFT treebank takes 3,299 kB with no codes, 3,066 with 4, 2,967 with 2 and 2,968 with 4/3.
const REPEATS: usize = 2;
/// A shorter part is stored as it is. With 256, that treebank is 3% larger.
const SHORTEST_FRAME: usize = 64;
/// A value that is not found after this many slots counts as new, so no input makes this slow.
const MAX_PROBES: usize = 32;

#[derive(Default)]
pub(super) struct Packer {
    pub packing: Packing,
    encoder: Option<CCtx<'static>>,
    frame: Vec<u8>,
    /// A hash table of numbers in `distinct`, from 1.
    slots: Vec<u16>,
    /// The rank at which each distinct value first occurs, and its hash.
    distinct: Vec<(usize, u64)>,
    /// For each value, 0 if it is new, and else its number in `distinct`, from 1.
    codes: Vec<u16>,
}

impl Packer {
    pub fn new(packing: Packing) -> Self {
        Self { packing, ..Self::default() }
    }

    /// Appends the parts of `group` to `out`, and its filter with `flags` to `filters`.
    pub fn group(
        &mut self,
        group: &Group,
        flags: u8,
        out: &mut Vec<u8>,
        filters: &mut Vec<u8>,
    ) -> GroupHead {
        self.number(group);
        let distinct = self.distinct.iter().map(|&(rank, hash)| (group.entry(rank), hash));
        filter::encode(flags, distinct.clone(), filters);
        let values = group.entries();
        let mut head = GroupHead { values, entries: values, ..GroupHead::default() };
        let mut entries = Vec::new();
        if REPEATS * distinct.len() <= values {
            head.entries = distinct.len();
            for (value, _) in distinct {
                entries.extend_from_slice(value);
                entries.push(TERMINATOR);
            }
        }
        let entries = if entries.is_empty() { &group.bytes } else { &entries };
        head.len = entries.len();
        head.parts[0] = self.part(entries, out);
        for byte in 0..head.code_width() {
            let plane: Vec<_> = self.codes.iter().map(|code| (code >> (8 * byte)) as u8).collect();
            head.parts[1 + byte] = self.part(&plane, out);
        }
        head
    }

    /// Finds the distinct values.
    fn number(&mut self, group: &Group) {
        let Self { slots, distinct, codes, .. } = self;
        let mask = (4 * group.entries()).next_power_of_two() - 1;
        slots.clear();
        slots.resize(mask + 1, 0);
        distinct.clear();
        codes.clear();
        for rank in 0..group.entries() {
            let value = group.entry(rank);
            let hash = filter::hash(value);
            let mut code = 0;
            for probe in 0..MAX_PROBES {
                let slot = &mut slots[(hash as usize).wrapping_add(probe) & mask];
                let Some(number) = usize::from(*slot).checked_sub(1) else {
                    *slot = (distinct.len() + 1) as u16;
                    break;
                };
                if distinct[number].1 == hash && group.entry(distinct[number].0) == value {
                    code = *slot;
                    break;
                }
            }
            if code == 0 {
                distinct.push((rank, hash));
            }
            codes.push(code);
        }
    }

    /// A chunk of a long value.
    pub fn chunk(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut out = vec![0; CHUNK_HEAD];
        let stored = self.part(bytes, &mut out);
        let head = [stored, bytes.len()].map(|len| (len as u32).to_le_bytes());
        out[..CHUNK_HEAD].copy_from_slice(head.as_flattened());
        out
    }

    /// Appends `bytes` to `out`, compressed if that is asked for and shorter, and tells how many.
    pub fn part(&mut self, bytes: &[u8], out: &mut Vec<u8>) -> usize {
        let mut stored = bytes;
        if self.packing == Packing::Compressed && bytes.len() >= SHORTEST_FRAME {
            let encoder = self.encoder.get_or_insert_with(encoder);
            let (strategy, shortest) = search_for(bytes.len());
            set(encoder, CParameter::Strategy(strategy));
            set(encoder, CParameter::MinMatch(shortest));
            self.frame.clear();
            self.frame.reserve(compress_bound(bytes.len()));
            if encoder.compress2(&mut self.frame, bytes).is_ok_and(|len| len < bytes.len()) {
                stored = &self.frame;
            }
        }
        out.extend_from_slice(stored);
        stored.len()
    }
}

/// How zstd searches a part of `len` bytes, and for matches of what length; 0 is the level's own.
fn search_for(len: usize) -> (Strategy, u32) {
    match len >> 10 {
        // Making its tables takes much of the time here, so a better search adds little.
        ..16 => (Strategy::ZSTD_greedy, 5),
        16..128 => (Strategy::ZSTD_dfast, 0),
        // These are mostly prose. Fewer and longer matches unpack up to a fifth quicker.
        _ => (Strategy::ZSTD_dfast, 6),
    }
}

fn encoder() -> CCtx<'static> {
    let mut encoder = CCtx::create();
    set(&mut encoder, CParameter::CompressionLevel(LEVEL));
    set(&mut encoder, CParameter::SearchLog(1));
    set(&mut encoder, CParameter::ContentSizeFlag(false));
    encoder
}

fn set(encoder: &mut CCtx, parameter: CParameter) {
    encoder.set_parameter(parameter).expect("zstd has this setting");
}
