//! `--help`, `--generate`, and what a newcomer's slips are answered with.

use crate::Desk;

const COMMANDS: [&str; 4] = ["import", "query", "info", "check"];

/// The lines under `Examples:`, which must follow the summary.
fn examples(desk: &Desk, command: &str) -> Vec<String> {
    let help = desk.ok(&[command, "--help"]);
    let mut lines = help.lines().skip(2);
    assert_eq!(lines.next(), Some("Examples:"));
    lines.take_while(|line| !line.is_empty()).map(|line| line.trim().to_owned()).collect()
}

#[test]
#[cfg(unix)]
fn the_examples_run_and_find_something() {
    let desk = Desk::with(
        "<!DOCTYPE dblp [<!ELEMENT dblp (article*)> <!ELEMENT article (author+, title, year)>\
         <!ELEMENT author (#PCDATA)> <!ELEMENT title (#PCDATA)> <!ELEMENT year (#PCDATA)>]>\
         <dblp><article><author>A</author><title>T</title><year>2004</year></article></dblp>",
    );
    desk.write("pubmed/1.xml", "<a/>");
    desk.write("treebank.ptb", "(S (VP go)) (VP (NP (PP to)))");
    desk.write("keys.arbc", "pattern titled = article(title); assert sane: titled;");
    assert_eq!(desk.shell("gzip < d.xml > dblp.xml.gz && arb-import treebank.ptb").status, 0);
    for command in COMMANDS {
        let examples = examples(&desk, command);
        assert!(examples.len() >= 3);
        for example in examples {
            let outcome = desk.shell(&example);
            let is_quiet = command == "import" || outcome.err.is_empty();
            assert!(outcome.status == 0 && is_quiet, "{example}: {outcome:?}");
        }
    }
}

#[test]
fn without_arguments_a_command_shows_its_help() {
    let desk = Desk::with("<a/>");
    COMMANDS.iter().for_each(|command| desk.fails(&[command], "Examples:"));
}

#[test]
fn completions_and_manual_pages_have_every_option() {
    let desk = Desk::with("<a/>");
    for command in COMMANDS {
        let help = desk.ok(&[command, "--help"]);
        let words = help.split(|c: char| !(c.is_ascii_lowercase() || c == '-'));
        let options: Vec<_> = words.filter_map(|word| word.strip_prefix("--")).collect();
        assert!(options.contains(&"temp-dir") && options.contains(&"generate"));
        for what in ["bash", "elvish", "fish", "powershell", "zsh", "man"] {
            let text = desk.ok(&[command, "--generate", what]).replace("\\-", "-");
            assert!(text.contains(&format!("arb-{command}")), "{what}");
            assert_eq!(options.iter().find(|option| !text.contains(*option)), None, "{what}");
        }
        let page = desk.ok(&[command, "--generate=man"]).replace("\\-", "-").replace("\\*(Aq", "'");
        assert!(examples(&desk, command).iter().all(|example| page.contains(example)));
        desk.fails(&[command, "--generate", "man", "d.xml"], "cannot be used with");
    }
}

#[test]
fn slips_get_a_hint() {
    let desk = Desk::with("<a/>");
    desk.write("c.arbc", "pattern p = a; assert x: p;");
    desk.write("d.dtd", "<!ELEMENT a EMPTY>");
    for (line, words) in [
        ("query -f c.arbc d.xml", "--lang pattern"),
        ("query //a d.xml --format csv", "--output chooses"),
        ("query //a d.xml -o out.csv", "--to FILE"),
        ("query //a d.xml --output out.csv", "--to FILE"),
        ("info d.xml -o out.txt", "> FILE"),
        ("import d.xml --to d.arb", "-o DB.arb names"),
        ("info d.xml --threads 0", "at least 1"),
        ("check d.xml c.arbc", "the constraints come first"),
        ("check --valid c.arbc d.xml", "holds constraints"),
        ("check --valid d.dtd d.xml", "give it with --dtd"),
        ("check --valid d.xml -N a=b", "cannot be used with"),
        ("import d.xml -o .", "--split"),
    ] {
        desk.fails(&line.split(' ').collect::<Vec<_>>(), words);
    }
    let noted = |args: &[&str]| desk.run(&[&["query", "d.xml", "-c"], args].concat()).err;
    assert!(noted(&["-e", "//a", "--with-document"]).contains("does nothing"));
    assert!(noted(&["-e", "//a", "--select", "A"]).contains("does nothing"));
    assert_eq!(noted(&["-e", "A :- Root;", "--select", "A"]), "");
    assert_eq!(noted(&["-e", "//a", "-e", "A :- Root;", "--select", "A"]), "");
    assert_eq!(noted(&["-f", "c.arbc", "--lang", "pattern", "--select", "p"]), "");
}
