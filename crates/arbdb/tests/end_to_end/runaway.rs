//! Short queries that ask for more than any machine has. Each is answered or refused, and a test that
//! tried to do what they say would never end.

use arbdb::{ErrorKind, Output, OutputFormat, Query, Result};

use crate::configuration::{ALL, Imported};

fn answer(imported: &Imported, text: &str) -> Result<String> {
    let query = Query::compile(text)?;
    let mut bytes = Vec::new();
    imported.run(&query).limit(3).write(&Output::new(OutputFormat::Text), &mut bytes)?;
    Ok(String::from_utf8(bytes).unwrap().trim_end().replace('\n', " "))
}

fn small() -> Imported {
    ALL[1].import("<a>1</a>")
}

#[track_caller]
fn answered_or_refused(imported: &Imported, query: &str, expected: &str) {
    match answer(imported, query) {
        Ok(found) => assert_eq!(found, expected, "{query}"),
        Err(error) => assert_eq!(error.kind(), ErrorKind::Limit, "{query}: {error}"),
    }
}

#[test]
fn a_huge_range_is_not_built() {
    let imported = small();
    for (query, expected) in [
        ("1 to 1e15", "1 2 3"),
        ("count(1 to 1e15)", "1000000000000000"),
        ("count(a to 1e15)", "1000000000000000"),
        ("exists(1 to 1e15)", "true"),
        ("(1 to 1e15)[7]", "7"),
        ("(1 to 1e15)[last()]", "1000000000000000"),
        ("head(1 to 1e15)", "1"),
        ("subsequence(1 to 1e15, 1e14, 1)", "100000000000000"),
        ("let $r := 1 to 1e15 return count($r) - count($r)", "0"),
        ("for $i in 1 to 1e15 return $i * 2", "2 4 6"),
        ("some $i in 1 to 1e15 satisfies $i = 9", "true"),
        ("count(1e15 to 1)", "0"),
    ] {
        assert_eq!(answer(&imported, query).unwrap(), expected, "{query}");
    }
    assert_eq!(imported.count(&Query::compile("1 to 1e15").unwrap()), 1_000_000_000_000_000);
}

#[test]
fn work_on_a_huge_range_is_answered_or_refused() {
    let imported = small();
    for (query, expected) in [
        ("count(1 to 1e300)", "none"),
        ("count(1 to 1 div 0)", "none"),
        ("count(-1e300 to 0)", "none"),
        ("reverse(1 to 1e15)", "1000000000000000 999999999999999 999999999999998"),
        ("count(tail(1 to 1e15))", "999999999999999"),
        ("max(1 to 1e15)", "1000000000000000"),
        ("sum(1 to 1e15) > 0", "true"),
        ("0 = (1 to 1e15)", "false"),
        ("count(a[. = (2 to 1e15)])", "0"),
        ("count((1 to 1e15, 1 to 1e15))", "2000000000000000"),
        ("count((1 to 1e15)[. < 0])", "0"),
        ("count(sort(1 to 1e15))", "1000000000000000"),
        ("count(distinct-values(1 to 1e15))", "1000000000000000"),
        ("string-join(1 to 1e15) = ''", "false"),
        ("count(array{1 to 1e15})", "1"),
        ("every $i in 1 to 1e15 satisfies $i > 0", "true"),
        ("every $i in 1 to 1e5, $j in 1 to 1e5, $k in 1 to 1e5 satisfies $i + $j + $k > 0", "true"),
        ("count(for $i in 1 to 1e6 return for $j in 1 to 1e6 return $i + $j)", "1000000000000"),
    ] {
        answered_or_refused(&imported, query, expected);
    }
}

#[test]
fn doubling_by_let_is_answered_or_refused() {
    let imported = small();
    for (start, double, end, expected) in [
        ("1", "$x + $x", "$x", "1152921504606847000"),
        ("a", "$x | $x", "$x", "1"),
        ("a", "$x[. = $x]", "$x", "1"),
        ("a = 1", "$x and $x", "$x", "true"),
        ("a", "$x/../a[$x]", "count($x)", "1"),
        ("'x'", "$x || $x", "string-length($x)", "1152921504606847000"),
        ("string(a)", "concat($x, $x)", "contains($x, '2')", "false"),
        ("1", "($x, $x)", "count($x)", "1152921504606847000"),
        ("a", "($x, $x)", "sum($x)", "1152921504606847000"),
        ("1", "[$x, $x]", "count(data($x))", "1152921504606847000"),
        ("1", "map{'l': $x, 'r': $x}", "deep-equal($x, $x)", "true"),
    ] {
        let doublings = format!(", $x := {double}").repeat(60);
        let query = format!("let $x := {start}{doublings} return {end}");
        answered_or_refused(&imported, &query, expected);
        answered_or_refused(&imported, &format!("/self::node() ! ({query})"), expected);
    }
}

#[test]
fn long_or_deep_spellings_are_answered_or_refused_on_a_small_stack() {
    let test = || {
        let imported = small();
        for depth in [30, 190, 3000, 100_000] {
            let nest = |before: &str, core, after: &str| {
                before.repeat(depth) + core + &after.repeat(depth)
            };
            for (query, expected) in [
                (nest("(:", "", ":)") + "a", "1".into()),
                (nest("[", "a", "]"), nest("[", "\"1\"", "]")),
                (nest("array{", "a", "}"), nest("[", "\"1\"", "]")),
                (nest("map{'k': ", "1", "}"), nest("{\"k\":", "1", "}")),
                (nest("", "a", " ! ."), "1".into()),
                (nest("", "a", " ! number(.)"), "1".into()),
                (nest("", "a", ", ()"), "1".into()),
                (nest("", "a", " eq 1"), "true".into()),
                (nest("", "a", " to 1"), "1".into()),
                (nest("", "(a, 2)", "[. = 1]"), "1".into()),
                (format!("for $x in a{} return $x", ", $x in $x".repeat(depth)), "1".into()),
                (format!("let $x := a{} return $x", ", $x := $x/.".repeat(depth)), "1".into()),
            ] {
                answered_or_refused(&imported, &query, &expected);
            }
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_runaway_replace_is_answered_or_refused() {
    let imported = small();
    let tenfold = " => replace('.', '$0$0$0$0$0$0$0$0$0$0')".repeat(15);
    for start in ["'1'", "a"] {
        let length = format!("string-length({start}{tenfold})");
        answered_or_refused(&imported, &length, "1000000000000000");
        answered_or_refused(&imported, &format!("count(a[contains({start}{tenfold}, '2')])"), "0");
        answered_or_refused(&imported, &format!("{start}{tenfold}"), "too long to print");
    }
    let squares = ", $x := replace($x, '.', $x)".repeat(9);
    answered_or_refused(&imported, &format!("let $x := a || a{squares} return $x = ''"), "false");
}
