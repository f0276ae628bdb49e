//! One pass that settles every question about single characters, so that the readers ask none.

use super::Charset;
use crate::declaration::Version;
use crate::fault::{Fault, Parsed};
use crate::mend::{Mend, Mender};

/// Turns line ends into LF, and checks or mends the characters. After a fault, `text` is clean up
/// to the fault's place.
pub fn clean(text: &mut Vec<u8>, charset: Charset, mender: &mut Mender) -> Parsed<()> {
    if charset.is_raw {
        return Ok(());
    }
    if charset.version == Version::V1_1 {
        replace_unicode_line_ends(text);
    }
    let mut suspect = has_suspects(text);
    if suspect && memchr::memchr(b'\r', text).is_some() {
        unify_line_ends(text);
        suspect = has_suspects(text);
    }
    if suspect || simdutf8::basic::from_utf8(text).is_err() {
        *text = mended(text, charset, mender)?;
    }
    Ok(())
}

/// Looks for control characters, U+FFFE and U+FFFF.
fn has_suspects(text: &[u8]) -> bool {
    #[cfg(target_arch = "x86_64")]
    if crate::window::has_wide_vectors() {
        #[target_feature(enable = "avx2")]
        fn wide(text: &[u8]) -> bool {
            find_suspects(text)
        }
        // SAFETY: the function is safe but for needing AVX2, which was just detected.
        #[allow(unsafe_code)]
        return unsafe { wide(text) };
    }
    find_suspects(text)
}

#[inline(always)]
fn find_suspects(text: &[u8]) -> bool {
    // This has no branches, so that it is vectorised.
    let mut lowest = u8::MAX;
    let mut highest = 0;
    for &byte in text {
        let is_space = (byte == b'\n') | (byte == b'\t');
        lowest = lowest.min(byte | 0_u8.wrapping_sub(is_space.into()));
        highest = highest.max(byte);
    }
    let is_forbidden = |at: usize| matches!(text.get(at + 2), Some(0xBE | 0xBF));
    lowest < b' '
        || highest >= 0xEF && memchr::memmem::find_iter(text, b"\xEF\xBF").any(is_forbidden)
}

/// NEL becomes LF, which joins a CR before it, and U+2028 becomes CR LF, which joins nothing.
fn replace_unicode_line_ends(text: &mut Vec<u8>) {
    for (old, new) in [("\u{85}", "\n"), ("\u{2028}", "\r\n")] {
        let finder = memchr::memmem::Finder::new(old);
        let mut from = 0;
        let mut to = 0;
        while let Some(len) = finder.find(&text[from..]) {
            text.copy_within(from..from + len, to);
            text[to + len..][..new.len()].copy_from_slice(new.as_bytes());
            from += len + old.len();
            to += len + new.len();
        }
        text.drain(to..from);
    }
}

fn unify_line_ends(text: &mut Vec<u8>) {
    let (mut from, mut to) = (0, 0);
    while let Some(len) = memchr::memchr(b'\r', &text[from..]) {
        text.copy_within(from..from + len, to);
        (from, to) = (from + len + 1, to + len);
        if text.get(from) != Some(&b'\n') {
            text[to] = b'\n';
            to += 1;
        }
    }
    text.drain(to..from);
}

#[cold]
fn mended(text: &[u8], charset: Charset, mender: &mut Mender) -> Parsed<Vec<u8>> {
    let mut result = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(chunk) = rest.utf8_chunks().next() {
        for mut c in chunk.valid().chars() {
            if !super::chars::is_char(c) {
                let message = || format!("XML forbids the character U+{:04X}", u32::from(c));
                mender.mend(Mend::Character, || Fault::input(result.len(), message()))?;
                c = char::REPLACEMENT_CHARACTER;
            }
            result.push(c);
        }
        rest = &rest[chunk.valid().len()..];
        if let Some(c) = surrogates(rest) {
            mender
                .mend(Mend::Surrogates, || Fault::input(result.len(), charset.contradiction()))?;
            result.push(c);
            rest = &rest[6..];
        } else if !chunk.invalid().is_empty() {
            rest = &rest[chunk.invalid().len()..];
            mender.mend(Mend::Bytes, || Fault::input(result.len(), charset.contradiction()))?;
            result.push(char::REPLACEMENT_CHARACTER);
        }
    }
    Ok(result.into_bytes())
}

/// The character that starts `bytes` as Java writes it: each half in UTF-16 as if it were one.
fn surrogates(bytes: &[u8]) -> Option<char> {
    let half = |bytes: &[u8]| match *bytes {
        [0xED, middle @ 0xA0..=0xBF, last @ 0x80..=0xBF, ..] => {
            Some(0xD000 | u32::from(middle & 0x3F) << 6 | u32::from(last & 0x3F))
        }
        _ => None,
    };
    super::chars::joined(half(bytes)?, half(&bytes[3..])?)
}
