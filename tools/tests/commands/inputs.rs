//! Where queries and documents come from.

use crate::Desk;

const B: &str = "Q :- Label[b];";

#[test]
fn databases_files_folders_and_standard_input_mix_in_order() {
    let desk = Desk::with("<a><b>1</b></a>");
    desk.write("in/2.xml", "<b>3</b>");
    desk.write("in/1.xml", "<c><b/><b>2</b></c>");
    assert_eq!(desk.ok(&["import", "d.xml"]), "");
    let args = ["query", B, "in", "d.arb", "-", "d.xml", "--output", "text"];
    assert_eq!(desk.feed(&args, "<b>4</b>").out, "\n2\n3\n1\n4\n1\n");
    let named =
        desk.ok(&["query", B, "d.arb", "in/2.xml", "d.arb", "--output=path", "--with-document"]);
    assert_eq!(named, "d.xml\t/a[1]/b[1]\nin/2.xml\t/b[1]\nd.xml\t/a[1]/b[1]\n");
    assert_eq!(desk.ok(&["query", B, "d.arb", "in/2.xml", "--output=marked"]).lines().count(), 2);
    assert_eq!(desk.files(), ["d.arb", "d.xml", "in"]);
}

#[test]
fn a_folder_of_databases() {
    let desk = Desk::with("<a><b/></a>");
    desk.write("in/1.xml", "<b/>");
    desk.ok(&["import", "d.xml", "-o", "in/x.arb"]);
    desk.ok(&["import", "d.xml", "d.xml", "-o", "in/y.arb"]);
    assert_eq!(desk.ok(&["query", "-c", B, "in"]), "4\n");
}

#[test]
fn queries_from_files() {
    let desk = Desk::with("<a><b/></a>");
    desk.write("q.rules", "\u{feff}# bs\r\nQ :- Label[b];\r\n");
    assert_eq!(desk.ok(&["query", "-f", "q.rules", "d.xml"]), "<b/>\n");
    assert_eq!(desk.feed(&["query", "-f", "-", "d.xml"], B).out, "<b/>\n");
    desk.fails(&["query", "q.rules", "d.xml"], "-f q.rules");
}

#[test]
fn options_reach_the_importer_and_the_compiler() {
    let desk = Desk::with("<a xmlns='urn:x'> <b/> <b/> <b/> </a>");
    let count =
        |query, more: &[&str]| desk.run(&[&["query", "-c", query, "d.xml"], more].concat()).out;
    assert_eq!(count("Q :- Text;", &["--strip-whitespace"]), "0\n");
    assert_eq!(count(B, &["--head", "2", "--threads", "1", "--memory", "1M"]), "2\n");
    assert_eq!(count(B, &["--limit", "1"]), "1\n");
    assert_eq!(count(B, &["--strict-namespaces"]), "0\n");
    assert_eq!(count("Q :- Label[x:b];", &["-N", "x=urn:x"]), "3\n");
}

#[test]
fn an_existing_database_needs_force() {
    let desk = Desk::with("<b/>");
    desk.ok(&["import", "d.xml"]);
    desk.fails(&["import", "d.xml"], "--force");
    assert_eq!(desk.feed(&["import", "-", "-o", "d.arb", "--force"], "<b><b/></b>").status, 0);
    assert_eq!(desk.ok(&["query", "-c", B, "d.arb"]), "2\n");
}
