//! Walks 7z files, also after a program that unpacks them, or joined to each other.

use std::io::{self, BufReader};

use arbdb_base::{Error, ErrorKind, Result};
use arbdb_dtd::files::Rank;
use sevenz_rust2::{Archive, ArchiveEntry, BlockDecoder, Error as Failure, Password};

use super::seekable::Seekable;
use super::walk::{Member, Walk, check_surroundings, is_program};
use super::wrapper::{HEAD, LONGEST_PREFIX, check_tail};
use crate::stream::{read_error, unsupported};

pub const MAGIC: &[u8] = b"7z\xBC\xAF\x27\x1C";
/// The magic, a version, a checksum, and the place, size and checksum of the index.
const START: usize = 32;

/// The size of the archive that starts with `bytes`, if their checksum holds.
fn stated_size(bytes: &[u8]) -> Option<u64> {
    let start = bytes.first_chunk::<START>()?;
    let number = |at: usize| Some(u64::from_le_bytes(*start[at..].first_chunk()?));
    let is_sound = start[8..12] == crc32fast::hash(&start[12..]).to_le_bytes();
    is_sound.then_some(number(12)?.checked_add(number(20)?)?.checked_add(START as u64)?)
}

pub fn first_archive(bytes: &[u8]) -> Option<usize> {
    memchr::memmem::find_iter(bytes, MAGIC).find(|&at| stated_size(&bytes[at..]).is_some())
}

/// Whether `bytes` start as an archive whose magic is damaged does: with two small numbers, the
/// place and size of its index, or with a part that is wiped.
fn is_broken_start(bytes: &[u8]) -> bool {
    let is_small = |number: &[u8]| number[5..] == [0; 3] && number[..5] != [0; 5];
    let mut pairs = bytes[..bytes.len().min(START)].windows(16);
    let is_wiped =
        bytes.windows(8).take(START).any(|run| run == [0; 8]) && !bytes.iter().all(u8::is_ascii);
    is_wiped || pairs.any(|pair| pair.chunks(8).all(is_small))
}

pub fn walk(bytes: &Seekable, walk: &mut Walk<'_>) -> Result<()> {
    let name = walk.name;
    let fail = |cause| read_error(name, &cause);
    let mut head = bytes.bytes(0, HEAD as u64).map_err(fail)?;
    let mut first = 0;
    if !head.starts_with(MAGIC) {
        head = bytes.bytes(0, 2 * LONGEST_PREFIX as u64).map_err(fail)?;
        first = first_archive(&head).unwrap_or(0);
    }
    let mut starts = Vec::new();
    let mut end = first as u64;
    loop {
        let start = bytes.bytes(end, START as u64).map_err(fail)?;
        let agrees = !start.is_empty() && start.iter().zip(MAGIC).all(|(a, b)| a == b);
        let size = match stated_size(&start) {
            None if !agrees => break,
            Some(size) if size <= bytes.size() - end => size,
            None if start.len() == START => {
                return Err(fail(io::Error::other("the start of a 7z archive is unreadable")));
            }
            _ => return Err(too_short(name)),
        };
        starts.push(end);
        end += size;
    }
    let tail = bytes.bytes(end, LONGEST_PREFIX as u64).map_err(fail)?;
    check_surroundings(&head[..first], &tail).map_err(fail)?;
    if first_archive(&tail).is_none() {
        check_tail(&tail).map_err(fail)?;
    }
    let prefix = if is_program(&head) { &[] } else { &head[..first] };
    if is_broken_start(prefix) || is_broken_start(&tail) || first_archive(&tail).is_some() {
        return Err(fail(io::Error::other("one of several 7z archives is unreadable")));
    }
    walk.note_extra(first as u64, "before");
    let mut rank = Rank::default();
    for start in starts {
        members(bytes, start, &mut rank, walk)?;
        rank.archive += 1;
    }
    if tail.iter().any(|&byte| byte != 0) {
        walk.note_extra(bytes.size() - end, "after");
    }
    Ok(())
}

fn too_short(name: &str) -> Error {
    let message = format!(
        "{name}: the 7z archive is cut off, or has more volumes; get a whole copy, or put all the \
         volumes (.7z.001, .7z.002, …) in one folder and name the first"
    );
    Error::new(ErrorKind::Input, message)
}

fn members(bytes: &Seekable, start: u64, rank: &mut Rank, walk: &mut Walk<'_>) -> Result<()> {
    let name = walk.name;
    let fail = |cause| match cause {
        Failure::Io(cause, _) => read_error(name, &cause),
        Failure::UnsupportedCompressionMethod(method) => unsupported(name, method),
        Failure::PasswordRequired | Failure::ExternalUnsupported | Failure::Unsupported(_) => {
            unsupported(name, cause)
        }
        _ => read_error(name, &io::Error::other(cause.to_string())),
    };
    let password = Password::empty();
    let mut source = BufReader::new(walk.counter.counting(bytes.from(start)));
    let archive = Archive::read(&mut source, &password).map_err(fail)?;
    let wanted = |entry: &ArchiveEntry| {
        let is_file = !entry.is_directory() && !entry.is_anti_item;
        let member = is_file.then(|| Member::new(entry.name().replace('\\', "/").into(), rank));
        member.filter(|member| (walk.wants)(&member.path))
    };
    let mut members: Vec<_> = archive.files.iter().map(wanted).collect();
    for (block, &first) in archive.stream_map.block_first_file_index.iter().enumerate() {
        // More threads would each hold a whole chunk of the output.
        let decoder = BlockDecoder::new(1, block, &archive, &password, &mut source);
        let own = members.iter_mut().skip(first).take(decoder.entry_count());
        let mut own: Vec<_> = own.map(Option::take).collect();
        // A block is decoded only as far as its last member that is wanted.
        while own.pop_if(|member| member.is_none()).is_some() {}
        if own.is_empty() {
            continue;
        }
        let mut own = own.into_iter();
        let mut outcome = Ok(());
        let decoded = decoder.for_each_entries(&mut |entry, content| {
            outcome = match own.next().flatten() {
                Some(member) => walk.visit(member, mode(entry), content),
                None => walk.resources.check(),
            };
            Ok(outcome.is_ok() && own.len() > 0)
        });
        outcome?;
        decoded.map_err(fail)?;
    }
    // Empty files lie in no block.
    members.into_iter().flatten().try_for_each(|member| (walk.each)(member, &mut io::empty()))
}

/// A Unix mode lies above the attributes of Windows, and a flag among those says so.
fn mode(entry: &ArchiveEntry) -> u32 {
    let has_mode = entry.has_windows_attributes && entry.windows_attributes & 0x8000 != 0;
    if has_mode { entry.windows_attributes >> 16 } else { 0 }
}
