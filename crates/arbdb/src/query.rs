use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use arbdb_output::records::RecordSchema;
use arbdb_output::{Arrangement, Sample, Schema};
use arbdb_plan::locality::{Course, Locality, Shown};
use arbdb_plan::{self as plan, Plan};

use crate::{Error, OutputFormat, Result, Source};

/// A compiled query, or several that are run together. It fits any database, and is cheap to clone.
///
/// ```
/// use arbdb::{ErrorKind, Query};
///
/// let query = Query::compile("Title :- V.Label[book].Child.Label[title];")?;
/// assert!(query.names().eq(["Title"]));
///
/// let error = Query::compile("Title :- Laef;").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Query);
/// assert_eq!(error.position().map(|at| at.column), Some(10));
/// # Ok::<(), arbdb::Error>(())
/// ```
#[derive(Clone)]
pub struct Query {
    pub(crate) plan: Arc<Plan>,
    pub(crate) arrangement: Arrangement,
    /// Of the rows as they are found, and once they are arranged.
    pub(crate) found: Arc<Schema>,
    pub(crate) schema: Arc<Schema>,
    pub(crate) records: Records,
}

/// Whether the plan's last field is a whole record, and what is known of its columns.
#[derive(Clone)]
pub(crate) enum Records {
    None,
    /// Each run infers them. Until then, one column stands for them all.
    Unknown {
        strings: bool,
    },
    Known(Arc<RecordSchema>),
}

/// The field that is the record.
const RECORD: &str = "#record";

impl Query {
    /// Compiles `text` with the default [`QueryOptions`].
    pub fn compile(text: &str) -> Result<Self> {
        QueryOptions::new().compile(text)
    }

    /// A name for each set of results: the selected predicates, or the queries' numbers.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.plan.names()
    }

    /// The names of the values in a [`Row`](crate::Row): the fields, else the variables, else a
    /// map's keys, else `value`. A tally adds `count`. Whole records without a [schema](QueryOptions::schema) have theirs only
    /// in [`Rows::columns`](crate::Rows::columns).
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &str> {
        let names = self.schema.columns.iter().map(|column| &*column.name);
        let is_known = |name: &&str| *name != RECORD || matches!(self.records, Records::None);
        names.filter(is_known).collect::<Vec<_>>().into_iter()
    }

    /// The format that suits the results: JSON Lines for whole records and maps, TSV for tuples, fields or
    /// a tally, and else XML.
    pub fn default_format(&self) -> OutputFormat {
        if !matches!(self.records, Records::None) {
            OutputFormat::Jsonl
        } else if self.plan.is_table() || self.arrangement.tally {
            OutputFormat::Tsv
        } else if self.schema.has_keys {
            OutputFormat::Jsonl
        } else {
            OutputFormat::Xml
        }
    }

    /// The TMNF program and the plan, and whether its rows [stream](crate::stream), for people to read.
    pub fn explain(&self) -> String {
        self.explain_for(Shown::Content)
    }

    /// A tally and a sample hold their rows, even to count them.
    pub(crate) fn shown_by_count(&self) -> Shown {
        let Arrangement { sample, tally, .. } = self.arrangement;
        if tally || sample.is_some() { Shown::Nodes } else { Shown::Nothing }
    }

    pub(crate) fn explain_for(&self, shown: Shown) -> String {
        let twice = match self.infers() && shown != Shown::Nothing && self.is_serial() {
            true => "# without --schema, files are read twice, and a pipe is imported first\n",
            false => "",
        };
        format!("{}{}{twice}", self.plan, Locality::new(&self.plan, shown))
    }

    /// Whether it is for whole records, whose columns depend on all of them.
    pub(crate) fn infers(&self) -> bool {
        matches!(self.records, Records::Unknown { .. })
    }

    /// Whether each batch of a stream gives its own rows.
    pub(crate) fn is_serial(&self) -> bool {
        matches!(Locality::new(&self.plan, Shown::Content).course(), Course::Serial)
    }

    /// The same query for whole records of `schema`, and notes on the columns that gave way to
    /// others.
    pub(crate) fn with_records(
        &self,
        schema: Arc<RecordSchema>,
        with_document: bool,
    ) -> Result<(Self, Vec<String>)> {
        let mut found = arbdb_engine::schema(&self.plan);
        let added = [
            (with_document, "document"),
            (found.has_several_queries(), "query"),
            (self.arrangement.tally, "count"),
        ];
        let taken: Vec<_> = added.iter().filter(|column| column.0).map(|column| column.1).collect();
        let notes = schema.spread(&mut found, &taken);
        self.arrangement.check(&found, true)?;
        let query = Self {
            schema: self.arrangement.schema(found.clone()).into(),
            found: found.into(),
            records: Records::Known(schema),
            ..self.clone()
        };
        Ok((query, notes))
    }

    pub(crate) fn record_schema(&self) -> Option<Arc<RecordSchema>> {
        if let Records::Known(schema) = &self.records { Some(schema.clone()) } else { None }
    }

    /// What can be checked of its stages so far: a sort may name a column that is not yet known.
    pub(crate) fn known_arrangement(&self) -> Arrangement {
        match self.records {
            Records::Unknown { .. } => Arrangement { sort: Vec::new(), ..self.arrangement.clone() },
            _ => self.arrangement.clone(),
        }
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Query")
            .field("names", &self.names().collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}

/// A query language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// XPath 1.0, and the core of 3.1.
    XPath,
    /// Monadic datalog with caterpillar expressions.
    Rules,
    /// Tree patterns.
    Pattern,
    /// Tregex, for bracketed treebanks. A text may hold several patterns, named `1`, `2` and so on.
    Tregex,
}

/// How a query is compiled.
///
/// ```
/// use arbdb::{Database, QueryOptions};
///
/// let options = QueryOptions::new().select("A").select("B");
/// let query = options.compile("A :- Label[a]; B :- Label[b];")?;
/// let database = Database::from_bytes("<a><b/><b/></a>")?;
/// assert_eq!(database.run(&query).count()?.counts(), [1, 2]);
/// # Ok::<(), arbdb::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct QueryOptions {
    pub(crate) plan: plan::Options,
    tally: bool,
    sort: Vec<String>,
    sample: Option<u64>,
    seed: Option<u64>,
    all_fields: bool,
    strings: bool,
    schema: Option<crate::Schema>,
}

impl QueryOptions {
    /// Tells the language from the text, and matches names as they are written.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the language. By default a text with `:-` outside quotes and comments is rules.
    pub fn language(mut self, language: Language) -> Self {
        self.plan.language = Some(match language {
            Language::XPath => plan::Language::XPath,
            Language::Rules => plan::Language::Rules,
            Language::Pattern => plan::Language::Pattern,
            Language::Tregex => plan::Language::Tregex,
        });
        self
    }

    /// Adds a predicate to report. Without any, it is `QUERY`, else the last rule's head.
    pub fn select(mut self, predicate: impl Into<String>) -> Self {
        self.plan.select.push(predicate.into());
        self
    }

    /// Lets rules see one node per character.
    pub fn characters(mut self, yes: bool) -> Self {
        self.plan.characters = yes;
        self
    }

    /// Binds a prefix, which then matches by URI.
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Self {
        self.plan.scope.namespaces.bindings.push((prefix.into(), uri.into()));
        self
    }

    /// Matches names by the standard's rule, not as they are written.
    pub fn strict_namespaces(mut self, yes: bool) -> Self {
        self.plan.scope.namespaces.strict = yes;
        self
    }

    /// Binds an XPath variable, named without its `$`, to a string.
    pub fn variable(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        let name = name.into();
        self.plan.scope.strings.push((name.strip_prefix('$').unwrap_or(&name).into(), text.into()));
        self
    }

    /// Adds a column, whose XPath is evaluated from each result. Of nodes it holds the first one's
    /// string value, or all of them if `name` ends in `[]`.
    pub fn field(mut self, name: impl Into<String>, xpath: impl Into<String>) -> Self {
        self.plan.fields.push((name.into(), xpath.into()));
        self
    }

    /// Adds a column for each attribute and child of the results, after any [fields](Self::field).
    /// Each run first reads all the results for their [`Schema`](crate::Schema), so that a path has
    /// one shape and one type in every row.
    ///
    /// ```
    /// use arbdb::{Database, QueryOptions, Value};
    ///
    /// let database = Database::from_bytes("<a><b n='1'><c>x</c></b><b n='2'><c/><c/></b></a>")?;
    /// let mut rows = database.rows(&QueryOptions::new().all_fields(true).compile("//b")?)?;
    /// assert!(rows.columns().eq(["@n", "c"]));
    /// let row = rows.next().unwrap()?;
    /// assert_eq!(row.values(), [Value::Integer(1), Value::List(vec!["x".into()])]);
    /// # Ok::<(), arbdb::Error>(())
    /// ```
    pub fn all_fields(mut self, yes: bool) -> Self {
        self.all_fields = yes;
        self
    }

    /// As [`all_fields`](Self::all_fields), with no types but strings.
    pub fn strings(mut self, yes: bool) -> Self {
        self.strings = yes;
        self
    }

    /// As [`all_fields`](Self::all_fields), with the columns of `schema`. The paths that it lacks
    /// are left out and counted in notes, and a value that does not fit is an error.
    pub fn schema(mut self, schema: crate::Schema) -> Self {
        self.schema = Some(schema);
        self
    }

    /// Gives each distinct row once, with a last column `count`: the commonest first, and ties in
    /// the order of first occurrence.
    ///
    /// ```
    /// use arbdb::{Database, QueryOptions, Value};
    ///
    /// let database = Database::from_bytes("<a><b>x</b><b>y</b><b>y</b></a>")?;
    /// let row = database.rows(&QueryOptions::new().tally(true).compile("//b")?)?.next().unwrap()?;
    /// assert_eq!(row.values(), [Value::String("y".into()), Value::Integer(2)]);
    /// # Ok::<(), arbdb::Error>(())
    /// ```
    pub fn tally(mut self, yes: bool) -> Self {
        self.tally = yes;
        self
    }

    /// Orders the rows, stably, by a column such as `year` or `count:desc`. A further call breaks
    /// the ties. A column of numbers sorts as numbers and any other by code point; absent values
    /// come last. Sorting follows sampling and tallying.
    pub fn sort(mut self, column: impl Into<String>) -> Self {
        self.sort.push(column.into());
        self
    }

    /// Keeps so many results, chosen uniformly, in their usual order.
    pub fn sample(mut self, results: u64) -> Self {
        self.sample = Some(results);
        self
    }

    /// Makes the [`sample`](Self::sample) repeatable. Without it, each compiling draws a seed.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Walks XPath as it is written, without the automata. For tests only, and no promise.
    #[doc(hidden)]
    pub fn plain(mut self, yes: bool) -> Self {
        self.plan.scope.plain = yes;
        self
    }

    /// Compiles one query.
    pub fn compile(&self, text: &str) -> Result<Query> {
        self.finish(|options| Plan::single("query", text, options))
    }

    /// Compiles queries to be run together, named `1`, `2` and so on.
    pub fn compile_all(&self, texts: impl IntoIterator<Item: AsRef<str>>) -> Result<Query> {
        let texts: Vec<_> = texts.into_iter().collect();
        let texts: Vec<_> = texts.iter().map(AsRef::as_ref).collect();
        self.finish(|options| Plan::numbered(&texts, options))
    }

    /// Compiles the query in a file, which may be UTF-8 or UTF-16.
    pub fn compile_source(&self, source: impl Into<Source>) -> Result<Query> {
        let (name, text) = source.into().text()?;
        self.finish(|options| Plan::single(&name, &text, options))
    }

    fn finish(&self, compile: impl Fn(&plan::Options) -> Result<Plan>) -> Result<Query> {
        let mut plan = compile(&self.plan)?;
        let mut records = Records::None;
        if self.all_fields || self.strings || self.schema.is_some() {
            if plan.has_values() || plan.goals.iter().any(|goal| goal.characters) {
                return Err(Error::usage(
                    "a record is an element, and this query gives none; drop --all-fields",
                ));
            }
            let mut options = self.plan.clone();
            options.fields.push((RECORD.into(), ".".into()));
            plan = compile(&options)?;
            records = Records::Unknown { strings: self.strings };
        }
        if self.seed.is_some() && self.sample.is_none() {
            return Err(Error::usage("--seed goes only with --sample"));
        }
        let seed = self.seed.unwrap_or_else(|| RandomState::new().hash_one(()));
        let sample = self.sample.map(|size| Sample { size, seed });
        let arrangement = Arrangement { sample, tally: self.tally, sort: self.sort.clone() };
        let found = Arc::new(arbdb_engine::schema(&plan));
        let schema = Arc::new(arrangement.schema(Schema::clone(&found)));
        let query = Query { plan: Arc::new(plan), arrangement, found, schema, records };
        query.known_arrangement().check(&query.found, true)?;
        let Some(given) = self.schema.as_ref().map(|given| given.0.clone()) else {
            return Ok(query);
        };
        let given = if self.strings { given.with_strings().into() } else { given };
        Ok(query.with_records(given, false)?.0)
    }
}
