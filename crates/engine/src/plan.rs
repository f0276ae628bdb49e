//! From the text of queries to the programs that answer them.

use std::fmt;

use arbdb_automata::Strategy;
use arbdb_base::{Error, ErrorKind, Result};
use arbdb_store::Store;
use arbdb_syntax::{Namespaces, looks_like_rules, rules};
use arbdb_tmnf::Program;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    XPath,
    Rules,
    Pattern,
}

/// What the user says about queries, beside their text.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub language: Option<Language>,
    pub select: Vec<String>,
    pub characters: bool,
    /// Prefixes with their URIs.
    pub bindings: Vec<(String, String)>,
    pub strict_namespaces: bool,
}

/// One or more compiled queries. It does not depend on a database.
pub struct Plan {
    pub(crate) parts: Vec<Part>,
    /// A name for each answer of each part, in order.
    names: Vec<String>,
}

/// One run of the automata, with an answer for each selected predicate.
pub(crate) struct Part {
    pub program: Program,
    /// It runs on the per-character view.
    pub characters: bool,
}

impl Plan {
    /// Compiles a query that errors call `name`. Its answers are named for their predicates.
    pub fn single(name: &str, text: &str, options: &Options) -> Result<Self> {
        let (part, names) = compile(name, text, options)?;
        Ok(Self { parts: vec![part], names })
    }

    /// Compiles queries that are named by their numbers.
    pub fn numbered(texts: &[&str], options: &Options) -> Result<Self> {
        if texts.is_empty() {
            return Err(Error::new(ErrorKind::Usage, "no query was given"));
        }
        let mut plan = Self { parts: Vec::new(), names: Vec::new() };
        for (number, text) in (1..).zip(texts) {
            let (part, names) = compile(&format!("query {number}"), text, options)?;
            plan.parts.push(part);
            match names.len() {
                1 => plan.names.push(number.to_string()),
                _ if texts.len() == 1 => plan.names = names,
                _ => plan.names.extend(names.iter().map(|name| format!("{number}.{name}"))),
            }
        }
        Ok(plan)
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// A sentence for each name that the queries test and `store` lacks.
    pub fn hints(&self, store: &Store) -> Vec<String> {
        let tests = self.parts.iter().flat_map(|part| &part.program.tests);
        crate::hints::missing_names(tests, store.labels())
    }
}

fn compile(name: &str, text: &str, options: &Options) -> Result<(Part, Vec<String>)> {
    let guess = || if looks_like_rules(text) { Language::Rules } else { Language::XPath };
    let unsupported = match options.language.unwrap_or_else(guess) {
        Language::Rules => {
            let namespaces = Namespaces {
                bindings: options.bindings.clone(),
                strict: options.strict_namespaces,
            };
            let compiled = rules::compile(name, text, &options.select, &namespaces)?;
            let characters = compiled.characters || options.characters;
            return Ok((Part { program: compiled.program, characters }, compiled.names));
        }
        Language::XPath => "XPath is",
        Language::Pattern => "patterns are",
    };
    let cure = "write rules, such as `QUERY :- Label[title];`";
    Err(Error::new(ErrorKind::Query, format!("{name}: {unsupported} not supported; {cure}")))
}

/// The text of `--explain`.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut names, mut scans) = (self.names.as_slice(), 0);
        for Part { program, characters } in &self.parts {
            let own;
            (own, names) = names.split_at(program.selected.len());
            let strategy = Strategy::of(program);
            scans += strategy.scans();
            writeln!(f, "# query: {}", own.join(", "))?;
            writeln!(f, "{}", program.to_string().trim_end())?;
            writeln!(f, "# predicates: {}, rules: {}", program.names.len(), program.rules.len())?;
            writeln!(f, "# text: one node per {}", if *characters { "character" } else { "run" })?;
            writeln!(f, "# plan: {strategy}")?;
        }
        writeln!(f, "# scans: {scans}")
    }
}
