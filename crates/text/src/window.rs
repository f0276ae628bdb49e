//! Tests on sixteen bytes at once. Bit `n` of a result is about byte `n`.

#[cfg(target_arch = "x86_64")]
pub use self::sse2::{equal, stops};

#[cfg(not(target_arch = "x86_64"))]
pub use self::words::{equal, stops};

pub type Window = [u8; 16];

/// The first place from `at` on whose byte is one of `wanted` or less than `below`, or else the end.
#[inline(always)]
pub fn find<const N: usize>(bytes: &[u8], mut at: usize, wanted: [u8; N], below: u8) -> usize {
    // Most texts end within two windows, and where is hard to predict.
    while let ([first, second, ..], _) = bytes[at..].as_chunks() {
        match stops(first, wanted, below) | stops(second, wanted, below) << first.len() {
            0 => at += 2 * first.len(),
            hits => return at + hits.trailing_zeros() as usize,
        }
    }
    let is_stop = |byte: &u8| *byte < below || wanted.contains(byte);
    bytes[at..].iter().position(is_stop).map_or(bytes.len(), |len| at + len)
}

/// Whether this processor has AVX2, and the instructions on bits that came with it.
#[cfg(target_arch = "x86_64")]
pub(crate) fn has_wide_vectors() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("popcnt")
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod sse2 {
    use std::arch::x86_64::*;

    use super::Window;

    /// Where the two agree.
    #[inline(always)]
    pub fn equal(one: &Window, other: &Window) -> u32 {
        // SAFETY: every x86-64 processor has SSE2, and each load reads one whole window.
        unsafe {
            let one = _mm_loadu_si128(one.as_ptr().cast());
            let other = _mm_loadu_si128(other.as_ptr().cast());
            _mm_movemask_epi8(_mm_cmpeq_epi8(one, other)) as u32
        }
    }

    /// The bytes that are one of `wanted`, or less than `below`.
    #[inline(always)]
    pub fn stops<const N: usize>(window: &Window, wanted: [u8; N], below: u8) -> u32 {
        // SAFETY: as above.
        unsafe {
            let bytes = _mm_loadu_si128(window.as_ptr().cast());
            let mut hits = match below.checked_sub(1) {
                Some(most) => _mm_cmpeq_epi8(bytes, _mm_min_epu8(bytes, _mm_set1_epi8(most as i8))),
                None => _mm_setzero_si128(),
            };
            for byte in wanted {
                hits = _mm_or_si128(hits, _mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte as i8)));
            }
            _mm_movemask_epi8(hits) as u32
        }
    }
}

/// The same in ordinary words, for other processors. `below` is at most 128.
#[cfg(any(test, not(target_arch = "x86_64")))]
mod words {
    use super::Window;

    const ONES: u64 = u64::MAX / 255;
    const HIGH: u64 = ONES << 7;

    /// The high bit of each byte that is less than `bound`.
    #[inline(always)]
    fn less(word: u64, bound: u8) -> u64 {
        !((word | HIGH) - ONES * u64::from(bound)) & !word & HIGH
    }

    #[inline(always)]
    fn test(window: u128, test: impl Fn(u64) -> u64) -> u32 {
        let gather = |word: u64| (test(word).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32;
        gather(window as u64) | gather((window >> 64) as u64) << 8
    }

    #[inline(always)]
    pub fn equal(one: &Window, other: &Window) -> u32 {
        test(u128::from_le_bytes(*one) ^ u128::from_le_bytes(*other), |word| less(word, 1))
    }

    #[inline(always)]
    pub fn stops<const N: usize>(window: &Window, wanted: [u8; N], below: u8) -> u32 {
        test(u128::from_le_bytes(*window), |word| {
            let matches = wanted.map(|byte| less(word ^ (ONES * u64::from(byte)), 1));
            matches.into_iter().fold(less(word, below), |all, hits| all | hits)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_stop_is_found_at_any_distance() {
        for (len, stop) in (0..80).flat_map(|len| (0..=len).map(move |stop| (len, stop))) {
            let bytes: Vec<_> = (0..len).map(|at| if at < stop { b'a' } else { b'<' }).collect();
            assert_eq!(find(&bytes, stop.min(3), [b'<'], 0), stop);
        }
    }

    #[test]
    fn both_kinds_agree_with_a_look_at_each_byte() {
        let mut random = fastrand::Rng::with_seed(1);
        let bits = |test: &dyn Fn(usize) -> bool| (0..16).map(|n| u32::from(test(n)) << n).sum();
        for _ in 0..20_000 {
            let near = random.u8(..);
            let mut byte = || (near ^ random.u8(..2) << 7).wrapping_add(random.u8(..3));
            let [one, other]: [Window; 2] = [(); 2].map(|()| std::array::from_fn(|_| byte()));
            let wanted = [byte(), byte()];
            let below = byte() % 129;
            let same: u32 = bits(&|n| one[n] == other[n]);
            assert_eq!([equal(&one, &other), words::equal(&one, &other)], [same; 2]);
            let hits: u32 = bits(&|n| one[n] < below || wanted.contains(&one[n]));
            assert_eq!([stops(&one, wanted, below), words::stops(&one, wanted, below)], [hits; 2]);
        }
    }
}
