//! XML's escapes.

/// A short text is copied as this many bytes, and then cut. As many are checked at once.
pub(crate) const PAD: usize = 32;

/// Which bytes must become references.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Escape {
    Nothing,
    /// `&`, `<`, `>` (for the sake of `]]>`), CR, which a parser would turn into a newline, and
    /// the control codes of XML 1.1.
    Text,
    /// Those, the quote, and tab and newline, which a parser would turn into spaces.
    Attribute,
}

impl Escape {
    /// Has no branches, so that loops over it become vector code.
    #[inline(always)]
    fn applies(self, byte: u8) -> bool {
        let is_markup = (byte == b'&') | (byte == b'<') | (byte == b'>');
        match self {
            Self::Attribute => is_markup | (byte == b'"') | (byte < b' '),
            _ => is_markup | ((byte < b' ') & (byte != b'\t') & (byte != b'\n')),
        }
    }

    /// Plain loops are inlined, and so compiled for one kind of escape.
    #[inline(always)]
    pub(crate) fn is_clean(self, chunk: &[u8; PAD]) -> bool {
        let mut any = false;
        for &byte in chunk {
            any |= self.applies(byte);
        }
        !any
    }

    #[inline(always)]
    fn find(self, bytes: &[u8]) -> Option<usize> {
        let mut rest = bytes;
        while let Some((chunk, later)) = rest.split_first_chunk()
            && self.is_clean(chunk)
        {
            rest = later;
        }
        rest.iter().position(|&byte| self.applies(byte)).map(|at| bytes.len() - rest.len() + at)
    }

    /// Appends `bytes` to `out`, escaped.
    #[inline(always)]
    pub fn append(self, mut bytes: &[u8], out: &mut Vec<u8>) {
        while self != Self::Nothing
            && let Some(at) = self.find(bytes)
        {
            out.extend_from_slice(&bytes[..at]);
            match bytes[at] {
                b'&' => out.extend_from_slice(b"&amp;"),
                b'<' => out.extend_from_slice(b"&lt;"),
                b'>' => out.extend_from_slice(b"&gt;"),
                b'"' => out.extend_from_slice(b"&quot;"),
                code @ ..10 => out.extend_from_slice(&[b'&', b'#', b'0' + code, b';']),
                code => {
                    out.extend_from_slice(&[b'&', b'#', b'0' + code / 10, b'0' + code % 10, b';'])
                }
            }
            bytes = &bytes[at + 1..];
        }
        out.extend_from_slice(bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_at_every_offset() {
        for offset in 0..40 {
            let plain = "x".repeat(offset);
            for (escape, expected) in [
                (Escape::Nothing, "]]>\r\n\t\"&<é"),
                (Escape::Text, "]]&gt;&#13;\n\t\"&amp;&lt;é"),
                (Escape::Attribute, "]]&gt;&#13;&#10;&#9;&quot;&amp;&lt;é"),
            ] {
                let mut out = Vec::new();
                escape.append(format!("{plain}]]>\r\n\t\"&<é{plain}").as_bytes(), &mut out);
                assert_eq!(out, format!("{plain}{expected}{plain}").as_bytes());
            }
        }
    }
}
