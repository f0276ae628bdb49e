//! Runs the cases of tests/cases/*.toml in every configuration.

use crate::configuration::{self, Configuration};
use arbdb::{ImportOptions, Output, OutputFormat, QueryOptions, Result};
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    /// For the cases that have none of their own.
    document: String,
    case: Vec<Case>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Case {
    name: String,
    documents: Vec<String>,
    query: String,
    // The options are named as on the command line.
    select: Vec<String>,
    namespaces: BTreeMap<String, String>,
    strict_namespaces: bool,
    characters: bool,
    strip_whitespace: bool,
    output: Form,
    wrap: Option<String>,
    with_document: bool,
    limit: Option<u64>,
    /// The lines of output; for `count`, one for each selected predicate.
    expect: Option<Vec<String>>,
    /// The error's kind, and a part of its message.
    error: Option<(String, String)>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Form {
    #[default]
    Xml,
    Text,
    Path,
    Marked,
    Count,
}

impl Case {
    fn run(&self, configuration: Configuration) -> Result<Vec<String>> {
        let options = ImportOptions::new().strip_whitespace(self.strip_whitespace);
        let imported = configuration.import_with(&self.documents, options)?;
        let options = QueryOptions::new()
            .characters(self.characters)
            .strict_namespaces(self.strict_namespaces);
        let options = self.select.iter().fold(options, QueryOptions::select);
        let options = self
            .namespaces
            .iter()
            .fold(options, |options, (prefix, uri)| options.namespace(prefix, uri));
        let query = options.compile(&self.query)?;
        let run = self.limit.into_iter().fold(imported.run(&query), arbdb::Run::limit);
        let format = match self.output {
            Form::Count => return Ok(run.count()?.counts().iter().map(u64::to_string).collect()),
            Form::Xml => OutputFormat::Xml,
            Form::Text => OutputFormat::Text,
            Form::Path => OutputFormat::Path,
            Form::Marked => OutputFormat::Marked,
        };
        let output = self
            .wrap
            .iter()
            .fold(Output::new(format), Output::wrap)
            .with_document(self.with_document);
        let mut bytes = Vec::new();
        run.write(&output, &mut bytes)?;
        Ok(String::from_utf8(bytes).unwrap().split_terminator('\n').map(String::from).collect())
    }

    fn check(&self, configuration: Configuration) -> Result<(), String> {
        match (self.run(configuration), &self.expect, &self.error) {
            (Ok(lines), Some(expected), None) if lines == *expected => Ok(()),
            (Err(error), None, Some((kind, message)))
                if format!("{:?}", error.kind()) == *kind
                    && error.to_string().contains(message) =>
            {
                Ok(())
            }
            (Ok(lines), ..) => Err(format!("gives {lines:?}")),
            (Err(error), ..) => Err(format!("fails with {:?}: {error}", error.kind())),
        }
    }
}

#[test]
fn every_case_in_every_configuration() {
    let mut failures = Vec::new();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases")).unwrap() {
        let path = entry.unwrap().path();
        let file: File = toml::from_str(&std::fs::read_to_string(&path).unwrap())
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        for mut case in file.case {
            if case.documents.is_empty() {
                case.documents.push(file.document.clone());
            }
            failures.extend(configuration::ALL.into_iter().find_map(|configuration| {
                let fault = case.check(configuration).err()?;
                Some(format!(
                    "{}: \"{}\" with {configuration:?} {fault}",
                    path.display(),
                    case.name
                ))
            }));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
