//! Arb's output beside the reference evaluator's items. A fuzz target shares this file.

use arbdb::{Database, ErrorKind, Output, OutputFormat, Query, QueryOptions, Result};
use arbdb_testkit::xpath::reference::{Answer, Forest, Item};

/// What a query must give, a line for each result.
pub struct Expected {
    outputs: Vec<(Output, Vec<String>)>,
    count: Option<u64>,
    found_something: bool,
}

impl Expected {
    pub fn of_query(forest: &Forest, query: &str) -> Answer<Self> {
        let items = forest.query(query)?;
        let row = |item: &Item| match item {
            Item::Map(_) => forest.json(Some(item)),
            _ => format!("{{\"value\":{}}}", forest.json(Some(item))),
        };
        let text = |item: &Item| match item {
            Item::Map(_) | Item::Array(_) => forest.json(Some(item)),
            _ => forest.string(item),
        };
        let path = |item: &Item| match *item {
            Item::Node(id) => {
                Some(format!("doc{}\t{}", forest.document_number(id), forest.path(id)))
            }
            _ => None,
        };
        let mut outputs = vec![(Output::new(OutputFormat::Jsonl), items.iter().map(row).collect())];
        outputs.push(match items.iter().map(path).collect::<Option<Vec<_>>>() {
            Some(paths) if !paths.is_empty() => {
                (Output::new(OutputFormat::Path).with_document(true), paths)
            }
            _ => (Output::new(OutputFormat::Text), items.iter().map(text).collect()),
        });
        // A query that is one boolean counts 0 if it is false.
        let count = (!matches!(items[..], [Item::Boolean(false)])).then_some(items.len() as u64);
        Ok(Self { outputs, count, found_something: !items.is_empty() })
    }

    /// For the field twice: as `first`, and as `all[]`.
    pub fn of_field(forest: &Forest, rows: &str, field: &str) -> Answer<Self> {
        let value = |row: &Item| match *row {
            Item::Node(id) => forest.evaluate(field, Some(id), &[]),
            _ => panic!("{rows} gives more than nodes"),
        };
        let values = forest.query(rows)?.iter().map(value).collect::<Answer<Vec<_>>>()?;
        Ok(Self::of_values(forest, &values))
    }

    pub fn of_values(forest: &Forest, values: &[Vec<Item>]) -> Self {
        let row = |items: &Vec<Item>| {
            let all = Item::Array(items.iter().cloned().map(Some).collect());
            let columns = vec![("first".into(), items.first().cloned()), ("all".into(), Some(all))];
            forest.json(Some(&Item::Map(columns)))
        };
        Self {
            outputs: vec![(Output::new(OutputFormat::Jsonl), values.iter().map(row).collect())],
            count: None,
            found_something: values.iter().any(|items| !items.is_empty()),
        }
    }

    pub fn found_something(&self) -> bool {
        self.found_something
    }

    /// How Arb's answer differs, whole or up to `limit`.
    pub fn fault(&self, database: &Database, query: &Query, limit: Option<u64>) -> Option<String> {
        let run = || limit.into_iter().fold(database.run(query), arbdb::Run::limit);
        let limit = limit.unwrap_or(u64::MAX);
        for (output, lines) in &self.outputs {
            // A text may have line ends of its own.
            let results = lines.iter().take(limit as usize);
            let expected: Vec<_> = results.flat_map(|result| result.split('\n')).collect();
            let mut bytes = Vec::new();
            if let Err(error) = run().write(output, &mut bytes) {
                return Some(format!("fails: {error}"));
            }
            let text = String::from_utf8(bytes).unwrap();
            let found: Vec<_> = text.split_terminator('\n').collect();
            if found != expected {
                let n = found.iter().zip(&expected).take_while(|(a, b)| a == b).count();
                return Some(format!("line {n} is {:?}, not {:?}", found.get(n), expected.get(n)));
            }
        }
        let expected = self.count?.min(limit);
        match run().count().map(|summary| summary.selected()) {
            Ok(found) if found == expected => None,
            // One number or string is not counted.
            Err(error) if expected == 1 && error.kind() == ErrorKind::Usage => None,
            other => Some(format!("counts {other:?}, not {expected}")),
        }
    }
}

pub fn with_field(rows: &str, field: &str) -> Result<Query> {
    // Without a filter, one number, string or boolean would make no list.
    let all = format!("({field})[true()]");
    QueryOptions::new().field("first", field).field("all[]", all).compile(rows)
}
