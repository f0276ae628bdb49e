//! Hints on fields whose cells hold less than their author may think.

use arbdb_base::names::is_ncname;
use arbdb_syntax::QueryText;
use arbdb_syntax::xpath::{self, Axis, Expr, Form, Infix, Slash};

/// The rows in which a path is tried for a second node. So a long table pays nothing for it.
const WATCHED_ROWS: usize = 1000;

/// What to say if a field, which keeps its first node, has a second in one of the first `rows`.
pub struct Cut {
    pub rows: usize,
    pub note: String,
}

/// Looks at the `text` of the field `name`, which is no list.
pub(crate) fn on_field(name: &str, text: &str, hints: &mut Vec<String>) -> Option<Cut> {
    let written = xpath::parse(QueryText { name, text }).ok()?;
    let text = text.trim();
    match &written.form {
        Form::Sequence(parts) if parts.len() > 1 => {
            let hint = format!(
                "the field {text} is one column, with only the first item; give one --field for each"
            );
            super::add(hints, &hint);
            None
        }
        Form::Path(first, steps) if matches!(first.form, Form::Root) => {
            let is_bare =
                |step: &Expr| matches!(&step.form, Form::Step(_, _, own) if own.is_empty());
            let is_search = matches!(steps.first(), Some((Slash::Double(_), _)))
                && steps.iter().all(|step| is_bare(&step.1));
            let note = format!(
                "the field {text} has the first of several in the whole document, whatever the \
                 row; .{text} looks within each result"
            );
            // A document has the same for all its rows.
            is_search.then_some(Cut { rows: 1, note })
        }
        form if stays_within(&written) => {
            let list = if name == text && !is_ncname(name) {
                format!("{name}[]")
            } else {
                format!("{name}[]={text}")
            };
            let one =
                if matches!(form, Form::Step(..)) { text.into() } else { format!("({text})") };
            let note = format!(
                "the field {name} keeps only the first of several nodes; {list} lists them all, \
                 and {one}[1] asks for the first"
            );
            Some(Cut { rows: WATCHED_ROWS, note })
        }
        _ => None,
    }
}

/// Whether it is a path down from the result, which picks no position. Elsewhere the search for a
/// second node might cross the whole document for each row.
fn stays_within(path: &Expr) -> bool {
    let is_position = |predicate: &Expr| match &predicate.form {
        Form::Call(function, _) => function.text == "last",
        form => matches!(form, Form::Number(_)),
    };
    match &path.form {
        Form::Context => true,
        Form::Group(inner) => stays_within(inner),
        Form::Step(axis, _, predicates) => {
            matches!(
                axis,
                Axis::Child | Axis::Attribute | Axis::Descendant | Axis::DescendantOrSelf
            ) && !predicates.iter().any(is_position)
        }
        Form::Path(first, steps) => {
            stays_within(first) && steps.iter().all(|step| stays_within(&step.1))
        }
        Form::Chain(first, rest) => {
            stays_within(first)
                && rest.iter().all(|own| own.0 == Infix::Union && stays_within(&own.1))
        }
        _ => false,
    }
}

/// A field's name ends at the first `=`, which may have been meant to compare.
pub(crate) fn on_field_name(name: &str, xpath: &str, hints: &mut Vec<String>) {
    let ends_in_operator = name.find(['<', '>', '!']).is_some_and(|at| at + 1 == name.len());
    let value = xpath.trim();
    let is_quoted = |quote| value.starts_with(quote) && value.find(quote) != value.rfind(quote);
    let is_literal = value.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
        && value.contains(|c: char| c.is_ascii_digit())
        || ['"', '\''].into_iter().any(is_quoted);
    let seems_xpath = name.contains(['@', '/', '(']) || name.ends_with(' ');
    if ends_in_operator || seems_xpath && is_literal {
        let hint =
            format!("a field is named `{name}`; for a comparison, write NAME={name}={xpath}");
        super::add(hints, &hint);
    }
}
