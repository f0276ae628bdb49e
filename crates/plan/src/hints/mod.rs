//! Hints: sentences on a query that is correct, and probably does not mean what its author thinks.

mod comparisons;
mod fields;
mod names;
mod tregex;

pub(crate) use comparisons::on_comparison;
pub use fields::Cut;
pub(crate) use fields::{on_field, on_field_name};
pub(crate) use names::{on_names, on_top_names};
pub(crate) use tregex::{TregexUses, WantedLabel};

/// Of each kind. A generated query could have thousands.
const MAX_HINTS: usize = 10;

pub(crate) fn add(hints: &mut Vec<String>, hint: &str) {
    let hint = arbdb_base::printable(hint).into_owned();
    if hints.len() < MAX_HINTS && !hints.contains(&hint) {
        hints.push(hint);
    }
}
