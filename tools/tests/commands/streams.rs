//! Queries on raw input, as it arrives and with no disk.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use crate::{Desk, Outcome};

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// A query that reads a pipe which stays open.
struct Live {
    child: Child,
    input: ChildStdin,
    lines: Receiver<String>,
}

impl Live {
    fn start(desk: &Desk, args: &[&str]) -> Self {
        let mut child = desk.command(&[&["query"], args, &["-"]].concat()).spawn().unwrap();
        let out = BufReader::new(child.stdout.take().unwrap());
        let (sender, lines) = channel();
        std::thread::spawn(move || out.lines().try_for_each(|line| sender.send(line.unwrap())));
        Self { input: child.stdin.take().unwrap(), child, lines }
    }

    #[track_caller]
    fn answers(&mut self, bytes: impl AsRef<[u8]>, expected: &[&str]) {
        self.input.write_all(bytes.as_ref()).unwrap();
        for line in expected {
            assert_eq!(self.lines.recv_timeout(PATIENCE).as_deref(), Ok(*line));
        }
    }

    fn finish(self) -> Outcome {
        drop(self.input);
        let outcome = Outcome::from(self.child.wait_with_output().unwrap());
        Outcome { out: self.lines.iter().collect(), ..outcome }
    }
}

/// About 24 MB, which is more than a batch may hold in memory.
fn dump() -> String {
    let text = "x".repeat(500);
    let record = |id| format!("<e id='{id}'><n>{}</n><t>{text}</t></e>\n", id % 10);
    let dtd = "<!ELEMENT r (g)><!ELEMENT g (e*)><!ELEMENT e (n,t)><!ELEMENT n (#PCDATA)>\
               <!ELEMENT t (#PCDATA)><!ATTLIST e id CDATA #REQUIRED><!ATTLIST r v CDATA #IMPLIED>";
    format!(
        "<!DOCTYPE r [{dtd}]><r v='7'><g>{}</g></r>",
        (0..45_000).map(record).collect::<String>()
    )
}

fn without_disk(desk: &Desk, args: &[&str]) -> Outcome {
    desk.command(args).env("TMPDIR", "nowhere").output().unwrap().into()
}

#[test]
fn what_has_come_is_answered_when_a_pipe_pauses() {
    let desk = Desk::with("");
    let mut live = Live::start(&desk, &["//e[n > 1]", "--field", "n=n", "--field", "v=../@v"]);
    live.answers(
        "<?xml version='1.0' encoding='ISO-8859-1'?><r v='7'><e><n>2</n></e>",
        &["n\tv", "2\t7"],
    );
    live.answers("<e><n>1</n></e><e><n>3</n></e><e><n>4", &["3\t7"]);
    live.answers("0</n></e></", &["40\t7"]);
    live.answers("r>", &[]);
    let outcome = live.finish();
    assert!(outcome.status == 0 && outcome.out.is_empty(), "{outcome:?}");

    let mut live = Live::start(&desk, &["//NN", "--output", "text"]);
    live.answers("(S (NN cats))\n(S (NN do", &["cats"]);
    live.answers("gs))", &["dogs"]);
    assert_eq!(live.finish().status, 0);
}

#[test]
fn so_it_is_within_a_comment_or_a_text_and_before_a_silent_pipe() {
    let desk = Desk::with("<r><e>0</e></r>");
    let mut live = Live::start(&desk, &["//e", "d.xml"]);
    live.answers("", &["<e>0</e>"]);
    live.answers("<r><e>1</e><!-- a", &["<e>1</e>"]);
    let long = "x".repeat(100_000);
    live.answers(format!("b --><e>2</e><e>{long}"), &["<e>2</e>"]);
    live.answers("y</e><e>3<?p a", &[&format!("<e>{long}y</e>")]);
    live.answers("b?></e></r>", &["<e>3<?p ab?></e>"]);
    assert_eq!(live.finish().status, 0);
}

#[cfg(unix)]
#[test]
fn so_is_a_compressed_pipe() {
    let desk = Desk::with("");
    desk.shell("printf '<r><e>1</e><e>' | gzip > a.gz; printf '2</e></r>' | gzip > b.gz");
    let part = |name| std::fs::read(desk.0.path().join(name)).unwrap();
    let mut live = Live::start(&desk, &["//e"]);
    live.answers(part("a.gz"), &["<e>1</e>"]);
    live.answers(part("b.gz"), &["<e>2</e>"]);
    assert_eq!(live.finish().status, 0);
}

#[test]
fn a_limit_stops_the_reading() {
    let desk = Desk::with("");
    for (args, expected) in [(["//e", "--limit=1"], "<e>1</e>"), (["-ce//e", "--limit=2"], "2")] {
        let mut live = Live::start(&desk, &args);
        live.answers("<r><e>1</e><e>2</e><e>3", &[expected]);
        assert!(live.child.wait().unwrap().success());
    }
}

#[test]
fn a_closed_pipe_stops_the_reading() {
    let desk = Desk::with("");
    let mut child = desk.command(&["query", "//e", "-"]).spawn().unwrap();
    drop(child.stdout.take());
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"<r>").unwrap();
    while input.write_all(&b"<e/>".repeat(1000)).is_ok() {}
    let outcome = Outcome::from(child.wait_with_output().unwrap());
    assert!(outcome.status == 0 && outcome.err.is_empty(), "{outcome:?}");
}

#[test]
fn a_late_fault_comes_after_the_same_results_on_any_threads() {
    let desk = Desk::with(&dump()[..3_000_000]);
    let [one, three] =
        ["--threads=1", "--threads=3"].map(|n| desk.run(&["query", "//n", "d.xml", n]));
    assert!(one.status == 2 && one.err.contains("cut off"), "{}", one.err);
    assert!(one.out.starts_with("<n>0</n>\n") && one.out == three.out);
    let whole = dump()[..3_000_000].matches("</n>").count();
    assert_eq!(one.out.lines().count(), whole);
    assert_eq!(desk.ok(&["query", "//n", "d.xml", &format!("--limit={whole}")]), one.out);
}

#[test]
fn the_whole_records_before_a_fault_are_answered_and_no_others() {
    let desk = Desk::with("<r><e>1</e></r>");
    for (bad, answered) in [
        ("", ""),
        ("<!-- only -->", ""),
        ("<r><e>2</e><e>3", "<e>2</e>\n"),
        ("<r><e>2</e><e>3</f></r>", "<e>2</e>\n"),
        ("<r><e>2</e><!-- open", "<e>2</e>\n"),
        ("<r><e>2</e><e p:k='1' k='1'/></r>", "<e>2</e>\n"),
        ("<r><e>2</e></r>text", "<e>2</e>\n"),
    ] {
        desk.write("bad.xml", bad);
        let outcome = desk.run(&["query", "//e[not(@k)]", "d.xml", "bad.xml"]);
        assert_eq!((outcome.status, outcome.out), (2, format!("<e>1</e>\n{answered}")), "{bad}");
        assert_eq!(desk.ok(&["query", "//e", "d.xml", "bad.xml", "--limit=1"]), "<e>1</e>\n");
    }
    desk.write("bad.xml", "<r><e>2</e><e p:k='1' k='1'/></r>");
    assert_eq!(desk.run(&["query", "//e[not(@k)] ! name()", "bad.xml"]).out, "e\n");
}

#[test]
fn a_branch_that_is_not_taken_does_not_fail() {
    let desk = Desk::with("<r><e k='('/></r>");
    let query = "if (//f) then sum(//e ! string-length(replace('a', @k, ''))) else 0";
    assert_eq!(desk.ok(&["query", query, "d.xml"]), "0\n");
}

#[test]
fn what_stays_within_records_needs_no_disk() {
    let desk = Desk::with(&dump());
    for (args, expected) in [
        (&["//e[@id = 44999]/n", "--output=path"][..], "/r[1]/g[1]/e[45000]/n[1]\n"),
        (&["-c", "//e[contains(t, 'x')][../../@v = n]"], "4500\n"),
        (&["sum(//e[t != '']/n) div count(//*[self::e or self::r])"], "4.499900002222173\n"),
        (&["string-length(max(//t ! string()))"], "500\n"),
        (&["//e[string-length(t) = 500]/n", "--tally", "--limit=1"], "value\tcount\n0\t4500\n"),
        (&["-c", "//e", "--sample=9"], "9\n"),
        // This is imported, but without the text that it does not read.
        (&["-c", "//e[n = following::e/n]"], "44990\n"),
    ] {
        let outcome = without_disk(&desk, &[&["query"], args, &["d.xml"]].concat());
        assert_eq!((outcome.status, &*outcome.out), (0, expected), "{args:?} {}", outcome.err);
    }
    let paths = without_disk(&desk, &["info", "--paths", "d.xml"]);
    assert!(paths.out.contains("45000      e\n"), "{paths:?}");
    let split =
        without_disk(&desk, &["import", "d.xml", "--split=5M", "--record=e", "-o", "shards"]);
    assert_eq!((split.status, &*desk.ok(&["query", "-c", "/r", "shards"])), (0, "5\n"));

    // A record that is too large goes to the disk, and so does what looks across records.
    for query in ["//g[e/t = 'y']", "//e[last()]"] {
        let outcome = without_disk(&desk, &["query", query, "d.xml"]);
        assert!(outcome.status == 2 && outcome.err.contains("--temp-dir"), "{outcome:?}");
    }
    assert!(desk.ok(&["query", "//e[last()]", "d.xml"]).starts_with("<e id=\"44999\">"));
}

#[test]
fn valid_documents_need_no_disk_and_others_get_their_report() {
    let flat = dump().replace("r (g)", "r (e*)").replace("<g>", "").replace("</g>", "");
    let desk = Desk::with(&flat);
    assert_eq!(without_disk(&desk, &["check", "--valid", "d.xml"]).status, 0);
    let short = flat[..flat.find("<e id='4000'>").unwrap()].to_owned() + "</r>";
    for (from, to, fault) in [
        ("<e id='3000'>", "<n/><e id='3000'>", "/r[1]: expected <e> or the end after child 3000"),
        ("<e id='3000'>", "?<e id='3000'>", "/r[1]: expected <e> or the end after child 3000"),
        ("<e id='3000'>", "<e>", "/r[1]/e[3001]: @id is required"),
        ("r (e*)", "r (e*,n)", "found the end"),
        ("id CDATA", "id ID", "expected a name without a colon"),
    ] {
        desk.write("d.xml", short.replacen(from, to, 1));
        let outcome = desk.run(&["check", "--valid", "d.xml", "--limit=1"]);
        assert!(outcome.status == 1 && outcome.out.contains(fault), "{to}: {outcome:?}");
    }
}

#[test]
fn hints_come_at_the_end_and_explain_tells_the_way() {
    let desk = Desk::with("<r><entry/></r>");
    let outcome = desk.run(&["query", "//entri", "d.xml"]);
    assert!(outcome.status == 1 && outcome.err.contains("did you mean entry?"), "{outcome:?}");
    for (args, way) in [
        (&["//e[a]/b"][..], "streamed as it arrives, since"),
        (&["sum(/r/e/@n)"], "streamed as it arrives, and folded"),
        (&["//e[1]"], "but the parent of each <e> is imported"),
        (
            &["/r/e[1]"],
            "imported into a temporary database first, since the query looks at the siblings",
        ),
        (&["//e[../header]"], "but the parent of each <e> is imported"),
        (&["/r/e[../header]"], "each document is imported"),
        (&["//e[following::e]"], "since the query looks at what follows a record"),
        (&["//e[@ref = //e/@id]"], "since the query joins nodes of different records"),
        (&["(//e)[1]"], "since the results depend on all of the input together"),
        (&["//*"], "since the content of an ancestor of the records is read"),
        (&["//*", "--count"], "streamed"),
        (&["//e", "--output=marked"], "since this output needs all of it"),
        (&["--lang=tregex", "NP $+ VP"], "streamed"),
    ] {
        let text = desk.ok(&[&["query", "--explain"], args].concat());
        assert!(text.split_once("# raw input: ").unwrap().1.contains(way), "{args:?}\n{text}");
    }
}
