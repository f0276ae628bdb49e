//! Finds where markup may start, for a stretch of text at a time. The search for one tag then need
//! not wait until the tag before it has been read.

use std::ops::Range;

use crate::window::{find, stops};

/// So many bytes are searched at once, and two more are looked at.
const LINE: usize = 64;
const AHEAD: usize = 2;
pub const STRETCH: usize = 16 * LINE;
/// So many bytes follow each stretch.
pub const MARGIN: usize = LINE;

type Line = [u8; LINE + AHEAD];
pub type Stretch = [u8; STRETCH + MARGIN];
/// Offsets in a stretch. Up to a line's worth past the last may be overwritten.
type Offsets = [u16; STRETCH + LINE];

/// Goes forward through a text, to each `<`, each `&`, and each `]` that may start `]]>`.
pub struct MarkupFinder<'a> {
    text: &'a [u8],
    vectors: bool,
    /// The stretch that was searched last, unless it is empty.
    searched: Range<usize>,
    offsets: Offsets,
    /// Those of the offsets that are not passed.
    left: Range<usize>,
}

/// Places that follow each other, as offsets below [`STRETCH`].
pub struct Places<'f> {
    pub stretch: &'f Stretch,
    /// Where the stretch starts in the text.
    pub start: usize,
    pub offsets: &'f [u16],
}

impl<'a> MarkupFinder<'a> {
    #[inline(always)]
    pub fn new(text: &'a [u8], vectors: bool) -> Self {
        Self { text, vectors, searched: 0..0, offsets: [0; _], left: 0..0 }
    }

    /// The next places from `at` on, which must not fall. Near the end, it gives the first alone, or
    /// else the end.
    #[inline(always)]
    pub fn from(&mut self, at: usize) -> Result<Places<'_>, usize> {
        loop {
            let start = self.searched.start;
            let is_passed = |next: usize| start + usize::from(self.offsets[next % STRETCH]) < at;
            while !self.left.is_empty() && is_passed(self.left.start) {
                self.left.start += 1;
            }
            if !self.left.is_empty() {
                let stretch = self.text[start..].first_chunk().expect("it has been searched");
                return Ok(Places { stretch, start, offsets: &self.offsets[self.left.clone()] });
            }
            let start = self.searched.end.max(at);
            let Some(stretch) = self.text[start..].first_chunk() else {
                // What follows a `]` may not have come yet, so here each one counts.
                return Err(find(self.text, start, [b'<', b'&', b']'], 0));
            };
            self.searched = start..start + STRETCH;
            self.left = 0..search(stretch, self.vectors, &mut self.offsets);
        }
    }

    /// Passes all but so many of the places that it gave last.
    #[inline(always)]
    pub fn leave(&mut self, left: usize) {
        self.left.start = self.left.end - left;
    }
}

/// Notes the places in `stretch`, and tells how many they are.
#[inline(never)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
fn search(stretch: &Stretch, vectors: bool, offsets: &mut Offsets) -> usize {
    #[cfg(target_arch = "x86_64")]
    if vectors && crate::window::has_wide_vectors() {
        // SAFETY: the function is safe but for needing the features that were just detected.
        #[allow(unsafe_code)]
        return unsafe { search_avx2(stretch, offsets) };
    }
    collect(stretch, offsets, |line| {
        let window = |at: usize| line[at..].first_chunk().expect("it lies in the line");
        let hits = |at| {
            let bracket = stops(window(at), [b']'], 0) & stops(window(at + AHEAD), [b'>'], 0);
            u64::from(stops(window(at), [b'<', b'&'], 0) | bracket) << at
        };
        hits(0) | hits(16) | hits(32) | hits(48)
    })
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,popcnt")]
fn search_avx2(stretch: &Stretch, offsets: &mut Offsets) -> usize {
    use std::arch::x86_64::*;

    let load = |bytes: &[u8]| {
        let lane = |index: usize| i64::from_le_bytes(bytes.as_chunks().0[index]);
        _mm256_set_epi64x(lane(3), lane(2), lane(1), lane(0))
    };
    let is = |bytes, byte: u8| _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte as i8));
    collect(stretch, offsets, |line| {
        let hits = |at: usize| {
            let bytes = load(&line[at..]);
            let bracket = _mm256_and_si256(is(bytes, b']'), is(load(&line[at + AHEAD..]), b'>'));
            let all = _mm256_or_si256(_mm256_or_si256(is(bytes, b'<'), is(bytes, b'&')), bracket);
            u64::from(_mm256_movemask_epi8(all) as u32) << at
        };
        hits(0) | hits(32)
    })
}

/// Turns the bits that `hits` gives for each line into offsets.
#[inline(always)]
fn collect(stretch: &Stretch, offsets: &mut Offsets, hits: impl Fn(&Line) -> u64) -> usize {
    let mut count = 0;
    for start in (0..STRETCH).step_by(LINE) {
        let mut bits = hits(stretch[start..].first_chunk().expect("the margin is long enough"));
        let slots = &mut offsets[count % STRETCH..][..LINE];
        count += bits.count_ones() as usize;
        // How many a line has is hard to predict, so they are written eight at a time.
        for slots in slots.as_chunks_mut::<8>().0 {
            for slot in slots {
                *slot = (start as u32 + bits.trailing_zeros()) as u16;
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_twins_find_all_markup_and_pass_over_plain_text() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..400 {
            let alphabet = &b"<&]]>>aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"[..1 + round % 50];
            let len = random.usize(..3 * STRETCH);
            let text: Vec<_> = (0..len).map(|_| *random.choice(alphabet).unwrap()).collect();
            let is_markup = |at: &usize| {
                matches!(
                    text[*at..],
                    [b'<' | b'&', ..] | [b']', b']', b'>', ..] | [b']'] | [b']', b']']
                )
            };
            let mut finder = MarkupFinder::new(&text, round % 3 > 0);
            let mut at = 0;
            while at <= len {
                let first = |places: Places| places.start + usize::from(places.offsets[0]);
                let found = finder.from(at).map_or_else(|at| at, first);
                assert!((at..=(at..len).find(is_markup).unwrap_or(len)).contains(&found));
                assert!(found == len || b"<&]".contains(&text[found]));
                at = found + 1 + if random.u8(..20) == 0 { random.usize(..300) } else { 0 };
            }
        }
    }
}
