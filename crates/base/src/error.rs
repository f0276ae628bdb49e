use std::fmt::{self, Display};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::terminal::{is_obeyed, printable_lines};

/// The result of anything in Arb that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read or written.
    Io,
    /// A document is not well-formed, or its archive is cut off.
    Input,
    /// A query has a mistake.
    Query,
    /// The file is not an Arb database.
    NotADatabase,
    /// The database fails a checksum, or is cut off.
    Damaged,
    /// The database was written by a later release.
    NewerFormat,
    /// A documented limit was passed.
    Limit,
    /// The options do not fit together, or do not fit the query.
    Usage,
    /// The work was cancelled.
    Cancelled,
}

/// A place in a document or a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The line, from 1.
    pub line: u64,
    /// The character in the line, from 1.
    pub column: u64,
}

#[doc(hidden)]
impl Position {
    pub fn new(line: u64, column: u64) -> Self {
        Self { line, column }
    }
}

/// An error, whose message names the place and the cure.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    position: Option<Position>,
    io_kind: Option<io::ErrorKind>,
    os_error: Option<i32>,
    path: Option<PathBuf>,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where in the document or query, if the error has a place.
    pub fn position(&self) -> Option<Position> {
        self.0.position
    }

    /// The system's reason, for an error of kind [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io_kind
    }

    /// The system's number for that reason, as [`io::Error::raw_os_error`] gives it.
    pub fn raw_os_error(&self) -> Option<i32> {
        self.0.os_error
    }

    /// The file or folder that could not be read or written.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }
}

#[doc(hidden)]
impl Error {
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = printable_lines(&message.into()).into_owned();
        Self(Box::new(Details {
            kind,
            message,
            position: None,
            io_kind: None,
            os_error: None,
            path: None,
        }))
    }

    #[cold]
    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    /// `action` reads like "cannot write the results".
    #[cold]
    pub fn io(action: impl Display, cause: &io::Error) -> Self {
        let cause_text = cause.to_string();
        let reason = cause_text.split(" (os error").next().unwrap_or_default();
        let mut error = Self::new(ErrorKind::Io, format!("{action}: {reason}"));
        error.0.io_kind = Some(cause.kind());
        error.0.os_error = cause.raw_os_error();
        error
    }

    /// `action` reads like "cannot open", and the path follows it.
    #[cold]
    pub fn file(action: &str, path: impl AsRef<Path>, cause: &io::Error) -> Self {
        let path = path.as_ref();
        Self::io(format_args!("{action} {}", path.display()), cause).about(path)
    }

    #[must_use]
    pub fn about(mut self, path: &Path) -> Self {
        self.0.path = Some(path.into());
        self
    }

    /// An error at `span` of `text`, which is called `name`.
    #[cold]
    pub fn in_query(name: &str, text: &str, span: Range<usize>, message: impl Display) -> Self {
        let start = text.floor_char_boundary(span.start);
        let before = text[..start].rsplit('\n').next().unwrap_or_default();
        let after = text[start..].lines().next().unwrap_or_default();
        let line = text[..start].matches('\n').count() as u64 + 1;
        let column = before.chars().count() as u64 + 1;
        let width = after[..after.floor_char_boundary(span.len())].chars().count();
        let message =
            format!("{name}:{line}:{column}: {message}\n{}", excerpt(before, after, width));
        Self::new(ErrorKind::Query, message).at(Position { line, column })
    }

    /// The same error, and under it a way out.
    #[must_use]
    pub fn with_hint(mut self, hint: &str) -> Self {
        self.0.message = format!("{}\nhint: {hint}", self.0.message);
        self
    }

    #[must_use]
    pub fn at(mut self, position: Position) -> Self {
        self.0.position = Some(position);
        self
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

/// Two indented lines: the text around a place, and `width` carets from that place on.
pub fn excerpt(before: &str, after: &str, width: usize) -> String {
    const REACH: usize = 50;
    let printable = |c: char| if is_obeyed(c) { ' ' } else { c };
    let hidden = before.chars().count().saturating_sub(REACH);
    let mut line = String::from(if hidden > 0 { "…" } else { "" });
    line.extend(before.chars().skip(hidden).map(printable));
    let indent = " ".repeat(unicode_width::UnicodeWidthStr::width(line.as_str()));
    line.extend(after.chars().take(REACH).map(printable));
    if after.chars().nth(REACH).is_some() {
        line.push('…');
    }
    format!("  {}\n  {indent}{}", line.trim_end(), "^".repeat(width.clamp(1, REACH)))
}

/// Up to three of `names` that `wanted` may be a slip for, the nearest first.
pub fn nearest<'a>(wanted: &str, names: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let local = |name: &str| name.rsplit([':', '@']).next().unwrap_or(name).to_lowercase();
    let target = local(wanted);
    let reach = target.chars().count().div_ceil(3).min(4);
    let mut close: Vec<_> = names
        .into_iter()
        .map(|name| (name, local(name)))
        .filter(|(_, local)| local.len().abs_diff(target.len()) <= 4 * reach && local.len() < 256)
        .map(|(name, local)| (strsim::osa_distance(&target, &local), name, local.chars().count()))
        // With more than half of its letters changed, a name is another word.
        .filter(|&(distance, _, length)| distance <= (length / 2).max(1))
        .map(|(distance, name, _)| (distance, name))
        .filter(|&(distance, _)| distance <= reach && distance < target.chars().count())
        .collect();
    close.sort_unstable();
    close.dedup();
    close.into_iter().take(3).map(|(_, name)| name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_caret_stands_under_the_place() {
        let error = Error::in_query("q", "one\né犬 two\r\nthree", 10..13, "bad");
        assert_eq!(error.to_string(), "q:2:4: bad\n  é犬 two\n      ^^^");
        assert_eq!(error.position(), Some(Position { line: 2, column: 4 }));
    }

    #[test]
    fn slips_are_found_and_strangers_are_not() {
        assert_eq!(nearest("titel", ["title", "dc:Titel", "year"]), ["dc:Titel", "title"]);
        assert!(nearest("x", ["y"]).is_empty());
        assert!(nearest("article", ["title"]).is_empty());
    }
}
