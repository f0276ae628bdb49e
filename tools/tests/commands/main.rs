//! The commands, run as a user runs them.

mod arranged;
mod failures;
mod files;
mod folders;
mod help;
mod inputs;
mod mending;
mod misleading;
mod outputs;
mod satisfiability;
mod shards;
mod slips;
mod streams;
mod system;
mod validity;

use std::io::Write;
use std::process::{Command, Output, Stdio};

/// A folder in which commands run.
struct Desk(tempfile::TempDir);

#[derive(Debug)]
struct Outcome {
    status: i32,
    out: String,
    err: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let status = output.status.code().unwrap();
        Self { status, out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Desk {
    /// A desk with `xml` in the file `d.xml`.
    fn with(xml: &str) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("d.xml", xml);
        desk
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(match args[0] {
            "import" => env!("CARGO_BIN_EXE_arb-import"),
            "check" => env!("CARGO_BIN_EXE_arb-check"),
            "info" => env!("CARGO_BIN_EXE_arb-info"),
            _ => env!("CARGO_BIN_EXE_arb-query"),
        });
        command.args(&args[1..]).current_dir(self.0.path()).env_remove("TMPDIR");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn feed(&self, args: &[&str], input: &str) -> Outcome {
        let mut child = self.command(args).spawn().unwrap();
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        child.wait_with_output().unwrap().into()
    }

    /// Runs a line of the shell, in which the commands have their names.
    #[cfg(unix)]
    fn shell(&self, line: &str) -> Outcome {
        let commands = std::path::Path::new(env!("CARGO_BIN_EXE_arb-query")).parent().unwrap();
        let path = format!("{}:{}", commands.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("bash");
        shell.args(["-c", line]).env("PATH", path).current_dir(self.0.path());
        shell.output().unwrap().into()
    }

    fn run(&self, args: &[&str]) -> Outcome {
        self.feed(args, "")
    }

    /// The output of a command that must succeed.
    #[track_caller]
    fn ok(&self, args: &[&str]) -> String {
        let outcome = self.run(args);
        assert_eq!(outcome.status, 0, "{outcome:?}");
        outcome.out
    }

    /// Checks that a command fails with a message that has `words`, and prints nothing else.
    #[track_caller]
    fn fails(&self, args: &[&str], words: &str) {
        let outcome = self.run(args);
        assert!(
            outcome.status == 2 && outcome.out.is_empty() && outcome.err.contains(words),
            "{outcome:?}"
        );
    }

    /// The nodes of `d.xml` at which `body` holds, in the given form.
    #[track_caller]
    fn show(&self, form: &str, body: &str) -> String {
        self.ok(&["query", &format!("Q :- {body};"), "d.xml", "--output", form])
    }
}
