//! Tests of a string value against a constant.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use regex::bytes::{Regex, RegexBuilder};

use arbdb_base::number;
use arbdb_syntax::xpath::Comparison;

use crate::label_test::LabelTest;
use crate::{DormantRegex, Mapping};

/// The most bytes that a regular expression has, and that it may compile to.
const MAX_PATTERN: usize = 1 << 20;
const MAX_COMPILED: usize = 10 << 20;

#[derive(Clone, Debug)]
pub enum ValueTest {
    Equals(String),
    /// The texts, and the length of the longest.
    OneOf(BTreeSet<Vec<u8>>, usize),
    Contains(String),
    StartsWith(String),
    EndsWith(String),
    /// What a network keeps of `Matches`.
    Dormant(DormantRegex),
    Matches(Regex),
    /// The value, as a number, stands on the left.
    Number(Comparison, f64),
    /// A word of the value fits a description of Tregex.
    Label(Arc<LabelTest>),
    /// The numbers, in order, without NaN.
    OneOfNumbers(Vec<f64>),
    /// The value stands on the left, and is compared by code point.
    Order(Comparison, String),
    /// The value passes the test after the mappings, in their order. That test is not mapped.
    Mapped(Vec<Mapping>, Box<Self>),
}

impl ValueTest {
    pub fn holds(&self, value: &[u8]) -> bool {
        match self {
            Self::Equals(text) => value == text.as_bytes(),
            Self::OneOf(texts, _) => texts.contains(value),
            Self::Contains(text) => memchr::memmem::find(value, text.as_bytes()).is_some(),
            Self::StartsWith(text) => value.starts_with(text.as_bytes()),
            Self::EndsWith(text) => value.ends_with(text.as_bytes()),
            Self::Dormant(regex) => regex.wake().is_match(value),
            Self::Matches(regex) => regex.is_match(value),
            Self::Label(test) => test.holds(value),
            Self::Number(comparison, right) => {
                comparison.holds(number::parse(&String::from_utf8_lossy(value)), *right)
            }
            Self::OneOfNumbers(_) => self.holds_for(number::parse(&String::from_utf8_lossy(value))),
            Self::Order(comparison, text) => comparison.holds(value, text.as_bytes()),
            Self::Mapped(mappings, test) => {
                let mut image = String::from_utf8_lossy(value).into_owned();
                mappings.iter().for_each(|mapping| mapping.apply(&image.clone(), &mut image));
                test.holds(image.as_bytes())
            }
        }
    }

    /// Its mappings, if any, and the test of their result.
    pub fn unmapped(&self) -> (&[Mapping], &Self) {
        if let Self::Mapped(mappings, test) = self { (mappings, test) } else { (&[], self) }
    }

    /// A regular expression that matches in every value that passes, if one is worth a search.
    pub fn clues(&self) -> Option<String> {
        const MOST_NEEDLES: usize = 16;
        let (mappings, test) = self.unmapped();
        let needles: Vec<_> = match test {
            Self::Dormant(regex) if mappings.is_empty() => return Some(regex.as_str().into()),
            Self::Label(test) if mappings.is_empty() => return Some(test.clues()),
            _ if mappings.is_empty() => return None,
            Self::Equals(text) | Self::Contains(text) => vec![text.as_str()],
            Self::StartsWith(text) | Self::EndsWith(text) => vec![text.as_str()],
            Self::OneOf(texts, _) if texts.len() <= MOST_NEEDLES => {
                texts.iter().map(|text| str::from_utf8(text).ok()).collect::<Option<_>>()?
            }
            _ => return None,
        };
        Mapping::clues(mappings, &needles)
    }

    /// For a test of numbers, its verdict on a value that spells `number`.
    #[inline]
    pub fn holds_for(&self, number: f64) -> bool {
        match self {
            Self::Number(comparison, right) => comparison.holds(number, *right),
            Self::OneOfNumbers(all) => {
                all.get(all.partition_point(|&listed| listed < number)) == Some(&number)
            }
            _ => false,
        }
    }
}

/// Compiles `pattern` with the `flags` of XPath's `matches`. The error is a message without a place.
pub fn regex(pattern: &str, flags: &str) -> Result<Regex, String> {
    regex_within(pattern, flags, MAX_COMPILED)
}

/// The same, with about the bytes that it takes. The library tells those only by refusing.
pub fn measured_regex(pattern: &str, flags: &str) -> Result<(Regex, usize), String> {
    let within = |limit| regex_within(pattern, flags, limit).map(|regex| (regex, 3 * limit));
    within(4 << 10)
        .or_else(|_| within(64 << 10))
        .or_else(|_| within(1 << 20))
        .or_else(|_| within(MAX_COMPILED))
}

fn regex_within(pattern: &str, flags: &str, limit: usize) -> Result<Regex, String> {
    if pattern.len() > MAX_PATTERN {
        return Err("this regular expression is longer than 1 MiB; split it".into());
    }
    if let Some(flag) = flags.chars().find(|flag| !"imsxq".contains(*flag)) {
        return Err(format!(
            "`{flag}` is no flag of a regular expression; they are i, m, q, s and x"
        ));
    }
    let is_literal = flags.contains('q');
    let pattern = if is_literal { &regex::escape(pattern) } else { pattern };
    let flags: String = if is_literal { "i" } else { "imsx" }
        .chars()
        .filter(|&flag| flags.contains(flag))
        .collect();
    let pattern = if flags.is_empty() { pattern.into() } else { format!("(?{flags}){pattern}") };
    RegexBuilder::new(&pattern).size_limit(limit).build().map_err(|error| match error {
        regex::Error::Syntax(report) => {
            let cause = report.lines().last().unwrap_or_default().trim_start_matches("error: ");
            format!("this regular expression has a mistake: {cause}")
        }
        _ => {
            "this regular expression compiles to more than 10 MiB; use smaller counts, or split it"
                .into()
        }
    })
}

/// Tests that print alike are alike.
impl fmt::Display for ValueTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, text) = match self {
            Self::Equals(text) => ("Value", text.as_str()),
            Self::Contains(text) => ("Contains", text.as_str()),
            Self::StartsWith(text) => ("StartsWith", text.as_str()),
            Self::EndsWith(text) => ("EndsWith", text.as_str()),
            Self::Dormant(regex) => ("Matches", regex.as_str()),
            Self::Matches(regex) => ("Matches", regex.as_str()),
            Self::Label(test) => return write!(f, "Word[{test}]"),
            Self::OneOf(texts, _) => {
                let test =
                    |text: &Vec<u8>| Self::Equals(String::from_utf8_lossy(text).into()).to_string();
                return write!(f, "({})", texts.iter().map(test).collect::<Vec<_>>().join(" | "));
            }
            Self::Mapped(mappings, test) => {
                mappings.iter().try_for_each(|mapping| write!(f, "{mapping} => "))?;
                return write!(f, "{test}");
            }
            Self::OneOfNumbers(all) => {
                let test = |&number: &f64| Self::Number(Comparison::Equal, number).to_string();
                return write!(f, "({})", all.iter().map(test).collect::<Vec<_>>().join(" | "));
            }
            Self::Order(comparison, text) => {
                return write!(
                    f,
                    "Order[{} \"{}\"]",
                    comparison.symbol(),
                    text.replace('"', "\"\"")
                );
            }
            Self::Number(comparison, right) => {
                return write!(f, "Number[{} {}]", comparison.symbol(), number::format(*right));
            }
        };
        write!(f, "{name}[\"{}\"]", text.replace('"', "\"\""))
    }
}
