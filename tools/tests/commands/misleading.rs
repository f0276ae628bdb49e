//! Answers that would mislead: they are right, or come with a note.

use crate::Desk;

#[test]
fn exponents_and_plus_signs_are_numbers() {
    let desk = Desk::with("<r><e>2e-46</e><e>0.0005</e><e>7.1</e><e> +4E0 </e><f>4</f></r>");
    for (query, count) in
        [("//e[. < 0.001]", "2\n"), ("//e[. * 2 = 8]", "1\n"), ("//e[. <= //f]", "3\n")]
    {
        assert_eq!(desk.ok(&["query", "-c", query, "d.xml"]), count);
    }
}

#[test]
fn a_date_that_is_compared_as_a_number_gets_a_hint() {
    let desk = Desk::with("<r><row d='2014-05-01'/><row d='2016-05-01'/></r>");
    let hints = |query| desk.run(&["query", "-c", query, "d.xml", "--var", "day=2015-01-01"]).err;
    for query in [
        "//row[@d >= '2015-01-01']",
        "//row['2015-01-01' < substring(@d, 1, 10)]",
        "//row[@d > $day]",
        "//row[@d > 2015-01-01]",
    ] {
        let hints = hints(query);
        assert!(hints.contains("2015-01-01") && hints.contains(" ge"), "{query}: {hints}");
    }
    assert_eq!(hints("//row[@d = '2015-01-01' or @d > '1e3' or @d < 2015 - 1]"), "");
}

#[test]
fn a_name_under_another_prefix_gets_a_hint() {
    let desk = Desk::with("<t xmlns='urn:f'><v>10</v><w/></t>");
    desk.write("e.xml", "<n:t xmlns:n='urn:f' xmlns:o='urn:o'><n:v>5</n:v><o:w/></n:t>");
    let run = |query| desk.run(&["query", query, "d.xml", "e.xml", "-N", "f=urn:f"]);
    let outcome = run("sum(//v)");
    assert!(outcome.out == "10\n" && outcome.err.contains("*:v"), "{outcome:?}");
    assert!(run("//n:*").err.contains("-N PREFIX=urn:f"));
    for query in ["//w", "//v | //n:v", "//f:v"] {
        assert_eq!(run(query).err, "", "{query}");
    }
}

#[test]
fn a_quote_that_starts_a_cell_of_tsv_gets_a_note() {
    let desk = Desk::with(&format!("<r>{}</r>", "<t>\"Hello</t><t>a \"b\"</t>".repeat(20_000)));
    let run = |form, threads| {
        desk.run(&["query", "//t", "d.xml", "--output", form, "--threads", threads])
    };
    for threads in ["1", "3"] {
        let err = run("tsv", threads).err;
        assert!(err.contains("20000 cells") && err.contains("--output csv"), "{err}");
    }
    assert_eq!(run("csv", "1").err, "");
}

#[test]
fn a_fragment_keeps_the_prefixes_of_its_types() {
    const XSI: &str = "xmlns:i=\"http://www.w3.org/2001/XMLSchema-instance\"";
    let desk = Desk::with(&format!(
        "<r xmlns:q='urn:q' {XSI}><d i:type='q:A'/><s xmlns:q='urn:s'><d><e i:type=' q:B'/></d></s>\
         <d xmlns:q='urn:own' i:type='q:C'/><d i:type='D' type='q:D'/><d i:type='z:E'/>\
         <s xmlns='urn:d'><q:d i:type='F'/></s></r>"
    ));
    let found = desk.ok(&["query", "//d | //q:d", "d.xml"]).replace(XSI, "XSI").replace('"', "'");
    let expected = [
        "<d XSI xmlns:q='urn:q' i:type='q:A'/>",
        "<d XSI xmlns:q='urn:s'><e i:type=' q:B'/></d>",
        "<d xmlns:q='urn:own' XSI i:type='q:C'/>",
        "<d XSI i:type='D' type='q:D'/>",
        "<d XSI i:type='z:E'/>",
        "<q:d xmlns:q='urn:q' XSI xmlns='urn:d' i:type='F'/>",
    ];
    assert_eq!(found.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn what_only_xml_1_1_has_is_stored_and_written() {
    let desk = Desk::with(
        "<?xml version='1.1'?><!DOCTYPE a [<!ELEMENT a ANY><!ATTLIST a k CDATA '&#1;' \
         xmlns:p CDATA #IMPLIED>]><a xmlns:p=''>&#x1B;x</a>",
    );
    assert_eq!(desk.ok(&["query", "string-length(/a)", "d.xml"]), "2\n");
    assert_eq!(desk.ok(&["query", "/a", "d.xml"]), "<a k=\"&#1;\">&#27;x</a>\n");
    desk.ok(&["check", "--valid", "d.xml"]);
}

#[test]
fn quiet_keeps_the_notes() {
    let desk = Desk::with("(S (NP (NN (cat))) (VP (VB (eats))))");
    let outcome = desk.run(&["import", "-q", "d.xml"]);
    assert!(outcome.err.starts_with("arb-import: d.xml:1: (cat) holds no word"), "{outcome:?}");
    assert_eq!((outcome.status, outcome.err.lines().count()), (0, 1));
}

#[test]
fn a_pattern_that_starts_with_a_hyphen_is_told_where_to_go() {
    let desk = Desk::with("(NP (-NONE- *))");
    for pattern in ["-NONE- > NP", "-LRB-"] {
        desk.fails(&["query", "--lang=tregex", pattern, "d.xml"], "after -e, or after --");
    }
    for flag in ["-e", "--"] {
        assert_eq!(desk.ok(&["query", "-c", "--lang=tregex", flag, "-NONE- > NP", "d.xml"]), "1\n");
    }
}

#[test]
fn a_count_says_that_it_is_no_page() {
    let desk = Desk::with("<a/>");
    for flag in ["--output=html", "--to=n.html"] {
        let outcome = desk.run(&["query", "-c", "/a", "d.xml", flag]);
        assert!(outcome.status == 0 && outcome.err.contains("bare number"), "{outcome:?}");
    }
}
