//! Penn-style bracketed trees, as one document under an element `treebank`.

mod between;
mod labels;
mod salvage;

use std::ops::Range;
use std::sync::Arc;

use arbdb_base::treebank::{TREEBANK, category};
use arbdb_store::{Kind, Label, LabelId};
use arbdb_text::Place;
use arbdb_text::chars::{skip_space, string};
use arbdb_text::fault::{Fault, Parsed};
use arbdb_text::window::find;
use hashbrown::HashMap;

use self::between::Gap;
pub(super) use self::between::has_tree;
use self::labels::{Noted, Oddity};
use self::salvage::BracketSieve;
use super::reader::{Format, Guess, Parallel, Reader, Seam, TextFile};
use crate::emitter::Emitter;
use crate::limits;
use crate::slices::{End, Intake, Longest};

pub static FORMAT: Format = Format {
    noun: "bracketed trees",
    endings: &["mrg", "ptb"],
    recognises: between::recognises,
    choosing: super::Choosing::Anywhere,
    cut: Some(|text| memchr::memmem::rfind(text, b"\n(").map(|at| at + 1)),
    longest: |_, _| Longest::MARKUP,
    reader: |options| Box::new(BracketReader { head: options.head, ..BracketReader::default() }),
    sieve: Some(|options, _, _| Box::new(BracketSieve::new(options.head))),
};

/// Labels carry indices, so there may be any number of them.
const REMEMBERED_LABELS: usize = 1 << 16;

/// What a label becomes.
#[derive(Clone, Copy)]
struct Known {
    element: LabelId,
    /// If the label differs from the element's name.
    attribute: Option<LabelId>,
    has_features: bool,
}

#[derive(Default)]
struct BracketReader {
    labels: HashMap<Box<[u8]>, Known>,
    /// None in a slice that is read on a guess.
    file: Option<Arc<TextFile>>,
    noted: Noted,
    head: Option<u64>,
    trees: u64,
    depth: usize,
    /// The next word or bracket has a sibling before it.
    follows: bool,
    /// The last slice ended inside a word.
    in_word: bool,
    /// What the last slice ended in, between two trees.
    gap: Gap,
    /// Where the unfinished tree starts.
    tree_line: u64,
}

impl Reader for BracketReader {
    fn begin(&mut self, out: &mut Emitter, file: &Arc<TextFile>) {
        self.restart();
        self.file = Some(file.clone());
        out.open_document();
        out.builder.describe_document(&file.name, "");
        let top = out.builder.label(&Label { top: true, ..Label::new(Kind::Element, TREEBANK) });
        out.builder.open(top);
    }

    fn read(&mut self, out: &mut Emitter, bytes: &[u8], end: End, place: Place) -> Parsed<Intake> {
        let mut at = self.gap.pass(bytes, 0, end);
        if self.gap != Gap::Clear {
            return self.stop(at, end);
        }
        let mut tree_start = None;
        if self.in_word {
            at = self.word(out, bytes, 0)?;
        }
        loop {
            if self.depth == 0 && self.head == Some(self.trees) {
                return Ok(Intake::Enough);
            }
            at = skip_space(bytes, at);
            match bytes.get(at) {
                None => break,
                Some(b'(') => {
                    let start = skip_space(bytes, at + 1);
                    let stop = label_end(bytes, start);
                    if stop - start > limits::NAME {
                        let message =
                            format!("a label is longer than the limit of {} bytes", limits::NAME);
                        return Err(Fault::limit(start, message));
                    } else if stop == bytes.len() && end == End::More {
                        break;
                    } else if bytes.get(start).is_some_and(u8::is_ascii_digit) {
                        match is_node_number(bytes, start..stop) {
                            None if end == End::More => break,
                            Some(true) => {
                                self.note(out, Oddity::NodeNumber, bytes, start..stop, place)
                            }
                            _ => {}
                        }
                    }
                    if self.depth == 0 {
                        tree_start = Some(at);
                    }
                    out.end_text(if self.follows { b" " } else { b"" })?;
                    if self.open(out, &bytes[start..stop]).has_features {
                        self.note(out, Oddity::Features, bytes, start..stop, place);
                    }
                    let next = skip_space(bytes, stop);
                    // `()` alone is an empty tree, as parsers write it for a sentence that they fail on.
                    if bytes.get(next) == Some(&b')') && (stop > start || self.depth > 1) {
                        self.note(
                            out,
                            Oddity::of_empty(bytes, at, next),
                            bytes,
                            start..stop,
                            place,
                        );
                    }
                    at = next;
                }
                Some(b')') if self.depth == 0 => {
                    return Err(Fault::input(
                        at,
                        "this `)` closes no bracket; in a word, write -RRB-",
                    ));
                }
                Some(b')') => {
                    out.end_text(b"")?;
                    out.builder.close();
                    (self.depth, self.follows, at) = (self.depth - 1, true, at + 1);
                    self.trees += u64::from(self.depth == 0);
                }
                Some(_) if self.depth == 0 => {
                    let Some(inside) = self.gap.enter(bytes, at, end, &mut out.mender)? else {
                        break;
                    };
                    at = self.gap.pass(bytes, inside, end);
                    if self.gap != Gap::Clear {
                        break;
                    }
                }
                Some(&first) => {
                    if first == b'/' {
                        match bytes[at + 1..] {
                            [] | [b'~'] if end == End::More => break,
                            [b'*', ..] => self.note(out, Oddity::Comment, bytes, at..at + 2, place),
                            [b'~', b'*', ..] => {
                                self.note(out, Oddity::Comment, bytes, at..at + 3, place)
                            }
                            _ => {}
                        }
                    }
                    if std::mem::replace(&mut self.follows, true) {
                        out.add_text(b" ")?;
                    }
                    at = self.word(out, bytes, at)?;
                }
            }
        }
        if let Some(start) = tree_start.filter(|_| self.depth > 0) {
            self.tree_line = place.line_after(&bytes[..start]);
        }
        self.stop(at, end)
    }

    /// Closes `treebank` and the document.
    fn finish(&mut self, out: &mut Emitter) {
        out.builder.close();
        out.builder.close();
    }

    fn parallel(&mut self) -> Option<&mut dyn Parallel> {
        Some(self)
    }
}

/// Between two trees the only state is what has been noted. A slice with something new to note is
/// left to the reader that knows its line.
impl Parallel for BracketReader {
    fn guess(&self) -> Option<Guess> {
        Some(Box::new(self.noted))
    }

    fn read_on(&mut self, out: &mut Emitter, guess: Guess, text: &[u8]) -> Option<Seam> {
        self.restart();
        let noted = *guess.downcast::<Noted>().expect("this format made the guess");
        self.noted = noted;
        self.follows = true;
        let intake = self.read(out, text, End::Opening, Place::default()).ok()?;
        (matches!(intake, Intake::Used(_)) && self.is_at_rest() && self.noted == noted)
            .then(|| Box::new(()) as Seam)
    }

    fn is_at_rest(&self) -> bool {
        self.depth == 0 && self.follows && self.gap == Gap::Clear
    }

    fn join(&mut self, _: Seam) -> bool {
        true
    }
}

impl BracketReader {
    fn restart(&mut self) {
        *self =
            Self { labels: std::mem::take(&mut self.labels), head: self.head, ..Self::default() };
    }

    /// Ends the reading of a text, of which all up to `at` is used.
    fn stop(&self, at: usize, end: End) -> Parsed<Intake> {
        let Self { depth, tree_line, .. } = self;
        let lack = match self.gap.unclosed() {
            _ if end != End::Last => return Ok(Intake::Used(at)),
            Some(close) => format!("the last comment lacks its `{}`", string(close)),
            None if *depth > 0 => {
                format!("the tree that starts in line {tree_line} lacks {depth} `)`")
            }
            None => return Ok(Intake::Used(at)),
        };
        Err(Fault::input(at, format!("{lack}; is the file cut off?")))
    }

    /// Notes the first oddity of its kind in the file.
    #[cold]
    fn note(
        &mut self,
        out: &mut Emitter,
        oddity: Oddity,
        bytes: &[u8],
        label: Range<usize>,
        place: Place,
    ) {
        if !std::mem::replace(&mut self.noted[oddity as usize], true)
            && let Some(file) = &self.file
        {
            out.note(oddity.note(
                &file.name,
                place.line_after(&bytes[..label.start]),
                &bytes[label],
            ));
        }
    }

    #[inline]
    fn word(&mut self, out: &mut Emitter, bytes: &[u8], at: usize) -> Parsed<usize> {
        let stop = word_end(bytes, at);
        self.in_word = stop == bytes.len();
        if bytes.get(stop) == Some(&b')') {
            out.end_text_in(&bytes[at..], stop - at)?;
        } else {
            out.add_text(&bytes[at..stop])?;
        }
        Ok(stop)
    }

    #[inline]
    fn open(&mut self, out: &mut Emitter, label: &[u8]) -> Known {
        let known = self.labels.get(label).copied().unwrap_or_else(|| self.learn(out, label));
        out.builder.open(known.element);
        if let Some(attribute) = known.attribute {
            out.builder.leaf(attribute, label);
        }
        self.depth += 1;
        self.follows = false;
        known
    }

    #[cold]
    fn learn(&mut self, out: &mut Emitter, label: &[u8]) -> Known {
        let text = string(label);
        let name = category(&text);
        let differs = !label.is_empty() && name.as_bytes() != label;
        let known = Known {
            element: out.builder.label(&Label::new(Kind::Element, name)),
            attribute: differs.then(|| out.builder.label(&Label::new(Kind::Attribute, "label"))),
            has_features: labels::has_features(&text),
        };
        if self.labels.len() >= REMEMBERED_LABELS {
            self.labels.clear();
        }
        self.labels.insert(label.into(), known);
        known
    }
}

/// Whether `label` is a number before a word in capitals and a bracket, as in `(1 NP (`. `None` if
/// the text ends too soon to tell.
fn is_node_number(bytes: &[u8], label: Range<usize>) -> Option<bool> {
    const REACH: usize = 256;
    let near = &bytes[..bytes.len().min(label.end + REACH)];
    let word = skip_space(near, label.end);
    let Some(&next) = near.get(skip_space(near, word_end(near, word))) else {
        return (near.len() == label.end + REACH).then_some(false);
    };
    Some(
        next == b'('
            && near[word].is_ascii_uppercase()
            && near[label].iter().all(u8::is_ascii_digit),
    )
}

#[inline]
fn word_end(bytes: &[u8], at: usize) -> usize {
    // Cleaning has left no control characters but white space.
    find(bytes, at, [b'(', b')'], b'!')
}

#[inline]
fn label_end(bytes: &[u8], start: usize) -> usize {
    let stop = word_end(bytes, start);
    // The tag for brackets and quotes in the German treebanks.
    let has_bracket =
        bytes[start..stop] == *b"$" && matches!(bytes[stop..], [b'('] | [b'(', ..=b' ', ..]);
    stop + usize::from(has_bracket)
}
