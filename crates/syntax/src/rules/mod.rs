//! The rule language: TMNF with caterpillar expressions (Koch 2003, section 2.2).
//!
//! Text is parsed to a syntax tree, whose names are resolved into caterpillars, which are lowered
//! to the sets of a [`arbdb_tmnf::Builder`].

mod ast;
mod builtin;
mod caterpillar;
mod lexer;
mod lower;
mod parser;
pub mod reference;

use arbdb_base::Result;
use arbdb_tmnf::Program;

use crate::Namespaces;
use crate::source::Source;

#[derive(Clone, Debug)]
pub struct Compiled {
    pub program: Program,
    /// The name of each of `program.selected`.
    pub names: Vec<String>,
    /// The rules use `Char` or `Label['x']`, and so need one node for each character.
    pub characters: bool,
}

/// Compiles `text`, which errors call `name`. With nothing in `select`, the program selects
/// `QUERY`, or else the head of its last rule.
pub fn compile(
    name: &str,
    text: &str,
    select: &[String],
    namespaces: &Namespaces,
) -> Result<Compiled> {
    let source = Source { name, text };
    lower::lower(source, &parser::parse(source)?, select, namespaces)
}

/// Whether `text` has `:-` outside quotes and comments.
pub fn looks_like_rules(text: &str) -> bool {
    let mut rest = text;
    while let Some(at) = rest.find([':', '#', '\'', '"']) {
        let (found, after) = rest[at..].split_at(1);
        rest = match found {
            ":" if after.starts_with('-') => return true,
            ":" => after,
            "#" => after.split_once('\n').map_or("", |(_, rest)| rest),
            quote => after.split_once(quote).map_or("", |(_, rest)| rest),
        };
    }
    false
}
