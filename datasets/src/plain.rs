//! Answers to [`PathQuery`]s by direct means that share no code with Arb.

use crate::queries::{Family, PathQuery};
use quick_xml::events::Event;
use std::io::{self, BufRead};

/// How many nodes `query` selects in either ACGT form of `sequence`.
pub fn count_in_sequence(query: &PathQuery, sequence: &[u8]) -> u64 {
    // The query walks backward and selects where it ends: where its mirror image starts.
    let [first, repeated, last] = [&query.first, &query.repeated, &query.last].map(|word| {
        word.iter()
            .rev()
            .map(|&symbol| Family::AcgtFlat.alphabet()[usize::from(symbol)])
            .collect::<String>()
    });
    let regex = regex::bytes::Regex::new(&format!("{last}(?:{repeated})*?{first}"))
        .expect("letters and one group make a valid expression");
    let (mut count, mut from) = (0, 0);
    while let Some(found) = regex.find_at(sequence, from) {
        count += 1;
        from = found.start() + 1;
    }
    count
}

/// How many nodes each query selects in a treebank, given as XML or as bracketed trees.
pub fn count_in_treebank(queries: &[PathQuery], mut input: impl BufRead) -> io::Result<Vec<u64>> {
    let mut paths = Paths { queries, open: Vec::new(), counts: vec![0; queries.len()] };
    if input.fill_buf()?.iter().find(|byte| b"<(".contains(byte)) == Some(&b'<') {
        read_xml(input, &mut paths)?;
    } else {
        read_brackets(input, &mut paths)?;
    }
    Ok(paths.counts)
}

struct Paths<'a> {
    queries: &'a [PathQuery],
    /// The symbols from the root down to the current element.
    open: Vec<u8>,
    counts: Vec<u64>,
}

impl Paths<'_> {
    fn enter(&mut self, name: &[u8]) {
        let symbol = Family::Treebank.alphabet().iter().position(|label| label.as_bytes() == name);
        self.open.push(symbol.map_or(u8::MAX, |symbol| symbol as u8));
        if symbol.is_some() {
            for (query, count) in self.queries.iter().zip(&mut self.counts) {
                *count += u64::from(ends_with_match(&self.open, query));
            }
        }
    }
}

fn ends_with_match(path: &[u8], query: &PathQuery) -> bool {
    let after_last = path.strip_suffix(&query.last[..]);
    std::iter::successors(after_last, |rest| rest.strip_suffix(&query.repeated[..]))
        .any(|rest| rest.ends_with(&query.first))
}

fn read_xml(input: impl BufRead, paths: &mut Paths) -> io::Result<()> {
    let mut reader = quick_xml::Reader::from_reader(input);
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer).map_err(io::Error::other)? {
            Event::Start(tag) => paths.enter(tag.name().as_ref().as_bytes()),
            Event::End(_) => _ = paths.open.pop(),
            Event::Eof => return Ok(()),
            _ => {}
        }
        buffer.clear();
    }
}

fn read_brackets(input: impl BufRead, paths: &mut Paths) -> io::Result<()> {
    for piece in input.split(b'(').skip(1) {
        let piece = piece?;
        let ends_category = |byte: &u8| byte.is_ascii_whitespace() || b"-=)".contains(byte);
        paths.enter(piece.trim_ascii_start().split(ends_category).next().unwrap_or_default());
        for _ in piece.iter().filter(|&&byte| byte == b')') {
            paths.open.pop();
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn query() -> PathQuery {
        PathQuery { first: vec![0], repeated: vec![2], last: vec![1] }
    }

    #[test]
    fn sequences_are_matched_backward() {
        assert_eq!(count_in_sequence(&query(), b"CATCGGATAGC"), 2);
    }

    #[test]
    fn both_treebank_formats_are_read() {
        let brackets = "( (S (NP-SBJ a) (VP (VP (NP=2 b)) (PP (NP c)))))";
        let xml = "<r><S><NP/><VP><VP><NP>b</NP></VP><PP><NP/></PP></VP></S></r>";
        for text in [brackets, xml] {
            assert_eq!(count_in_treebank(&[query()], text.as_bytes()).unwrap(), [2]);
        }
    }
}
