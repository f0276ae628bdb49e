//! The functions on strings.

use regex::{Captures, Regex, RegexBuilder};
use unicode_normalization::UnicodeNormalization;

use super::evaluate::Evaluator;
use super::functions::part;
use super::item::{Item, SPACES};
use super::{Answer, NoAnswer};

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(SPACES).filter(|word| !word.is_empty())
}

/// The replacement for one match, in which `$1` is a group and `\$` a dollar.
fn expand(template: &str, groups: &Captures<'_>) -> Answer<String> {
    const FAULT: NoAnswer = NoAnswer::Error("not a replacement");
    let mut text = String::new();
    let mut chars = template.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '\\' => text.push(chars.next().filter(|c| matches!(c, '\\' | '$')).ok_or(FAULT)?),
            '$' => {
                let mut group = chars.next().and_then(|c| c.to_digit(10)).ok_or(FAULT)? as usize;
                while let Some(digit) = chars.peek().and_then(|c| c.to_digit(10))
                    && group * 10 + (digit as usize) < groups.len().max(10)
                {
                    group = group * 10 + digit as usize;
                    chars.next();
                }
                text += groups.get(group).map_or("", |found| found.as_str());
            }
            _ => text.push(c),
        }
    }
    Ok(text)
}

fn encode_for_uri(text: &str) -> String {
    let encode = |byte: u8| match byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    text.bytes().map(encode).collect()
}

impl Evaluator<'_> {
    fn regex(&self, pattern: &str, flags: &[&str]) -> Answer<Regex> {
        self.charge(500)?;
        let has = |flag| flags.concat().contains(flag);
        if flags.len() > 1 || !flags.concat().chars().all(|flag| "imsxq".contains(flag)) {
            return Err(NoAnswer::Error("not flags"));
        }
        RegexBuilder::new(&if has('q') { regex::escape(pattern) } else { pattern.into() })
            .case_insensitive(has('i'))
            .multi_line(has('m'))
            .dot_matches_new_line(has('s'))
            .ignore_whitespace(has('x') && !has('q'))
            .build()
            .map_err(|_| NoAnswer::Error("not a pattern"))
    }

    /// For `replace` and `tokenize`.
    fn separator(&self, pattern: &str, flags: &[&str]) -> Answer<Regex> {
        let regex = self.regex(pattern, flags)?;
        if regex.is_match("") { Err(NoAnswer::Error("it matches nothing")) } else { Ok(regex) }
    }

    pub fn call_on_strings(&self, name: &str, arguments: &[&[Item]]) -> Answer {
        let forest = self.forest;
        let texts: Vec<_> = arguments.iter().map(|items| forest.first_string(items)).collect();
        let texts: Vec<_> = texts.iter().map(String::as_str).collect();
        let all_texts = || arguments[0].iter().map(|item| forest.string(item));
        let number = |n: usize| arguments.get(n).map(|items| forest.first_number(items));
        let string = |text: &str| vec![Item::String(text.into())];
        let boolean = |truth| vec![Item::Boolean(truth)];
        Ok(match (name, &texts[..]) {
            ("string", [text]) => string(text),
            ("concat", [_, _, ..]) => string(&texts.concat()),
            ("string-join", [_] | [_, _]) => {
                let separator = texts[1..].concat();
                self.charge(arguments[0].len() * separator.len())?;
                string(&all_texts().collect::<Vec<_>>().join(&separator))
            }
            ("string-length", [text]) => vec![Item::Number(text.chars().count() as f64)],
            ("contains", [text, part]) => boolean(text.contains(part)),
            ("starts-with", [text, part]) => boolean(text.starts_with(part)),
            ("ends-with", [text, part]) => boolean(text.ends_with(part)),
            ("contains-token", [_, token]) => {
                let token = token.trim_matches(SPACES);
                boolean(all_texts().any(|text| words(&text).any(|word| word == token)))
            }
            ("substring-before", [text, part]) => {
                string(text.split_once(part).unwrap_or_default().0)
            }
            ("substring-after", [text, part]) => {
                string(text.split_once(part).unwrap_or_default().1)
            }
            ("substring", [text, _] | [text, _, _]) => {
                string(&part(text.chars(), number(1).unwrap(), number(2)).collect::<String>())
            }
            ("normalize-space", [text]) => string(&words(text).collect::<Vec<_>>().join(" ")),
            ("translate", [text, from, to]) => {
                let translate = |c| match from.chars().position(|other| other == c) {
                    Some(place) => to.chars().nth(place),
                    None => Some(c),
                };
                string(&text.chars().filter_map(translate).collect::<String>())
            }
            ("lower-case", [text]) => string(&text.to_lowercase()),
            ("upper-case", [text]) => string(&text.to_uppercase()),
            ("encode-for-uri", [text]) => string(&encode_for_uri(text)),
            ("normalize-unicode", [text]) => string(&text.nfc().collect::<String>()),
            ("normalize-unicode", [text, form]) => string(&match &*form.trim().to_uppercase() {
                "" => text.to_string(),
                "NFC" => text.nfc().collect(),
                "NFD" => text.nfd().collect(),
                "NFKC" => text.nfkc().collect(),
                "NFKD" => text.nfkd().collect(),
                _ => return Err(NoAnswer::Error("not a normal form")),
            }),
            ("compare", [_, _]) if arguments.iter().any(|items| items.is_empty()) => Vec::new(),
            ("compare", [left, right]) => vec![Item::Number(f64::from(left.cmp(right) as i8))],
            ("string-to-codepoints", [text]) => {
                text.chars().map(|c| Item::Number(f64::from(u32::from(c)))).collect()
            }
            ("codepoints-to-string", [_]) => {
                let character = |item| {
                    let code = forest.number(item);
                    let is_xml = |c: &char| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..);
                    char::from_u32(code as u32)
                        .filter(|c| f64::from(*c as u32) == code && is_xml(c))
                };
                let text: Option<String> = arguments[0].iter().map(character).collect();
                string(&text.ok_or(NoAnswer::Error("not a character"))?)
            }
            ("matches", [text, pattern, flags @ ..]) => {
                boolean(self.regex(pattern, flags)?.is_match(text))
            }
            ("tokenize", [text]) => words(text).flat_map(string).collect(),
            ("tokenize", ["", pattern, flags @ ..]) => {
                self.regex(pattern, flags).map(|_| Vec::new())?
            }
            ("tokenize", [text, pattern, flags @ ..]) => {
                self.separator(pattern, flags)?.split(text).flat_map(string).collect()
            }
            ("replace", [text, pattern, template, flags @ ..]) => {
                let mut replaced = String::new();
                let mut end = 0;
                let is_plain = flags.concat().contains('q');
                // A wrong replacement is an error even if nothing matches.
                if !is_plain {
                    expand(template, &Regex::new("").unwrap().captures("").unwrap())?;
                }
                for groups in self.separator(pattern, flags)?.captures_iter(text) {
                    let found = groups.get(0).unwrap();
                    let new =
                        if is_plain { template.to_string() } else { expand(template, &groups)? };
                    self.charge(new.len())?;
                    replaced += &text[end..found.start()];
                    replaced += &new;
                    end = found.end();
                }
                string(&(replaced + &text[end..]))
            }
            _ => return Err(NoAnswer::Error("no such function")),
        })
    }
}
