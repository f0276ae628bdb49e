//! Random programs on random documents, against the plain meaning of rules.

use crate::configuration::ALL;
use arbdb::{ImportOptions, Output, OutputFormat, QueryOptions};
use arbdb_store::Kind;
use arbdb_testkit::{Tree, rules as reference};
use std::collections::HashMap;

/// Each node's document and path; with `characters`, for the nodes of `tree.characters()`.
pub fn paths(tree: &Tree, characters: bool) -> Vec<String> {
    let mut paths = Vec::new();
    let mut open: Vec<String> = Vec::new();
    let mut seen = HashMap::new();
    let mut numbered = |path: String| {
        let position = *seen.entry(path.clone()).and_modify(|count| *count += 1).or_insert(1);
        (path, position)
    };
    for (node, label) in tree.labels.iter().enumerate() {
        open.truncate(tree.depths[node]);
        let parent = open.last().map_or("", String::as_str);
        let step = match label.kind {
            Kind::Text => "text()",
            Kind::Comment => "comment()",
            Kind::Instruction => "processing-instruction()",
            _ => &label.name,
        };
        let path = match label.kind {
            Kind::Document => format!("doc{}\t", numbered(String::new()).1),
            Kind::Attribute => format!("{parent}/@{step}"),
            _ => {
                let (path, position) = numbered(format!("{parent}/{step}"));
                format!("{path}[{position}]")
            }
        };
        if !(characters && label.kind == Kind::Text) {
            paths.push(path.clone());
        }
        if characters && matches!(label.kind, Kind::Text | Kind::Attribute) {
            paths.extend((1..=tree.values[node].chars().count()).map(|k| format!("{path}#{k}")));
        }
        open.push(path);
    }
    paths
}

fn compare(characters: bool) {
    let select = ["QUERY", "P0", "P1"].map(String::from);
    let alone = QueryOptions::new().characters(characters);
    let together = select.iter().fold(alone.clone(), QueryOptions::select);
    let output = Output::new(OutputFormat::Path).with_document(true);
    let mut found = 0;
    for seed in 0..40 {
        let tree =
            Tree::random(seed, 1 + seed as usize % 3 / 2, [5, 20, 40, 60][seed as usize % 4]);
        let databases = ALL.map(|configuration| {
            configuration.import_with(&tree.to_xml(), ImportOptions::new()).unwrap()
        });
        let paths = paths(&tree, characters);
        let view = if characters { tree.characters() } else { tree.clone() };
        for program in 0..15 {
            let text = reference::random_program(seed * 1000 + program, characters);
            // Where no character can be a result, the scans spell the texts by themselves.
            let text = match characters && program % 2 == 0 {
                true => text.replace("QUERY", "Any") + "QUERY :- Any.Parent;",
                false => text,
            };
            let nodes = reference::evaluate(&text, &select, &view).unwrap();
            let listed: String =
                nodes[0].iter().map(|&node| format!("{}\n", paths[node])).collect();
            let counts: Vec<_> = nodes.iter().map(|nodes| nodes.len() as u64).collect();
            found += u32::from(counts[0] > 0);
            let (alone, together) =
                (alone.compile(&text).unwrap(), together.compile(&text).unwrap());
            for (database, configuration) in databases.iter().zip(ALL) {
                let case = format!("{text}{:?}\n{configuration:?}", tree.to_xml());
                assert_eq!(database.text(&alone, &output), listed, "{case}");
                assert_eq!(database.count(&alone), counts[0], "{case}");
                assert_eq!(database.run(&together).count().unwrap().counts(), counts, "{case}");
            }
        }
    }
    assert!(found > 150, "only {found} programs selected something");
}

#[test]
fn with_a_node_per_run_of_text() {
    compare(false);
}

#[test]
fn with_a_node_per_character() {
    compare(true);
}

#[test]
fn with_variables() {
    let output = Output::new(OutputFormat::Path);
    let (mut found, mut classes) = (0, HashMap::new());
    for seed in 0..crate::configuration::seeds() {
        let characters = seed % 5 == 4;
        let documents = 1 + seed as usize % 3 / 2;
        let tree = Tree::random(seed, documents, if characters { 7 } else { 13 } / documents);
        let databases =
            ALL.map(|each| each.import_with(&tree.to_xml(), ImportOptions::new()).unwrap());
        let paths = paths(&tree, characters);
        let view = if characters { tree.characters() } else { tree.clone() };
        for program in 0..40 {
            let arity = [1, 2, 2, 3, 0][program % 5];
            let text =
                reference::random_program_with_variables(seed * 1000 + program as u64, arity);
            let tuples = reference::tuples(&text, &[], &view).unwrap().remove(0);
            let path = |&node: &usize| paths[node].split_once('\t').unwrap().1;
            let line = |tuple: &Vec<usize>| tuple.iter().map(path).collect::<Vec<_>>().join("\t");
            let mut expected: Vec<_> = tuples.iter().map(line).collect();
            expected.sort();
            if arity == 0 {
                expected = vec![(!tuples.is_empty()).to_string()];
            }
            found += u64::from(!tuples.is_empty());
            let query = QueryOptions::new().characters(characters).compile(&text).unwrap();
            for class in [": acyclic", ": rewritten", ": searched", "repeated until"] {
                *classes.entry(class).or_insert(0) += u64::from(query.explain().contains(class));
            }
            let listed = databases[0].text(&query, &output);
            let mut lines: Vec<_> = listed.lines().collect();
            lines.sort_unstable();
            let other = 1 + program % (ALL.len() - 1);
            let case = format!("{text}{:?} {characters}\n{:?}", tree.to_xml(), ALL[other]);
            assert_eq!(lines, expected, "{case}");
            assert_eq!(databases[other].text(&query, &output), listed, "{case}");
            assert_eq!(databases[other].count(&query), tuples.len() as u64, "{case}");
        }
    }
    let seeds = crate::configuration::seeds();
    assert!(
        found > 8 * seeds && classes.values().all(|&count| count > seeds),
        "{found} {classes:?}"
    );
}
