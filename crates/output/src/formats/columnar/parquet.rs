//! A Parquet file. While the rows of one row group come, threads encode the columns of the last.
//!
//! A column's encoder lives only while it has its turn, and the footer waits in a spool. So memory
//! does not grow with the rows, and each column adds a few kilobytes.

use std::cmp::Reverse;
use std::io::Write;
use std::sync::Arc;

use arbdb_base::{Pool, Resources, Result};
use arbdb_value::{Column, ValueType};
use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical, ZstdLevel};
use parquet::errors::Result as ParquetResult;
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesPtr};
use parquet::file::writer::{SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::{SchemaDescPtr, SchemaDescriptor, Type};

use super::chunk::{Chunk, Leaf};
use super::footer::{Footer, MAGIC};
use super::groups::Give;
use crate::batch::arrow::bug;
use crate::batch::columns::members;
use crate::text::Buffer;

/// The jobs of a row group for each thread, so that one that ends early finds another.
const JOBS_A_THREAD: usize = 2;

/// Some leaves of a row group, each with its number.
type Job = Vec<(usize, Leaf)>;
type Done = Result<Vec<(usize, Chunk)>>;

/// Writes the row groups that `feed` gives. It is told the number of leaves.
pub(super) fn write(
    columns: &[Column],
    resources: &Resources,
    out: &mut Buffer,
    feed: &mut dyn FnMut(usize, Give) -> Result<()>,
) -> Result<()> {
    let root =
        fields(columns).and_then(|all| Type::group_type_builder("schema").with_fields(all).build());
    let schema = Arc::new(SchemaDescriptor::new(Arc::new(root.map_err(bug)?)));
    // Indexes of pages would wait in memory for the end of the file.
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true);
    let properties = Arc::new(properties.build());
    let encode = |(): &mut (), job: Job| -> Done {
        let encode = |(number, leaf)| {
            resources.check()?;
            Ok((number, Chunk::encode(leaf, schema.column(number), &properties).map_err(bug)?))
        };
        job.into_iter().map(encode).collect()
    };
    let mut file = TrackedWrite::new(Vec::new());
    file.write_all(MAGIC).map_err(bug)?;
    std::thread::scope(|scope| {
        let mut writer = Writer {
            file,
            footer: Footer::new(schema.clone(), &properties, resources)?,
            schema: schema.clone(),
            properties: properties.clone(),
            pool: Pool::new(scope, resources.threads, &|| (), &encode),
            resources,
        };
        feed(schema.num_columns(), &mut |leaves| writer.add(leaves, out))?;
        writer.write_encoded(out)?;
        out.pass(writer.file.into_inner().map_err(bug)?)?;
        writer.footer.write(out)
    })
}

struct Writer<'scope, 'env> {
    /// It counts the bytes, which are taken from it after each row group.
    file: TrackedWrite<Vec<u8>>,
    footer: Footer,
    schema: SchemaDescPtr,
    properties: WriterPropertiesPtr,
    pool: Pool<'scope, 'env, (), Job, Done>,
    resources: &'env Resources,
}

impl Writer<'_, '_> {
    fn add(&mut self, leaves: Vec<Leaf>, out: &mut Buffer) -> Result<()> {
        self.write_encoded(out)?;
        let mut leaves: Job = leaves.into_iter().enumerate().collect();
        leaves.sort_by_key(|leaf| Reverse(leaf.1.size()));
        // A pool starts no thread for a single job.
        let count = JOBS_A_THREAD * self.resources.threads.clamp(1, leaves.len());
        let mut jobs = Vec::from_iter((0..count).map(|_| (0, Job::new())));
        for leaf in leaves {
            let (bytes, job) = jobs.iter_mut().min_by_key(|job| job.0).expect("there are jobs");
            *bytes += leaf.1.size();
            job.push(leaf);
        }
        jobs.into_iter().for_each(|(_, job)| self.pool.submit(job));
        Ok(())
    }

    /// Writes the row group that the pool has, if it has one.
    fn write_encoded(&mut self, out: &mut Buffer) -> Result<()> {
        let mut chunks = Vec::new();
        while let Some(done) = self.pool.wait() {
            chunks.extend(done?);
        }
        if chunks.is_empty() {
            return Ok(());
        }
        chunks.sort_by_key(|chunk| chunk.0);
        let mut group = SerializedRowGroupWriter::new(
            self.schema.clone(),
            self.properties.clone(),
            &mut self.file,
            self.footer.ordinal(),
            None,
        );
        for (_, Chunk { pages, summary }) in chunks {
            group.append_column(&pages, summary).map_err(bug)?;
        }
        self.footer.add(Arc::unwrap_or_clone(group.close().map_err(bug)?))?;
        self.file.flush().map_err(bug)?;
        out.pass(std::mem::take(self.file.inner_mut()))
    }
}

fn fields(columns: &[Column]) -> ParquetResult<Vec<Arc<Type>>> {
    columns.iter().map(|column| field(&column.name, &column.ty)).collect()
}

/// Every field is optional, and a list has the three levels of the standard.
fn field(name: &str, ty: &ValueType) -> ParquetResult<Arc<Type>> {
    let group = |name, repetition, fields| {
        Type::group_type_builder(name).with_repetition(repetition).with_fields(fields)
    };
    let leaf = |physical, logical| {
        let leaf = Type::primitive_type_builder(name, physical).with_logical_type(logical);
        leaf.with_repetition(Repetition::OPTIONAL).build()
    };
    let built = match ty {
        ValueType::Flat(ty) => return field(name, ty),
        ValueType::Boolean => leaf(Physical::BOOLEAN, None),
        ValueType::Number => leaf(Physical::DOUBLE, None),
        ValueType::Integer => leaf(Physical::INT64, None),
        ValueType::Date => leaf(Physical::INT32, Some(LogicalType::Date)),
        &ValueType::Timestamp { is_zoned } => {
            leaf(Physical::INT64, Some(LogicalType::timestamp(is_zoned, TimeUnit::MICROS)))
        }
        ValueType::Nothing
        | ValueType::String
        | ValueType::Text
        | ValueType::Node
        | ValueType::Mixed => leaf(Physical::BYTE_ARRAY, Some(LogicalType::String)),
        ValueType::Struct(columns) => {
            group(name, Repetition::OPTIONAL, fields(&members(columns))?).build()
        }
        ValueType::List(item) => {
            let items =
                group("list", Repetition::REPEATED, vec![field("element", item)?]).build()?;
            let list = group(name, Repetition::OPTIONAL, vec![Arc::new(items)]);
            list.with_logical_type(Some(LogicalType::List)).build()
        }
    };
    built.map(Arc::new)
}
