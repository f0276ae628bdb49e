//! Finds the archives in a zip file, from the last to the first, and judges what lies around them.

use std::io;

use arbdb_base::{Error, ErrorKind, Result};

use super::entry::{CENTRAL, LOCAL, first_member};
use super::number;
use crate::source::seekable::Seekable;
use crate::source::walk::check_surroundings;
use crate::source::wrapper::check_tail;
use crate::stream::read_error;

const END: &[u8] = b"PK\x05\x06";
const END_LEN: u64 = 22;
const LOCATOR: &[u8] = b"PK\x06\x07";
const LOCATOR_LEN: u64 = 20;
const END64: &[u8] = b"PK\x06\x06";
const END64_LEN: u64 = 56;
/// Where the sizes and offsets of a zip without the 64-bit extension start again at 0.
pub const WRAP: u64 = 1 << 32;
/// The most bytes that are searched, before or after an archive.
const REACH: u64 = 16 << 20;

/// The index of one archive.
pub struct Index {
    /// Where the offsets of the members count from.
    pub base: u64,
    pub start: u64,
    pub size: u64,
    /// Each offset counts from the start of its volume.
    pub is_split: bool,
    /// It is larger than 4 GiB without the extension for that, as older macOS writes it.
    pub is_wrapped: bool,
    count: u64,
    /// The end of the archive, with its comment.
    end: u64,
}

impl Index {
    /// Old programs let a count of 16 bits overflow, or stop at its largest.
    pub fn agrees_with(&self, count: u64) -> bool {
        count == self.count || count > 0xFFFF && [count & 0xFFFF, 0xFFFF].contains(&self.count)
    }
}

pub struct Layout {
    pub indexes: Vec<Index>,
    /// The bytes before and after archives that belong to none, and are no padding.
    pub before: u64,
    pub after: u64,
}

/// What a record that may end an archive turns out to be.
enum Ending {
    Of(Index),
    /// The last of so many volumes, of which the others are not at hand.
    LastVolume(u64),
}

impl Layout {
    pub fn of(bytes: &Seekable, name: &str) -> Result<Self> {
        let fail = |cause| read_error(name, &cause);
        let mut layout = Self { indexes: Vec::new(), before: 0, after: 0 };
        let mut tail = Vec::new();
        let mut limit = bytes.size();
        loop {
            let index = match last_ending(bytes, limit).map_err(fail)? {
                Some(Ending::LastVolume(count)) => return Err(volume_error(name, Some(count))),
                Some(Ending::Of(index)) => Some(index),
                None => None,
            };
            let start = index.as_ref().map_or(0, |index| index.end);
            let gap = bytes.bytes(start, REACH.min(limit - start)).map_err(fail)?;
            if gap.starts_with(b"PK\x07\x08") && gap.len() > 4 {
                return Err(volume_error(name, None));
            }
            let starts_a_member = !gap.is_empty() && gap.iter().zip(LOCAL).all(|(a, b)| a == b);
            let is_lost = index.is_none() && layout.indexes.is_empty();
            if starts_a_member || first_member(&gap).is_some() || is_lost {
                let cause =
                    io::Error::new(io::ErrorKind::UnexpectedEof, "a zip's index is missing");
                return Err(fail(cause));
            }
            let is_marker = matches!(&gap[..], b"PK\x07\x08" | b"PK00");
            let is_padding = is_marker || gap.iter().all(|&byte| byte == 0);
            let extra = if is_padding { 0 } else { limit - start };
            let Some(index) = index else {
                check_surroundings(if is_marker { &[] } else { &gap }, &tail).map_err(fail)?;
                layout.before = extra;
                layout.indexes.reverse();
                return Ok(layout);
            };
            check_tail(&gap).map_err(fail)?;
            if layout.indexes.is_empty() {
                tail = gap;
            }
            layout.after += extra;
            limit = index.base;
            layout.indexes.push(index);
        }
    }
}

fn volume_error(name: &str, count: Option<u64>) -> Error {
    let what = match count {
        Some(count) => format!("ends a split zip archive of {count} volumes, and some are missing"),
        None => "starts a split zip archive, whose last volume is missing or cut off".into(),
    };
    let message = format!(
        "{name} {what}; put them all (.z01, .z02, … and .zip) in one folder, and name the .zip"
    );
    Error::new(ErrorKind::Input, message)
}

/// The last record before `limit` that ends an archive. Comments and content may look like one.
fn last_ending(bytes: &Seekable, limit: u64) -> io::Result<Option<Ending>> {
    let mut searched = 0;
    while searched < limit.min(REACH) {
        let reach = (64 * searched).clamp(1024, REACH).min(limit);
        let chunk = bytes.bytes(limit - reach, reach)?;
        for at in memchr::memmem::rfind_iter(&chunk, END) {
            if let Some(record) = chunk[at..].get(..END_LEN as usize)
                && let Some(ending) = ending(bytes, record, limit - reach + at as u64, limit)?
            {
                return Ok(Some(ending));
            }
        }
        searched = reach;
    }
    Ok(None)
}

/// What the end record at `at` says, if an index lies where it should.
fn ending(bytes: &Seekable, record: &[u8], at: u64, limit: u64) -> io::Result<Option<Ending>> {
    let stated_end = at + END_LEN + number(record, 20, 2);
    let end = stated_end.min(limit);
    // A damaged length would make a comment of the next archive.
    let comment = bytes.bytes(at + END_LEN, end - at - END_LEN)?;
    let end = if first_member(&comment).is_some() { at + END_LEN } else { end };
    let wide = wide_record(bytes, at)?;
    let field = |narrow: (usize, usize), wider: (usize, usize)| match &wide {
        Some((_, record)) => number(record, wider.0, wider.1),
        None => number(record, narrow.0, narrow.1),
    };
    let last_volume = field((4, 2), (16, 4));
    let volume = field((6, 2), (20, 4));
    let count = field((10, 2), (32, 8));
    let size = field((12, 4), (40, 8));
    let offset = field((16, 4), (48, 8));
    let index_end = wide.as_ref().map_or(at, |wide| wide.0);

    let is_split = last_volume > 0 && bytes.volume_count() as u64 == last_volume + 1;
    let stated = offset.saturating_add(if is_split { bytes.start_of(volume as usize) } else { 0 });
    // It ends at the record, unless something has been put between them.
    let starts = index_end.checked_sub(size).into_iter().chain([stated]);
    for start in starts.filter(|start| start.saturating_add(size) <= index_end) {
        let first = bytes.bytes(start, 36)?;
        let is_empty = size == 0 && count == 0;
        if !is_empty && (first.len() < 36 || !first.starts_with(CENTRAL)) {
            continue;
        }
        let starts_elsewhere = !is_empty && number(&first, 34, 2) < last_volume;
        // Some programs count a single volume as 1. Then the members are where the offsets say.
        if starts_elsewhere && !is_split && bytes.bytes(0, 4)? != LOCAL {
            return Ok(Some(Ending::LastVolume(last_volume + 1)));
        }
        let Some(base) = start.checked_sub(stated) else { continue };
        let is_wrapped = wide.is_none() && base > 0 && base.is_multiple_of(WRAP);
        let base = if is_wrapped { 0 } else { base };
        return Ok(Some(Ending::Of(Index { base, start, size, is_split, is_wrapped, count, end })));
    }
    let is_last_volume = volume <= last_volume && last_volume > 0 && !is_split;
    Ok((is_last_volume && stated_end == bytes.size())
        .then_some(Ending::LastVolume(last_volume + 1)))
}

/// The 64-bit end record that goes with the plain one at `end`, and its place.
fn wide_record(bytes: &Seekable, end: u64) -> io::Result<Option<(u64, Vec<u8>)>> {
    let Some(adjacent) = end.checked_sub(LOCATOR_LEN + END64_LEN) else { return Ok(None) };
    let locator = bytes.bytes(end - LOCATOR_LEN, LOCATOR_LEN)?;
    if locator.starts_with(LOCATOR) {
        for at in [adjacent, number(&locator, 8, 8).min(adjacent)] {
            let record = bytes.bytes(at, END64_LEN)?;
            if record.starts_with(END64) {
                return Ok(Some((at, record)));
            }
        }
    }
    Ok(None)
}
