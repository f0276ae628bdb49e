//! Makes one store of databases, documents and folders.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use arbdb_base::{Notes, Resources};
use arbdb_input::{Input, InputFiles, Listing, Options, PassedOver, import_temporary, refuse_gaps};
use arbdb_store::Store;

use crate::source::{first_path, inputs};
use crate::{Error, ErrorKind, ImportOptions, ImportReport, Result, Settings, Source};

/// Later databases are opened for each read: a folder of shards may have thousands.
const KEPT_OPEN: usize = 32;

enum Part {
    Database(Store),
    /// Databases of an earlier version. Neighbours are converted together.
    Outdated(Vec<Input>),
    /// Neighbours are imported together.
    Documents(Vec<Input>),
}

/// All that is known of some sources before any document is read.
pub(crate) struct Opening {
    pub gathering: Gathering,
    pub files: InputFiles,
    pub options: Options,
    pub resources: Resources,
    /// The input that temporary files go beside.
    pub home: Option<PathBuf>,
}

impl Opening {
    pub fn new(
        sources: impl IntoIterator<Item: Into<Source>>,
        options: &ImportOptions,
        settings: &Settings,
    ) -> Result<Self> {
        options.refuse_shards()?;
        let inputs = inputs(sources)?;
        let home = first_path(&inputs).map(Path::to_owned);
        let resources = settings.resources(home.as_deref())?;
        let options = options.lower();
        let files = InputFiles::new(&inputs, &options);
        let gathering = Gathering::of(inputs, &options, &resources)?;
        Ok(Self { gathering, files, options, resources, home })
    }
}

/// Inputs whose databases are open, so that a bad one is not found after a long import.
pub(crate) struct Gathering {
    parts: Vec<Part>,
    options: Options,
    passed_over: PassedOver,
    /// A caller that gives `found_in` has itself chosen among the files of that folder.
    is_whole: bool,
}

impl Gathering {
    pub fn of(inputs: Vec<Input>, options: &Options, resources: &Resources) -> Result<Self> {
        let is_whole = options.found_in.is_empty();
        let mut options = Options { is_part: true, ..options.clone() };
        let mut parts = Vec::new();
        let mut passed_over = PassedOver::default();
        for input in inputs {
            if let Input::Path(folder) = &input
                && folder.is_dir()
            {
                // An import of the whole folder says the same notes.
                let listing = Listing::of(folder, &options, &Notes::default())?;
                if listing.paths().any(is_database) {
                    let listing = Listing::of(folder, &options, &resources.notes)?;
                    let (files, others) = sift(folder, listing, &options, resources)?;
                    options.found_in.push(folder.clone());
                    passed_over.add(others.count, &others.first);
                    files.into_iter().try_for_each(|file| add(&mut parts, Input::Path(file)))?;
                    continue;
                }
            }
            add(&mut parts, input)?;
        }
        Ok(Self { parts, options, passed_over, is_whole })
    }

    /// The inputs, if none is a database.
    pub fn take_documents(&mut self) -> Option<Vec<Input>> {
        match &mut self.parts[..] {
            [Part::Documents(inputs)] if self.passed_over.count == 0 => {
                Some(std::mem::take(inputs))
            }
            _ => None,
        }
    }

    /// Imports the documents.
    pub fn finish(self, resources: &Resources) -> Result<(Store, Option<ImportReport>)> {
        let mut stores = Vec::new();
        let mut total = None;
        for part in self.parts {
            stores.push(match part {
                Part::Database(store) => store,
                Part::Outdated(inputs) => {
                    let (store, report) =
                        import_temporary(&inputs, &Options::default(), resources)?;
                    resources.notes.extend(conversion_note(&inputs));
                    store.standing_for(report.input_bytes)
                }
                Part::Documents(inputs) => {
                    let (store, report) = import_temporary(&inputs, &self.options, resources)?;
                    total.get_or_insert_with(ImportReport::empty).add(&report);
                    store
                }
            });
        }
        if self.is_whole && (total.is_some() || !self.options.found_in.is_empty()) {
            self.options.note_idle_globs(&resources.notes);
        }
        let notes = resources.notes.finish();
        if let Some(total) = &mut total {
            total.pass_over(&self.passed_over);
            total.notes = notes;
        }
        Ok((Store::chain(stores), total))
    }
}

/// The files to read in `folder`, unless they would give results twice or leave some out.
pub(crate) fn sift(
    folder: &Path,
    listing: Listing,
    options: &Options,
    resources: &Resources,
) -> Result<(Vec<PathBuf>, PassedOver)> {
    let (files, others) = listing.sift(options, resources)?;
    refuse_twins(folder, &files)?;
    if options.include.is_empty() && options.exclude.is_empty() {
        refuse_gaps(&files)?;
    } else if files.iter().any(|file| is_database(file)) {
        // A shard that the user leaves out is no gap. The mark of an unfinished split still counts.
        let all = Listing::of(folder, &Options::default(), &Notes::default());
        let all: Vec<_> = all.iter().flat_map(Listing::paths).map(Path::to_owned).collect();
        refuse_gaps(&all)?;
        let is_mark = |file: &&PathBuf| file.ends_with(arbdb_input::UNFINISHED);
        all.iter().filter(is_mark).try_for_each(|mark| Store::open(mark).map(drop))?;
    }
    Ok((files, others))
}

fn add(parts: &mut Vec<Part>, input: Input) -> Result<()> {
    match (input, parts.last_mut()) {
        (Input::Path(path), last) if arbdb_store::is_outdated(&path) => match last {
            Some(Part::Outdated(inputs)) => inputs.push(Input::Path(path)),
            _ => parts.push(Part::Outdated(vec![Input::Path(path)])),
        },
        (Input::Path(path), _) if is_database(&path) => {
            let open = if parts.len() < KEPT_OPEN { Store::open } else { Store::open_released };
            parts.push(Part::Database(open(&path)?))
        }
        (input, Some(Part::Documents(inputs))) => inputs.push(input),
        (input, _) => parts.push(Part::Documents(vec![input])),
    }
    Ok(())
}

fn conversion_note(inputs: &[Input]) -> Option<arbdb_base::Note> {
    let [Input::Path(path), others @ ..] = inputs else { return None };
    let path = path.display();
    let sentence = match others.len() {
        0 => format!(
            "{path} has an earlier format, and is copied each time it is opened; \
             convert it once with: arb-import {path} -o NEW.arb"
        ),
        more => format!(
            "{path} and {more} more have an earlier format, and are copied each time they are \
             opened; convert each once, in its place, with: arb-import FILE -o NEW.arb && mv NEW.arb FILE"
        ),
    };
    Some(arbdb_base::Note::among("databases of an earlier format", sentence))
}

/// A file named `*.arb` counts whatever it holds, so that damage is not reported as bad XML.
fn is_database(path: &Path) -> bool {
    (path.extension().is_some_and(|end| end == "arb") && !path.is_dir())
        || arbdb_store::is_database(path)
}

/// A database is written beside its document by default. Reading both would give each result twice.
fn refuse_twins(folder: &Path, files: &[PathBuf]) -> Result<()> {
    let (databases, documents): (Vec<_>, Vec<_>) = files.iter().partition(|file| is_database(file));
    let stems: HashMap<_, _> =
        databases.into_iter().map(|file| (file.with_extension(""), file)).collect();
    for document in documents {
        let shorter = |path: &PathBuf| path.extension().map(|_| path.with_extension(""));
        let mut names = std::iter::successors(Some(document.clone()), shorter);
        if let Some(database) = names.find_map(|name| stems.get(&name)) {
            let message = format!(
                "{} and {} probably hold the same document; name the files you mean, such as {}",
                document.display(),
                database.display(),
                folder.join("*.arb").display(),
            );
            return Err(Error::new(ErrorKind::Usage, message));
        }
    }
    Ok(())
}
