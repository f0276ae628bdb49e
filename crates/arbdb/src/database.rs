use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arbdb_base::Resources;
use arbdb_dtd::Dtd;
use arbdb_dtd::files::Pipes;
use arbdb_engine::Collection;
use arbdb_input::InputFiles;

use crate::gather::Opening;
use crate::nodes::describe;
use crate::run::Target;
use crate::{
    ImportOptions, ImportReport, NodeKind, Nodes, PathCount, Query, Result, Rows, Run, Settings,
    Source,
};

/// One or more documents, ready for queries. It never changes, is cheap to clone, and serves
/// several threads at once.
#[derive(Clone)]
pub struct Database(Arc<Inner>);

struct Inner {
    collection: Collection,
    resources: Resources,
    /// The input that temporary files go beside.
    home: Option<PathBuf>,
    report: Option<ImportReport>,
    external_entities: bool,
    /// Keeps a DTD from a pipe, which validation reads again.
    pipes: Pipes,
    inputs: InputFiles,
}

impl Database {
    /// Opens a database, a folder, or a document, which is first imported to a temporary file.
    pub fn open(source: impl Into<Source>) -> Result<Self> {
        Self::open_with([source], &ImportOptions::new(), &Settings::new())
    }

    /// Opens a document that is held in memory.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Result<Self> {
        Self::open(Source::bytes("bytes", bytes))
    }

    /// Opens any mix of databases and documents as one collection, in the order given.
    /// `options` apply to the documents, and `settings` also to all later work.
    ///
    /// ```
    /// use arbdb::{Database, ImportOptions, Query, Settings, Source};
    ///
    /// let sources = [Source::bytes("one", "<a/>"), Source::bytes("two", "<a><a/></a>")];
    /// let database = Database::open_with(sources, &ImportOptions::new(), &Settings::new())?;
    /// assert_eq!(database.count(&Query::compile("//a")?)?, 3);
    /// # Ok::<(), arbdb::Error>(())
    /// ```
    pub fn open_with(
        sources: impl IntoIterator<Item: Into<Source>>,
        options: &ImportOptions,
        settings: &Settings,
    ) -> Result<Self> {
        Self::of(Opening::new(sources, options, settings)?)
    }

    pub(crate) fn of(opening: Opening) -> Result<Self> {
        let Opening { gathering, files, options, resources, home } = opening;
        let (store, report) = gathering.finish(&resources)?;
        let pipes = options.pipes;
        let (collection, external_entities) = (Collection::new(store), options.external_entities);
        Ok(Self(Arc::new(Inner {
            collection,
            resources,
            home,
            report,
            external_entities,
            pipes,
            inputs: files,
        })))
    }

    /// The number of results, over all of the query's [names](Query::names).
    pub fn count(&self, query: &Query) -> Result<u64> {
        Ok(self.run(query).count()?.selected())
    }

    /// The results, in document order.
    pub fn nodes(&self, query: &Query) -> Result<Nodes> {
        self.run(query).nodes()
    }

    /// The results as rows of values: the query's fields, or else each node's string value, or
    /// the one number, string or boolean.
    pub fn rows(&self, query: &Query) -> Result<Rows> {
        self.run(query).rows()
    }

    /// Prepares to run `query`, with more choices than [`count`](Self::count),
    /// [`nodes`](Self::nodes) and [`rows`](Self::rows) give.
    pub fn run<'a>(&'a self, query: &'a Query) -> Run<'a> {
        Run::new(Target::Database(self), query)
    }

    /// A sentence for each part of `query` that may mislead: a name that no node has, one that also
    /// occurs under another prefix, or a date that is compared as a number.
    pub fn hints(&self, query: &Query) -> Vec<String> {
        query.plan.hints(Some(self.collection().store().labels()))
    }

    /// What was imported on opening, unless all the sources were databases.
    pub fn import_report(&self) -> Option<&ImportReport> {
        self.0.report.as_ref()
    }

    /// The bytes on disk.
    pub fn size(&self) -> u64 {
        self.collection().store().size()
    }

    /// The number of nodes, those of the documents themselves included.
    pub fn node_count(&self) -> u64 {
        self.collection().store().nodes()
    }

    /// The number of documents.
    pub fn document_count(&self) -> u64 {
        self.collection().store().documents()
    }

    /// The documents' names, in order.
    pub fn document_names(&self) -> impl Iterator<Item = Result<String>> {
        let store = self.collection().store();
        (0..store.documents()).map(|index| Ok(store.document(index)?.name))
    }

    /// Counts the nodes by kind, name and namespace, in one scan. The list is in that order.
    pub fn labels(&self) -> Result<Vec<LabelCount>> {
        let (store, mut totals) = (self.collection().store(), BTreeMap::new());
        for (label, total) in store.labels().iter().zip(store.label_totals(&self.0.resources)?) {
            let (count, bytes) = totals.entry(describe(label)).or_default();
            *count += total.nodes;
            *bytes += total.bytes;
        }
        let used = totals.into_iter().filter(|&(_, (count, _))| count > 0);
        let owned = used.map(|((kind, name, namespace), (count, bytes))| LabelCount {
            kind,
            name: name.into(),
            namespace: namespace.map(String::from),
            count,
            bytes,
        });
        Ok(owned.collect())
    }

    /// The paths of elements and attributes as a tree, in pre-order, from two scans. It has at most
    /// 2,000 entries, and leaves out the rarest names where an element has very many.
    ///
    /// ```
    /// let database = arbdb::Database::from_bytes("<a><b>x</b><b k='1'/></a>")?;
    /// let paths = database.paths()?;
    /// let lines: Vec<_> = paths.iter().map(|p| (p.depth(), p.name(), p.count())).collect();
    /// assert_eq!(lines, [(0, "a", 1), (1, "b", 2), (2, "@k", 1)]);
    /// # Ok::<(), arbdb::Error>(())
    /// ```
    pub fn paths(&self) -> Result<Vec<PathCount>> {
        arbdb_engine::paths(self.collection().store(), &self.0.resources)
    }

    /// Checks every byte against its checksum, and the tree's structure. Queries check only what they read.
    pub fn verify(&self) -> Result<()> {
        self.collection().store().verify(&self.0.resources)
    }

    pub(crate) fn input_files(&self) -> &InputFiles {
        &self.0.inputs
    }

    pub(crate) fn collection(&self) -> &Collection {
        &self.0.collection
    }

    pub(crate) fn load_dtd(&self, file: &Path) -> Result<Dtd> {
        Dtd::load(file, self.0.external_entities, &self.0.pipes)
    }

    pub(crate) fn resources(&self, instead: Option<&Settings>) -> Result<Resources> {
        match instead {
            Some(settings) => settings.resources(self.0.home.as_deref()),
            None => {
                let notes = self.0.resources.notes.fresh();
                Ok(Resources { notes, ..self.0.resources.clone() })
            }
        }
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database")
            .field("documents", &self.document_count())
            .field("nodes", &self.node_count())
            .finish_non_exhaustive()
    }
}

/// How many nodes have one kind and name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelCount {
    kind: NodeKind,
    name: String,
    namespace: Option<String>,
    count: u64,
    bytes: u64,
}

impl LabelCount {
    /// What the nodes are.
    pub fn kind(&self) -> NodeKind {
        self.kind
    }

    /// As [`Node::name`](crate::Node::name).
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The URI of the name's namespace.
    pub fn namespace(&self) -> Option<&str> {
        self.namespace.as_deref()
    }

    /// The number of nodes.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The bytes that their values take in the database. An element has those of the text that
    /// its content starts with, and texts have the rest.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }
}
