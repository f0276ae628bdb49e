//! A compiled query with the shape of its results.

use arbdb::internal::{ColumnType, column_types};
use arbdb::{Language, Node, OutputFormat, QueryOptions};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyMapping};

use crate::errors::usage;
use crate::options::{at_least, choice};
use crate::{arrow, worker};

/// Gives a node in another form than its string value.
type Form = fn(&Node) -> arbdb::Result<String>;

#[pyclass(frozen, module = "arbdb._native")]
#[derive(Clone)]
pub struct Query {
    pub compiled: arbdb::Query,
    /// With `document` first, if that is wanted.
    pub columns: Vec<(String, ColumnType)>,
    pub with_document: bool,
    pub form: Option<Form>,
    pub limit: Option<u64>,
}

#[pymethods]
impl Query {
    #[new]
    #[pyo3(signature = (
        text, *, fields = None, variables = None, namespaces = None, strict_namespaces = false,
        lang = None, select = None, characters = false, limit = None, output = "text",
        with_document = false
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
            use Language::{Pattern, Rules, XPath};
            let languages = [("xpath", XPath), ("rules", Rules), ("pattern", Pattern)];
            options = options.language(choice("lang", lang, &languages)?);
        }
        if let Some(predicate) = select {
            options = options.select(predicate);
        }
        let forms = [("text", None), ("xml", Some(Node::xml as Form)), ("path", Some(Node::path))];
        let form = choice("output", output, &forms)?;
        let limit = limit.map(|limit| at_least("limit", limit, 0)).transpose()?;

        let compiled = worker::run(py, move |_| options.compile(&text))?;
        if compiled.names().len() > 1 {
            let names = compiled.names().collect::<Vec<_>>().join(", ");
            return Err(usage(format!("this query has several results; select one of {names}")));
        }
        let types = column_types(&compiled);
        if form.is_some() && (is_table(&compiled) || types != [ColumnType::Node]) {
            return Err(usage(format!(
                "output={output:?} is for a query that gives single nodes, without fields"
            )));
        }
        let mut columns: Vec<_> = compiled.columns().map(String::from).zip(types).collect();
        if with_document {
            if compiled.columns().any(|name| name == "document") {
                return Err(usage("this table already has a column document; rename yours"));
            }
            columns.insert(0, ("document".into(), ColumnType::String));
        }
        if let Some((name, _)) = columns.iter().find(|column| column.0.contains('\0')) {
            return Err(usage(format!("the name of the field {name:?} has a NUL; rename it")));
        }
        Ok(Self { compiled, columns, with_document, form, limit })
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        arrow::export_schema(py, self)
    }
}

impl Query {
    /// Whether a result is a row, and not a single value.
    pub fn is_table(&self) -> bool {
        self.with_document || is_table(&self.compiled)
    }
}

fn is_table(query: &arbdb::Query) -> bool {
    query.default_format() == OutputFormat::Tsv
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
