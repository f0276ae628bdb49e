//! XPathMark, and the cases of the Jaxen project. Skipped unless `ARB_TEST_DATA` is set.

use crate::configuration::ALL;
use arbdb::{Database, ImportOptions, QueryOptions, Result, Settings, Value};
use arbdb_testkit::{test_data, tsv_rows};
use std::collections::BTreeMap;

/// The cases that fail must be exactly those that are listed, so the list can only shrink.
pub fn settle(suite: &str, mut faults: BTreeMap<String, String>) {
    let mut passing = Vec::new();
    for row in tsv_rows(include_str!("suite_exceptions.tsv")).filter(|row| row[0] == suite) {
        assert!(!row[2].is_empty(), "{} needs a reason", row[1]);
        passing.extend(
            row[1].split(' ').filter(|case| faults.remove(*case).is_none()).map(String::from),
        );
    }
    assert!(faults.is_empty() && passing.is_empty(), "{faults:#?}\ntake off the list: {passing:?}");
}

/// The rows of a query, with each value as XPath's `string()` has it.
fn rows(database: &Database, options: &QueryOptions, query: &str) -> Result<Vec<Vec<String>>> {
    let text = |value| match value {
        Value::String(text) => text,
        Value::Number(number) => number.to_string(),
        Value::Boolean(truth) => truth.to_string(),
        _ => String::new(),
    };
    let rows = database.rows(&options.compile(query)?)?;
    rows.map(|row| Ok(row?.into_values().into_iter().map(text).collect())).collect()
}

#[test]
fn xpathmark_functional() {
    let Some(folder) = test_data("suites/xpathmark") else { return };
    let read = |name| std::fs::read_to_string(folder.join(name)).unwrap();
    // This copy has lost the DTD, which makes `id` an ID.
    let ids: String = ('A'..='Z').map(|name| format!("<!ATTLIST {name} id ID #IMPLIED>")).collect();
    let document = read("alphabet.xml").replacen("<A ", &format!("<!DOCTYPE A [{ids}]><A "), 1);
    // The suite numbers all nodes, attributes too, from the document node's 0.
    let number = "count(ancestor::node() | preceding::node() | (ancestor::* | preceding::*)/@*)";
    let (options, mut faults) = (QueryOptions::new().field("number", number), BTreeMap::new());
    let cases = read("ft-queries.tsv");
    assert_eq!(tsv_rows(&cases).count(), 66);
    for imported in ALL.map(|configuration| configuration.import(&document)) {
        for case in tsv_rows(&cases) {
            let (options, expected) = match case[3].strip_prefix("string:") {
                Some(quoted) => (&QueryOptions::new(), quoted.trim_matches('"')),
                None => (&options, case[2]),
            };
            match rows(&imported.database, options, case[1]).map(|rows| rows.concat().join(" ")) {
                Ok(found) if found == expected => {}
                other => drop(faults.insert(case[0].into(), format!("{other:?}"))),
            }
        }
    }
    settle("xpathmark-ft", faults);
}

#[test]
fn xpathmark_performance() {
    let Some(data) = test_data("") else { return };
    let document = data.join("data/xmark.xml.gz");
    let plain = Database::open(&document).unwrap();
    // This copy has lost its DTD too. The suite's counts are for it as it is.
    let folder = tempfile::tempdir().unwrap();
    let dtd = folder.path().join("ids.dtd");
    let ids =
        ["person", "open_auction", "item"].map(|name| format!("<!ATTLIST {name} id ID #REQUIRED>"));
    std::fs::write(&dtd, ids.concat()).unwrap();
    let with_ids =
        Database::open_with([&document], &ImportOptions::new().dtd(dtd), &Settings::new()).unwrap();
    let cases = std::fs::read_to_string(data.join("suites/xpathmark/pt-queries.tsv")).unwrap();
    let count = |database: &Database, text: &str| {
        let query = QueryOptions::new().compile(text)?;
        match database.rows(&query)?.next().transpose()?.as_ref().map(|row| &row.values()[0]) {
            Some(&Value::Number(number)) => Ok(number as u64),
            _ => database.count(&query),
        }
    };
    let mut faults = BTreeMap::new();
    assert_eq!(tsv_rows(&cases).count(), 38);
    for case in tsv_rows(&cases) {
        // Where the suite has no count, a script with lxml gave it. B9's predicate is a tautology,
        // and C7 misspells a continent.
        let (database, expected) = match case[0] {
            "B9" => (&plain, count(&plain, "//open_auction/interval").unwrap()),
            "C4" => (&with_ids, 2),
            "C6" => (&with_ids, 353),
            "C7" => (&with_ids, 113),
            "E1" => (&plain, 26),
            "E4" => (&plain, 213),
            _ => (&plain, case[2].parse().unwrap()),
        };
        match count(database, &case[1].replace("::australian", "::australia")) {
            Ok(found) if found == expected => {}
            other => drop(faults.insert(case[0].into(), format!("{other:?}"))),
        }
    }
    settle("xpathmark-pt", faults);
}

#[test]
fn jaxen() {
    let Some(folder) = test_data("suites/jaxen") else { return };
    let suite = Database::open(folder.join("xml/test/tests.xml")).unwrap();
    let options = [
        ("document", "ancestor::document/@url"),
        ("select", "@select"),
        ("count", "@count"),
        ("value", "self::valueOf"),
        ("refused", "@exception"),
        ("contexts[]", "ancestor::*/@select"),
    ];
    let options =
        options.into_iter().fold(QueryOptions::new(), |all, (name, xpath)| all.field(name, xpath));
    let cases = "(//test[@count] | //valueOf)";
    let (mut faults, mut databases, mut number) = (BTreeMap::new(), BTreeMap::new(), 0);
    for case in suite.rows(&options.compile(cases).unwrap()).unwrap() {
        number += 1;
        let case = case.unwrap().into_values();
        let [
            Value::String(file),
            Value::String(select),
            count,
            value,
            refused,
            Value::List(contexts),
        ] = &case[..]
        else {
            panic!("{case:?}")
        };
        let named = |path: &str| {
            let options = QueryOptions::new().field("name", "local-name()").field("value", ".");
            rows(&suite, &options, &format!("{cases}[{number}]/{path}")).unwrap()
        };
        let mut options = QueryOptions::new().strict_namespaces(true);
        for row in named("namespace::*") {
            options = options.namespace(&row[0], &row[1]);
        }
        for row in named("ancestor::context/@var:*") {
            options = options.variable(&row[0], &row[1]);
        }
        let database = databases
            .entry(file.clone())
            .or_insert_with(|| Database::open(folder.join(file)).unwrap());
        let (function, expected) = match (count, value) {
            (Value::String(count), _) => ("count", count),
            (_, Value::String(value)) => ("string", value),
            _ => panic!("{case:?}"),
        };
        let context: Vec<_> = contexts.iter().map(|step| format!("({step})")).collect();
        let passes: Result<bool> = if *refused != Value::Null {
            Ok(options.compile(select).is_err())
        } else {
            // As a field, which is walked; and as a query, where the context allows that.
            let whole = format!("{function}({select})");
            let mut ways = vec![(options.clone().field("found", &whole), context.join("/"))];
            if contexts == &["/"] {
                ways.push((options, whole));
            } else if function == "count" {
                ways.push((options, format!("count({}/({select}))", context.join("/"))));
            }
            ways.iter().try_fold(true, |all, (options, query)| {
                let found = rows(database, options, query)?.concat();
                Ok(all && !found.is_empty() && found.iter().all(|found| found == expected))
            })
        };
        if !matches!(passes, Ok(true)) {
            faults.insert(number.to_string(), format!("{select} on {file}: {passes:?}"));
        }
    }
    assert!(number > 250, "only {number} cases");
    settle("jaxen", faults);
}
