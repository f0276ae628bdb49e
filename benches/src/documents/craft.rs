//! Bracketed trees as XML, one on each line, with an element for each constituent.

use anyhow::{Context, Result, ensure};
use quick_xml::escape::partial_escape;
use std::io::Write;

pub fn write(original: &str, copies: u64, out: &mut dyn Write) -> Result<()> {
    let trees = as_xml(original)?;
    out.write_all(b"<corpus>")?;
    (0..copies).try_for_each(|_| out.write_all(trees.as_bytes()))?;
    Ok(out.write_all(b"</corpus>")?)
}

fn as_xml(brackets: &str) -> Result<String> {
    let (mut xml, mut open) = (String::new(), Vec::new());
    let mut rest = brackets.trim_start();
    while !rest.is_empty() {
        if let Some(inside) = rest.strip_prefix('(') {
            let label = first_word(inside);
            let name = element_name(label);
            xml.extend(["<", name, ">"]);
            open.push(name);
            rest = &inside[label.len()..];
        } else if let Some(after) = rest.strip_prefix(')') {
            let name = open.pop().context("a `)` closes nothing")?;
            xml.extend(["</", name, if open.is_empty() { ">\n" } else { ">" }]);
            rest = after;
        } else {
            let word = first_word(rest);
            ensure!(!open.is_empty(), "{word:?} stands outside any tree");
            xml += &partial_escape(word);
            rest = &rest[word.len()..];
        }
        rest = rest.trim_start();
    }
    ensure!(open.is_empty(), "its last tree is not closed");
    ensure!(!xml.is_empty(), "it has no tree");
    Ok(xml)
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| c.is_whitespace() || c == '(' || c == ')').next().unwrap_or_default()
}

/// The category without function tags and indices. Punctuation, `-NONE-` and `PRP$` are no XML
/// names, and become `X`.
fn element_name(label: &str) -> &str {
    let after = label.trim_start_matches(|c: char| c.is_ascii_uppercase());
    let category = &label[..label.len() - after.len()];
    match after.chars().next() {
        None if category.is_empty() => "ROOT",
        None | Some('-' | '=') if !category.is_empty() => category,
        _ => "X",
    }
}
