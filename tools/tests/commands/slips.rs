//! What newcomers type: it does what they mean, or they are told the cure.

use crate::{Desk, Outcome};

const BOOKS: &str =
    "<d><r id='1'><t>A&lt;</t><a>x</a><a>y</a></r><r id='2'><t>B</t><a>z</a></r></d>";
const TREES: &str = "(S (NP-SBJ (DT a) (NN b)) (VP (VB c) (NP (NN a) (NN b)) (NP (NN a) (NN b))))";
const WORDS: &str =
    "1\tCats\t_\tNOUN\t_\t_\t2\tnsubj\t_\t_\n2\tsleep\t_\tVERB\t_\t_\t0\troot\t_\t_\n\n";

fn desk() -> Desk {
    let desk = Desk::with(BOOKS);
    desk.write("t.ptb", TREES);
    desk.write("w.conllu", WORDS);
    desk
}

/// Runs `arb-query` with the words of `line`.
fn query(desk: &Desk, line: &str) -> Outcome {
    desk.run(&Vec::from_iter(["query"].into_iter().chain(line.split(' '))))
}

/// Standard error has one line with `words`, or without any it is empty.
#[track_caller]
fn says(desk: &Desk, line: &str, words: &str) {
    let Outcome { err, .. } = query(desk, line);
    let lines = usize::from(!words.is_empty());
    assert!(err.contains(words) && err.lines().count() == lines, "{line}: {err}");
}

#[test]
fn a_field_that_drops_nodes_says_so() {
    let desk = desk();
    for (field, words) in [
        ("a", "a[]=a lists them all, and a[1] asks"),
        ("by=.//a", "by[]=.//a lists them all, and (.//a)[1] asks"),
        ("t|a", "; t|a[] lists"),
        ("a --tally", "a[]=a"),
        ("a --sort a", "a[]=a"),
        ("a --to o.parquet", "a[]=a"),
        ("t,a", "one --field for each"),
        ("//t", ".//t looks within"),
    ] {
        says(&desk, &format!("//r d.xml --field {field}"), words);
    }
    for field in ["t", "a[1]", "a[last()]", "(.//a)[1]", "string(a)", "a[]", "(t,a)", "n=count(a)"]
    {
        says(&desk, &format!("//r d.xml --field {field}"), "");
    }
    says(&desk, "//a d.xml --field n=//d", "");
    assert_eq!(query(&desk, "//r d.xml --field a[]").out, "a\n[\"x\",\"y\"]\n[\"z\"]\n");
}

#[test]
fn the_first_thousand_rows_are_watched_however_they_are_read() {
    let one = "<r><a/><b/></r>";
    let (before, after) = (one.repeat(999), one.repeat(30_000));
    let last = "<r><a/><a/><b/></r><r><a/><b/><b/></r>";
    let desk = Desk::with(&format!("<d>{before}{last}{after}{last}</d>"));
    desk.ok(&["import", "d.xml"]);
    for input in ["d.xml", "d.arb"] {
        for options in ["--threads 1", "--threads 3", "--threads 3 --memory 1M"] {
            says(&desk, &format!("//r {input} --field a --field b {options}"), "a[]=a");
        }
        says(&desk, &format!("//r {input} --field a --limit 999"), "");
    }
}

#[test]
fn a_field_without_a_name_is_headed_as_in_a_record() {
    let desk = desk();
    assert_eq!(query(&desk, "//r d.xml --field @id").out, "@id\n1\n2\n");
    assert_eq!(query(&desk, "//r d.xml --field @id=@id").out, "'@id\n1\n2\n");
    assert_eq!(query(&desk, "//r d.xml --field @id+1").out, "'@id+1\n2\n3\n");
}

#[test]
fn a_file_of_several_roots_gets_a_note() {
    let desk = desk();
    says(&desk, "//r d.xml --to o.xml", "--wrap NAME or --output subset");
    for options in ["--limit 1", "--wrap all", "--output subset"] {
        says(&desk, &format!("//r d.xml --to o.xml {options}"), "");
    }
}

#[test]
fn an_ending_chooses_a_format_that_can_hold_the_results() {
    let desk = desk();
    for (line, file, content, words) in [
        ("//DT t.ptb", "o.ptb", "(DT a)\n", ""),
        ("//DT t.ptb", "o.mrg", "(DT a)\n", ""),
        ("//DT t.ptb", "o.txt", "a\n", ""),
        ("//DT t.ptb", "o.json", "{\"value\":\"a\"}\n", "JSON Lines"),
        ("//DT t.ptb", "o.ndjson", "{\"value\":\"a\"}\n", ""),
        ("//VERB w.conllu", "o.conllu", WORDS, ""),
        ("//DT t.ptb --tally", "o.txt", "value\tcount\na\t1\n", ""),
        ("//DT t.ptb --field w=.", "o.ptb", "w\na\n", "o.ptb holds tsv"),
    ] {
        says(&desk, &format!("{line} --to {file}"), words);
        assert_eq!(std::fs::read_to_string(desk.0.path().join(file)).unwrap(), content, "{line}");
    }
}

#[test]
fn a_query_that_finds_nothing_is_told_the_way() {
    let desk = desk();
    desk.ok(&["import", "d.xml"]);
    for (line, words) in [
        ("r d.xml", "//r finds it"),
        ("/r d.xml", "//r finds it"),
        ("count(r/t) d.arb", "//r finds it"),
        ("d/r[t]/a d.xml", ""),
        ("/d/r/(t|a) d.arb", ""),
        ("//late d.xml --head 1", "the part that --head reads has no element late"),
        ("//NP-SBJ t.ptb", "NP[starts-with(@label, \"NP-SBJ\")]"),
        ("//VERB/nsubj w.conllu", "*[@deprel = \"nsubj\"]"),
        ("//verb w.conllu", "did you mean VERB?"),
    ] {
        says(&desk, line, words);
    }
}

#[cfg(unix)]
#[test]
fn the_commands_suggested_for_a_treebank_find_something() {
    let desk = desk();
    for (file, count) in [("t.ptb", 2), ("w.conllu", 1)] {
        let err = desk.run(&["info", file, "--paths"]).err;
        assert!(err.contains("--tally") && err.lines().count() == 1 + count, "{err}");
        for command in err.lines().skip(1) {
            let outcome = desk.shell(command);
            assert!(outcome.status == 0 && outcome.err.is_empty(), "{command}: {outcome:?}");
        }
    }
}

#[test]
fn subtrees_are_tallied_as_brackets() {
    let desk = desk();
    let (common, rare) = ("(NP (NN a) (NN b))\t2\n", "(NP-SBJ (DT a) (NN b))\t1\n");
    let line = "//NP t.ptb --tally --output brackets";
    assert_eq!(query(&desk, line).out, [common, rare].concat());
    assert_eq!(
        query(&desk, &format!("{line} --sample 3 --sort count")).out,
        [rare, common].concat()
    );
    says(&desk, &format!("{line} --field name()"), "parquet");
    says(&desk, &format!("{line} --count"), "not subtrees");
}

#[test]
fn whole_records_make_a_page() {
    let page = query(&desk(), "//r d.xml --all-fields --output html").out;
    let row = "<tr><td class=\"number\">1</td><td dir=\"auto\">A&lt;</td><td dir=\"auto\">[\"x\",\"y\"]</td></tr>";
    assert!(page.contains("<th>t</th><th>a</th>") && page.contains(row), "{page}");
}

#[test]
fn refusals_name_the_cure() {
    let desk = desk();
    for ending in ["parquet", "arrow"] {
        says(&desk, &format!("//t d.xml --to o.{ending}"), "");
        says(&desk, &format!("//t o.{ending}"), "which Arb writes and does not read");
    }
    says(&desk, "//t https://example.org/d.xml", "pipe it in");
    says(&desk, "//t d.xml --sort .", "is called value");
    says(&desk, "//r d.xml --sort @id", "add --field '@id',");
    says(&desk, "//t d.xml --wrap all --output text", "marked or subset");
}

#[test]
fn only_a_map_or_a_variable_is_told_that_it_cannot_be_called() {
    let desk = desk();
    for (text, is_call) in [
        ("map{'a':1}('a')", true),
        ("$f(1)", true),
        ("//a[1](2)", false),
        ("1(2)", false),
        ("'a'(1)", false),
        ("$f)", false),
        ("map{'a':1}]", false),
    ] {
        let Outcome { status, err, .. } = query(&desk, &format!("{text} d.xml"));
        assert_eq!(
            (status, err.contains("a map or a variable cannot be called")),
            (2, is_call),
            "{err}"
        );
    }
}

#[test]
fn a_comparison_that_became_a_name_and_a_constant_gets_a_hint() {
    let desk = desk();
    for field in ["@id=1", "t/text()='B'", "count(a)=1"] {
        says(
            &desk,
            &format!("//r d.xml --output jsonl --field {field}"),
            &format!("write NAME={field}"),
        );
    }
    for field in ["source='d'", "@id=@id"] {
        says(&desk, &format!("//r d.xml --output jsonl --field {field}"), "");
    }
}

#[test]
fn what_a_treebank_keeps_elsewhere_gets_a_hint() {
    let desk = desk();
    says(&desk, "//*[@upos='VERB'] w.conllu", "//VERB or name()");
    says(&desk, "VERB<fixed w.conllu --lang tregex", "");
    says(&desk, "//NOUN/@head w.conllu", "its head is its parent");
    says(&desk, "VERB<nsubj w.conllu --lang tregex", "@deprel = \"nsubj\"");
    let Outcome { err, .. } = query(&desk, "VP<VB=v t.ptb --lang tregex --field v");
    assert!(err.contains("write $v"), "{err}");
}

#[test]
fn a_file_that_belies_its_ending_gets_a_note() {
    let desk = desk();
    says(&desk, "//t d.xml --output csv --to o.parquet", "holds csv in spite of its ending");
    says(&desk, "//t d.xml --count --to o.csv", "a bare number");
    says(&desk, "//r d.xml --print-schema --tally", "own columns");
    for fitting in ["csv --to o.txt", "subset --to o.xml", "jsonl --to o.jsonl"] {
        says(&desk, &format!("//t d.xml --output {fitting}"), "");
    }
    assert!(desk.run(&["import", "d.xml", "-o", "d.parquet"]).err.contains("--all-fields"));
    let copied = desk.run(&["import", "d.parquet", "--head", "1", "-o", "copy.arb"]);
    assert!(copied.err.contains("do nothing to a database"), "{}", copied.err);
}
