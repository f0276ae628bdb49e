//! `arb-check --satisfiable`.

use crate::Desk;

#[test]
fn each_answer_has_its_status() {
    let desk = Desk::with("<a/>");
    for (formula, status, out) in [
        ("r", 0, "<a>\n"),
        ("r and not p", 1, "unsatisfiable\n"),
        ("p and not (q or r)", 3, "unknown\nno example found within --max-depth 3 --max-nodes 5\n"),
    ] {
        let patterns = "pattern p = a(//b); pattern q = a(*(//b)); pattern r = a(b);";
        let args = ["check", "--satisfiable", "-", "--max-depth", "3", "--max-nodes", "5"];
        let outcome = desk.feed(&args, &format!("{patterns} assert x: {formula};"));
        assert!(outcome.status == status && outcome.out.starts_with(out), "{outcome:?}");
    }
}

#[test]
fn mistakes_are_named() {
    let desk = Desk::with("<a/>");
    desk.write("c.arbc", "pattern p = book; assert x: p;");
    desk.write("twice.dtd", "<!ELEMENT book EMPTY> <!ELEMENT book ANY>");
    let fails = |args: &[&str], words| {
        desk.fails(&[&["check", "--satisfiable", "c.arbc"], args].concat(), words);
    };
    fails(&["--dtd", "twice.dtd"], "<book> is declared twice");
    fails(&["--dtd", "twice.dtd", "--root", "boook"], "did you mean `book`?");
    fails(&["--strict-namespaces"], "as they are written");
    for idle in ["d.xml", "--head=1", "--lenient", "--strip-whitespace", "--format=xml"] {
        fails(&[idle], "cannot be used with");
    }
    desk.fails(&["check", "c.arbc", "d.xml", "--root", "a"], "go with --satisfiable");
}

#[test]
fn nothing_is_proved_from_a_part_of_a_dtd() {
    let desk = Desk::with("<r/>");
    desk.write("e.arbc", "pattern p = e; assert a: p;");
    let args = ["check", "--satisfiable", "e.arbc", "--dtd", "r.dtd"];
    desk.write("r.dtd", "<!ELEMENT r ANY> <!ENTITY % more SYSTEM 'missing.mod'> %more;");
    desk.fails(&args, "could not be read");
    desk.write("r.dtd", "<!ELEMENT r ANY> %typo;");
    desk.fails(&args, "does not declare it");
}
