//! Walks tar files as GNU tar, pax, bsdtar and their forerunners write them.

use std::io::{self, BufRead, Read};
use std::path::PathBuf;

use arbdb_base::{Error, ErrorKind, Note, Result};
use arbdb_dtd::files::Rank;
use tar::{GnuExtSparseHeader, Header, PaxExtensions};

use super::seekable::Seekable;
use super::walk::{Member, Walk};
use super::wrapper::check_tail;
use crate::stream::{Peeked, Whole};

const BLOCK: usize = 512;
/// The most bytes of long names or other attributes for one member, and of junk after the end.
const LONGEST_EXTRA: usize = 16 << 20;

/// The oldest tar files have no magic number, but every header has a checksum.
pub fn is_header(bytes: &[u8]) -> bool {
    let Some(block) = bytes.get(..BLOCK) else { return false };
    let Ok(stated) = Header::from_byte_slice(block).cksum() else { return false };
    let summed = || block[..148].iter().chain(b"        ").chain(&block[156..]);
    let unsigned: i64 = summed().map(|&byte| i64::from(byte)).sum();
    // Some old programs took the bytes as signed.
    let signed: i64 = summed().map(|&byte| i64::from(byte.cast_signed())).sum();
    block.contains(&0) && [unsigned, signed].contains(&stated.into())
}

/// Whether these are all the bytes of a tar file without members: its end mark, perhaps padded.
pub fn is_empty(bytes: &[u8]) -> bool {
    [2 * BLOCK, 20 * BLOCK].contains(&bytes.len()) && bytes.iter().all(|&byte| byte == 0)
}

/// Whether `bytes` start with what was a header, going by its magic number.
pub fn was_header(bytes: &[u8]) -> bool {
    bytes.get(256..262) == Some(b"\0ustar")
}

/// Whether the headers lead to an end mark. The first volume of a tar file has none.
pub fn is_whole(bytes: &Seekable) -> io::Result<bool> {
    let mut at = 0_u64;
    loop {
        let block = bytes.bytes(at, BLOCK as u64)?;
        if !is_header(&block) {
            return Ok(block == [0; BLOCK]);
        }
        let size = Header::from_byte_slice(&block).entry_size().unwrap_or(0);
        at = at.saturating_add((size.div_ceil(BLOCK as u64) + 1).saturating_mul(BLOCK as u64));
    }
}

/// What the headers before a member's own say about it.
#[derive(Default)]
struct Extensions {
    path: Option<Vec<u8>>,
    link: Option<Vec<u8>>,
    size: Option<u64>,
    /// The name of a sparse file, whose content starts with a map of its holes.
    sparse_path: Option<Vec<u8>>,
    has_map: bool,
}

pub fn walk(stream: &mut Peeked<&mut dyn Read>, walk: &mut Walk<'_>) -> Result<()> {
    let mut rank = Rank::default();
    // Archives may follow each other, and the checksum of a compressed one comes last of all.
    loop {
        while member(stream, &mut rank, walk)? {}
        let zeros = stream.skip_zeros().map_err(|cause| walk.fail(cause))?;
        if is_header(stream.peek(BLOCK)) {
            rank.archive += 1;
        } else if let Some(junk) = junk(stream, zeros).map_err(|cause| walk.fail(cause))? {
            walk.note_extra(junk, "after");
            return Ok(());
        } else if !walk.salvages {
            return Err(walk.fail(io::Error::other("a tar header is unreadable")));
        } else {
            skip_padding(stream, zeros).map_err(|cause| walk.fail(cause))?;
            if !skip_damage(stream, b"", walk) {
                return stream.take_failure().map_or(Ok(()), |cause| Err(walk.fail(cause)));
            }
        }
    }
}

/// For `--salvage`: drops the member whose damaged header has `name`. False if no other follows.
fn skip_damage(stream: &mut Peeked<impl Read>, name: &[u8], walk: &Walk<'_>) -> bool {
    let mut dropped = 0;
    let goes_on = loop {
        let block = stream.peek(BLOCK);
        let len = block.len().min(BLOCK);
        if len == 0 || is_header(block) || walk.resources.check().is_err() {
            break len > 0;
        }
        stream.consume(len);
        dropped += len as u64;
    };
    let what = match String::from_utf8_lossy(name) {
        name if name.is_empty() => "a member".into(),
        name => format!("a member that seems to be {name}"),
    };
    let place = if goes_on { "the next sound header" } else { "the end" };
    walk.resources.notes.add(Note::always(format!(
        "{}: dropped {what}, since its tar header is damaged, and {dropped} bytes up to {place}",
        walk.name
    )));
    goes_on
}

/// Reads one member. False at the mark that ends an archive.
fn member(
    stream: &mut Peeked<&mut dyn Read>,
    rank: &mut Rank,
    walk: &mut Walk<'_>,
) -> Result<bool> {
    walk.resources.check()?;
    let Some((header, size, extensions)) =
        headers(stream, walk).map_err(|cause| walk.fail(cause))?
    else {
        return Ok(false);
    };
    let path = extensions.sparse_path.or(extensions.path);
    let path = path.unwrap_or_else(|| header.path_bytes().into_owned());
    let mut content = Whole::new(&mut *stream, size);
    match header.entry_type().as_byte() {
        b'M' => {
            let message = format!(
                "{} is a later volume of a tar file; unpack the set with tar --multi-volume",
                walk.name
            );
            return Err(Error::new(ErrorKind::Input, message));
        }
        // Devices, folders, pipes, a label, and attributes for all the members.
        b'3' | b'4' | b'5' | b'6' | b'D' | b'V' | b'g' => {}
        _ if path.ends_with(b"/") => {}
        // POSIX takes every unknown kind for a file.
        kind => {
            let mut member = Member::new(path_of(path), rank);
            let target = extensions.link.or_else(|| Some(header.link_name_bytes()?.into_owned()));
            let target = path_of(target.unwrap_or_default());
            match kind {
                b'1' if size == 0 => member.link = Some(target),
                b'2' => member.link_to(&target),
                _ => {}
            }
            if (walk.wants)(&member.path) {
                let full_size = header.as_gnu().filter(|_| kind == b'S').map(|gnu| gnu.real_size());
                let mut has_holes = full_size.is_some_and(|full| full.ok() != Some(size));
                if extensions.has_map {
                    has_holes = skip_map(&mut content).map_err(|cause| walk.fail(cause))?;
                }
                // A hole reads as zeros, which no document has. One stands for them all.
                let hole: &[u8] = if has_holes { &[0; BLOCK] } else { &[] };
                (walk.each)(member, &mut hole.chain(&mut content))?;
            }
        }
    }
    io::copy(&mut content, &mut io::sink()).map_err(|cause| walk.fail(cause))?;
    skip_padding(stream, size).map_err(|cause| walk.fail(cause))?;
    Ok(true)
}

/// The next member's own header, the size of its content, and what other headers add.
fn headers(
    stream: &mut Peeked<impl Read>,
    walk: &Walk<'_>,
) -> io::Result<Option<(Header, u64, Extensions)>> {
    let mut extensions = Extensions::default();
    loop {
        if stream.peek(1).is_empty() && stream.has_ended() {
            let cause = "the tar file lacks its end mark; --salvage reads the members that it has";
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, cause));
        }
        let block = stream.array::<BLOCK>()?;
        if block == [0; BLOCK] {
            return Ok(None);
        }
        let header = Header::from_byte_slice(&block).clone();
        if !is_header(&block) {
            if !walk.salvages {
                return Err(io::Error::other("a tar header fails its checksum"));
            }
            let name = std::mem::take(&mut extensions).path;
            if skip_damage(stream, &name.unwrap_or_else(|| header.path_bytes().into()), walk) {
                continue;
            }
            return Ok(None);
        }
        let kind = header.entry_type().as_byte();
        // GNU tar leaves the numbers of a label blank, and no content follows a folder.
        let is_blank = header.as_old().size.iter().all(|&byte| matches!(byte, 0 | b' '));
        let size = if is_blank || kind == b'5' { 0 } else { header.entry_size()? };
        if !matches!(kind, b'L' | b'K' | b'x' | b'X') {
            let mut goes_on = kind == b'S' && header.as_gnu().is_some_and(|gnu| gnu.is_extended());
            while goes_on {
                let mut more = GnuExtSparseHeader::new();
                *more.as_mut_bytes() = stream.array()?;
                goes_on = more.is_extended();
            }
            return Ok(Some((header, extensions.size.unwrap_or(size), extensions)));
        } else if size > LONGEST_EXTRA as u64 {
            return Err(io::Error::other("a member has more than 16 MiB of attributes"));
        }
        let text = stream.exactly(size as usize)?;
        let name = || text.split(|&byte| byte == 0).next().map(<[u8]>::to_vec);
        match kind {
            b'L' => extensions.path = name(),
            b'K' => extensions.link = name(),
            _ => extensions.add_pax(text),
        }
        stream.consume(size as usize);
        skip_padding(stream, size)?;
    }
}

impl Extensions {
    /// Extended attributes may be binary, and those that do not parse are of no concern.
    fn add_pax(&mut self, text: &[u8]) {
        for record in PaxExtensions::new(text).flatten() {
            let value = record.value_bytes();
            match record.key_bytes() {
                b"path" => self.path = Some(value.into()),
                b"linkpath" => self.link = Some(value.into()),
                b"size" => self.size = record.value().ok().and_then(|size| size.parse().ok()),
                b"GNU.sparse.name" => self.sparse_path = Some(value.into()),
                b"GNU.sparse.major" => self.has_map = value == b"1",
                _ => {}
            }
        }
    }
}

/// Passes over the map of a sparse file, and tells whether that has holes. File systems that
/// compress make tar take whole files for sparse.
fn skip_map(content: &mut impl Read) -> io::Result<bool> {
    let mut block = [0; BLOCK];
    content.read_exact(&mut block)?;
    let text = String::from_utf8_lossy(&block);
    let numbers: Vec<_> = text.trim_end_matches('\0').lines().collect();
    Ok(!match numbers[..] {
        ["1", "0", _] => true,
        ["2", "0", len, end, "0"] => len == end,
        _ => false,
    })
}

fn skip_padding(stream: &mut Peeked<impl Read>, size: u64) -> io::Result<()> {
    let len = (size.wrapping_neg() % BLOCK as u64) as usize;
    stream.exactly(len)?;
    stream.consume(len);
    Ok(())
}

/// The number of bytes that follow an end mark and more `zeros`, unless they are a broken archive.
fn junk(stream: &mut Peeked<impl Read>, zeros: u64) -> io::Result<Option<u64>> {
    let rest = stream.peek(LONGEST_EXTRA);
    let len = rest.len();
    if zeros >= BLOCK as u64 {
        check_tail(rest)?;
    }
    // The mark has two blocks. One alone may be a header that was wiped.
    let is_damage = len > 0 && zeros < BLOCK as u64
        || len >= LONGEST_EXTRA
        // A name with its padding, or the mode after it.
        || memchr::memmem::find(&rest[..len.min(BLOCK)], &[0; 8]).is_some()
        || memchr::memmem::find(rest, b"ustar").is_some();
    stream.take_failure().map_or(Ok(()), Err)?;
    Ok((!is_damage).then_some(len as u64))
}

fn path_of(bytes: Vec<u8>) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(&bytes).into_owned().into();
}
