//! A compiled query with the shape of its results.

use std::path::PathBuf;

use arbdb::internal::{self, Column, Form, FormatKind, Notes, ValueType};
use arbdb::{Language, Output, OutputFormat, QueryOptions, Schema};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyMapping};

use crate::errors::{raise, usage};
use crate::options::{at_least, choice};
use crate::{arrow, schemas, worker};

#[pyclass(frozen, module = "arbdb._native")]
#[derive(Clone)]
pub struct Query {
    pub compiled: arbdb::Query,
    /// With `document` first, if that is wanted.
    pub columns: Vec<Column>,
    /// The same, as Arrow has them, and a note on each that it renames.
    pub arrow_columns: Vec<Column>,
    renamed: Vec<String>,
    /// Columns that the caller will add.
    reserved: Vec<String>,
    /// It is for whole records, and has no schema yet.
    #[pyo3(get)]
    lacks_schema: bool,
    /// They are inputs too.
    pub schema_files: Vec<PathBuf>,
    pub with_document: bool,
    pub form: Form,
    pub limit: Option<u64>,
}

#[pymethods]
impl Query {
    #[new]
    #[pyo3(signature = (
        text, *, fields = None, variables = None, namespaces = None, strict_namespaces = false,
        lang = None, select = None, characters = false, limit = None, output = "text",
        with_document = false, tally = false, sort = None, sample = None, seed = None,
        all_fields = false, strings = false, schema = None, reserved = Vec::new()
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords")]
    fn new(
        py: Python<'_>,
        text: String,
        fields: Option<Bound<'_, PyAny>>,
        variables: Option<Bound<'_, PyAny>>,
        namespaces: Option<Bound<'_, PyAny>>,
        strict_namespaces: bool,
        lang: Option<&str>,
        select: Option<String>,
        characters: bool,
        limit: Option<i64>,
        output: &str,
        with_document: bool,
        tally: bool,
        sort: Option<Bound<'_, PyAny>>,
        sample: Option<i64>,
        seed: Option<i128>,
        all_fields: bool,
        strings: bool,
        schema: Option<Bound<'_, PyAny>>,
        reserved: Vec<String>,
    ) -> PyResult<Self> {
        let mut options =
            QueryOptions::new().strict_namespaces(strict_namespaces).characters(characters);
        for (name, xpath) in pairs("fields", fields)? {
            options = options.field(name, xpath);
        }
        for (name, text) in pairs("variables", variables)? {
            options = options.variable(name, text);
        }
        for (prefix, uri) in pairs("namespaces", namespaces)? {
            options = options.namespace(prefix, uri);
        }
        if let Some(lang) = lang {
            use Language::{Pattern, Rules, Tregex, XPath};
            let languages =
                [("xpath", XPath), ("rules", Rules), ("pattern", Pattern), ("tregex", Tregex)];
            options = options.language(choice("lang", lang, &languages)?);
        }
        if let Some(predicate) = select {
            options = options.select(predicate);
        }
        options = columns_to_sort(sort)?.into_iter().fold(options.tally(tally), QueryOptions::sort);
        if let Some(sample) = sample {
            options = options.sample(at_least("sample", sample, 0)?);
        }
        if let Some(seed) = seed {
            let seed = u64::try_from(seed);
            options = options.seed(seed.map_err(|_| usage("seed must be from 0 to 2**64 - 1"))?);
        }
        options = options.all_fields(all_fields).strings(strings);
        let (given, schema_files) = schema.as_ref().map(schemas::schema).transpose()?.unzip();
        options = given.into_iter().fold(options, QueryOptions::schema);
        let lacks_schema = (all_fields || strings) && schema.is_none();
        let forms = [("text", Form::Text), ("xml", Form::Xml), ("path", Form::Path)];
        let form = choice("output", output, &forms)?;
        let limit = limit.map(|limit| at_least("limit", limit, 0)).transpose()?;

        let compiled = worker::run(py, move |_| options.compile(&text))?;
        if compiled.names().len() > 1 {
            let names = compiled.names().collect::<Vec<_>>().join(", ");
            return Err(usage(format!("this query has several results; select one of {names}")));
        }
        let schema = internal::schema(&compiled);
        let gives_nodes = matches!(&schema.columns[..], [Column { ty: ValueType::Node, .. }]);
        if form != Form::Text && (is_table(&compiled) || !gives_nodes) {
            return Err(usage(format!(
                "output={output:?} is for a query that gives single nodes, without fields"
            )));
        }
        Output::new(OutputFormat::Jsonl)
            .with_document(with_document)
            .check(&compiled)
            .map_err(raise)?;
        let given = internal::given_schema(&compiled);
        let query = Self {
            compiled,
            columns: Vec::new(),
            arrow_columns: Vec::new(),
            renamed: Vec::new(),
            reserved,
            lacks_schema,
            schema_files: schema_files.unwrap_or_default(),
            with_document,
            form,
            limit,
        };
        query.with_columns(given.as_ref())
    }

    fn explain(&self) -> String {
        self.compiled.explain()
    }

    /// What to warn of when the results go to Arrow.
    fn arrow_notes(&self) -> Vec<String> {
        self.renamed.clone()
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        arrow::export_schema(py, &internal::arrow::schema(&self.arrow_columns))
    }
}

impl Query {
    /// Works out the columns, which for whole records are those of `schema`.
    pub fn with_columns(mut self, schema: Option<&Schema>) -> PyResult<Self> {
        if let Some(schema) = schema {
            self.compiled =
                internal::with_schema(&self.compiled, schema, self.with_document).map_err(raise)?;
            self.lacks_schema = false;
        }
        let leading: &[_] = if self.with_document { &["document"] } else { &[] };
        self.columns = internal::schema(&self.compiled).columns_after(leading).map_err(raise)?;
        if let Some(Column { name, .. }) =
            self.columns.iter().find(|column| column.name.contains('\0'))
        {
            return Err(usage(format!("the name of the field {name:?} has a NUL; rename it")));
        }
        self.arrow_columns = self.columns.clone();
        let reserved: Vec<_> = self.reserved.iter().map(String::as_str).collect();
        let notes = Notes::default();
        notes.extend(internal::ignoring_case(&mut self.arrow_columns, &reserved));
        self.renamed = notes.finish();
        Ok(self)
    }

    /// Whether a result is a row, and not a single value.
    pub fn is_table(&self) -> bool {
        self.with_document || is_table(&self.compiled)
    }
}

fn is_table(query: &arbdb::Query) -> bool {
    query.default_format().is_table()
}

fn columns_to_sort(sort: Option<Bound<'_, PyAny>>) -> PyResult<Vec<String>> {
    let Some(sort) = sort else { return Ok(Vec::new()) };
    sort.extract().map(|column| vec![column]).or_else(|_| sort.extract()).map_err(|_: PyErr| {
        pyo3::exceptions::PyTypeError::new_err("sort must be a column's name, or a list of them")
    })
}

/// The items of a mapping, in its order.
fn pairs(option: &str, mapping: Option<Bound<'_, PyAny>>) -> PyResult<Vec<(String, String)>> {
    let Some(mapping) = mapping else { return Ok(Vec::new()) };
    let items = || mapping.cast::<PyMapping>()?.items()?.extract();
    items().map_err(|_: PyErr| {
        let message = format!("{option} must be a mapping from strings to strings");
        pyo3::exceptions::PyTypeError::new_err(message)
    })
}
