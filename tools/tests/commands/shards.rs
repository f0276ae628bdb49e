//! `arb-import --split`, and queries on its folder.

use crate::Desk;

fn dump(pages: usize) -> String {
    let page = |id| format!("\n<page m:id='{id}'><t>&e; {id}</t></page>");
    let pages: String = (0..pages).map(page).collect();
    format!("<!DOCTYPE w [<!ENTITY e 'page'>]><w xmlns='u' xmlns:m='v' lang='en'>{pages}</w>")
}

#[test]
fn rows_from_shards_are_those_from_the_whole() {
    let desk = Desk::with(&dump(200));
    let outcome = desk.run(&["import", "d.xml", "--split", "1K", "--record", "page", "-o", "s"]);
    assert!(outcome.err.starts_with("s: 4 shards of 1 document, "), "{outcome:?}");
    let fields = ["--field", "id=@m:id", "--field", "lang=../@lang", "--with-document"];
    for options in [&fields[..], &[]] {
        let rows = |input| desk.ok(&[&["query", "/w/page", input], options].concat());
        assert_eq!(rows("s"), rows("d.xml"));
    }
    assert!(desk.ok(&["info", "s", "--verify"]).contains("no damage"));
}

#[test]
fn standard_input_is_split_and_a_giant_shard_is_reported() {
    let desk = Desk::with("<a/>");
    let nested = format!("<r><list>{}</list></r>", "<p/>".repeat(100));
    let outcome = desk.feed(&["import", "-", "--split", "50", "-o", "a/b", "--quiet"], &nested);
    assert!(outcome.status == 0 && outcome.err.contains("--record 'list/*'"), "{outcome:?}");
    assert_eq!(desk.ok(&["query", "-c", "//p", "a/b"]), "100\n");
}

#[test]
fn a_folder_that_lacks_a_shard_is_refused() {
    let desk = Desk::with(&dump(3));
    for number in 1..=3 {
        desk.run(&["import", "d.xml", "--split", "1", "-o", "s", "--force", "--quiet"]);
        let name = format!("s/shard-0000{number}-of-00003.arb");
        std::fs::remove_file(desk.0.path().join(&name)).unwrap();
        desk.fails(&["query", "-c", "//page", "s"], "-of-00003.arb is missing");
    }
    assert_eq!(desk.ok(&["query", "-c", "//page", "s/shard-00002-of-00003.arb"]), "1\n");
}

#[test]
fn a_record_in_each_file_stays_whole() {
    let desk = Desk::with("<article><id>1</id><p>text</p></article>");
    desk.run(&["import", "d.xml", "d.xml", "--split", "1", "--record", "article", "-o", "s"]);
    assert_eq!(desk.ok(&["query", "-c", "//article", "s"]), "2\n");
}

#[test]
fn files_passed_over_beside_a_database_are_counted() {
    let desk = Desk::with("<a/>");
    desk.write("f/a.xml", "<a/>");
    desk.write("f/b.rdf", "HTTP/1.1 200 OK");
    desk.ok(&["import", "d.xml", "-o", "f/c.arb", "--quiet"]);
    let outcome = desk.run(&["query", "-c", "//a", "f"]);
    assert!(outcome.out == "2\n" && outcome.err.contains("b.rdf"), "{outcome:?}");
}

#[test]
fn mistakes_are_named() {
    let desk = Desk::with(&dump(2));
    desk.fails(&["import", "d.xml", "--split", "1M"], "-o FOLDER");
    desk.fails(&["import", "d.xml", "--record", "page"], "goes with --split");
    desk.fails(&["import", "d.xml", "--split", "1M", "--record", "pag", "-o", "s"], "mean page?");
    desk.fails(&["import", "d.xml", "--split", "0", "-o", "s"], "expected a size");
    assert_eq!(desk.files(), ["d.xml"]);
}

#[test]
#[cfg(unix)]
fn a_folder_may_hold_more_shards_than_files_may_be_open() {
    let desk = Desk::with(&dump(300));
    let outcome = desk
        .shell("ulimit -n 64; arb-import d.xml --split 1 -o s --threads 4 && arb-query -c /w s");
    assert_eq!(outcome.out, "300\n", "{outcome:?}");
}

#[test]
fn shards_and_merges_of_conllu_are_still_conllu() {
    let sentences = "1\ta\t_\tNOUN\t_\t_\t0\troot\t_\t_\n\n".repeat(3);
    let desk = Desk::with(&sentences);
    desk.ok(&["import", "d.xml", "--split", "1", "-o", "s"]);
    let [a, b, c] = [1, 2, 3].map(|number| format!("s/shard-0000{number}-of-00003.arb"));
    desk.ok(&["import", &a, &b, &c, "-o", "merged.arb"]);
    desk.ok(&["import", "merged.arb", "--split", "1", "-o", "again"]);
    for input in ["s", "merged.arb", "again"] {
        assert_eq!(desk.ok(&["query", "//NOUN", input, "--output=conllu"]), sentences);
    }
}
