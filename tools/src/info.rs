//! `arb-info`.

use std::cmp::Reverse;
use std::path::PathBuf;

use arbdb::internal::printable;
use arbdb::{Database, NodeKind, PathCount, Result};
use clap::Parser;

use crate::options::{ReadArgs, ResourceArgs};
use crate::progress::Meter;
use crate::report::{Status, note, note_import, plural, print, size};
use crate::suggestions::suggestions;

const EXAMPLES: &str = "\
Examples:
  arb-info dblp.arb --paths               # the tree of paths, with counts and samples
  arb-info dblp.xml.gz --head 100         # a quick look at a huge dump
  arb-info dblp.arb                       # sizes, and the labels with their counts and bytes
  arb-info dblp.arb --verify              # check every block";

/// Describe XML, treebanks or Arb databases: their sizes, labels and paths
#[derive(Debug, Parser)]
#[command(name = "arb-info", version, before_help = EXAMPLES)]
#[command(after_help = "Exit status: 0 if done, 2 on an error, damage included.")]
pub struct Args {
    /// Databases, documents, folders, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Show the tree of paths, with counts and sample values
    ///
    /// It takes the place of the sizes and labels.
    #[arg(long)]
    paths: bool,
    /// Also list the documents' names
    #[arg(long)]
    documents: bool,
    /// Check every block against its checksum
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: Args) -> Result<Status> {
    let meter = Meter::new("arb-info");
    if args.paths && !args.verify && !args.documents {
        let opened = args.read.open_lazily("arb-info", &args.inputs, &args.resources, &meter)?;
        let found = opened.paths()?;
        meter.clear();
        let report = opened.report().filter(|_| opened.database().is_none());
        report.inspect(|report| note_import("arb-info", report));
        print(&paths(&found))?;
        suggest(&found, &args.inputs);
        return Ok(Status::Success);
    }
    let database = args.read.open("arb-info", &args.inputs, &args.resources, &meter)?;
    if args.verify {
        database.verify()?;
    }
    let found = if args.paths { database.paths()? } else { Vec::new() };
    let mut text = if args.paths { paths(&found) } else { summary(&database)? };
    meter.clear();
    if args.documents {
        text += "\ndocument names\n";
        for name in database.document_names() {
            text += &format!("  {}\n", printable(&name?));
            if text.len() > 64 << 10 {
                print(&std::mem::take(&mut text))?;
            }
        }
    }
    if args.verify {
        text += "\nverified: no damage\n";
    }
    print(&text)?;
    suggest(&found, &args.inputs);
    Ok(Status::Success)
}

fn suggest(paths: &[PathCount], inputs: &[PathBuf]) {
    let (purpose, commands) = suggestions(paths, inputs);
    if !commands.is_empty() {
        note(format_args!("arb-info: hint: {purpose}, run\n  {}", commands.join("\n  ")));
    }
}

fn paths(paths: &[PathCount]) -> String {
    let width = paths.iter().map(|path| path.count().to_string().len()).max().unwrap_or(0);
    let mut text = String::new();
    for path in paths {
        let indent = "  ".repeat(path.depth());
        text += &format!("{:>width$}  {indent}{}", path.count(), path.name());
        if path.is_recursive() {
            text += " *";
        }
        if let Some(sample) = path.sample() {
            text += &format!("  \"{}\"", printable(sample));
        }
        if let count @ 1.. = path.omitted() {
            text += &format!("  ({} left out)", plural(count, "rarer node"));
        }
        text += "\n";
    }
    if paths.iter().any(|path| path.is_recursive()) {
        text += "\n* occurs within itself; its children are listed once, for all its occurrences\n";
    }
    text
}

fn summary(database: &Database) -> Result<String> {
    let mut labels = database.labels()?;
    let total = |kind| labels.iter().filter(|l| l.kind() == kind).map(|l| l.count()).sum::<u64>();
    let mut text = format!("{:<14}{}\n", "size", size(database.size()));
    for (name, count) in [
        ("documents", database.document_count()),
        ("nodes", database.node_count()),
        ("elements", total(NodeKind::Element)),
        ("attributes", total(NodeKind::Attribute)),
        ("texts", total(NodeKind::Text)),
        ("comments", total(NodeKind::Comment)),
        ("instructions", total(NodeKind::ProcessingInstruction)),
    ] {
        text += &format!("{name:<14}{count}\n");
    }
    let is_named = |kind| matches!(kind, NodeKind::Element | NodeKind::Attribute);
    let values = labels.iter().map(|label| label.bytes()).sum();
    let unnamed = labels.iter().filter(|l| !is_named(l.kind())).map(|l| l.bytes()).sum();
    text += &format!("{:<14}{}", "values", size(values));
    text.extend(
        (unnamed > 0)
            .then(|| format!(", {} in comments, instructions and mixed text", size(unnamed))),
    );
    text += "\n";
    labels.retain(|label| is_named(label.kind()));
    labels.sort_by_key(|label| Reverse(label.count()));
    text += &format!("{:<14}{}\n\n", "labels", labels.len());
    let width = labels.first().map_or(0, |label| label.count().to_string().len());
    for label in &labels {
        let at = if label.kind() == NodeKind::Attribute { "@" } else { "" };
        text += &format!("  {:>width$}  {at}{}", label.count(), label.name());
        text.extend(label.namespace().map(|uri| format!("  ({})", printable(uri))));
        text.extend((label.bytes() > 0).then(|| format!("  {}", size(label.bytes()))));
        text += "\n";
    }
    Ok(text)
}
