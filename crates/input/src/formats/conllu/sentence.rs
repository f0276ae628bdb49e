//! The lines of one sentence, checked.

use std::ops::Range;

use arbdb_base::treebank::COLUMNS;
use arbdb_text::chars::{BYTE_ORDER_MARK, is_blank, string};
use arbdb_text::fault::{Fault, Parsed};
use arbdb_text::mend::{Mend, Mender};

use crate::limits;

#[derive(Clone, Copy)]
pub enum Column {
    Id,
    Form,
    Lemma,
    Upos,
    Xpos,
    Feats,
    Head,
    Deprel,
    Deps,
    Misc,
}

/// Where each column starts, and where the next line does.
#[derive(Clone, Copy)]
pub struct Line([usize; COLUMNS.len() + 1]);

impl Line {
    #[inline]
    pub fn span(&self, column: Column) -> Range<usize> {
        self.0[column as usize]..self.0[column as usize + 1] - 1
    }

    fn fault(&self, column: Column, message: String) -> Fault {
        Fault::input(self.span(column).start, message)
    }
}

pub enum Found {
    /// With the blank line after it.
    Sentence { end: usize },
    /// More text must tell where it ends.
    Part { start: usize },
    /// The file ends with no more than comments.
    Comments,
}

#[derive(Default)]
pub struct Sentence {
    /// Each from its `#`, without the last line end. Blank lines belong to the comment before them.
    pub comments: Vec<Range<usize>>,
    /// Word 1 is first.
    pub words: Vec<Line>,
    /// Multiword tokens and empty nodes.
    pub others: Vec<Line>,
    /// For the sentence, as 0, and each word: its first dependent and the next of its head's, or 0.
    pub first_dependent: Vec<u32>,
    pub next_dependent: Vec<u32>,
    heads: Vec<u32>,
    /// For each word, the first word from which the way up has led through it.
    passed_by: Vec<u32>,
}

impl Sentence {
    /// Reads on from `at`, which is the start of a line.
    pub fn parse(
        &mut self,
        text: &[u8],
        mut at: usize,
        is_last: bool,
        mender: &mut Mender,
    ) -> Parsed<Found> {
        self.comments.clear();
        self.words.clear();
        self.others.clear();
        let mut start = at;
        loop {
            let has_lines = !(self.words.is_empty() && self.others.is_empty());
            let end = match memchr::memchr(b'\n', &text[at..]) {
                Some(length) => at + length,
                None if !is_last => return Ok(Found::Part { start }),
                None if at < text.len() => text.len(),
                None if has_lines => break,
                None => return Ok(Found::Comments),
            };
            // Files that were joined end to end keep their byte-order marks.
            if at == start && text[at..end].starts_with(BYTE_ORDER_MARK) {
                at += BYTE_ORDER_MARK.len();
            }
            let next = text.len().min(end + 1);
            match text[at..end] {
                [b'0'..=b'9', ..] => self.line(text, at, end)?,
                [b'#', ..] if has_lines => {
                    let message =
                        "a comment stands among words; end the sentence with a blank line";
                    return Err(Fault::input(at, message));
                }
                [b'#', ..] => self.comments.push(at..end),
                _ if !is_blank(&text[at..end]) => {
                    return Err(Fault::input(at, "expected a word's number, `#` or a blank line"));
                }
                _ if has_lines => {
                    at = next;
                    break;
                }
                _ => match self.comments.last_mut() {
                    Some(comment) => comment.end = end,
                    None => start = next,
                },
            }
            at = next;
        }
        self.check_tokens(text)?;
        self.link(text, mender)?;
        Ok(Found::Sentence { end: at })
    }

    fn line(&mut self, text: &[u8], start: usize, end: usize) -> Parsed<()> {
        let mut line = Line([start; _]);
        let mut columns = 1;
        for (at, &byte) in text[start..end].iter().enumerate() {
            // Without a branch on the byte: the next slot is overwritten until a tab settles it.
            line.0[columns.min(COLUMNS.len())] = start + at + 1;
            columns += usize::from(byte == b'\t');
        }
        line.0[COLUMNS.len()] = end + 1;
        if columns != COLUMNS.len() {
            let cure = if columns == 1 { "; put tabs between them, not spaces" } else { "" };
            let message = format!("CoNLL-U has 10 columns, and this line has {columns}{cure}");
            return Err(Fault::input(start, message));
        }
        if let Some(empty) = line.0.windows(2).position(|pair| pair[0] + 1 == pair[1]) {
            let name = COLUMNS[empty].to_uppercase();
            return Err(Fault::input(
                line.0[empty],
                format!("the column {name} is empty; write `_`"),
            ));
        }
        if line.span(Column::Upos).len() > limits::NAME {
            let message = format!("a UPOS is longer than the limit of {} bytes", limits::NAME);
            return Err(Fault::limit(line.span(Column::Upos).start, message));
        }
        self.file(line, &text[line.span(Column::Id)])
    }

    /// Takes a line, if its `id` belongs here.
    fn file(&mut self, line: Line, id: &[u8]) -> Parsed<()> {
        let last = self.words.len() as u32;
        let next = last + 1;
        let expected = match id.iter().position(|byte| matches!(byte, b'-' | b'.')) {
            None if number(id) == Some(next) => {
                self.words.push(line);
                return Ok(());
            }
            None if id == b"1" => format!("{next}; end the sentence before with a blank line"),
            None => next.to_string(),
            Some(at) => match (number(&id[..at]), id[at], number(&id[at + 1..])) {
                (Some(first), b'-', Some(end)) if first == next && end >= first => {
                    self.others.push(line);
                    return Ok(());
                }
                (Some(word), b'.', Some(_)) if word == last => {
                    self.others.push(line);
                    return Ok(());
                }
                _ => format!("{next}, a range from {next}, or an empty node {last}.1"),
            },
        };
        Err(line.fault(Column::Id, format!("the ID is `{}`, but expected {expected}", string(id))))
    }

    fn check_tokens(&self, text: &[u8]) -> Parsed<()> {
        for line in &self.others {
            let last =
                text[line.span(Column::Id)].split(|&byte| byte == b'-').nth(1).and_then(number);
            if let Some(last) = last.filter(|&last| last as usize > self.words.len()) {
                let message = format!("the sentence has no word {last}; is it cut off?");
                return Err(line.fault(Column::Id, message));
            }
        }
        Ok(())
    }

    fn link(&mut self, text: &[u8], mender: &mut Mender) -> Parsed<()> {
        let count = self.words.len();
        self.heads.clear();
        self.heads.push(0);
        for line in &self.words {
            let written = &text[line.span(Column::Head)];
            self.heads.push(match number(written) {
                Some(head) if head as usize <= count => head,
                None if written == b"_" => {
                    let fault = || line.fault(Column::Head, "this word's head is missing".into());
                    mender.mend(Mend::Head, fault).map(|()| 0)?
                }
                _ => {
                    let head = string(written);
                    let message =
                        format!("the head `{head}` is missing: the words are 1 to {count}");
                    return Err(line.fault(Column::Head, message));
                }
            });
        }
        for table in [&mut self.first_dependent, &mut self.next_dependent, &mut self.passed_by] {
            table.clear();
            table.resize(count + 1, 0);
        }
        for word in (1..=count).rev() {
            let first = &mut self.first_dependent[self.heads[word] as usize];
            self.next_dependent[word] = std::mem::replace(first, word as u32);
        }
        self.check_cycles()
    }

    fn check_cycles(&mut self) -> Parsed<()> {
        for word in 1..self.heads.len() {
            let mut at = word;
            while at != 0 && self.passed_by[at] == 0 {
                self.passed_by[at] = word as u32;
                at = self.heads[at] as usize;
            }
            if self.passed_by[at] as usize == word {
                let message =
                    format!("the heads form a cycle: they lead from word {at} back to it");
                return Err(self.words[at - 1].fault(Column::Head, message));
            }
        }
        Ok(())
    }
}

/// A number as it would be printed.
#[inline]
fn number(digits: &[u8]) -> Option<u32> {
    if digits.is_empty() || digits.len() > 9 || digits.len() > 1 && digits[0] == b'0' {
        return None;
    }
    digits.iter().try_fold(0, |sum, digit| {
        digit.is_ascii_digit().then(|| 10 * sum + u32::from(digit - b'0'))
    })
}
