//! Random parse trees, with the Penn Treebank's proportions in the paper's Figure 5.

use crate::writer::Writer;
use std::io::{self, Write};

/// Elements in the paper's treebank.
pub const PAPER_ELEMENTS: u64 = 2_447_728;
/// Characters in the paper's treebank.
pub const PAPER_CHARACTERS: u64 = 29_337_845;

/// With the grammar's 21 names, these make the paper's 251 tags.
const RARE_TAGS: u32 = 230;
/// Past this depth phrases take their first expansion, which leads to words.
const DEPTH: u32 = 30;

fn expansions(category: &str) -> &'static [&'static [&'static str]] {
    match category {
        "S" => &[
            &["NP", "VP"],
            &["NP", "VP"],
            &["NP", "VP", "?"],
            &["PP", "NP", "VP"],
            &["VP"],
            &["S", "CC", "S"],
        ],
        "NP" => &[
            &["DT", "NN"],
            &["DT", "JJ", "NN"],
            &["NNS"],
            &["PRP"],
            &["CD", "NNS"],
            &["DT", "NN"],
            &["NNP", "?"],
            &["NP", "PP"],
            &["NP", "PP"],
            &["NP", "SBAR"],
            &["NP", "VP"],
        ],
        "VP" => &[
            &["VBD"],
            &["VBD", "NP"],
            &["VBZ", "NP"],
            &["VBZ", "NP", "PP"],
            &["VBD", "PP"],
            &["MD", "VP"],
            &["VBZ", "ADJP"],
            &["VBD", "S"],
        ],
        "PP" => &[
            &["IN", "NP"],
            &["IN", "NP"],
            &["IN", "NP"],
            &["IN", "NP"],
            &["IN", "S"],
            &["IN", "PP"],
        ],
        "SBAR" => &[&["IN", "S"]],
        "ADJP" => &[&["JJ"], &["RB", "JJ"]],
        _ => &[],
    }
}

/// Writes sentences until there are at least `elements` elements.
pub fn write(out: impl Write, elements: u64, seed: u64) -> io::Result<()> {
    let ratio = PAPER_CHARACTERS as f64 / PAPER_ELEMENTS as f64;
    Writer::new(out, seed, ratio).element("treebank", |xml| {
        while xml.elements < elements {
            xml.element("ROOT", |xml| phrase(xml, "S", 0))?;
            // Words alone are too short for the proportion; white space makes up the rest.
            xml.text(b"\n", 1)?;
            xml.text(b" ", xml.owed())?;
        }
        Ok(())
    })
}

fn phrase(xml: &mut Writer<impl Write>, category: &str, depth: u32) -> io::Result<()> {
    let choices = expansions(category);
    if category == "?" {
        let name = format!("X{}", xml.rng.u32(..RARE_TAGS));
        xml.element(&name, word)
    } else if choices.is_empty() {
        xml.element(category, word)
    } else {
        let children = if depth < DEPTH { xml.pick(choices) } else { choices[0] };
        xml.element(category, |xml| {
            children.iter().try_for_each(|child| phrase(xml, child, depth + 1))
        })
    }
}

fn word(xml: &mut Writer<impl Write>) -> io::Result<()> {
    let length = xml.rng.u64(2..12);
    xml.text(b"aabcdeeefghiilmnnooprsstttuvwy", length)
}
