//! Packing and unpacking bits, by x86's BMI2 or by its plain twin.

/// Each bit of a byte as a byte of ones.
static BYTE_MASKS: [u64; 256] = {
    let mut masks = [0; 256];
    let mut bits = 1;
    while bits < 256 {
        masks[bits] = masks[bits >> 1] << 8 | (0xff * (bits as u64 & 1));
        bits += 1;
    }
    masks
};

/// Two permutations of bits, and what is made of them. Get one from [`with_ops`].
pub trait Ops: Copy {
    /// Packs the bits that `mask` selects.
    fn extract(self, bits: u64, mask: u64) -> u64;

    /// The inverse: spreads the low bits over the ones of `mask`.
    fn deposit(self, bits: u64, mask: u64) -> u64;

    /// Keeps those ones of `masks` whose rank is in `packed`.
    #[inline(always)]
    fn expand(self, packed: &[u64], masks: &mut [u64]) {
        let word = |index: usize| packed.get(index).copied().unwrap_or(0);
        let mut rank = 0;
        for mask in masks {
            let (index, offset) = (rank / 64, rank % 64);
            rank += mask.count_ones() as usize;
            *mask =
                self.deposit(word(index) >> offset | word(index + 1) << 1 << (63 - offset), *mask);
        }
    }

    /// Packs the `bytes` that `kept` selects into the front of `out`.
    #[inline(always)]
    fn gather(self, bytes: &[u8], kept: &[u64], out: &mut Vec<u8>) {
        if out.len() < bytes.len() + 64 {
            out.resize(bytes.len() + 64, 0);
        }
        let (chunks, rest) = bytes.as_chunks::<64>();
        let mut padded = [0; 64];
        padded[..rest.len()].copy_from_slice(rest);
        let out = &mut out[..];
        let mut len = 0;
        for (index, &keep) in kept.iter().enumerate().filter(|(_, keep)| **keep != 0) {
            let chunk = chunks.get(index).unwrap_or(&padded);
            let out = &mut out[len..len + 64];
            for (part, eight) in chunk.as_chunks().0.iter().enumerate() {
                let mask = BYTE_MASKS[usize::from((keep >> (8 * part)) as u8)];
                let packed = self.extract(u64::from_le_bytes(*eight), mask);
                let before = (keep & !(u64::MAX << (8 * part))).count_ones() as usize;
                out[before..before + 8].copy_from_slice(&packed.to_le_bytes());
            }
            len += keep.count_ones() as usize;
        }
    }

    /// Each bit as the lowest of a byte.
    #[inline(always)]
    fn spread(self, bits: u8) -> u64 {
        self.deposit(bits.into(), 0x0101_0101_0101_0101)
    }

    /// Calls `each` with the rank in `kept` of every record that `members` has too.
    #[inline(always)]
    fn ranks(self, members: &[u64], kept: &[u64], mut each: impl FnMut(usize)) {
        let mut rank = 0;
        for (&members, &keep) in members.iter().zip(kept) {
            arbdb_store::bits::word_ones(self.extract(members, keep))
                .for_each(|bit| each(rank + bit));
            rank += keep.count_ones() as usize;
        }
    }
}

/// Evaluates `$body` with `$ops` bound to the quickest [`Ops`] that `$vectors` allows. It is a
/// macro since the body is compiled once for each, and a closure cannot be generic.
macro_rules! with_ops {
    ($vectors:expr, |$ops:ident| $body:expr) => {{
        #[cfg_attr(not(target_arch = "x86_64"), allow(unused_labels))]
        let result = 'done: {
            #[cfg(target_arch = "x86_64")]
            if $vectors && let Some($ops) = $crate::scan::ops::Bmi2::detect() {
                break 'done $ops.enable(
                    #[inline(always)]
                    || $body,
                );
            }
            let $ops = $crate::scan::ops::Plain;
            $body
        };
        result
    }};
}
pub(crate) use with_ops;

#[derive(Clone, Copy)]
pub struct Plain;

impl Ops for Plain {
    fn extract(self, bits: u64, mask: u64) -> u64 {
        let mut out = 0;
        stretches(mask, |stretch, shift| out |= (bits & stretch) >> shift);
        out
    }

    fn deposit(self, bits: u64, mask: u64) -> u64 {
        let mut out = 0;
        stretches(mask, |stretch, shift| out |= bits << shift & stretch);
        out
    }
}

/// Calls `each` with every stretch of ones in `mask`, and how far it lies from its packed place.
#[inline]
fn stretches(mut mask: u64, mut each: impl FnMut(u64, u32)) {
    let mut packed = 0;
    while mask != 0 {
        let stretch = mask & !mask.wrapping_add(mask & mask.wrapping_neg());
        each(stretch, stretch.trailing_zeros() - packed);
        packed += stretch.count_ones();
        mask ^= stretch;
    }
}

#[cfg(target_arch = "x86_64")]
pub use x86::Bmi2;

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod x86 {
    use std::arch::x86_64::{_pdep_u64, _pext_u64};

    /// Proof that the processor has AVX2, BMI1, BMI2 and POPCNT: only `detect` makes one.
    #[derive(Clone, Copy)]
    pub struct Bmi2(());

    impl Bmi2 {
        #[inline]
        pub fn detect() -> Option<Self> {
            let found = is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("popcnt")
                && is_x86_feature_detected!("avx2");
            found.then_some(Self(()))
        }

        /// Runs `body`, which may use those instructions as far as it is inlined.
        #[inline(always)]
        pub fn enable<T>(self, body: impl FnOnce() -> T) -> T {
            #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
            fn enabled<T>(body: impl FnOnce() -> T) -> T {
                body()
            }
            // SAFETY: `self` proves the features.
            unsafe { enabled(body) }
        }
    }

    impl super::Ops for Bmi2 {
        #[inline(always)]
        fn extract(self, bits: u64, mask: u64) -> u64 {
            // SAFETY: `self` proves BMI2.
            unsafe { _pext_u64(bits, mask) }
        }

        #[inline(always)]
        fn deposit(self, bits: u64, mask: u64) -> u64 {
            // SAFETY: `self` proves BMI2.
            unsafe { _pdep_u64(bits, mask) }
        }
    }
}
