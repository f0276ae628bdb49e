//! The header, and the small encodings that the sections share.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use arbdb_base::{Error, ErrorKind, Result};
use byteorder::{ByteOrder, LE, ReadBytesExt};

/// The version of the file format.
pub const VERSION: u32 = 1;
const MAGIC: &[u8; 8] = b"\x89ARB\r\n\x1a\n";
pub(crate) const HEADER: usize = 256;
/// The body is checksummed in pages of this size.
pub(crate) const PAGE: usize = 8 << 10;
/// Positions in a block fit in 15 bits.
pub(crate) const MAX_BLOCK: usize = 1 << 15;
/// The most memory that the distinct labels may take: some two million short names.
pub(crate) const MAX_LABEL_BYTES: usize = 256 << 20;
/// Stands for "no node".
pub(crate) const NONE: u64 = u64::MAX;
/// A length byte that says that eight bytes of length follow.
pub(crate) const LONG: u8 = u8::MAX;

#[derive(Clone, Copy)]
pub(crate) enum Section {
    Text,
    Records,
    Lengths,
    Summaries,
    Directory,
    Labels,
    Documents,
    Strings,
    Hidden,
}

pub(crate) const SECTIONS: usize = Section::Hidden as usize + 1;

/// Where each section lies in the body, which follows the header.
pub(crate) struct Header {
    pub body: u64,
    pub sections: [Range<u64>; SECTIONS],
}

impl Header {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = MAGIC.to_vec();
        put_u32(&mut out, VERSION);
        seal(&mut out);
        put_u64(&mut out, self.body);
        for section in &self.sections {
            put_u32(&mut out, 0);
            put_u64(&mut out, section.start);
            put_u64(&mut out, section.end);
        }
        out.resize(HEADER - 4, 0);
        seal(&mut out);
        out
    }

    /// `bytes` are the first of the file `name`, up to a header's worth.
    pub fn decode(bytes: &[u8], name: &str) -> Result<Self> {
        if !bytes.starts_with(MAGIC) {
            let message = format!("{name} is not an Arb database; arb-import makes one");
            return Err(Error::new(ErrorKind::NotADatabase, message));
        }
        let newer = |what: String| {
            let message = format!("{name} has {what}, from a later release of Arb; upgrade Arb");
            Error::new(ErrorKind::NewerFormat, message)
        };
        let sealed = |len: usize| {
            bytes.len() >= len
                && crc32fast::hash(&bytes[..len - 4]) == LE::read_u32(&bytes[len - 4..])
        };
        // The version has a checksum of its own, so that damage is not taken for news.
        if sealed(16) && LE::read_u32(&bytes[8..]) > VERSION {
            return Err(newer(format!("format version {}", LE::read_u32(&bytes[8..]))));
        }
        if !sealed(HEADER) {
            return Err(damaged(name, "its header is cut off or fails its checksum"));
        }
        if LE::read_u32(&bytes[8..]) != VERSION {
            return Err(damaged(name, "its version is unknown"));
        }
        let mut header = Self { body: LE::read_u64(&bytes[16..]), sections: Default::default() };
        for (section, entry) in header.sections.iter_mut().zip(bytes[24..].chunks(20)) {
            if let codec @ 1.. = LE::read_u32(entry) {
                return Err(newer(format!("a section with codec {codec}")));
            }
            *section = LE::read_u64(&entry[4..])..LE::read_u64(&entry[12..]);
            if section.start > section.end || section.end > header.body {
                return Err(damaged(name, "a section lies outside it"));
            }
        }
        Ok(header)
    }
}

/// Where a block starts in each section. A last entry closes the last block.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    pub node: u64,
    pub records: u64,
    pub lengths: u64,
    pub summary: u64,
    pub text: u64,
}

impl Entry {
    pub const SIZE: usize = 40;

    pub fn fields(&self) -> [u64; 5] {
        [self.node, self.records, self.lengths, self.summary, self.text]
    }

    pub fn decode(bytes: &[u8]) -> Self {
        let [node, records, lengths, summary, text] = take_words(bytes);
        Self { node, records, lengths, summary, text }
    }
}

/// Whether `path` is a regular file that starts as a database does.
pub fn is_database(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *MAGIC
}

#[cold]
pub(crate) fn damaged(name: &str, what: &str) -> Error {
    let message = format!("{name} is damaged: {what}; import its documents again");
    Error::new(ErrorKind::Damaged, message)
}

fn seal(out: &mut Vec<u8>) {
    let sum = crc32fast::hash(out);
    put_u32(out, sum);
}

pub(crate) fn put_u32(out: &mut Vec<u8>, value: u32) {
    out.extend(value.to_le_bytes());
}

pub(crate) fn put_u64(out: &mut Vec<u8>, value: u64) {
    out.extend(value.to_le_bytes());
}

pub(crate) fn put_str(out: &mut Vec<u8>, text: &str) {
    put_u32(out, text.len() as u32);
    out.extend(text.as_bytes());
}

pub(crate) fn take_str(bytes: &mut &[u8]) -> Option<String> {
    let len = bytes.read_u32::<LE>().ok()?;
    String::from_utf8(bytes.split_off(..len as usize)?.to_vec()).ok()
}

pub(crate) fn take_words<const N: usize>(bytes: &[u8]) -> [u64; N] {
    std::array::from_fn(|index| LE::read_u64(&bytes[8 * index..]))
}
