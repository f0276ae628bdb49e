//! The `console` blocks of the README and of docs/ print what they say they print.
//!
//! In a block, `$ ` starts a shell command, which goes on after a trailing `\` or inside an open
//! quote. The lines up to the next command are its exact standard output. The blocks of a
//! page share one temporary folder, which has the samples both at its top and in datasets/samples.

#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

struct Example {
    line: usize,
    command: String,
    output: String,
}

fn unfinished(command: &str) -> bool {
    let mut quote = None;
    for character in command.chars().filter(|character| "'\"".contains(*character)) {
        match quote {
            None => quote = Some(character),
            Some(open) if open == character => quote = None,
            Some(_) => {}
        }
    }
    quote.is_some() || command.ends_with('\\')
}

fn examples(page: &str) -> Vec<Example> {
    let mut examples: Vec<Example> = Vec::new();
    let mut lines = (1..).zip(page.lines());
    while lines.any(|(_, text)| text == "```console") {
        let first = examples.len();
        for (line, text) in lines.by_ref().take_while(|(_, text)| *text != "```") {
            match (examples[first..].last_mut(), text.strip_prefix("$ ")) {
                (Some(last), _) if unfinished(&last.command) => {
                    last.command += &format!("\n{text}")
                }
                (_, Some(command)) => {
                    examples.push(Example { line, command: command.into(), output: String::new() })
                }
                (Some(last), None) => last.output += &format!("{text}\n"),
                (None, None) => panic!("line {line}: a console block must start with `$ `"),
            }
        }
    }
    examples
}

fn files(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

#[test]
fn console_blocks_print_what_they_show() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let commands = Path::new(env!("CARGO_BIN_EXE_arb-query")).parent().unwrap();
    let path = format!("{}:{}", commands.display(), std::env::var("PATH").unwrap());
    let docs =
        files(&root.join("docs")).filter(|file| file.extension().is_some_and(|end| end == "md"));

    let (mut ran, mut failures) = (0, Vec::new());
    for page in docs.chain([root.join("README.md")]) {
        let folder = tempfile::tempdir().unwrap();
        let samples = folder.path().join("datasets/samples");
        fs::create_dir_all(&samples).unwrap();
        for sample in files(&root.join("datasets/samples")) {
            for place in [folder.path(), &samples] {
                fs::copy(&sample, place.join(sample.file_name().unwrap())).unwrap();
            }
        }
        for Example { line, command, output } in examples(&fs::read_to_string(&page).unwrap()) {
            let mut shell = Command::new("sh");
            shell
                .args(["-c", &command])
                .env("PATH", &path)
                .current_dir(&folder)
                .stdin(Stdio::null());
            let result = shell.output().unwrap();
            let [stdout, stderr] =
                [&result.stdout, &result.stderr].map(|bytes| String::from_utf8_lossy(bytes));
            // Status 1 is "nothing found". An error passes only where the page shows its message.
            let failed = !matches!(result.status.code(), Some(0 | 1)) && output.is_empty();
            if stdout != output || failed {
                let place = format!("{}:{line}", page.display());
                failures.push(format!(
                    "{place}: $ {command}\nshows:\n{output}prints:\n{stdout}{stderr}"
                ));
            }
            ran += 1;
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(ran > 0, "no example was found");
}
