//! Deletes the subtrees that hold no relevant node, 64 records at a time.
//!
//! A step deletes irrelevant leaves. One with a next sibling can simply go: the edge to it then
//! leads to that sibling. One without can go if the edge to it comes from the record just before,
//! whose flag is then cleared. Neither changes the block's effect on the stack. Parents become
//! leaves, so a round takes a few steps in each word and packs what is left, and rounds go on while
//! they pay.

/// Three bits for each of 64 records.
#[derive(Clone, Copy, Default)]
pub struct Word {
    pub first: u64,
    pub second: u64,
    pub relevant: u64,
}

/// A round costs about this share of what the automata spend on a record.
const WORTHWHILE: usize = 8;
const STEPS: usize = 2;

/// Each bit of a byte as a byte of ones.
static BYTE_MASKS: [u64; 256] = {
    let (mut masks, mut bits) = ([0; 256], 1);
    while bits < 256 {
        masks[bits] = masks[bits >> 1] << 8 | (0xff * (bits as u64 & 1));
        bits += 1;
    }
    masks
};

/// The two bit permutations that everything here is made of, as in x86's BMI2.
#[derive(Clone, Copy)]
pub struct Ops<E, D> {
    /// Packs the bits that a mask selects.
    pub extract: E,
    /// The inverse.
    pub deposit: D,
}

/// Evaluates `$body` with `$ops` bound to the quickest [`Ops`] that `$vectors` allows.
macro_rules! with_ops {
    ($vectors:expr, |$ops:ident| $body:expr) => {
        'done: {
            #[cfg(target_arch = "x86_64")]
            if $vectors && $crate::scan::prune::has_bmi2() {
                use std::arch::x86_64::{_pdep_u64, _pext_u64};
                // SAFETY: these calls need only the features that were just detected.
                #[allow(unsafe_code)]
                let result = unsafe {
                    let $ops = $crate::scan::prune::Ops {
                        extract: |bits, mask| _pext_u64(bits, mask),
                        deposit: |bits, mask| _pdep_u64(bits, mask),
                    };
                    $crate::scan::prune::with_bmi2(
                        #[inline(always)]
                        || $body,
                    )
                };
                break 'done result;
            }
            let $ops = $crate::scan::prune::Ops {
                extract: $crate::scan::prune::extract,
                deposit: $crate::scan::prune::deposit,
            };
            $body
        }
    };
}
pub(crate) use with_ops;

#[cfg(target_arch = "x86_64")]
pub fn has_bmi2() -> bool {
    is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("popcnt")
        && is_x86_feature_detected!("avx2")
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub fn with_bmi2<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// Calls `each` with every run of ones in `mask`, and how far it lies from its packed place.
#[inline]
fn runs(mut mask: u64, mut each: impl FnMut(u64, u32)) {
    let mut packed = 0;
    while mask != 0 {
        let run = mask & !mask.wrapping_add(mask & mask.wrapping_neg());
        each(run, run.trailing_zeros() - packed);
        packed += run.count_ones();
        mask ^= run;
    }
}

pub fn extract(bits: u64, mask: u64) -> u64 {
    let mut out = 0;
    runs(mask, |run, shift| out |= (bits & run) >> shift);
    out
}

pub fn deposit(bits: u64, mask: u64) -> u64 {
    let mut out = 0;
    runs(mask, |run, shift| out |= bits << shift & run);
    out
}

impl<E: Fn(u64, u64) -> u64 + Copy, D: Fn(u64, u64) -> u64 + Copy> Ops<E, D> {
    /// Prunes the `len` records in `words`, and returns how many are left. `kept` gets a bit for
    /// each of the former records. Without `structure`, all irrelevant records go, and the flags
    /// of the others stay as they are.
    #[inline(always)]
    pub fn prune(
        self,
        words: &mut Vec<Word>,
        mut len: usize,
        structure: bool,
        kept: &mut Vec<u64>,
    ) -> usize {
        kept.clear();
        let mut rounds = smallvec::SmallVec::<[usize; 64]>::new();
        loop {
            rounds.push(kept.len());
            let left = self.round(words, len, structure, kept);
            let deleted = std::mem::replace(&mut len, left) - left;
            if !structure || deleted * WORTHWHILE <= left || left < 4 {
                break;
            }
        }
        // Each round's mask is over what the round before left.
        for pair in rounds.windows(2).rev() {
            let (earlier, later) = kept.split_at_mut(pair[1]);
            self.expand(later, &mut earlier[pair[0]..]);
            kept.truncate(pair[1]);
        }
        len
    }

    #[inline(always)]
    fn round(
        self,
        words: &mut Vec<Word>,
        len: usize,
        structure: bool,
        kept: &mut Vec<u64>,
    ) -> usize {
        let count = len.div_ceil(64);
        words.resize(count + 1, Word::default());
        let start = kept.len();
        kept.resize(start + count, u64::MAX);
        let (words, kept) = (&mut words[..], &mut kept[start..]);
        if let Some(last) = kept.last_mut() {
            *last >>= 64 * count - len;
        }
        // Two loops, since each just fits the registers.
        for (word, kept) in words.iter_mut().zip(&mut *kept) {
            if structure {
                (0..STEPS).for_each(|_| self.step(word, kept));
            } else {
                *kept = word.relevant;
                *word = self.keep(*word, *kept);
            }
        }
        let (mut packed, mut left) = (Word::default(), 0);
        for (index, kept) in kept.iter().enumerate() {
            let Word { first, second, relevant } = words[index];
            let (target, offset) = (left / 64, left % 64);
            left += kept.count_ones() as usize;
            let full = left / 64 > target;
            let append = |packed: &mut u64, bits: u64| {
                let word = *packed | bits << offset;
                *packed = std::hint::select_unpredictable(full, bits >> 1 >> (63 - offset), word);
                word
            };
            words[target] = Word {
                first: append(&mut packed.first, first),
                second: append(&mut packed.second, second),
                relevant: append(&mut packed.relevant, relevant),
            };
        }
        words[left / 64] = packed;
        left
    }

    #[inline(always)]
    fn keep(self, word: Word, mask: u64) -> Word {
        let keep = |bits| (self.extract)(bits, mask);
        Word { first: keep(word.first), second: keep(word.second), relevant: keep(word.relevant) }
    }

    /// Deletes leaves from `word`, whose records are the ones of `kept`. The bits above them are 0.
    #[inline(always)]
    fn step(self, word: &mut Word, kept: &mut u64) {
        let outer = word.first | word.relevant | !word.second;
        *kept = (self.deposit)(outer, *kept);
        let Word { first, second, relevant } = self.keep(*word, outer);
        let present = (self.extract)(*kept, *kept);
        let last = present & !(first | second | relevant) & (first | second) << 1;
        let cut =
            Word { first: first & !(last >> 1), second: second & (first | !(last >> 1)), relevant };
        *kept = (self.deposit)(!last, *kept);
        *word = self.keep(cut, !last);
    }

    /// Keeps those ones of `masks` whose rank is in `packed`.
    #[inline(always)]
    pub fn expand(self, packed: &[u64], masks: &mut [u64]) {
        let word = |index: usize| packed.get(index).copied().unwrap_or(0);
        let mut rank = 0;
        for mask in masks {
            let (index, offset) = (rank / 64, rank % 64);
            rank += mask.count_ones() as usize;
            *mask = (self.deposit)(
                word(index) >> offset | word(index + 1) << 1 << (63 - offset),
                *mask,
            );
        }
    }

    /// Packs the `bytes` that `kept` selects into the front of `out`.
    #[inline(always)]
    pub fn gather(self, bytes: &[u8], kept: &[u64], out: &mut Vec<u8>) {
        if out.len() < bytes.len() + 64 {
            out.resize(bytes.len() + 64, 0);
        }
        let (chunks, rest) = bytes.as_chunks::<64>();
        let mut padded = [0; 64];
        padded[..rest.len()].copy_from_slice(rest);
        let (out, mut len) = (&mut out[..], 0);
        for (index, &keep) in kept.iter().enumerate().filter(|(_, keep)| **keep != 0) {
            let (chunk, out) = (chunks.get(index).unwrap_or(&padded), &mut out[len..len + 64]);
            for (part, eight) in chunk.as_chunks().0.iter().enumerate() {
                let mask = BYTE_MASKS[usize::from((keep >> (8 * part)) as u8)];
                let packed = (self.extract)(u64::from_le_bytes(*eight), mask);
                let before = (keep & !(u64::MAX << (8 * part))).count_ones() as usize;
                out[before..before + 8].copy_from_slice(&packed.to_le_bytes());
            }
            len += keep.count_ones() as usize;
        }
    }

    /// Each bit as the lowest of a byte.
    #[inline(always)]
    pub fn spread(self, bits: u8) -> u64 {
        (self.deposit)(bits.into(), 0x0101_0101_0101_0101)
    }

    /// Calls `each` with the rank in `kept` of every record that `members` has too.
    #[inline(always)]
    pub fn ranks(self, members: &[u64], kept: &[u64], mut each: impl FnMut(usize)) {
        let mut rank = 0;
        for (&members, &keep) in members.iter().zip(kept) {
            arbdb_store::bits::word_ones((self.extract)(members, keep))
                .for_each(|bit| each(rank + bit));
            rank += keep.count_ones() as usize;
        }
    }
}
