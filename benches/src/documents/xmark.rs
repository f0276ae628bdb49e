//! A larger auction site from a small one: each list is repeated, and each copy has ids of its own.

use anyhow::{Context, Result, ensure};
use regex::Regex;
use std::io::Write;

/// In the order of the document.
const LISTS: [&str; 11] = [
    "africa",
    "asia",
    "australia",
    "europe",
    "namerica",
    "samerica",
    "categories",
    "catgraph",
    "people",
    "open_auctions",
    "closed_auctions",
];

/// The content of a list, cut at the number of each id and each reference.
struct List<'a> {
    /// The text before a number, and the number.
    numbered: Vec<(&'a str, u64)>,
    tail: &'a str,
}

impl<'a> List<'a> {
    fn new(content: &'a str, id: &Regex) -> Result<Self> {
        let (mut numbered, mut done) = (Vec::new(), 0);
        for digits in id.captures_iter(content).filter_map(|id| id.get(1)) {
            numbered.push((&content[done..digits.start()], digits.as_str().parse::<u32>()?.into()));
            done = digits.end();
        }
        Ok(Self { numbered, tail: &content[done..] })
    }

    fn write(&self, offset: u64, out: &mut dyn Write) -> Result<()> {
        for (text, number) in &self.numbered {
            write!(out, "{text}{}", number + offset)?;
        }
        Ok(out.write_all(self.tail.as_bytes())?)
    }
}

pub fn write(original: &str, copies: u64, out: &mut dyn Write) -> Result<()> {
    let id = Regex::new(r#""(?:category|item|open_auction|person)([0-9]+)""#)?;
    // Each list, after the text that leads up to it.
    let (mut lists, mut rest) = (Vec::new(), original);
    for name in LISTS {
        let (open, close) = (format!("<{name}>"), format!("</{name}>"));
        let Some(start) = rest.find(&open) else { continue };
        let (before, inside) = rest.split_at(start + open.len());
        let length = inside.find(&close).with_context(|| format!("it has no {close}"))?;
        lists.push((before, List::new(&inside[..length], &id)?));
        rest = &inside[length..];
    }
    ensure!(!lists.is_empty(), "it has none of XMark's lists");

    // A round step keeps the original's number readable: person5001 is a copy of person1.
    let numbers = lists.iter().flat_map(|(_, list)| &list.numbered).map(|(_, number)| *number);
    let step = 10u64.pow(numbers.fold(999, u64::max).ilog10() + 1);
    for (before, list) in &lists {
        out.write_all(before.as_bytes())?;
        (0..copies).try_for_each(|copy| list.write(copy * step, out))?;
    }
    Ok(out.write_all(rest.as_bytes())?)
}
