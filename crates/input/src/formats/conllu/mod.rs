//! CoNLL-U, as one document under an element `treebank`, with each word under its head.
//!
//! `sentence` checks the lines of one sentence, and `tree` makes its elements.

mod names;
mod salvage;
mod sentence;
mod tree;

use std::sync::Arc;

use arbdb_base::treebank::{CONLLU, TREEBANK};
use arbdb_store::{Kind, Label};
use arbdb_text::Place;
use arbdb_text::fault::Parsed;

use self::sentence::{Found, Sentence};
use self::tree::TreeMaker;
use super::reader::{Choosing, Format, Guess, Parallel, Reader, Seam, TextFile};
use crate::emitter::Emitter;
use crate::limits;
use crate::slices::{End, Intake, Longest};

pub static FORMAT: Format = Format {
    noun: "CoNLL-U",
    endings: &["conllu", "conll"],
    recognises,
    choosing: Choosing::IfNamed,
    cut: Some(|text| memchr::memmem::rfind(text, b"\n\n").map(|at| at + 2)),
    longest: |_, _| Longest {
        bytes: limits::MARKUP,
        cure: "; a blank line must end each sentence",
    },
    reader: |options| Box::new(ConlluReader { head: options.head, ..ConlluReader::default() }),
    sieve: Some(|options, _, _| Box::new(salvage::ConlluSieve::new(options.head))),
};

/// By the first word's line, or if the comments leave no room for that, by their keys.
fn recognises(start: &[u8]) -> bool {
    let lines = || start.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let keys: [&[u8]; 4] = [b"sent_id", b"text", b"newdoc", b"global."];
    let has_key = lines()
        .filter_map(|line| line.strip_prefix(b"#"))
        .any(|comment| keys.iter().any(|key| comment.trim_ascii_start().starts_with(key)));
    match lines().find(|line| !line.is_empty() && !line.starts_with(b"#")) {
        Some(word) => {
            let tabs = word.iter().filter(|&&byte| byte == b'\t').count();
            word[0].is_ascii_digit() && (has_key || matches!(word[0], b'0' | b'1') && tabs >= 5)
        }
        None => has_key,
    }
}

#[derive(Default)]
struct ConlluReader {
    head: Option<u64>,
    sentences: u64,
    sentence: Sentence,
    maker: TreeMaker,
}

impl Reader for ConlluReader {
    fn begin(&mut self, out: &mut Emitter, file: &Arc<TextFile>) {
        self.sentences = 0;
        out.open_document();
        out.builder.describe_document(&file.name, "");
        let top =
            Label { top: true, spelling: CONLLU.into(), ..Label::new(Kind::Element, TREEBANK) };
        let top = out.builder.label(&top);
        out.builder.open(top);
    }

    fn read(&mut self, out: &mut Emitter, text: &[u8], end: End, _: Place) -> Parsed<Intake> {
        let mut at = 0;
        while self.head != Some(self.sentences) {
            // A sentence that is read again must not count twice.
            let mut mender = out.mender;
            match self.sentence.parse(text, at, end == End::Last, &mut mender)? {
                Found::Sentence { end } => at = end,
                Found::Part { start } => return Ok(Intake::Used(start)),
                Found::Comments => {
                    self.maker.comments(&self.sentence, text, out);
                    return Ok(Intake::Used(text.len()));
                }
            }
            out.mender = mender;
            self.maker.sentence(&self.sentence, text, out)?;
            self.sentences += 1;
        }
        Ok(Intake::Enough)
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

/// Nothing passes from one sentence to the next.
impl Parallel for ConlluReader {
    fn guess(&self) -> Option<Guess> {
        Some(Box::new(()))
    }

    fn read_on(&mut self, out: &mut Emitter, _: Guess, text: &[u8]) -> Option<Seam> {
        let intake = self.read(out, text, End::Opening, Place::default()).ok()?;
        matches!(intake, Intake::Used(used) if used == text.len()).then(|| Box::new(()) as Seam)
    }

    fn is_at_rest(&self) -> bool {
        true
    }

    fn join(&mut self, _: Seam) -> bool {
        true
    }
}
