//! Walks zip files, and accounts for all their bytes.
//!
//! The index is read here, as it streams by. The usual readers keep one member of each name, trust
//! a count that has overflowed, and take the index of a member for that of an archive cut off.

mod content;
mod entry;
mod layout;
mod unindexed;

use std::io::{self, BufReader, Read, Seek};

use arbdb_base::{ErrorKind, Note, Result};
use arbdb_dtd::files::Rank;

use self::entry::{Entry, LOCAL};
use self::layout::{Index, Layout, WRAP};
use super::bzip;
use super::seekable::{Counted, Cursor, Seekable};
use super::walk::{Member, Walk};
use crate::stream::read_error;

pub use self::entry::first_member;
pub use self::unindexed::walk_without_index;

/// Whether the bytes are a zip file that needs no other volume.
pub fn is_whole(bytes: &Seekable, name: &str) -> Result<bool> {
    match Layout::of(bytes, name) {
        Err(error) if error.kind() == ErrorKind::Io => Err(error),
        layout => Ok(layout.is_ok()),
    }
}

pub fn walk(bytes: &Seekable, walk: &mut Walk<'_>) -> Result<()> {
    let layout = Layout::of(bytes, walk.name)?;
    walk.note_extra(layout.before, "before");
    let mut rank = Rank::default();
    for index in &layout.indexes {
        members(bytes, index, &mut rank, walk)?;
        rank.archive += 1;
    }
    walk.note_extra(layout.after, "after");
    Ok(())
}

fn members(bytes: &Seekable, index: &Index, rank: &mut Rank, walk: &mut Walk<'_>) -> Result<()> {
    let name = walk.name;
    let fail = |cause| read_error(name, &cause);
    let mut entries = BufReader::new(bytes.from(index.start).take(index.size));
    let mut body = Body::new(bytes, index, walk);
    let mut count = 0;
    while let Some(entry) = Entry::read(&mut entries).map_err(fail)? {
        walk.resources.check()?;
        count += 1;
        let path = entry.path();
        let packed = match body.go_to(&entry) {
            Ok(packed) => packed,
            Err(cause) => {
                // Its bytes would be taken for a member that is not listed.
                body.is_in_order = false;
                walk.lose(path.as_ref(), &cause)?;
                continue;
            }
        };
        if path.ends_with('/') {
            continue;
        }
        let member = Member::new(path.into(), rank);
        if (walk.wants)(&member.path) {
            let packed = (&mut body.reader).take(packed);
            match content::open(&entry, packed, bzip::threads(walk.resources)) {
                Ok(mut content) => walk.visit(member, entry.mode, &mut content)?,
                Err(cause) => walk.lose(&member.path, &cause)?,
            }
        }
    }
    if !index.agrees_with(count) {
        return Err(fail(io::Error::other("the zip's index lacks some members")));
    }
    body.look_into_gap(index.start).map_err(fail)?;
    if body.has_unlisted && body.is_in_order {
        let sentence = format!(
            "{name} holds members that its index does not list, which are not read; \
             zip -FF recovers them"
        );
        walk.resources.notes.add(Note::among("zips with unlisted members", sentence));
    }
    Ok(())
}

/// The part of an archive that holds its members.
struct Body<'a> {
    bytes: &'a Seekable,
    index: &'a Index,
    reader: BufReader<Counted<Cursor>>,
    /// Where the last member ends, and the bytes of all so far.
    end: u64,
    listed: u64,
    is_in_order: bool,
    has_unlisted: bool,
}

impl<'a> Body<'a> {
    fn new(bytes: &'a Seekable, index: &'a Index, walk: &Walk<'_>) -> Self {
        let reader = BufReader::with_capacity(32 << 10, walk.counter.counting(bytes.from(0)));
        let end = index.base;
        Self { bytes, index, reader, end, listed: 0, is_in_order: true, has_unlisted: false }
    }

    /// Moves to the packed content of `entry`, and gives the most bytes that it may have.
    fn go_to(&mut self, entry: &Entry) -> io::Result<u64> {
        let volume = if self.index.is_split { entry.volume as usize } else { 0 };
        let mut start = entry.offset.saturating_add(self.index.base + self.bytes.start_of(volume));
        if self.index.is_wrapped {
            while start < self.index.start
                && (start < self.end || self.bytes.bytes(start, 4)? != LOCAL)
            {
                start += WRAP;
            }
        }
        if start >= self.index.start {
            return Err(io::Error::other("a member lies outside the zip"));
        }
        self.look_into_gap(start)?;
        self.seek(start)?;
        let (header, header_len) = Entry::read_local(&mut self.reader)?;
        if !entry.has_name(&header) {
            return Err(io::Error::other("a member and the zip's index differ in its name"));
        }
        // Any other size is proved by the checksum, but zeros agree with each other.
        if entry.packed_size == 0
            && !entry.path().ends_with('/')
            && !header.is_empty(&self.bytes.bytes(start + header_len, 12)?)
        {
            return Err(io::Error::other("a member and the zip's index differ in its size"));
        }
        let len = header_len.saturating_add(entry.packed_size);
        let end = start.saturating_add(len);
        let listed = self.listed.saturating_add(len);
        if end > self.index.start || listed > self.index.start - self.index.base {
            return Err(io::Error::other("members of the zip overlap"));
        }
        self.end = end;
        self.listed = listed;
        // A deflated stream knows its own end, however often its size has wrapped around.
        let is_open = self.index.is_wrapped && entry.method == content::DEFLATE;
        Ok(if is_open { self.index.start - start } else { entry.packed_size })
    }

    /// Looks for a member between the last one and `next`.
    fn look_into_gap(&mut self, next: u64) -> io::Result<()> {
        /// The sizes and the checksum may follow a member, in up to so many bytes.
        const DESCRIPTOR: u64 = 24;
        self.is_in_order &= next >= self.end;
        let gap = next.saturating_sub(self.end);
        if gap > DESCRIPTOR && self.is_in_order && !self.index.is_wrapped {
            let bytes = self.bytes.bytes(self.end, gap.min(1024))?;
            self.has_unlisted |= first_member(&bytes).is_some();
        }
        Ok(())
    }

    /// Keeps what is buffered, since small members follow each other.
    fn seek(&mut self, to: u64) -> io::Result<()> {
        let at = self.reader.stream_position()?;
        self.reader.seek_relative(to.wrapping_sub(at).cast_signed())
    }
}

/// The number of `len` bytes at `at`, which the caller knows to be there.
fn number(bytes: &[u8], at: usize, len: usize) -> u64 {
    bytes[at..at + len].iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
