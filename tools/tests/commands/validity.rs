//! `arb-check --valid`.

use crate::Desk;

/// The lines of a check that must find faults, and say nothing else.
#[track_caller]
fn faults(desk: &Desk, args: &[&str]) -> Vec<String> {
    let outcome = desk.run(&[&["check", "--valid"], args].concat());
    assert!(outcome.status == 1 && outcome.err.is_empty(), "{outcome:?}");
    outcome.out.lines().map(String::from).collect()
}

#[test]
fn each_fault_says_what_was_expected_and_found() {
    let desk = Desk::with(
        "<!DOCTYPE top [
           <!ELEMENT r ANY> <!ELEMENT e EMPTY> <!ELEMENT s (e, (m | s)?)> <!ELEMENT m (#PCDATA | e)*>
           <!ATTLIST r xmlns:p CDATA #FIXED 'urn:p' need CDATA #REQUIRED>
           <!ATTLIST e id ID #IMPLIED to IDREFS #IMPLIED file ENTITY #IMPLIED n NMTOKEN #IMPLIED>
           <!ATTLIST m type NOTATION (png) #IMPLIED>
         ]>
         <r xmlns:p='urn:q' xmlns:z='urn:z'>
           <e id='a' to='a b'/> <e id='a' file='f' n='x y'/> <e id='1'><!----></e> <e><![CDATA[]]></e>
           <s/> <s><e/><e/></s> <s><e/>so</s> <s>&#32;<e/></s> <m type='gif'><u/></m>
         </r>",
    );
    let expected = r#"
/: in the DTD, @type of <m> lists the undeclared notation png
/r[1]: expected the root <top>, found <r>; @xmlns:p: expected "urn:p", found "urn:q"; @xmlns:z is not declared; @need is required
/r[1]/e[1]: @to: no element has the ID "b"
/r[1]/e[2]: @id: an earlier element has the ID "a"; @file: "f" is no unparsed entity; @n: expected a name token, found "x y"
/r[1]/e[3]: @id: expected a name without a colon, found "1"; expected no content, found a comment
/r[1]/e[4]: expected no content, found some
/r[1]/s[1]: expected <e>, found the end
/r[1]/s[2]: expected <m>, <s> or the end after child 1, <e>, found <e>
/r[1]/s[3]: expected <m>, <s> or the end after child 1, <e>, found the text "so"
/r[1]/s[4]: expected elements only, found a CDATA section or a character reference
/r[1]/m[1]: @type: expected "png", found "gif"; expected <e> or text, found <u>
/r[1]/m[1]/u[1]: <u> is not declared"#;
    let expected: Vec<_> = expected.lines().skip(1).collect();
    assert_eq!(faults(&desk, &["d.xml"]), expected);
    assert_eq!(faults(&desk, &["d.xml", "--limit=2"]), expected[..2]);
    assert!(faults(&desk, &["d.xml", "--limit=0"]).is_empty());
    assert_eq!(
        faults(&desk, &["d.xml", "--output=jsonl"])[2],
        r#"{"document":"d.xml","path":"/r[1]/e[1]","faults":["@to: no element has the ID \"b\""]}"#
    );
}

#[test]
fn another_dtd_applies_to_a_database_as_to_its_document() {
    let desk = Desk::with(
        "<!DOCTYPE r [<!ELEMENT r EMPTY> <!NOTATION png SYSTEM 'png'> <!ENTITY f SYSTEM 'f' NDATA png>]>
         <r><e id=' a ' to='a' file='f' v=' 1  2'/><e/></r>",
    );
    desk.write(
        "new.dtd",
        "<!ELEMENT r (e*)> <!ELEMENT e EMPTY>
         <!ATTLIST e id ID #IMPLIED to IDREF 'b' file ENTITY #IMPLIED v NMTOKENS #FIXED '1 2'>",
    );
    desk.ok(&["import", "d.xml"]);
    for input in ["d.xml", "d.arb"] {
        let found = faults(&desk, &["--dtd", "new.dtd", input]);
        assert_eq!(found, [r#"/r[1]/e[2]: @to: no element has the ID "b""#]);
    }
}

#[test]
fn a_missing_dtd_is_an_error() {
    let desk = Desk::with("<r/>");
    desk.write("lost.xml", "<!DOCTYPE r SYSTEM 'lost.dtd'><r/>");
    desk.write("r.dtd", "<!ELEMENT r EMPTY>");
    desk.fails(&["check", "--valid", "d.xml"], "d.xml has no DTD; name one with --dtd");
    desk.fails(&["check", "--valid", "lost.xml"], "lost.xml needs the DTD \"lost.dtd\"");
    desk.fails(&["check", "--valid"], "no input");
    desk.ok(&["import", "lost.xml"]);
    desk.fails(&["check", "--valid", "--dtd=none.dtd", "lost.arb"], "none.dtd");
    assert_eq!(desk.ok(&["check", "--valid", "--dtd=r.dtd", "d.xml", "lost.arb"]), "");
}

#[test]
fn large_models_and_deep_documents() {
    // Made deterministic, the first model would have 2^40 states.
    let names: Vec<_> = (0..300).map(|index| format!("n{index}")).collect();
    let mut text = format!(
        "<!DOCTYPE r [<!ELEMENT r (p, q, d)> <!ELEMENT p ((a|b)*, a{})> <!ELEMENT q ({}?)>
         <!ELEMENT d (d?)> <!ELEMENT a EMPTY> <!ELEMENT b EMPTY>",
        ",(a|b)".repeat(40),
        names.join("?,"),
    );
    text.extend(names.iter().map(|name| format!("<!ELEMENT {name} EMPTY>")));
    text += "]><r><p>";
    text.extend((0..3000u64).map(|n| ["<a/>", "<b/>"][(n * n * n % 1009 % 2) as usize]));
    text += &format!("<a/>{}</p><q><{}/></q>", "<b/>".repeat(40), names.join("/><"));
    text += &format!("{}{}</r>", "<d>".repeat(100_000), "</d>".repeat(100_000));
    let desk = Desk::with(&text);
    assert_eq!(desk.ok(&["check", "--valid", "d.xml"]), "");
    desk.write("d.xml", text.replace("</p>", "<b/></p>"));
    let expected = "/r[1]/p[1]: expected <a> or <b> after child 3042, <b>, found the end";
    assert_eq!(faults(&desk, &["d.xml"]), [expected]);
}

#[test]
fn an_undeclared_parameter_entity_and_a_repeated_notation_are_faults() {
    let desk = Desk::with(
        "<!DOCTYPE r [<!ELEMENT r EMPTY> <!NOTATION n SYSTEM 'a'> <!NOTATION n SYSTEM 'b'> %typo;]><r/>",
    );
    let lines = faults(&desk, &["d.xml"]).concat();
    assert!(lines.contains("the notation n is declared twice"), "{lines}");
    assert!(lines.contains("%typo; is not declared"), "{lines}");
}

#[test]
fn the_parts_of_a_dtd_may_lie_elsewhere_with_external_entities() {
    let desk = Desk::with("<r><e/></r>");
    desk.write("main/r.dtd", "<!ENTITY % m SYSTEM '../common/m.mod'> %m; <!ELEMENT r (e*)>");
    desk.write("common/m.mod", "<!ELEMENT e EMPTY>");
    desk.write("c.arbc", "pattern p = r(e); assert x: p;");
    desk.ok(&["import", "d.xml"]);
    for task in [["--valid", "d.xml"], ["--valid", "d.arb"], ["--satisfiable", "c.arbc"]] {
        let args = [&["check", "--dtd", "main/r.dtd"], &task[..]].concat();
        desk.fails(&args, "--external-entities");
        let outcome = desk.run(&[&args[..], &["--external-entities"]].concat());
        assert!(outcome.status == 0 && outcome.err.is_empty(), "{outcome:?}");
    }
}
