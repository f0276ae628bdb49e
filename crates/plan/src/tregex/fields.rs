//! What the fields of a table have to do with a pattern's names.

use arbdb_base::Result;
use arbdb_syntax::tregex::Pattern;
use arbdb_syntax::xpath::parse;
use arbdb_syntax::{QueryText, Span, suggestion};

use super::branches::Mentions;
use crate::Options;

/// A variable that a field takes from the pattern.
pub struct Use<'a> {
    pub name: String,
    /// The name and the text of the first field that has it, and the place there.
    field: &'a (String, String),
    span: Span,
    /// A `--var` has this name.
    is_bound: bool,
}

/// The variables that the fields use and do not bind themselves, each once, in order.
pub fn uses(options: &Options) -> Result<Vec<Use<'_>>> {
    let mut uses: Vec<Use> = Vec::new();
    for field in &options.fields {
        let called = called(&field.0);
        for word in parse(QueryText { name: &called, text: &field.1 })?.free_variables() {
            if uses.iter().all(|earlier| earlier.name != word.text) {
                let is_bound = options.scope.strings.iter().any(|(name, _)| name == word.text);
                uses.push(Use { name: word.text.into(), field, span: word.span, is_bound });
            }
        }
    }
    Ok(uses)
}

/// Fails unless `pattern`, which errors call `title`, gives a node to each of `uses`.
pub fn check(uses: &[Use], pattern: &Pattern, title: &str) -> Result<()> {
    let Mentions { given, hidden, .. } = Mentions::of_pattern(pattern);
    let mut names: Vec<_> = given.iter().map(|name| name.text).collect();
    names.sort_unstable();
    names.dedup();
    let is_missing = |own: &&Use| !own.is_bound && !names.contains(&own.name.as_str());
    let Some(Use { name, field, span, .. }) = uses.iter().find(is_missing) else { return Ok(()) };
    let known = match names[..] {
        [] => "it gives fields no names".into(),
        _ => format!("it gives fields ${}", names.join(", $")),
    };
    let message = match hidden.iter().find(|(own, _)| own.text == name) {
        Some((_, place)) => format!("{title} names {name} {place}; {known}"),
        None => {
            let cure = suggestion(name, names.iter().copied())
                .unwrap_or_else(|| format!("; name a node as in `NP={name}`"));
            format!("{title} calls no node {name}; {known}{cure}")
        }
    };
    Err(QueryText { name: &called(&field.0), text: &field.1 }.error(span, message))
}

/// A field that is a bare name of `pattern` looks for a child that is called so.
pub fn hint_at_names(options: &Options, pattern: &Pattern, hints: &mut Vec<String>) {
    for name in Mentions::of_pattern(pattern).given.iter().map(|name| name.text) {
        if options.fields.iter().any(|(_, xpath)| xpath == name) {
            let hint =
                format!("the field {name} is a child element; for the named node, write ${name}");
            crate::hints::add(hints, &hint);
        }
    }
}

fn called(field: &str) -> String {
    format!("field {}", field.strip_suffix("[]").unwrap_or(field))
}
