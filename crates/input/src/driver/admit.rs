//! Decides whether a file is a document, and in which format.

use std::io::Read;
use std::sync::Arc;

use arbdb_base::{Error, ErrorKind, Note, Notes, Resources, Result};
use arbdb_text::Decoded;

use super::readers::{RATION, Readers, WEB_PAGES, is_web_page};
use crate::formats::{self, Choosing, Format, TextFile};
use crate::options::Options;
use crate::slices::{Cleaned, Slicer};
use crate::source::{Provenance, Stray, foreign, head};
use crate::stream::Peeked;

/// A larger file is data, whatever its name.
const LARGEST_STRAY: usize = 16 << 20;

/// How far the end of a banner is sought.
const LONGEST_BANNER: usize = 16 << 10;

pub enum Admission {
    Read(&'static Format),
    /// It looks like nothing, and is only counted.
    Counted,
    /// It may hold data, and is passed over by name.
    Noted(Note),
}

pub fn admit(
    provenance: &Provenance,
    stream: &mut Peeked<&mut dyn Read>,
    options: &Options,
    resources: &Resources,
) -> Admission {
    let name = &provenance.name;
    let head = head(stream);
    let seen = formats::recognise(head);
    let mut format = options.format.or(seen).unwrap_or_else(|| formats::likeliest(head));
    if !provenance.optional {
        return Admission::Read(format);
    } else if let Some(why) = unreadable(head) {
        let sentence = format!("passed over {name}, which is {why}");
        return Admission::Noted(Note::among("files of kinds that are not read", sentence));
    }
    let stray = Stray::of(name, head);
    if seen.is_none() && stray.is_none() && options.lenient {
        format = options.format.unwrap_or(&formats::xml::FORMAT);
        let start = stream.peek(LONGEST_BANNER);
        if !formats::follows_banner(format, &start[..start.len().min(LONGEST_BANNER)]) {
            return Admission::Counted;
        }
    } else if seen != Some(format)
        || options.format.is_none() && format.choosing != Choosing::Anywhere
    {
        return Admission::Counted;
    } else if stray.is_none() {
        return Admission::Read(format);
    }
    let len = stream.peek(LARGEST_STRAY).len();
    if len >= LARGEST_STRAY || !stream.has_ended() {
        return Admission::Read(format);
    }
    // With enough mending, any licence is a treebank.
    let lenient = options.lenient && stray != Some(Stray::Prose);
    let options = Options { lenient, ..options.clone() };
    match try_reading(provenance, format, stream.peek(len), &options, resources) {
        Err(error) if error.kind() == ErrorKind::Input => {
            let sentence = format!(
                "passed over {name}, which is not well-formed; if it is data, name it with --include"
            );
            // The mirror of a site has thousands.
            Admission::Noted(match stray {
                Some(Stray::WebPage) => Note::among("web pages that are not well-formed", sentence),
                _ => sentence.into(),
            })
        }
        _ => Admission::Read(format),
    }
}

/// Fails for a table, such as Arb writes, that is named as an input. No mending would help it.
pub fn refuse_table(provenance: &Provenance, head: &[u8], options: &Options) -> Result<()> {
    let what = match head {
        _ if provenance.optional || options.lenient || options.format.is_some() => return Ok(()),
        [b'P', b'A', b'R', b'1', ..b'\t' | 0x15, ..] => "Parquet",
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => "Arrow",
        _ => return Ok(()),
    };
    let message = format!(
        "{} is {what}, which Arb writes and does not read; query the documents that it came from, \
         or open it with DuckDB or pandas",
        provenance.name
    );
    Err(Error::new(ErrorKind::Input, message))
}

/// What a file is and how to get at it, if it is of a kind that may hold documents but is not read.
fn unreadable(head: &[u8]) -> Option<String> {
    if arbdb_text::is_utf_32(head) {
        return Some("in UTF-32; convert it to UTF-8".into());
    }
    foreign(head).map(|(what, command)| format!("{what}; unpack it with {command}"))
}

/// What to tell of a file that was passed over, if a `--format` would read it.
pub fn flag_for(name: &str, head: &[u8]) -> Option<&'static str> {
    match formats::recognise(head) {
        Some(format) if *format == formats::conllu::FORMAT => {
            Some("the CoNLL-U files of a folder or an archive are read only with --format conllu")
        }
        _ => is_web_page(name, head).then_some(WEB_PAGES),
    }
}

/// Parses `bytes` and keeps nothing.
fn try_reading(
    provenance: &Provenance,
    format: &'static Format,
    bytes: &[u8],
    options: &Options,
    resources: &Resources,
) -> Result<()> {
    let resources = Resources { notes: Notes::default(), ..resources.clone() };
    let mut readers = Readers::new(None, options, &resources);
    readers.ration(RATION);
    let Provenance { name, origin, .. } = provenance.clone();
    let (text, charset) = Decoded::markup(bytes, &name, &mut readers.out.mender)?;
    // Decoding makes at most three bytes of one.
    let slice = Slicer::new(text, 3 * bytes.len() + 1, None).next(Vec::new());
    let file = Arc::new(TextFile { name, origin, charset, format });
    readers.read_files(&mut [(file, Cleaned::new(slice, charset, options.lenient))])
}
