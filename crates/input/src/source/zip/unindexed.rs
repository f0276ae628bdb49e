//! For `--salvage`: walks a zip file that has lost its index, by the headers of its members.

use std::io::{self, BufReader, Read};

use arbdb_base::Result;
use arbdb_dtd::files::Rank;
use memchr::memmem;

use super::entry::{DESCRIBED_LATER, DESCRIPTOR, Entry, first_member};
use super::layout::WRAP;
use super::{content, number};
use crate::source::seekable::Seekable;
use crate::source::walk::{Member, Walk};
use crate::stream::read_error;

/// How far a header is sought: after a program, a descriptor or some damage.
const LONGEST_GAP: u64 = 1 << 20;

/// It always ends in an error, since nothing tells that no member is missing.
pub fn walk_without_index(bytes: &Seekable, walk: &mut Walk<'_>) -> Result<()> {
    let name = walk.name;
    let fail = |cause| read_error(name, &cause);
    let mut rank = Rank::default();
    let mut at = 0;
    while let Some(header) = next_header(bytes, at).map_err(fail)? {
        walk.resources.check()?;
        let mut reader = BufReader::new(walk.counter.counting(bytes.from(header)));
        let (mut entry, len) = Entry::read_local(&mut reader).map_err(fail)?;
        if entry.flags & DESCRIBED_LATER != 0 {
            describe(&mut entry, bytes, header + len).map_err(fail)?;
        }
        at = (header + len).saturating_add(entry.packed_size);
        let path = entry.path();
        let member = (!path.ends_with('/')).then(|| Member::new(path.into(), &mut rank));
        if let Some(member) = member.filter(|member| (walk.wants)(&member.path)) {
            match content::open(&entry, reader.take(entry.packed_size), 1) {
                Ok(mut content) => walk.visit(member, entry.mode, &mut content)?,
                Err(cause) => walk.lose(&member.path, &cause)?,
            }
        }
    }
    Err(fail(io::Error::new(io::ErrorKind::UnexpectedEof, "the zip has no index")))
}

fn next_header(bytes: &Seekable, at: u64) -> io::Result<Option<u64>> {
    if at >= bytes.size() {
        return Ok(None);
    }
    // It is nearly always right here.
    for len in [1024, LONGEST_GAP] {
        if let Some(gap) = first_member(&bytes.bytes(at, len)?) {
            return Ok(Some(at + gap as u64));
        }
    }
    Ok(None)
}

/// Takes the sizes from the descriptor that gives its own distance from `start`. Without one, the
/// member runs to the end.
fn describe(entry: &mut Entry, bytes: &Seekable, start: u64) -> io::Result<()> {
    const STEP: usize = 16 << 10;
    const WIDE_LEN: usize = 24;
    entry.packed_size = u64::MAX;
    for at in (start..bytes.size()).step_by(STEP) {
        let stretch = bytes.bytes(at, (STEP + WIDE_LEN) as u64)?;
        for found in memmem::find_iter(&stretch, DESCRIPTOR).take_while(|&found| found < STEP) {
            let fields = &stretch[found..];
            let distance = at + found as u64 - start;
            if fields.len() >= 16 && number(fields, 8, 4) == distance % WRAP {
                // The upper half of a wide packed size stands where a narrow size would.
                let is_wide = fields.len() >= WIDE_LEN
                    && number(fields, 8, 8) == distance
                    && !fields[16..].starts_with(b"PK");
                entry.checksum = number(fields, 4, 4) as u32;
                entry.packed_size = distance;
                entry.size = if is_wide { number(fields, 16, 8) } else { number(fields, 12, 4) };
                return Ok(());
            }
        }
    }
    Ok(())
}
