//! The inputs of one run, of which databases are open and documents are not read yet.

use std::path::{Path, PathBuf};

use arbdb_base::Resources;

use crate::gather::Opening;
use crate::raw::Raw;
use crate::run::Target;
use crate::{
    Database, ImportOptions, ImportReport, PathCount, Query, Result, Run, Settings, Source,
};

/// Databases, or documents that one run will read.
pub struct Opened(Inner);

enum Inner {
    /// Some of the inputs are databases, so the documents among them are imported.
    Database(Database),
    Raw(Box<Documents>),
}

pub(crate) struct Documents {
    pub raw: Raw,
    pub settings: Settings,
    /// The input that temporary files go beside.
    pub home: Option<PathBuf>,
}

impl Documents {
    fn resources(&self) -> Result<Resources> {
        self.settings.resources(self.home.as_deref())
    }
}

impl Opened {
    /// As [`Database::open_with`].
    pub fn new(
        sources: impl IntoIterator<Item: Into<Source>>,
        options: &ImportOptions,
        settings: &Settings,
    ) -> Result<Self> {
        let mut opening = Opening::new(sources, options, settings)?;
        Ok(Self(match opening.gathering.take_documents() {
            Some(inputs) => {
                let Opening { files, options, home, .. } = opening;
                let raw = Raw::new(inputs, files, options);
                Inner::Raw(Documents { raw, settings: settings.clone(), home }.into())
            }
            None => Inner::Database(Database::of(opening)?),
        }))
    }

    /// If there is one, all about the inputs is known before the run.
    pub fn database(&self) -> Option<&Database> {
        if let Inner::Database(database) = &self.0 { Some(database) } else { None }
    }

    /// Documents serve only one.
    pub fn run<'a>(&'a self, query: &'a Query) -> Run<'a> {
        match &self.0 {
            Inner::Database(database) => database.run(query),
            Inner::Raw(documents) => Run::new(Target::Documents(documents), query),
        }
    }

    /// As [`Database::paths`].
    pub fn paths(&self) -> Result<Vec<PathCount>> {
        match &self.0 {
            Inner::Database(database) => database.paths(),
            Inner::Raw(documents) => {
                let resources = documents.raw.fit(documents.resources()?);
                documents.raw.paths(&resources).inspect(|_| drop(resources.notes.finish()))
            }
        }
    }

    /// The database to [validate](Database::validate); none if documents have proved valid as they
    /// were read.
    pub fn unless_valid(&self, dtd: Option<&Path>) -> Result<Option<Database>> {
        match &self.0 {
            Inner::Database(database) => Ok(Some(database.clone())),
            Inner::Raw(documents) => {
                let Documents { raw, home, .. } = &**documents;
                let resources = documents.resources()?;
                let is_valid = raw.are_surely_valid(dtd, &raw.fit(resources.clone()))?;
                (!is_valid).then(|| raw.import(resources, home.clone())).transpose()
            }
        }
    }

    /// What has been read of documents.
    pub fn report(&self) -> Option<ImportReport> {
        match &self.0 {
            Inner::Database(database) => database.import_report().cloned(),
            Inner::Raw(documents) => documents.raw.report(),
        }
    }

    /// As [`Database::hints`]. Those on the names in documents need a run that has read them all.
    pub fn hints(&self, query: &Query) -> Vec<String> {
        match &self.0 {
            Inner::Database(database) => database.hints(query),
            Inner::Raw(documents) => documents.raw.hints(&query.plan),
        }
    }

    pub(crate) fn documents(&self) -> Option<&Documents> {
        if let Inner::Raw(documents) = &self.0 { Some(documents) } else { None }
    }
}
