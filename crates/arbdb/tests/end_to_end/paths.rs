//! The tree of paths.

use crate::configuration::{ALL, DEFAULT};
use arbdb::{Database, ImportOptions};

fn lines(database: &Database) -> Vec<String> {
    let line = |path: arbdb::PathCount| {
        let (indent, star) = (" ".repeat(path.depth()), if path.is_recursive() { "*" } else { "" });
        format!("{indent}{}{star} {} {}", path.name(), path.count(), path.sample().unwrap_or("-"))
    };
    database.paths().unwrap().into_iter().map(line).collect()
}

#[test]
fn recursive_names_are_listed_once() {
    let documents = [
        "<r><h><n><w>1</w></n></h><n>\n<n k=''><w>2</w></n><w k='v'/></n></r>",
        &format!("<r><h> a\n <w>b</w>\u{9b}{}</h></r>", "é".repeat(50)),
    ];
    let long = format!(" h 2 a b\u{fffd}{}…", "é".repeat(36));
    let expected = [
        "r 2 -",
        &long,
        "  n* 1 -",
        "  w 1 b",
        " n* 1 -",
        "  @k 1 -",
        "  w 3 1",
        "   @k 1 v",
        "  n* 1 -",
    ];
    for configuration in ALL {
        let imported = configuration.import_with(&documents, ImportOptions::new()).unwrap();
        assert_eq!(lines(&imported.database), expected);
    }
}

#[test]
fn the_list_is_short_whatever_the_document() {
    let names = |count| (0..count).map(|n| format!("e{n}"));
    let wide: String = names(500).map(|name| format!("<{name}/>")).collect();
    let paths = DEFAULT.import(format!("<r>{wide}<z/><z/></r>")).database.paths().unwrap();
    assert_eq!((paths.len(), paths[0].omitted(), paths[200].name()), (201, 301, "z"));

    let square: String = names(500).map(|name| format!("<p{name}>{wide}</p{name}>")).collect();
    assert_eq!(DEFAULT.import(format!("<r>{square}</r>")).database.paths().unwrap().len(), 2000);

    let opened = names(5000).map(|name| format!("<{name}>"));
    let deep: String = opened.chain(names(5000).rev().map(|name| format!("</{name}>"))).collect();
    let paths = DEFAULT.import(deep).database.paths().unwrap();
    assert_eq!((paths.len(), paths[39].omitted()), (40, 1));
}
