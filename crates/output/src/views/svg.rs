//! A sentence drawn as SVG, for the style sheet of the page. Lengths are in pixels.

use std::ops::Range;

use arbdb_base::printable;
use unicode_width::UnicodeWidthChar;

use super::dependencies::Dependencies;
use super::phrases::{Phrases, Role};
use super::sentence::{Match, Sentence};
use super::style::start_of;
use super::terminal::MOST_WORDS;
use crate::text::{Buffer, Escape};

/// A larger tree is not drawn.
const MOST_ITEMS: usize = 3000;
const MOST_WIDTH: usize = 20_000;
/// Of a wider tree, only a part around the match is drawn. That is some 80 words.
const USUAL_WIDTH: usize = 5000;
/// The columns of text in one label.
const LABEL_COLUMNS: usize = 32;

const MARGIN: usize = 8;
const GAP: usize = 12;
const LEVEL: usize = 36;
const ARC_LEVEL: usize = 20;
/// The most room between an arc's label and its arrow.
const LABEL_GAP: usize = 40;
const LINE: usize = 17;

pub(crate) struct Drawn {
    /// The place of the match, from the left.
    pub x: usize,
    pub is_whole: bool,
}

/// Draws the sentence, or a part of it around the match; or nothing, if that is too large.
pub(crate) fn write(found: &Match, out: &mut Buffer) -> Option<Drawn> {
    match found.sentence {
        Sentence::Phrases(phrases) => tree(phrases, &found.marked, out),
        Sentence::Dependencies(sentence) => (1..=MOST_WORDS)
            .contains(&sentence.words.len())
            .then(|| Drawn { x: arcs(sentence, &found.marked, out), is_whole: true }),
    }
}

struct Label {
    text: String,
    width: usize,
}

impl Label {
    /// The font is the reader's, so the width is a guess that errs on the wide side.
    fn new(text: &str) -> Self {
        let text = start_of(&printable(text), LABEL_COLUMNS).into_owned();
        let pixels = |c: char| match c {
            'i' | 'j' | 'l' | 'f' | 't' | 'r' | 'I' | '.' | ',' | ':' | '-' | ' ' => 5,
            'm' | 'w' | 'M' | 'W' | '%' | '@' | '&' => 13,
            _ if c.is_uppercase() => 10,
            _ => 8 * c.width().unwrap_or(0),
        };
        Self { width: text.chars().map(pixels).sum(), text }
    }

    fn write(&self, [x, y]: [usize; 2], class: &str, is_marked: bool, out: &mut Buffer) {
        out.put(format!(
            "<text x=\"{x}\" y=\"{y}\" class=\"{class}{}\">",
            if is_marked { " hit" } else { "" }
        ));
        Escape::Text.append(self.text.as_bytes(), &mut out.bytes);
        out.put("</text>");
    }
}

fn start(width: usize, height: usize, out: &mut Buffer) {
    out.put(format!("<svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"the tree\">"));
}

fn halo(x: Range<usize>, y: Range<usize>, out: &mut Buffer) {
    let (left, top) = (x.start, y.start);
    out.put(format!(
        "<rect x=\"{left}\" y=\"{top}\" width=\"{}\" height=\"{}\" rx=\"6\"/>",
        x.len(),
        y.len()
    ));
}

/// Writes the lines outside the match and those within it.
fn strokes([plain, marked]: [String; 2], out: &mut Buffer) {
    out.put(format!("<path d=\"{plain}\"/><path class=\"hit\" d=\"{marked}\"/>"));
}

/// Each subtree has a strip of its own, so the words stay in order and no lines cross.
fn tree(phrases: &Phrases, marked: &Range<usize>, out: &mut Buffer) -> Option<Drawn> {
    let items = &phrases.items;
    let labels: Vec<_> = items.iter().map(|item| Label::new(&item.label)).collect();
    let mut widths = vec![0; items.len()];
    let mut below = vec![0; items.len()];
    for (at, item) in items.iter().enumerate().rev() {
        widths[at] = below[at].max(labels[at].width + GAP);
        item.parent.into_iter().for_each(|parent| below[parent] += widths[at]);
    }
    let fits = |at: usize, width| widths[at] <= width && items[at].end - at <= MOST_ITEMS;
    let part = phrases.part_around(marked.start, |at| fits(at, USUAL_WIDTH));
    let top = part.start;
    if !fits(top, MOST_WIDTH) {
        return None;
    }
    let mut lefts = vec![MARGIN; items.len()];
    for at in part.clone() {
        let mut left = lefts[at] + (widths[at] - below[at]) / 2;
        for child in phrases.children(at) {
            lefts[child] = left;
            left += widths[child];
        }
    }
    let mut xs = vec![0; items.len()];
    for at in part.clone().rev() {
        let half = labels[at].width / 2;
        let middle = phrases
            .children(at)
            .last()
            .map_or(lefts[at] + widths[at] / 2, |last| (xs[at + 1] + xs[last]) / 2);
        xs[at] = middle.clamp(lefts[at] + half, lefts[at] + widths[at] - half);
    }
    let y = |at: usize| MARGIN + LINE + LEVEL * (items[at].depth - items[top].depth);
    let bottom = |part: Range<usize>| part.map(y).max().unwrap_or(0) + MARGIN;
    start(widths[top] + 2 * MARGIN, bottom(part.clone()) + MARGIN, out);
    let first = marked.start;
    halo(lefts[first]..lefts[first] + widths[first], y(first) - LINE..bottom(marked.clone()), out);
    let mut lines = [String::new(), String::new()];
    for (at, parent) in part.clone().skip(1).filter_map(|at| Some((at, items[at].parent?))) {
        // An elbow, since the straight lines to far children would lie on each other.
        lines[usize::from(marked.contains(&parent))] +=
            &format!("M{} {}v8H{}V{}", xs[parent], y(parent) + 5, xs[at], y(at) - 14);
    }
    strokes(lines, out);
    for at in part {
        let class = if items[at].role == Role::Words { "word" } else { "tag" };
        labels[at].write([xs[at], y(at)], class, marked.contains(&at), out);
    }
    out.put("</svg>");
    Some(Drawn { x: xs[first], is_whole: top == 0 })
}

/// The words in a row, and above them an arrow from each head to each dependent.
fn arcs(sentence: &Dependencies, marked: &Range<usize>, out: &mut Buffer) -> usize {
    let words = &sentence.words;
    let labels: Vec<_> = words
        .iter()
        .map(|word| [word.form(), word.tag(), word.relation()].map(Label::new))
        .collect();
    let head = |word: usize| words[word].head.checked_sub(1);
    let width = |word: usize| labels[word][0].width.max(labels[word][1].width * 4 / 5) + GAP;
    let span = |word: usize| head(word).map(|head| head.min(word)..head.max(word));
    let mut shortest_first: Vec<_> =
        (0..words.len()).filter_map(|word| Some((word, span(word)?))).collect();
    shortest_first.sort_by_key(|(_, span)| span.len());

    // For the gap after each word: its width, which must hold the arcs' labels, and its highest arc.
    let mut gaps: Vec<_> =
        (1..words.len()).map(|next| (width(next - 1) + width(next)) / 2).collect();
    let mut heights = vec![0; gaps.len()];
    let mut levels = vec![0; words.len()];
    for (word, span) in shortest_first.iter().filter(|(_, span)| !span.is_empty()).cloned() {
        let needed = labels[word][2].width * 4 / 5 + 3 * GAP;
        gaps[span.start] += needed.saturating_sub(gaps[span.clone()].iter().sum());
        levels[word] = 1 + heights[span.clone()].iter().max().unwrap_or(&0);
        heights[span].fill(levels[word]);
    }
    let top = 1 + heights.iter().max().unwrap_or(&0);
    let side = |word: usize| MARGIN + width(word).max(labels[word][2].width) / 2;
    let mut xs = vec![side(0)];
    gaps.iter().for_each(|gap| xs.push(xs[xs.len() - 1] + gap));
    let base = 2 * MARGIN + ARC_LEVEL * top;
    start(xs[xs.len() - 1] + side(words.len() - 1), base + 2 * LINE + 2 * MARGIN, out);
    if let Some(last) = marked.clone().last() {
        let x = xs[marked.start] - width(marked.start) / 2..xs[last] + width(last) / 2;
        halo(x, base + 1..base + 2 * LINE + MARGIN, out);
    } else {
        // An empty node lies between two words.
        let before = marked.start.checked_sub(1);
        let x = before.map_or(MARGIN, |word| xs[word] + width(word) / 2);
        halo(x - GAP / 2..x + GAP / 2, base + 1..base + 2 * LINE + MARGIN, out);
    }
    let mut lines = [String::new(), String::new()];
    let mut places = Vec::new();
    for (word, &x) in xs.iter().enumerate() {
        let path = &mut lines[usize::from(marked.contains(&word))];
        let y = base - ARC_LEVEL * if head(word).is_some() { levels[word] } else { top };
        // It leaves its head beside the arrow that arrives there.
        let (from, turn) = match head(word) {
            Some(head) if head < word => (xs[head] + 7, 6),
            Some(head) => (xs[head] - 7, -6),
            None => (x, 0),
        };
        *path += &match turn {
            0 => format!("M{x} {}", y + 6),
            _ => format!(
                "M{from} {base}V{}q0 -6 {turn} -6H{}q{turn} 0 {turn} 6",
                y + 6,
                x.saturating_add_signed(-turn)
            ),
        };
        *path += &format!("V{base}m-3 -6l3 6l3 -6");
        // The middle of a long arc may be far from both its words.
        let aside = (from.abs_diff(x) / 2).min(labels[word][2].width / 2 + LABEL_GAP);
        places.push([if from < x { x - aside } else { x + aside }, y + 3]);
    }
    strokes(lines, out);
    for (word, [form, tag, relation]) in labels.iter().enumerate() {
        let is_marked = marked.contains(&word);
        relation.write(places[word], "relation", is_marked, out);
        form.write([xs[word], base + LINE], "word", is_marked, out);
        tag.write([xs[word], base + 2 * LINE], "tag small", is_marked, out);
    }
    out.put("</svg>");
    xs[marked.start.min(xs.len() - 1)]
}
