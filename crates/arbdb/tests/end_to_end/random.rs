//! Random programs on random documents, against the plain meaning of rules.

use crate::configuration::ALL;
use arbdb::{ImportOptions, Output, OutputFormat, QueryOptions};
use arbdb_store::Kind;
use arbdb_syntax::rules::reference;
use arbdb_tmnf::reference::Tree;
use std::collections::HashMap;

/// Each node's document and path; with `characters`, for the nodes of `tree.characters()`.
fn paths(tree: &Tree, characters: bool) -> Vec<String> {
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
