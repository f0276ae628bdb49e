//! Sampling, tallying and sorting: the stages between what finds rows and what takes them.
//!
//! ```text
//! a feed ─► sample ─► tally ─► sort ─► limit ─► a sink
//! ```
//!
//! Each stage is a [`Sink`](crate::Sink) that holds rows as bytes, on disk if need be, and what it
//! leaves is a [`Feed`] for the next. It sees the rows in order, so threads change nothing.

mod held;
mod pack;
mod sample;
mod sort;
mod stage;
mod tally;
mod unpack;

use arbdb_base::{Error, Resources, Result, nearest};
use arbdb_value::{Column, ValueType};

use crate::print::Form;
use crate::schema::Schema;
use crate::sink::{Feed, Selected};
pub use held::Held;
use held::Source;
use pack::{Packing, Part};
pub use sample::Sample;
use sample::Sampler;
use sort::{Key, RowSorter};
use stage::{Stage, collect};
use tally::Tallier;

/// The column that a tally adds.
const COUNT: &str = "count";

/// Which stages the rows pass.
#[derive(Clone, Debug, Default)]
pub struct Arrangement {
    pub sample: Option<Sample>,
    pub tally: bool,
    /// Columns as the user names them, each perhaps with `:desc` or `:asc`.
    pub sort: Vec<String>,
}

/// What the last sink will ask of the rows.
#[derive(Clone, Copy, Debug)]
pub struct View {
    /// How it prints a node. Without a form, it needs the node itself.
    pub form: Option<Form>,
    pub with_document: bool,
    /// It takes each row's node, and not its fields.
    pub without_fields: bool,
}

impl View {
    /// Only the node of each row.
    pub const NODES: Self = Self { form: None, with_document: false, without_fields: true };

    pub fn table(with_document: bool) -> Self {
        Self { form: Some(Form::Text), with_document, without_fields: false }
    }
}

impl Arrangement {
    pub fn is_empty(&self) -> bool {
        self.sample.is_none() && !self.tally && self.sort.is_empty()
    }

    /// What becomes of rows with `schema`.
    pub fn schema(&self, mut schema: Schema) -> Schema {
        if self.tally {
            schema.columns.push(Column { name: COUNT.into(), ty: ValueType::Integer });
        }
        schema
    }

    /// Fails unless the stages can take rows with `schema`.
    pub fn check(&self, schema: &Schema, with_document: bool) -> Result<()> {
        if schema.is_ragged && (self.tally || !self.sort.is_empty()) {
            return Err(Error::usage(
                "these queries have different columns, so their rows cannot be tallied or sorted \
                 together; name them alike, or run them apart",
            ));
        }
        if self.tally && schema.columns.iter().any(|column| column.name == COUNT) {
            return Err(Error::usage("--tally adds a column count; rename yours"));
        }
        self.keys(schema, with_document).map(drop)
    }

    /// Whether there are fields, and the rows are sorted by each. They then need not be shown.
    pub fn sorts_by_all_fields(&self, schema: &Schema) -> bool {
        let keys = self.keys(schema, true).unwrap_or_default();
        let is_key = |column| keys.iter().any(|key| key.part == Part::Column(column, Vec::new()));
        schema.has_fields && !schema.has_tuples && (0..schema.columns.len()).all(is_key)
    }

    fn keys(&self, schema: &Schema, with_document: bool) -> Result<Vec<Key>> {
        let schema = self.schema(schema.clone());
        let own = schema.columns.iter().enumerate();
        let mut columns = Vec::from_iter(own.map(|(index, Column { name, ty })| {
            (name.clone(), Part::Column(index, Vec::new()), ty.clone())
        }));
        if schema.has_several_queries() {
            columns.push(("query".into(), Part::Query, ValueType::Text));
        }
        if with_document {
            columns.push(("document".into(), Part::Document, ValueType::String));
        }
        if !self.sort.is_empty() {
            add_members(&mut columns);
        }
        let find = |name: &str| columns.iter().find(|column| column.0 == name);
        let mut keys: Vec<Key> = Vec::new();
        for text in &self.sort {
            let (name, descending) = match text.rsplit_once(':') {
                Some((name, "desc")) if find(text).is_none() => (name, true),
                Some((name, "asc")) if find(text).is_none() => (name, false),
                _ => (&**text, false),
            };
            let (_, part, ty) = find(name).ok_or_else(|| no_column(name, &columns))?;
            if let ValueType::Flat(ty) = ty
                && let ValueType::List(_) | ValueType::Struct(_) = **ty
            {
                return Err(Error::usage(format!(
                    "{name} is a list or a struct, and has no order; add --field key=XPATH, and \
                     sort by that"
                )));
            }
            if keys.iter().all(|key| key.part != *part) {
                keys.push(Key::new(part.clone(), ty, descending));
            }
        }
        Ok(keys)
    }

    /// Passes all of `rows`, which have `schema`, through the stages; there must be one. A node
    /// that is not worth a copy stays in their store until the last sink takes it.
    pub fn run(
        &self,
        rows: &mut (impl Feed + Selected),
        schema: &Schema,
        view: View,
        resources: &Resources,
    ) -> Result<Held> {
        let keys = self.keys(schema, view.with_document || !self.tally)?;
        let sorts_documents = keys.iter().any(|key| key.part == Part::Document);
        let view = View { with_document: view.with_document || sorts_documents, ..view };
        let mut sorter = (!keys.is_empty()).then(|| RowSorter::new(keys, resources));
        let mut source = None;
        let mut feed = |source: Option<Source>, packing: Packing, stage: &mut dyn Stage| {
            let Some(source) = source else { return collect(rows, &packing, stage, resources) };
            let mut held = Held::new(source, schema, rows.store(), resources);
            collect(&mut held, &packing, stage, resources)
        };
        if let Some(sample) = self.sample {
            let mut sampler = Sampler::new(sample, resources);
            if let Some(mut sorter) = sorter.take_if(|_| !self.tally) {
                // The keys are taken while the nodes are at hand.
                let packing = Packing { is_choosy: true, ..sorter.packing(view, schema) };
                feed(None, packing, &mut sampler)?;
                let mut chosen = sampler.finish()?;
                while let Some((_, record)) = chosen.next()? {
                    sorter.take(record, 1)?;
                }
                source = Some(sorter.finish()?);
            } else {
                feed(None, sample.packing(view), &mut sampler)?;
                source = Some(Source::Rows(sampler.finish()?, 0));
            }
        }
        if self.tally {
            let mut tallier = Tallier::new(resources);
            feed(source, Tallier::packing(view), &mut tallier)?;
            source = Some(Source::Counts(tallier.finish()?));
        }
        if let Some(mut sorter) = sorter {
            feed(source, sorter.packing(view, schema), &mut sorter)?;
            source = Some(sorter.finish()?);
        }
        Ok(Held::new(source.expect("there is a stage"), schema, rows.store(), resources))
    }
}

/// A part of a row, with its name and its type.
type Named = (String, Part, ValueType);

/// Adds the members of a record's structs, named as in CSV.
fn add_members(columns: &mut Vec<Named>) {
    let mut next = 0;
    while let Some(column) = columns.get(next).cloned() {
        next += 1;
        if let (name, Part::Column(index, places), ValueType::Flat(ty)) = column
            && let ValueType::Struct(members) = *ty
        {
            columns.extend(members.into_iter().enumerate().map(|(place, member)| {
                let part = Part::Column(index, [&places[..], &[place]].concat());
                (format!("{name}.{}", member.name), part, ValueType::Flat(member.ty.into()))
            }));
        }
    }
}

fn no_column(name: &str, columns: &[Named]) -> Error {
    /// A record may have thousands.
    const SHOWN: usize = 30;
    let own = columns.iter().filter(|column| matches!(column.1, Part::Column(..)));
    let names: Vec<_> = own.map(|column| &*column.0).collect();
    let is_record = columns.iter().any(|column| matches!(column.2, ValueType::Flat(_)));
    let is_path = name.starts_with(['.', '@']) || name.contains(['/', '(']);
    let field = if is_path { format!("'{name}'") } else { format!("{name}=XPATH") };
    let cure = match (name, name.rsplit_once(':'), nearest(name, names.iter().copied()).first()) {
        ("document", ..) => "add --with-document".into(),
        (COUNT, ..) => "add --tally".into(),
        (".", ..) if names.contains(&"value") => "the result itself is called value".into(),
        (_, Some((column, _)), _) if names.contains(&column) => {
            format!("write {column} or {column}:desc")
        }
        (.., Some(near)) => format!("did you mean {near}?"),
        _ => format!(
            "choose {}{}{}, or add --field {field}{}",
            if names.len() > 1 { "among " } else { "" },
            names[..names.len().min(SHOWN)].join(", "),
            if names.len() > SHOWN { " and others" } else { "" },
            if is_record { "" } else { ", with --output xml to still print nodes" },
        ),
    };
    Error::usage(format!("there is no column {name} to sort by; {cure}"))
}
