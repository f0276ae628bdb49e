//! What to run next on an input, guessed from its paths.

use std::cmp::Reverse;
use std::path::PathBuf;

use arbdb::PathCount;
use arbdb::internal::printable;

/// The most commands that are suggested.
const SUGGESTED: usize = 3;
/// More have come from a pattern of the shell, which the user had better type again.
const SHOWN_INPUTS: usize = 10;
/// Records are worth a table if their paths have one in so many of the nodes.
const SMALLEST_SHARE: u64 = 20;

/// A purpose, and commands for it: searches for a treebank, and else one for each likely kind of
/// record, which writes it to a file.
pub fn suggestions(paths: &[PathCount], inputs: &[PathBuf]) -> (&'static str, Vec<String>) {
    let mut inputs = Vec::from_iter(inputs.iter().map(|input| quoted(&input.to_string_lossy())));
    if inputs.len() > SHOWN_INPUTS {
        inputs = vec!["INPUT...".into()];
    }
    let inputs = inputs.join(" ");
    if let Some(commands) = for_treebank(paths, &inputs) {
        return ("to count and search in this treebank", commands);
    }
    let command = |steps: Vec<&str>| {
        let query = quoted(&format!("/{}", steps.join("/")));
        let name = steps.last().and_then(|name| name.rsplit(':').next()).unwrap_or_default();
        let file = quoted(&format!("{name}.parquet"));
        format!("arb-query {query} {inputs} --all-fields --to {file}")
    };
    ("for a table of the likely records", likely_records(paths).into_iter().map(command).collect())
}

/// None unless `paths` are as the readers of brackets and of CoNLL-U make them.
fn for_treebank(paths: &[PathCount], inputs: &str) -> Option<Vec<String>> {
    let (_, below) = paths.split_first().filter(|(top, _)| top.name() == "treebank")?;
    let tally = |query, fields| format!("arb-query '{query}' {inputs} {fields} --tally --limit 20");
    if below.iter().any(|path| path.name() == "@deprel") {
        return Some(vec![tally("//*[@deprel]", "--field 'tag=name()' --field @deprel")]);
    }
    let is_tag = |path: &PathCount| path.name().starts_with(char::is_uppercase);
    if !below.iter().any(|path| path.is_recursive() || is_tag(path)) {
        return None;
    }
    // The reader makes these names of labels that are written otherwise.
    let is_label = |path: &PathCount| {
        path.name().chars().all(char::is_alphabetic)
            && !matches!(path.name(), "ROOT" | "PUNCT" | "NONE")
    };
    let mut above: Vec<&PathCount> = Vec::new();
    let pairs = paths.iter().filter_map(|path| {
        above.truncate(path.depth());
        let parent = above.last().copied().filter(|parent| parent.depth() > 0);
        above.push(path);
        parent.filter(|parent| is_label(parent) && is_label(path)).zip(Some(path))
    });
    let search = pairs.max_by_key(|pair| pair.1.count()).map(|(parent, child)| {
        let pattern = format!("@{} < @{}", parent.name(), child.name());
        format!("arb-query --lang tregex '{pattern}' {inputs} --output tree --limit 3")
    });
    Some([tally("/*//*", "--field 'category=name()'")].into_iter().chain(search).collect())
}

/// The outermost elements that repeat and have parts, the largest first, each as the names down to
/// it. Where these are not most of a collection, its documents are the records.
fn likely_records(paths: &[PathCount]) -> Vec<Vec<&str>> {
    let mut above: Vec<&PathCount> = Vec::new();
    let mut repeated = Vec::new();
    let mut roots = Vec::new();
    // The paths before this one lie within a record.
    let mut end = 0;
    for (index, path) in paths.iter().enumerate() {
        above.truncate(path.depth());
        let repeats = above.last().map(|parent| path.count() > parent.count());
        above.push(path);
        let within = paths[index + 1..].iter().take_while(|later| later.depth() > path.depth());
        let nodes = path.count() + within.clone().map(PathCount::count).sum::<u64>();
        let steps = Vec::from_iter(above.iter().map(|step| step.name()));
        if repeats.is_none() {
            roots.push((nodes, path.count(), steps));
        } else if repeats == Some(true) && index >= end && nodes > path.count() {
            end = index + 1 + within.count();
            repeated.push((nodes, path.count(), steps));
        }
    }
    let all: u64 = roots.iter().map(|root| root.0).sum();
    let largest = repeated.iter().map(|record| record.0).max().unwrap_or(0);
    let is_collection = roots.iter().any(|root| root.1 > 1);
    let mut records = if is_collection && 2 * largest < all { roots } else { repeated };
    records.retain(|record| record.0 * SMALLEST_SHARE >= all);
    records.sort_by_key(|record| Reverse(record.0));
    records.into_iter().take(SUGGESTED).map(|record| record.2).collect()
}

/// `word` for a shell.
fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "/._-:+,".contains(c));
    if is_plain { word.into() } else { format!("'{}'", printable(word).replace('\'', r"'\''")) }
}
