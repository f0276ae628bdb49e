//! Pipes, terminals, links and modes, and systems that refuse what most allow.

#![cfg(unix)]

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;

use crate::Desk;

#[test]
fn a_closed_pipe_keeps_the_verdict() {
    let dtd = "<!DOCTYPE r [<!ELEMENT r (a*)><!ELEMENT a EMPTY>]>";
    let desk = Desk::with(&format!("{dtd}<r>{}</r>", "<a>x</a>".repeat(20_000)));
    desk.write("holds.arbc", "pattern p = a; assert one: p;");
    desk.write("fails.arbc", "pattern p = a; assert one: p; assert two: not p;");
    for (args, status) in [
        (["check", "--valid", "d.xml"], 1),
        (["check", "holds.arbc", "d.xml"], 0),
        (["check", "fails.arbc", "d.xml"], 1),
        (["check", "--satisfiable", "fails.arbc"], 1),
    ] {
        let (_, closed) = std::io::pipe().unwrap();
        let output = desk.command(&args).stdout(closed).output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(status), &b""[..]), "{args:?}");
    }
}

#[test]
fn force_keeps_the_mode_and_follows_a_link() {
    let desk = Desk::with("<a><b/><b/></a>");
    desk.write("e.xml", "<e/>");
    let outcome = desk.shell(
        "set -e; mkdir far; arb-import -q d.xml -o far/p.arb; chmod 640 far/p.arb
         ln -s p.arb far/near.arb; ln -s far/near.arb link.arb; ln -s far/new.arb dangling.arb
         arb-import -q e.xml -o link.arb --force; arb-import -q e.xml -o dangling.arb --force
         test -L link.arb; arb-query -c /e far/p.arb far/new.arb; ls -l far/p.arb | cut -c-10
         arb-import -q d.xml -o s --split 1M; chmod 600 s/*; arb-import -q d.xml -o s --split 1M --force
         ls -l s/* | cut -c-10; ln -s e.xml trap.arb; ln -s loop.arb loop.arb",
    );
    assert_eq!((outcome.status, &*outcome.out), (0, "2\n-rw-r-----\n-rw-------\n"), "{outcome:?}");
    desk.fails(&["import", "d.xml", "-o", "trap.arb", "--force"], "never overwritten");
    desk.fails(&["import", "d.xml", "-o", "loop.arb", "--force"], "symbolic links");
}

#[test]
fn names_are_shown_without_control_codes() {
    let desk = Desk::with("");
    desk.write("good/a\x1b[31m.xml", "<a xmlns='\u{9b}'>\u{9b}</a>");
    desk.write("good/b\x1b[31m.txt", "no document");
    desk.write("bad/a\x1b[31m.xml", "<a>\u{9b}<b></a>");
    for args in [
        &["query", "/a", "bad"][..],
        &["query", "/a", "good", "--with-document", "--output", "path"],
        &["info", "good", "--documents"],
        &["info", "good", "--paths"],
    ] {
        let outcome = desk.run(args);
        let shown = outcome.out + &outcome.err;
        assert!(shown.contains(r"\u{1b}[31m") && !shown.contains(['\x1b', '\u{9b}']), "{shown:?}");
    }
}

#[test]
fn streams_that_do_not_block_are_waited_for() {
    let desk = Desk::with("");
    let ends = || {
        let (ours, theirs) = UnixStream::pair().unwrap();
        theirs.set_nonblocking(true).unwrap();
        (ours, OwnedFd::from(theirs))
    };
    let (mut input, stdin) = ends();
    let (mut output, stdout) = ends();
    let mut child =
        desk.command(&["query", "//b", "-"]).stdin(stdin).stdout(stdout).spawn().unwrap();
    let pause = || std::thread::sleep(std::time::Duration::from_millis(200));
    pause();
    write!(input, "<a>{}</a>", "<b>text</b>".repeat(50_000)).unwrap();
    drop(input);
    let mut first = [0];
    output.read_exact(&mut first).unwrap();
    pause();
    let rest = output.read_to_end(&mut Vec::new()).unwrap();
    assert_eq!((child.wait().unwrap().code(), 1 + rest), (Some(0), 12 * 50_000));
}

#[test]
#[cfg(target_os = "linux")]
fn a_pipe_is_not_enlarged_for_little_output() {
    let desk = Desk::with("<a/>");
    let (reader, writer) = std::io::pipe().unwrap();
    let size = || rustix::pipe::fcntl_getpipe_size(&reader).unwrap();
    let before = size();
    assert!(desk.command(&["query", "/a", "d.xml"]).stdout(writer).status().unwrap().success());
    assert_eq!(size(), before);
}

/// strace makes the calls fail, as a sandbox or a network file system would.
#[test]
#[cfg(target_os = "linux")]
fn an_import_outlasts_refused_calls() {
    let desk = Desk::with("<a>text</a>");
    if desk.shell("strace -o /dev/null true").status != 0 {
        return;
    }
    for (refusal, note) in [
        ("link,linkat:error=EPERM", ""),
        ("link,linkat,renameat2:error=EINVAL", ""),
        ("fsync:error=EINVAL", ""),
        ("fsync:error=EACCES:when=2", "cannot sync the folder"),
    ] {
        let import = format!("strace -f -o /dev/null -e inject={refusal} arb-import -q d.xml");
        let outcome = desk.shell(&format!("{import} && {import} --force && arb-query /a d.arb"));
        assert!(outcome.out == "<a>text</a>\n" && outcome.err.contains(note), "{outcome:?}");
        assert_eq!(desk.files(), ["d.arb", "d.xml"]);
        std::fs::remove_file(desk.0.path().join("d.arb")).unwrap();
    }
}

#[test]
fn scans_spell_characters_with_no_temporary_file() {
    // As a database, these characters would be too many for memory.
    let record = format!("<w k='an'>banana é{}</w><v>an</v>", "-".repeat(3000));
    let desk = Desk::with(&format!("<d>{}</d>", record.repeat(2000)));
    assert_eq!(desk.run(&["import", "d.xml"]).status, 0);
    desk.write("n.tmnf", "QUERY :- Label[w].Child.Label['a'].NextSibling.Label['n'];");
    let outcome = desk.shell("ulimit -f 0; arb-query -c -f n.tmnf d.arb --memory 64K");
    assert_eq!((&*outcome.out, &*outcome.err), ("4000\n", ""));
}
