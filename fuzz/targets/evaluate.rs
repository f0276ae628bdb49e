//! XPath that Arb accepts gives what the reference evaluator gives.

#![no_main]

#[allow(dead_code)]
#[path = "../../crates/arbdb/tests/end_to_end/expected.rs"]
mod expected;
mod queries;

use std::sync::LazyLock;

use arbdb::{Database, ImportOptions, Language, QueryOptions, Settings, Source};
use arbdb_testkit::xpath::Grammar;
use arbdb_testkit::xpath::reference::{Forest, Item};
use expected::{Expected, with_field};

/// Two documents, with plenty of memory and with almost none.
static SUBJECT: LazyLock<(Forest, [Database; 2])> = LazyLock::new(|| {
    let mut grammar = Grammar::new(1);
    let documents = [grammar.document(7), grammar.document(3)];
    let databases = [64 << 20, 1 << 10].map(|memory| {
        let sources =
            (1..).zip(&documents).map(|(n, xml)| Source::bytes(format!("doc{n}"), xml.as_str()));
        let settings = Settings::new().threads(1).memory(memory);
        Database::open_with(sources, &ImportOptions::new().block_records(16), &settings).unwrap()
    });
    (Forest::parse(&documents), databases)
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Whether such values are compared as strings depends on types, of which the reference has none.
    let has = |words: [&str; 2]| words.iter().any(|word| text.contains(word));
    if has(["min", "max"]) && has(["data", "distinct-values"]) {
        return;
    }
    let (forest, databases) = &*SUBJECT;
    let check = |query, expected| {
        let (Ok(query), Ok::<Expected, _>(expected)) = (query, expected) else { return };
        let fault = expected.fault(&databases[text.len() % 2], &query, None);
        // A path is computed beforehand where it can be, so its type error need not be reached.
        let is_early = |fault: &String| fault.starts_with("fails") && fault.contains("is no node");
        let is_limit = |fault: &String| fault.starts_with("fails") && fault.contains("--memory");
        assert_eq!(fault.filter(|fault| !is_early(fault) && !is_limit(fault)), None, "{text}");
    };
    // A text that compiles as a field has no unbound variable, which would make tuples of a query.
    let Ok(field) = with_field("//*", text) else { return };
    check(Ok(field), Expected::of_field(forest, "//*", text));
    let query = QueryOptions::new().language(Language::XPath).compile(text);
    // Only types tell that maps have the same keys. Where they do not, there is one column.
    let has_one_column = query.as_ref().is_ok_and(|query| query.columns().eq(["value"]));
    let is_map = |item: &Item| matches!(item, Item::Map(_));
    if !(has_one_column && forest.query(text).is_ok_and(|items| items.iter().any(is_map))) {
        check(query, Expected::of_query(forest, text));
    }
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    queries::mutate(data, size, max_size, seed)
});
