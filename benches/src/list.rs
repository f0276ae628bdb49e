//! Query lists: tab-separated files whose header names the columns.

use crate::arb::Bench;
use crate::generate::{Kind, SEED};
use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use std::path::{Path, PathBuf};

/// The list for the generated documents.
pub const GENERATED: &str = include_str!("../queries/generated.tsv");
/// The size for which it has its counts.
const GENERATED_ELEMENTS: u64 = 2_500_000;

/// The list for the documents that `arb-bench documents` makes.
const PUBLIC: &str = include_str!("../queries/public.tsv");

/// The file of a list's document: in the folder `data`, or else newly generated.
pub fn document(bench: &Bench, data: Option<&Path>, name: &str) -> Result<PathBuf> {
    let file = format!("{name}.xml");
    if let Some(data) = data {
        return Ok(data.join(file));
    }
    let kind = Kind::from_str(name, false).map_err(anyhow::Error::msg)?;
    kind.write_file(&bench.path(&file), GENERATED_ELEMENTS, SEED)?;
    Ok(bench.path(&file))
}

pub struct Query {
    /// The file's name without `.xml`.
    pub document: String,
    /// `shape` tests structure only, `value` also text.
    pub kind: String,
    /// The right answer at scale 1, if the list has it.
    pub count: Option<u64>,
    pub xpath: String,
    /// An equivalent rule program, which Arb runs in place of the XPath.
    rules: Option<String>,
}

impl Query {
    pub fn for_arb(&self) -> &str {
        self.rules.as_deref().unwrap_or(&self.xpath)
    }
}

#[derive(clap::Args, Default)]
pub struct Filter {
    /// Only the queries on these documents
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    documents: Vec<String>,
    /// Only the queries of this kind: shape, value or lookup
    #[arg(long)]
    kind: Option<String>,
}

impl Filter {
    /// The chosen queries of the file, or else of a built-in list, grouped by document.
    /// `data` is the folder of the documents, unless they are generated.
    pub fn read(&self, path: Option<&Path>, data: Option<&Path>) -> Result<Vec<Query>> {
        let mut queries = match path {
            None => parse(if data.is_some() { PUBLIC } else { GENERATED })?,
            Some(path) => (|| parse(&std::fs::read_to_string(path)?))()
                .with_context(|| format!("cannot read the list {}", path.display()))?,
        };
        queries.retain(|query| {
            (self.documents.is_empty() || self.documents.contains(&query.document))
                && self.kind.as_ref().is_none_or(|kind| *kind == query.kind)
        });
        ensure!(!queries.is_empty(), "no query of the list is chosen");
        let order: Vec<_> = queries.iter().map(|query| query.document.clone()).collect();
        queries.sort_by_key(|query| order.iter().position(|name| *name == query.document));
        Ok(queries)
    }
}

pub fn parse(text: &str) -> Result<Vec<Query>> {
    let mut lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let header: Vec<_> = lines.next().unwrap_or_default().split('\t').collect();
    let query = |line: &str| {
        let cell = |name| {
            let cell = header.iter().zip(line.split('\t')).find(|(column, _)| **column == name)?.1;
            (!cell.is_empty()).then(|| cell.to_owned())
        };
        let required =
            |name| cell(name).with_context(|| format!("no `{name}` in the line {line:?}"));
        let count = cell("count").map(|count| count.parse()).transpose();
        Ok(Query {
            document: required("document")?,
            kind: required("kind")?,
            count: count.with_context(|| format!("a bad count in the line {line:?}"))?,
            xpath: required("xpath")?,
            rules: cell("rules"),
        })
    };
    lines.map(query).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_and_rules_are_optional() {
        let list = parse(
            "document\tkind\tcount\txpath\trules\nd\tshape\t3\t//a\nd\tshape\t\t//b\tQ :- V;",
        )
        .unwrap();
        assert_eq!((list[0].count, list[0].for_arb()), (Some(3), "//a"));
        assert_eq!((list[1].count, list[1].for_arb()), (None, "Q :- V;"));
        assert!(parse("document\tkind\nd\tshape").is_err());
        assert!(parse(GENERATED).is_ok() && parse(PUBLIC).is_ok());
    }
}
