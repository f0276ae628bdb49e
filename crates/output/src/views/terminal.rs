//! A sentence drawn in lines of text. It runs down the page, so that a long one is no wider.

use std::ops::Range;

use arbdb_base::printable;
use unicode_width::UnicodeWidthStr;

use super::dependencies::{Dependencies, Line};
use super::phrases::{Phrases, Role};
use super::sentence::{Match, Sentence};
use super::style::{Style, padding, start_of};
use crate::text::Buffer;

/// Deeper phrases are indented no further, and more words get no arcs.
const MOST_LEVELS: usize = 100;
pub(super) const MOST_WORDS: usize = 1000;
/// Of a larger drawing, a part around the match is shown. A sentence of 200 words has fewer lines.
const MOST_LINES: usize = 500;
/// The columns of a run of text, and of a word's form, tag or relation.
const TEXT_COLUMNS: usize = 100;
const CELL_COLUMNS: usize = 30;

/// `names` are those of the document and the query, if they are shown.
pub(crate) fn write(found: &Match, names: &[String], style: Style, out: &mut Buffer) {
    heading(found, names, style, out);
    match found.sentence {
        Sentence::Phrases(phrases) => outline(phrases, found, style, out),
        Sentence::Dependencies(dependencies) => arcs(dependencies, found, style, out),
    }
    out.put("\n");
}

/// The sentence, which on a terminal is wrapped between its words.
fn heading(found: &Match, names: &[String], style: Style, out: &mut Buffer) {
    let mut column = 0;
    for name in names.iter().map(String::as_str).chain(found.id).map(printable) {
        out.put(format!("{}  ", style.faint(&name)));
        column += name.width() + 2;
    }
    let [before, own, after] = found.heading();
    let mut gap = "";
    for (part, is_marked) in [(&*before, false), (&format!("[{own}]"), true), (&after, false)] {
        let mut text = String::new();
        for word in printable(part).split(' ').filter(|word| !word.is_empty()) {
            if column > 0
                && style.columns.is_some_and(|most| column + gap.len() + word.width() > most)
            {
                (gap, column) = ("\n", word.width());
            } else {
                column += gap.len() + word.width();
            }
            // The gap before the match is not coloured.
            if text.is_empty() {
                out.put(gap)
            } else {
                text += gap
            }
            text += word;
            gap = " ";
        }
        out.put(&*style.marked(&text, is_marked));
    }
    out.put("\n");
}

/// Says so, unless `shown` is all of the sentence's `count` items or words.
fn note_part(shown: Range<usize>, count: usize, style: Style, out: &mut Buffer) {
    if shown.len() < count {
        out.put(format!("  {}\n", style.faint("… only this part of the sentence is drawn")));
    }
}

/// Marks a line also where there is no colour.
fn gutter(is_marked: bool, style: Style, out: &mut Buffer) {
    out.put(&*style.marked(if is_marked { "* " } else { "  " }, is_marked));
}

/// A line for each phrase. One that has only words has them on its line.
fn outline(phrases: &Phrases, found: &Match, style: Style, out: &mut Buffer) {
    let items = &phrases.items;
    // For each level above the line, whether more children come there.
    let mut goes_on: Vec<bool> = Vec::new();
    let has_only_words = |at: usize| items[at].end == at + 2 && items[at + 1].role == Role::Words;
    // The number of lines before each item.
    let mut lines = vec![0];
    (0..items.len()).for_each(|at| lines.push(lines[at] + usize::from(!has_only_words(at))));
    let part = phrases
        .part_around(found.marked.start, |at| lines[items[at].end] - lines[at] <= MOST_LINES);
    let mut at = part.start;
    while at < part.end && lines[at] - lines[part.start] < MOST_LINES {
        let item = &items[at];
        let shown = at..at + 1 + usize::from(has_only_words(at));
        let mut branches = String::new();
        if let Some(parent) = item.parent.filter(|_| at > part.start) {
            let is_last = item.end == items[parent].end;
            goes_on.truncate(item.depth - items[part.start].depth - 1);
            let nearest = &goes_on[goes_on.len().saturating_sub(MOST_LEVELS)..];
            branches.extend(nearest.iter().map(|&more| if more { "│ " } else { "  " }));
            branches += if is_last { "└─" } else { "├─" };
            goes_on.push(!is_last);
        }
        gutter(shown.clone().any(|at| found.marked.contains(&at)), style, out);
        out.put(&*style.faint(&branches));
        let mut room = style.columns.unwrap_or(usize::MAX).saturating_sub(2 + branches.width());
        for own in shown.clone() {
            let label = printable(&items[own].label);
            let label = start_of(&label, room.clamp(20, TEXT_COLUMNS));
            room = room.saturating_sub(label.width() + 2);
            out.put(if own > at && !label.is_empty() { "  " } else { "" });
            out.put(&*style.marked(&label, found.marked.contains(&own)));
        }
        out.put("\n");
        at = shown.end;
    }
    note_part(part.start..at, items.len(), style, out);
}

const UP: u8 = 1;
const DOWN: u8 = 2;
const LEFT: u8 = 4;
const RIGHT: u8 = 8;

/// A line for each word. A head and its dependents share an upright line, their *lane*, which lies
/// further out than the lanes of those dependents:
///
/// ```text
///    ┌▸ 1 The     DET    det    2
///  ┌▸┴─ 2 cat     NOUN   nsubj  3
/// ▸┼─── 3 sleeps  VERB   root   0
///  └▸── 4 .       PUNCT  punct  3
/// ```
fn arcs(sentence: &Dependencies, found: &Match, style: Style, out: &mut Buffer) {
    let words = &sentence.words;
    let drawing =
        if words.len() <= MOST_WORDS { lanes(sentence) } else { vec![String::new(); words.len()] };
    let first = found
        .marked
        .start
        .saturating_sub(MOST_LINES / 2)
        .min(words.len().saturating_sub(MOST_LINES));
    let part = first..words.len().min(first + MOST_LINES);
    let mut rows: Vec<_> = part
        .clone()
        .map(|at| (&words[at], drawing[at].clone(), found.marked.contains(&at)))
        .collect();
    if let Some(empty) = found.empty {
        let place = empty.words.start;
        rows.insert(place - first, (empty, lanes_before(place, &drawing), true));
    }
    let cells = |line: &Line| {
        [line.form(), line.tag(), line.relation()]
            .map(|cell| start_of(&printable(cell), CELL_COLUMNS).into_owned())
    };
    let cells: Vec<_> = rows.iter().map(|row| cells(row.0)).collect();
    let widths =
        [0, 1, 2].map(|column| cells.iter().map(|own| own[column].width()).max().unwrap_or(0));
    let digits = rows.iter().map(|row| row.0.id().len()).max().unwrap_or(0);
    for ((line, lanes, is_marked), cells) in rows.into_iter().zip(&cells) {
        gutter(is_marked, style, out);
        out.put(&*style.faint(&format!("{lanes} {:>digits$}", printable(line.id()))));
        let padded = cells
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!(" {cell}{} ", padding(cell, width)));
        out.put(&*style.marked(&padded.collect::<String>(), is_marked));
        let head = if line.words.is_empty() { "_".into() } else { line.head.to_string() };
        out.put(format!("{}\n", style.faint(&format!(" {head:>digits$}"))));
    }
    note_part(part, words.len(), style, out);
}

/// The lanes that pass between the lines of `word` and of the word before it.
fn lanes_before(word: usize, drawing: &[String]) -> String {
    let mut passing = vec![' '; drawing.first().map_or(0, |line| line.chars().count())];
    for (line, way) in [(word.checked_sub(1), DOWN), (Some(word), UP)] {
        let cells = line.and_then(|line| drawing.get(line)).map_or("", String::as_str).chars();
        for (own, cell) in passing.iter_mut().zip(cells) {
            if (0..16).any(|ways| ways & way != 0 && corner(ways) == cell) {
                *own = corner(UP | DOWN);
            }
        }
    }
    passing.into_iter().collect()
}

fn lanes(sentence: &Dependencies) -> Vec<String> {
    let words = &sentence.words;
    let head = |word: usize| words[word].head.checked_sub(1);
    let mut spans: Vec<_> = (0..words.len()).map(|word| word..=word).collect();
    for (word, head) in (0..words.len()).filter_map(|word| Some((word, head(word)?))) {
        spans[head] = word.min(*spans[head].start())..=word.max(*spans[head].end());
    }
    let depth = |word: &usize| {
        std::iter::successors(head(*word), |&word| head(word)).take(words.len()).count()
    };
    let mut heads: Vec<_> =
        (0..words.len()).filter(|&word| spans[word].start() < spans[word].end()).collect();
    heads.sort_by_cached_key(|word| std::cmp::Reverse(depth(word)));
    // For each lane from the words outward, the ways that leave its cell in each line.
    let mut grid: Vec<Vec<u8>> = Vec::new();
    let mut lane_of = vec![0; words.len()];
    for word in heads {
        let span = spans[word].clone();
        let is_free = |lane: &usize| grid[*lane][span.clone()].iter().all(|&ways| ways == 0);
        let lane = (lane_of[word]..grid.len()).find(is_free).unwrap_or(grid.len());
        grid.resize(grid.len().max(lane + 1), vec![0; words.len()]);
        for line in span.clone() {
            grid[lane][line] = if line > *span.start() { UP } else { 0 }
                | if line < *span.end() { DOWN } else { 0 };
        }
        lane_of[word] = lane;
        head(word).into_iter().for_each(|head| lane_of[head] = lane_of[head].max(lane + 1));
    }
    let line = |word: usize| {
        let start = head(word).map_or(grid.len(), |head| lane_of[head]);
        let is_head = spans[word].start() < spans[word].end();
        let cell = |lane: usize| match grid[lane][word] {
            ways if lane == start => [corner(ways | RIGHT), '▸'],
            ways if lane > start => [corner(ways), ' '],
            ways if is_head && lane == lane_of[word] => [corner(ways | LEFT | RIGHT), '─'],
            // It passes over the lane of another head.
            _ => ['─', '─'],
        };
        [if head(word).is_none() { '▸' } else { ' ' }]
            .into_iter()
            .chain((0..grid.len()).rev().flat_map(cell))
            .collect()
    };
    (0..words.len()).map(line).collect()
}

fn corner(ways: u8) -> char {
    " ╵╷│╴┘┐┤╶└┌├─┴┬┼".chars().nth(ways.into()).unwrap_or(' ')
}
