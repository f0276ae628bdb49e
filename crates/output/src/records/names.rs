//! Names of columns that would clash.

use std::collections::HashSet;

use arbdb_base::Note;
use arbdb_value::{Column, ValueType};

/// Adds `_2`, or the first number that is free, to each of `names` whose `key` is that of an
/// earlier one or of one that is `taken`. Returns these, as they were and as they are.
pub(crate) fn make_distinct(
    names: Vec<&mut String>,
    taken: &[&str],
    key: fn(&str) -> String,
) -> Vec<(String, String)> {
    let mut used: HashSet<_> = taken.iter().map(|name| key(name)).collect();
    let clashing: Vec<_> = names.into_iter().filter(|name| !used.insert(key(name))).collect();
    let rename = |name: &mut String| {
        let mut numbered = (2_u64..).map(|number| format!("{name}_{number}"));
        let free = numbered.find(|name| used.insert(key(name))).expect("numbers do not end");
        (std::mem::replace(name, free.clone()), free)
    };
    clashing.into_iter().map(rename).collect()
}

/// Renames the columns of a whole record, at any depth, so that none differs from another, or from
/// a name that is `taken`, in letter case alone: DuckDB and Spark would confuse them. Returns a
/// note on each.
pub fn ignoring_case(columns: &mut [Column], taken: &[&str]) -> Vec<Note> {
    let (flat, other): (Vec<_>, Vec<_>) =
        columns.iter_mut().partition(|column| matches!(column.ty, ValueType::Flat(_)));
    let others = other.iter().map(|column| &*column.name);
    let taken: Vec<_> = others.chain(taken.iter().copied()).collect();
    let mut notes = Vec::new();
    rename(flat, &taken, "", &mut notes);
    notes
}

/// As [`ignoring_case`], for all columns: fields and the keys of maps too.
#[cfg(feature = "parquet")]
pub(crate) fn all_ignoring_case(columns: &mut [Column]) -> Vec<Note> {
    let mut notes = Vec::new();
    rename(columns.iter_mut().collect(), &[], "", &mut notes);
    notes
}

fn rename(mut columns: Vec<&mut Column>, taken: &[&str], above: &str, notes: &mut Vec<Note>) {
    let names = columns.iter_mut().map(|column| &mut column.name).collect();
    for (old, new) in make_distinct(names, taken, |name| name.to_uppercase().to_lowercase()) {
        let sentence = format!(
            "the column {above}{old} is called {new}, since DuckDB and Spark, which ignore letter \
             case, would confuse it with another"
        );
        notes.push(Note::among("columns that were renamed", sentence));
    }
    for Column { name, ty } in columns {
        let mut ty = ty;
        while let ValueType::Flat(inner) | ValueType::List(inner) = ty {
            ty = inner;
        }
        if let ValueType::Struct(members) = ty {
            rename(members.iter_mut().collect(), &[], &format!("{above}{name}/"), notes);
        }
    }
}
