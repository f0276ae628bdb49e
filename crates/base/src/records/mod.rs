//! Sorting and counting strings of bytes, in memory while they fit and on disk after that.

mod runs;
mod sorter;
mod tally;

pub use sorter::{RecordSorter, Records};
pub use tally::{Counts, Tally, TallyOrder};

/// The first eight bytes of a key, which decide most comparisons without a look at the rest.
#[inline]
fn prefix(key: &[u8]) -> u64 {
    match key.first_chunk() {
        Some(&bytes) => u64::from_be_bytes(bytes),
        None => key.iter().zip(1..).map(|(&byte, place)| u64::from(byte) << (64 - 8 * place)).sum(),
    }
}

/// Gives `items` in their order, and calls `touch` on a few at a time beforehand. Records that lie
/// all over the memory then come from there side by side, and not each after the last.
fn fetched<T>(items: &[T], touch: impl Fn(&T) -> Option<u8>) -> impl Iterator<Item = &T> {
    items.chunks(64).flat_map(move |few| {
        std::hint::black_box(few.iter().filter_map(&touch).fold(0, |all, byte| all ^ byte));
        few
    })
}

/// Appends a number as its length and its bytes from the highest. These order as the numbers do.
#[inline]
fn put_number(number: u64, out: &mut Vec<u8>) {
    if number < u64::from(SMALL) {
        return out.push(number as u8);
    }
    let zeros = number.leading_zeros() as usize / 8;
    out.push(u8::MAX - zeros as u8);
    out.extend_from_slice(&number.to_be_bytes()[zeros..]);
}

/// A number below this is one byte. The eight bytes from here on tell a length.
const SMALL: u8 = u8::MAX - 7;

/// Takes what [`put_number`] wrote from the start of `bytes`, unless it is cut off.
#[inline]
fn take_number(bytes: &mut &[u8]) -> Option<u64> {
    let first = *bytes.split_off_first()?;
    if first < SMALL {
        return Some(first.into());
    }
    let digits = bytes.split_off(..usize::from(first - SMALL) + 1)?;
    Some(digits.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

/// Appends a record: the lengths of its key and payload, and then both.
#[inline]
fn put_record(key: &[u8], payload: &[u8], out: &mut Vec<u8>) {
    put_number(key.len() as u64, out);
    put_number(payload.len() as u64, out);
    out.extend_from_slice(key);
    out.extend_from_slice(payload);
}

/// Takes a key and its payload from the start of `bytes`, unless they are cut off.
#[inline]
fn take_record<'b>(bytes: &mut &'b [u8]) -> Option<(&'b [u8], &'b [u8])> {
    let key_len = take_number(bytes)? as usize;
    let payload_len = take_number(bytes)? as usize;
    Some((bytes.split_off(..key_len)?, bytes.split_off(..payload_len)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_order_and_come_back() {
        let mut last = Vec::new();
        for number in [0, 1, 247, 248, 255, 256, 65_535, 65_536, 1 << 56, u64::MAX] {
            let mut bytes = Vec::new();
            put_number(number, &mut bytes);
            assert_eq!(take_number(&mut &bytes[..]), Some(number));
            assert!(last < bytes);
            last = bytes;
        }
    }
}
