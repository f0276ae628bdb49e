//! `--to`, and the commands around whole records.

#![cfg(unix)]

use std::io::Write;

use crate::Desk;

const XML: &str = "<d><r id='1'><t>x</t></r><r id='2'><t>y</t></r></d>";

#[test]
fn the_ending_gives_the_format_and_the_compression() {
    let outcome = Desk::with(XML).shell(
        "set -e; for to in o.csv o.TSV o.jsonl.gz o.parquet o.arrow o; do
           arb-query '//r[1]' d.xml --all-fields --to $to
         done
         cat o.csv o.TSV o; gzip -dc o.jsonl.gz; head -c4 o.parquet; head -c6 o.arrow; echo
         arb-query '//r[2]' d.xml --output subset --to o.xml.zst; arb-query / o.xml.zst
         arb-query //t d.xml --count --to n.txt; cat n.txt; arb-query -c //t d.xml --to -
         arb-query //t d.xml --output text --to /dev/stdout >> n.txt; cat n.txt",
    );
    let row = "{\"@id\":1,\"t\":\"x\"}\n";
    let subset = "<d><r id=\"2\"><t>y</t></r></d>\n";
    let expected =
        format!("@id,t\r\n1,x\r\n@id\tt\n1\tx\n{row}{row}PAR1ARROW1\n{subset}2\n2\n2\nx\ny\n");
    assert_eq!((outcome.status, &*outcome.out, &*outcome.err), (0, &*expected, ""));
}

#[test]
fn a_file_does_not_belie_its_ending_in_silence() {
    let desk = Desk::with(XML);
    for (args, words) in [
        (&["--to=o.csv.bz2"][..], "packs nothing as .bz2"),
        (&["--to=o.XZ"], "packs nothing as .xz"),
        (&["--count", "--to=o.parquet"], "--count writes text"),
        (&["--count", "--output=arrow"], "--count writes text"),
        (&["--explain", "--to=o.parquet"], "--explain writes text"),
        (&["--print-schema", "--to=o.arrow.gz"], "--print-schema writes text"),
    ] {
        desk.fails(&[&["query", "//t", "d.xml"], args].concat(), words);
    }
    assert_eq!(desk.files(), ["d.xml"]);
    for (args, words) in [
        (&["--to=o.out"][..], "o.out, so it holds xml;"),
        (&["--all-fields", "--to=o.pq.gz"], "o.pq.gz, so it holds jsonl;"),
        (&["--to=o.parquet.gz"], "cannot open a file that is compressed"),
        (&["--output=text", "--to=o.txt"], ""),
        (&["--count", "--to=o.txt"], ""),
    ] {
        let crate::Outcome { status, err, .. } =
            desk.run(&[&["query", "//t", "d.xml"], args].concat());
        assert!(status == 0 && err.contains(words) && err.is_empty() == words.is_empty(), "{err}");
    }
}

#[test]
fn a_document_with_a_control_code_gets_a_note_on_its_version() {
    let desk = Desk::with(
        "<?xml version='1.1'?><d><a k='&#9;&#10;'>&#13;&amp;#1;</a><b>&#1;</b><c k='&#31;'/></d>",
    );
    for (query, is_noted) in [("//a", false), ("//b", true), ("//c", true)] {
        let outcome = desk.run(&["query", query, "d.xml", "--output=subset"]);
        assert_eq!(outcome.err.contains("<?xml version=\"1.1\"?>"), is_noted, "{outcome:?}");
    }
}

#[test]
fn merged_schemas_fit_their_files_past_the_limits() {
    let desk = Desk::with("<a k='1'><c0>5</c0><x>1</x></a>");
    let wide = |name: &str, count| String::from_iter((0..count).map(|n| format!("<{name}{n}/>")));
    desk.write(
        "e.xml",
        format!("<d><a>{}</a><a k='no'><x y='1'>abc</x><x/></a></d>", wide("c", 2000)),
    );
    desk.write("f.xml", format!("<a>{}</a>", wide("f", 1500)));
    desk.write("g.xml", format!("<a>{}</a>", wide("g", 1500)));
    for name in ["d", "e", "f", "g"] {
        desk.ok(&["query", "//a", &format!("{name}.xml"), "--print-schema", "--to", name]);
    }
    for both in [["--schema=d", "--schema=e"], ["--schema=e", "--schema=d"]] {
        let outcome = desk.run(&["query", "//a[@k]", "d.xml", "e.xml", both[0], both[1]]);
        let rows = Vec::from_iter(outcome.out.lines());
        assert!(rows.len() == 2 && rows[0].contains(r#""c0":5"#), "{outcome:?}");
        assert!(rows[0].contains("<x>1</x>") && rows[1].contains(">abc</x><x/>"), "{outcome:?}");
        assert!(outcome.err.contains("so #xml keeps") && !outcome.err.contains("left out"));
    }
    let merge =
        |one, other| desk.run(&["query", "--print-schema", "--schema", one, "--schema", other]);
    assert_eq!(merge("f", "g").err.matches("2,000 columns").count(), 1);
    assert_eq!(merge("e", "e").err, "");
}

#[test]
fn an_input_is_never_replaced() {
    let desk = Desk::with(XML);
    desk.write("q.txt", "//r");
    desk.write("s.txt", "t string");
    desk.write("d.dtd", "");
    assert_eq!(desk.shell("ln -s d.xml link.csv; ln d.xml twin.csv").status, 0);
    for to in ["d.xml", "./d.xml", "link.csv", "twin.csv", "q.txt", "s.txt"] {
        desk.fails(
            &["query", "-f", "q.txt", "d.xml", "--schema=s.txt", "--output=csv", "--to", to],
            "is an input",
        );
    }
    desk.fails(&["query", "//r", "d.xml", "--to", "d.dtd"], "a part of an input");
    desk.fails(&["query", "//r", ".", "--to", "d.xml"], "is an input");
    desk.fails(&["query", "//r", "d.xml", "--to", "."], "is a folder");
    assert!(desk.shell("arb-query //r - --to d.xml < d.xml").err.contains("is an input"));
    assert_eq!(desk.ok(&["query", "-c", "//r", "d.xml"]), "2\n");
    // A folder does not read its tables.
    for to in ["o.csv", "o.csv", "o.parquet", "o.parquet"] {
        desk.ok(&["query", "//t", ".", "--to", to]);
    }
}

#[test]
fn a_failure_or_a_kill_leaves_the_earlier_file() {
    let records = String::from_iter((0..20_000).map(|n| format!("<r>{}</r>", n * 7919)));
    let desk = Desk::with(&format!("<d>{records}<r>late</r></d>"));
    desk.write("s.txt", "#text int64");
    desk.write("o.parquet", "earlier");
    let files = desk.files();
    desk.fails(&["query", "//r", "d.xml", "--schema=s.txt", "--to=o.parquet"], "\"late\"");

    assert_eq!(desk.shell("arb-import -q d.xml").status, 0);
    let full = desk.shell(
        "trap '' XFSZ; ulimit -f 8; arb-query //r d.arb --to o.parquet; s=$?; rm d.arb; exit $s",
    );
    assert!(full.status == 2 && full.err.contains("cannot write o.parquet"), "{full:?}");

    // It has begun once it has taken more than a pipe holds.
    let mut child = desk.command(&["query", "//r", "-", "--to=o.parquet"]).spawn().unwrap();
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(format!("<d>{}", records.repeat(8)).as_bytes())
        .unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(desk.shell("cat o.parquet").out, "earlier");
    assert!(!cfg!(target_os = "linux") || desk.files() == files);
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_no_parquet() {
    let desk = Desk::with(XML);
    let terminal = std::fs::File::options().write(true).open("/dev/ptmx").unwrap();
    let mut command = desk.command(&["query", "//t", "d.xml", "--output=parquet"]);
    let outcome = crate::Outcome::from(command.stdout(terminal).output().unwrap());
    assert!(outcome.status == 2 && outcome.err.contains("add --to FILE"), "{outcome:?}");
}

#[test]
fn schemas_are_printed_merged_and_used() {
    let desk = Desk::with(XML);
    desk.write("e.xml", "<r id='x'><t/><t/></r>");
    desk.ok(&["query", "//r", "d.xml", "--print-schema", "--to=d.schema"]);
    desk.ok(&["query", "//r", "e.xml", "--print-schema", "--to=e.schema"]);
    let both = ["--schema=d.schema", "--schema=e.schema"];
    assert_eq!(
        desk.ok(&["query", "--print-schema", both[0], both[1]]),
        "@id  string\nt    list of string\n"
    );
    assert_eq!(
        desk.ok(&["query", "//r[1]", "d.xml", both[0], both[1]]),
        "{\"@id\":\"1\",\"t\":[\"x\"]}\n"
    );
    desk.fails(&["query", "//r", "d.xml", "--schema=e.xml"], "e.xml:1: expected a type");
}

#[test]
fn the_suggested_records_are_a_command_that_runs() {
    let items = "<item n='1'><tag>x</tag><tag>y</tag></item>".repeat(9);
    let desk = Desk::with("");
    desk.write("it's.xml", format!("<site><head><k>1</k></head><items>{items}</items></site>"));
    let hint = desk.run(&["info", "it's.xml", "--paths"]).err;
    let commands = Vec::from_iter(hint.lines().skip(1));
    assert_eq!(
        commands,
        [r"  arb-query /site/items/item 'it'\''s.xml' --all-fields --to item.parquet"]
    );
    assert_eq!(desk.shell(&format!("{} && head -c4 item.parquet", commands[0])).out, "PAR1");
}

#[test]
fn whole_records_of_a_raw_dump_need_no_temporary_file() {
    let records =
        String::from_iter((0..60_000).map(|n| format!("<r id='{n}'><t>text {n}</t></r>")));
    let desk = Desk::with(&format!("<d>{records}<r id='late'><t>a & b</t></r></d>"));
    let outcome = desk.shell(
        "set -e; o='--lenient --memory 1M'; arb-import -q d.xml --lenient 2> /dev/null
         arb-query //r d.arb --memory 1M --all-fields --to imported.parquet
         cat d.xml | arb-query //r - $o --all-fields --to piped.parquet
         export TMPDIR=/nonexistent
         arb-query //r d.xml $o --all-fields --to twice.parquet
         cat d.xml | arb-query //r - $o --print-schema > d.schema
         cat d.xml | arb-query //r - $o --schema d.schema --to once.parquet
         for way in piped twice once; do cmp imported.parquet $way.parquet; done; cat d.schema",
    );
    assert_eq!((outcome.status, &*outcome.out), (0, "@id  string\nt    string\n"), "{outcome:?}");
    // Each of the four commands tells once what it has mended.
    assert_eq!(outcome.err.matches("arb-query: mended").count(), 4, "{outcome:?}");
}
