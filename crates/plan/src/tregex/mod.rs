//! Tregex (Levy and Andrew 2006), on the trees that the importer makes of brackets.
//!
//! `model` finds Tregex's nodes and relations in the stored tree. `sets` lowers what needs no
//! names to TMNF, with its complement, and `branches` makes conjunctive queries of the rest.

mod branches;
mod fields;
pub mod heads;
mod model;
mod sets;

use arbdb_base::{Error, ErrorKind, Result};
use arbdb_syntax::QueryText;
use arbdb_syntax::tregex::{Patterns, looks_like_tregex, parse};

use crate::{Goal, Network, Options};

/// Adds a goal for each pattern of `text`, named by its number, or for those that are selected.
/// Of the named nodes, those that the fields use become variables.
pub(crate) fn compile(
    name: &str,
    text: &str,
    options: &Options,
    network: &mut Network,
) -> Result<Vec<Goal>> {
    let source = QueryText { name, text };
    let select = &options.select[..];
    let uses = fields::uses(options)?;
    let used: Vec<_> = uses.iter().map(|own| own.name.as_str()).collect();
    source.on_enough_stack(|| {
        let Patterns { patterns, spaced_bar } = parse(source)?;
        if let Some(span) = spaced_bar {
            let hint = format!(
                "`{}` is read as a choice of labels; to join whole patterns, put each in parentheses",
                source.quote(&span)
            );
            crate::hints::add(&mut network.hints, &hint);
        }
        let count = patterns.len();
        let number = |name: &String| {
            name.parse().ok().filter(|number| (1..=count).contains(number)).ok_or_else(|| {
                let message = format!("cannot select `{name}`: the patterns are named 1 to {count}");
                Error::new(ErrorKind::Query, message)
            })
        };
        let numbers: Vec<usize> = match select {
            [] => (1..=count).collect(),
            _ => select.iter().map(number).collect::<Result<_>>()?,
        };
        let goal = |n: usize| {
            let title = match (count, name.starts_with("query ")) {
                (1, false) => "the pattern".into(),
                (1, true) => name.into(),
                _ => format!("pattern {n}"),
            };
            fields::hint_at_names(options, &patterns[n - 1], &mut network.hints);
            fields::check(&uses, &patterns[n - 1], &title)?;
            branches::goal(n.to_string(), &patterns[n - 1], &used, source, network)
        };
        numbers.into_iter().map(goal).collect()
    })
}

/// Adds a hint to what came of compiling `text` as XPath, if it seems to be Tregex.
pub(crate) fn suspect(text: &str, compiled: Result<Goal>, network: &mut Network) -> Result<Goal> {
    const HINT: &str = "this was read as XPath; for a Tregex pattern, add --lang tregex";
    // To Tregex, the path `/r/a` is a regular expression with a flag.
    if compiled.is_ok() && text.contains('/') || !looks_like_tregex(text) {
        return compiled;
    }
    crate::hints::add(&mut network.hints, HINT);
    compiled.map_err(|error| {
        let hinted = Error::new(error.kind(), format!("{error}\nhint: {HINT}"));
        error.position().into_iter().fold(hinted, Error::at)
    })
}
