//! A random DNA sequence, as a list of siblings (ACGT-flat) or a balanced tree (ACGT-infix).

use std::io::{self, Write};
use std::ops::Range;

/// The length of the paper's sequence.
pub const PAPER_SYMBOLS: u64 = (1 << 25) - 1;

/// The symbol at `index`. A hash (SplitMix64), since the infix form needs them out of order.
pub fn symbol(seed: u64, index: u64) -> u8 {
    let mix = |mut z: u64| {
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    let state = mix(seed).wrapping_add((index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    b"ACGT"[(mix(state) >> 62) as usize]
}

/// The first `length` symbols.
pub fn sequence(length: u64, seed: u64) -> Vec<u8> {
    (0..length).map(|index| symbol(seed, index)).collect()
}

/// Writes any sequence of ASCII letters as the children of one root.
pub fn write_flat(mut out: impl Write, length: u64, at: impl Fn(u64) -> u8) -> io::Result<()> {
    out.write_all(b"<sequence>")?;
    for index in 0..length {
        out.write_all(&[b'<', at(index), b'/', b'>'])?;
    }
    out.write_all(b"</sequence>")
}

/// Writes any sequence of ASCII letters as `<middle>left half</middle>right half` under one root.
pub fn write_infix(mut out: impl Write, length: u64, at: impl Fn(u64) -> u8) -> io::Result<()> {
    out.write_all(b"<sequence>")?;
    infix(&mut out, 0..length, &at)?;
    out.write_all(b"</sequence>")
}

fn infix(out: &mut impl Write, mut range: Range<u64>, at: &impl Fn(u64) -> u8) -> io::Result<()> {
    while !range.is_empty() {
        let middle = range.start + (range.end - range.start) / 2;
        let name = at(middle);
        if middle == range.start {
            out.write_all(&[b'<', name, b'/', b'>'])?;
        } else {
            out.write_all(&[b'<', name, b'>'])?;
            infix(out, range.start..middle, at)?;
            out.write_all(&[b'<', b'/', name, b'>'])?;
        }
        range.start = middle + 1;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn infix_form_of_the_papers_figure_4() {
        let mut xml = Vec::new();
        super::write_infix(&mut xml, 7, |index| b"ACGTACG"[index as usize]).unwrap();
        assert_eq!(xml, b"<sequence><T><C><A/></C><G/></T><C><A/></C><G/></sequence>");
    }
}
