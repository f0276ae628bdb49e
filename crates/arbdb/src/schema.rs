use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use arbdb_base::Notes;
use arbdb_output::records::RecordSchema;

use crate::{Error, Result, Source};

/// The shape and the type of each path in some [whole records](crate::QueryOptions::all_fields).
/// It prints as text that people can edit, parses from that, and is cheap to clone.
///
/// ```
/// use arbdb::{Database, QueryOptions, Schema};
///
/// let query = QueryOptions::new().all_fields(true).compile("/book")?;
/// let infer = |xml: &str| Database::from_bytes(xml)?.run(&query).schema();
/// let one = infer("<book id='1'><by>Austen</by></book>")?;
/// let other = infer("<book id='1.5'><by>Grimm</by><by>Grimm</by></book>")?;
/// assert_eq!(Schema::merge([&one, &other]), "@id float64\nby list of string".parse()?);
/// # Ok::<(), arbdb::Error>(())
/// ```
#[derive(Clone)]
pub struct Schema(pub(crate) Arc<RecordSchema>);

impl Schema {
    /// Reads a file that holds the text of a schema.
    pub fn read(source: impl Into<Source>) -> Result<Self> {
        let (name, text) = source.into().text()?;
        Ok(Self(RecordSchema::parse(&name, &text)?.into()))
    }

    /// The schema that the records of all the `schemas` have together. Past the limit on
    /// columns, some members give way to a column `#xml`.
    pub fn merge<'a>(schemas: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::merge_noting(schemas, &Notes::default())
    }

    pub(crate) fn merge_noting<'a>(
        schemas: impl IntoIterator<Item = &'a Self>,
        notes: &Notes,
    ) -> Self {
        let schemas = Vec::from_iter(schemas.into_iter().map(|schema| &*schema.0));
        Self(RecordSchema::merge(&schemas, notes).into())
    }
}

impl FromStr for Schema {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(Self(RecordSchema::parse("schema", text)?.into()))
    }
}

impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        self.to_string() == other.to_string()
    }
}

impl Eq for Schema {}

impl fmt::Display for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Schema").field(&self.to_string()).finish()
    }
}
