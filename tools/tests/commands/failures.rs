//! Statuses, errors, and what is left behind.

use std::io::{Read, Write};

use crate::Desk;

const ALL: &str = "Q :- V;";

#[test]
fn nothing_found_is_status_1_with_a_hint() {
    let desk = Desk::with("<a><title/></a>");
    let outcome = desk.run(&["query", "Q :- Label[titel];", "d.xml"]);
    assert_eq!((outcome.status, &*outcome.out), (1, ""));
    assert!(outcome.err.contains("no element titel; did you mean title?"), "{outcome:?}");
    let outcome = desk.run(&["query", "-c", "Q :- Text;", "d.xml"]);
    assert_eq!((outcome.status, &*outcome.out, &*outcome.err), (1, "0\n", ""));
}

#[test]
fn bad_inputs_get_one_message_and_leave_nothing() {
    let desk = Desk::with("<a>\n<b></a>");
    desk.write("not.arb", "just some words");
    desk.fails(&["import", "d.xml"], "d.xml:2:");
    desk.fails(&["query", ALL, "d.xml"], "d.xml:2:");
    desk.fails(&["query", "Q :- Laef;", "d.xml"], "Leaf");
    desk.fails(&["import", "absent.xml"], "absent.xml");
    desk.fails(&["query", ALL, "absent.arb"], "absent.arb");
    desk.fails(&["query", ALL, "not.arb"], "not an Arb database");
    desk.fails(&["info", "not.arb"], "not an Arb database");
    assert_eq!(desk.files(), ["d.xml", "not.arb"]);
}

#[test]
fn misuse_names_the_cure() {
    let desk = Desk::with("<a/>");
    desk.fails(&["query", ALL], "no input");
    desk.fails(&["query", ALL, "-", "-"], "only once");
    desk.fails(&["query", ALL, "d.xml", "--wrap", "a b"], "--wrap");
    desk.fails(&["query", ALL, "d.xml", "--wrap", "a", "--output", "text"], "--wrap");
    desk.fails(&["query", ALL, "d.xml", "--temp-dir", "absent"], "--temp-dir");
    desk.fails(&["query", ALL, "d.xml", "--memory", "lots"], "64M");
    desk.fails(&["import", "-"], "-o");
    desk.fails(&["import", "d.xml", "d.xml"], "-o");
}

#[test]
fn damage_is_an_error() {
    let desk = Desk::with("<a>some text</a>");
    desk.ok(&["import", "d.xml"]);
    let mut bytes = std::fs::read(desk.0.path().join("d.arb")).unwrap();
    desk.write("cut.arb", &bytes[..bytes.len() - 1]);
    desk.fails(&["query", ALL, "cut.arb"], "cut.arb");
    let text = bytes.windows(4).position(|window| window == b"some").unwrap();
    bytes[text] ^= 1;
    desk.write("d.arb", bytes);
    desk.fails(&["info", "--verify", "d.arb"], "d.arb");
    desk.fails(&["query", ALL, "d.arb"], "d.arb");
}

#[test]
fn a_closed_pipe_is_quiet() {
    let desk = Desk::with(&format!("<a>{}</a>", "<b>text</b>".repeat(100_000)));
    let mut child = desk.command(&["query", ALL, "d.xml"]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
}

#[test]
#[cfg(target_os = "linux")]
fn a_kill_leaves_no_files() {
    let desk = Desk::with("<a/>");
    for args in [&["import", "-", "-o", "out.arb"][..], &["query", ALL, "-", "--temp-dir", "."]] {
        let mut child = desk.command(args).spawn().unwrap();
        // Far more than a pipe holds, so the command is at work when this returns.
        let start = format!("<a>{}", "<b>text</b>".repeat(1_000_000));
        child.stdin.as_mut().unwrap().write_all(start.as_bytes()).unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!(desk.files(), ["d.xml"]);
    }
}

#[test]
fn help_opens_with_examples() {
    let desk = Desk::with("");
    for command in ["import", "query", "info"] {
        assert_eq!(desk.ok(&[command, "--help"]).lines().nth(2), Some("Examples:"));
    }
}
