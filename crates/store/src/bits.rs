//! Sets of positions in a block, a bit each.

/// Whether `position` is in the set.
#[inline]
pub fn get(bits: &[u64], position: usize) -> bool {
    bits.get(position / 64).is_some_and(|word| word >> (position % 64) & 1 != 0)
}

#[inline]
pub fn set(bits: &mut [u64], position: usize) {
    bits[position / 64] |= 1 << (position % 64);
}

#[inline]
pub fn count(bits: &[u64]) -> u64 {
    bits.iter().map(|word| u64::from(word.count_ones())).sum()
}

/// How many positions of `range` are in the set.
#[inline]
pub fn count_in(bits: &[u64], range: std::ops::Range<usize>) -> u64 {
    let below = |position: usize| {
        let word = bits.get(position / 64).map_or(0, |word| word & !(u64::MAX << (position % 64)));
        u64::from(word.count_ones())
    };
    count(&bits[range.start / 64..range.end / 64]) + below(range.end) - below(range.start)
}

/// The positions in one word, rising.
#[inline]
pub fn word_ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}

/// The positions in the set, rising.
#[inline]
pub fn ones(bits: &[u64]) -> impl Iterator<Item = usize> {
    bits.iter()
        .enumerate()
        .flat_map(|(index, &word)| word_ones(word).map(move |bit| 64 * index + bit))
}

/// The positions in the set that have `ranks` others before them. The ranks must rise, and be there.
#[inline]
pub fn select(bits: &[u64], ranks: impl Iterator<Item = usize>) -> impl Iterator<Item = usize> {
    let mut index = 0;
    // What is left of that word, and the positions before it.
    let mut word = bits.first().copied().unwrap_or(0);
    let mut before = 0;
    ranks.map(move |rank| {
        while before + word.count_ones() as usize <= rank {
            before += word.count_ones() as usize;
            index += 1;
            word = bits[index];
        }
        (std::mem::replace(&mut before, rank)..rank).for_each(|_| word &= word - 1);
        64 * index + word.trailing_zeros() as usize
    })
}

/// The first position in the set from `from` on.
#[inline]
pub fn next(bits: &[u64], from: usize) -> Option<usize> {
    let mut index = from / 64;
    let mut word = bits.get(index)? & u64::MAX << (from % 64);
    while word == 0 {
        index += 1;
        word = *bits.get(index)?;
    }
    Some(64 * index + word.trailing_zeros() as usize)
}

/// The last position in the set up to and including `from`.
#[inline]
pub fn previous(bits: &[u64], from: usize) -> Option<usize> {
    let mut index = from / 64;
    let mut word = bits.get(index)? & u64::MAX >> (63 - from % 64);
    while word == 0 {
        index = index.checked_sub(1)?;
        word = bits[index];
    }
    Some(64 * index + 63 - word.leading_zeros() as usize)
}

/// Sets the bits of `range`.
#[inline]
pub fn set_all(bits: &mut [u64], std::ops::Range { mut start, end }: std::ops::Range<usize>) {
    while start < end {
        let len = (end - start).min(64 - start % 64);
        bits[start / 64] |= u64::MAX >> (64 - len) << (start % 64);
        start += len;
    }
}

/// Makes `out` the positions of those `bytes` for which `members` holds.
pub fn matching(bytes: &[u8], members: &[bool; 256], vectors: bool, out: &mut Vec<u64>) {
    out.clear();
    out.resize(bytes.len().div_ceil(64), 0);
    let done = if vectors { matching_vectors(bytes, members, out) } else { 0 };
    for (word, chunk) in out.iter_mut().zip(bytes.chunks(64)).skip(done) {
        *word =
            chunk.iter().rfold(0, |word, &byte| word << 1 | u64::from(members[usize::from(byte)]));
    }
}

/// Fills as many words as this processor can, and returns their number.
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
fn matching_vectors(bytes: &[u8], members: &[bool; 256], out: &mut [u64]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the function is safe but for needing AVX2, which was just detected.
        #[allow(unsafe_code)]
        return unsafe { matching_avx2(bytes, members, out) };
    }
    0
}

/// A byte's low half picks a row of eight bits from one of two tables, and its high half the bit.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn matching_avx2(bytes: &[u8], members: &[bool; 256], out: &mut [u64]) -> usize {
    use std::arch::x86_64::*;

    let load = |bytes: &[u8]| {
        let lane = |index: usize| i64::from_le_bytes(bytes.as_chunks().0[index]);
        _mm256_set_epi64x(lane(3), lane(2), lane(1), lane(0))
    };
    let table = |half: &[bool]| {
        let mut rows = [0; 16];
        for (bit, members) in half.chunks(16).enumerate() {
            rows.iter_mut().zip(members).for_each(|(row, &member)| *row |= u8::from(member) << bit);
        }
        load([rows; 2].as_flattened())
    };
    let (low, high) = (table(&members[..128]), table(&members[128..]));
    let powers = _mm256_set1_epi64x(0x8040_2010_0804_0201_u64 as i64);
    let matches = |bytes: &[u8]| {
        let bytes = load(bytes);
        let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
        let row =
            _mm256_or_si256(_mm256_shuffle_epi8(low, bytes), _mm256_shuffle_epi8(high, flipped));
        let shift = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(7));
        let bit = _mm256_shuffle_epi8(powers, shift);
        u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_and_si256(row, bit), bit)) as u32)
    };
    let chunks = bytes.as_chunks::<64>().0;
    for (word, chunk) in out.iter_mut().zip(chunks) {
        *word = matches(&chunk[..32]) | matches(&chunk[32..]) << 32;
    }
    chunks.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_twins_find_the_members() {
        let mut random = fastrand::Rng::with_seed(3);
        for len in 0..300 {
            let bytes: Vec<u8> = (0..len).map(|_| random.u8(..)).collect();
            let members = std::array::from_fn(|_| random.bool());
            let expected: Vec<_> = (0..len).filter(|&i| members[usize::from(bytes[i])]).collect();
            for vectors in [false, true] {
                let mut found = Vec::new();
                matching(&bytes, &members, vectors, &mut found);
                assert_eq!(ones(&found).collect::<Vec<_>>(), expected);
                let thirds = select(&found, (0..expected.len()).step_by(3));
                assert!(thirds.eq(expected.iter().copied().step_by(3)));
                for from in 0..len {
                    assert_eq!(next(&found, from), expected.iter().copied().find(|&i| i >= from));
                    assert_eq!(
                        previous(&found, from),
                        expected.iter().copied().rfind(|&i| i <= from)
                    );
                }
            }
        }
    }
}
