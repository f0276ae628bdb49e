//! What the kinds of archive share: their members, and a walk over those.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use arbdb_base::{Note, Resources, Result};
use arbdb_dtd::files::Rank;

use super::role;
use super::seekable::Counter;
use crate::salvage::write_off;
use crate::stream::{Peeked, read_error};

/// A file or a link in an archive.
pub struct Member {
    pub path: PathBuf,
    pub rank: Rank,
    /// What it stands for, from the top of the archive.
    pub link: Option<PathBuf>,
}

impl Member {
    pub fn new(path: PathBuf, rank: &mut Rank) -> Self {
        let own = *rank;
        rank.dtds_before += u64::from(role::is_dtd(&path));
        Self { path, rank: own, link: None }
    }

    pub fn link_to(&mut self, target: &Path) {
        self.link = Some(self.path.parent().unwrap_or(Path::new("")).join(target));
    }
}

/// One pass over the members, in the order in which they are stored.
pub struct Walk<'a> {
    pub name: &'a str,
    pub resources: &'a Resources,
    pub counter: Counter,
    /// Whether it goes on after a member that cannot be opened.
    pub salvages: bool,
    /// The other members are not decoded, where the format allows that.
    pub wants: &'a dyn Fn(&Path) -> bool,
    pub each: &'a mut dyn FnMut(Member, &mut dyn Read) -> Result<()>,
}

impl Walk<'_> {
    /// Hands on a member of a zip or 7z file, in which a link has its target for content.
    pub fn visit(&mut self, mut member: Member, mode: u32, content: &mut dyn Read) -> Result<()> {
        const LONGEST_TARGET: usize = 4096;
        if mode & 0o170_000 != 0o120_000 {
            return (self.each)(member, content);
        }
        let mut content = Peeked::new(content);
        let target = content.peek(LONGEST_TARGET);
        // No checksum covers the mode in a zip file, so the content must agree with it.
        let is_path = (1..LONGEST_TARGET).contains(&target.len())
            && !target.starts_with(b"(")
            && !target.iter().any(|&byte| byte < b' ' || byte == b'<');
        if is_path {
            member.link_to(String::from_utf8_lossy(target).as_ref().as_ref());
        }
        (self.each)(member, &mut content)
    }

    pub fn fail(&self, cause: io::Error) -> arbdb_base::Error {
        read_error(self.name, &cause)
    }

    /// Tells of the loss of the member at `path`, or fails with it.
    pub fn lose(&self, path: &Path, cause: &io::Error) -> Result<()> {
        let error = read_error(&member_name(self.name, path), cause);
        if self.salvages { write_off(error, self.resources) } else { Err(error) }
    }

    /// Notes bytes that lie `place` ("before" or "after") the archive.
    pub fn note_extra(&self, bytes: u64, place: &str) {
        note_extra(self.resources, self.name, bytes, &format!("{place} the archive"));
    }
}

pub fn note_extra(resources: &Resources, name: &str, bytes: u64, place: &str) {
    if bytes > 0 {
        let plural = if bytes == 1 { "" } else { "s" };
        let sentence = format!("{name}: passed over {bytes} byte{plural} {place}");
        resources.notes.add(Note::among("files with extra bytes", sentence));
    }
}

pub fn member_name(archive: &str, path: &Path) -> String {
    format!("{archive}/{}", path.strip_prefix(".").unwrap_or(path).display())
}

/// An archive within other bytes may be a member of another, whose own start is damaged. So it is
/// read only if it reaches to the end, follows a program, whose signature comes last, or lies in
/// text, as a web server may send it.
pub fn check_surroundings(prefix: &[u8], tail: &[u8]) -> io::Result<()> {
    let is_in_text = prefix.iter().chain(tail).all(|&byte| byte >= b'\t');
    if prefix.is_empty() || is_program(prefix) || tail.trim_ascii().is_empty() || is_in_text {
        return Ok(());
    }
    Err(io::Error::other("an archive lies amid bytes of an unknown kind"))
}

pub fn is_program(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MZ") || bytes.starts_with(b"\x7FELF")
}
