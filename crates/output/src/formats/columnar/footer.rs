//! The end of a Parquet file, which describes every column of every row group.
//!
//! The crate's file writer would hold that in memory, at about a kilobyte for each. Here a group's
//! description is serialised at once, and spooled. The crate serialises only whole footers, so it is
//! cut from a footer of that one group. In Thrift's compact protocol a footer is:
//!
//! ```text
//! version, schema, a tag | rows | a tag, the size of a list | row groups | the rest | length, magic
//! ```

use arbdb_base::varint::put_varint;
use arbdb_base::{Error, ErrorKind, Resources, Result, Spool};
use parquet::file::metadata::{
    ColumnChunkMetaData, FileMetaData, ParquetMetaData, ParquetMetaDataWriter, RowGroupMetaData,
};
use parquet::file::properties::WriterProperties;
use parquet::schema::types::SchemaDescPtr;

use crate::batch::arrow::bug;
use crate::text::Buffer;

/// What a file starts and ends with.
pub(super) const MAGIC: &[u8] = b"PAR1";
/// The bytes of the length and the magic.
const TRAILER: usize = 8;

pub(super) struct Footer {
    file: FileMetaData,
    groups: Spool,
    count: i16,
    rows: u64,
    /// What stands before the number of rows, and after the row groups.
    head: Vec<u8>,
    tail: Vec<u8>,
}

impl Footer {
    pub fn new(
        schema: SchemaDescPtr,
        properties: &WriterProperties,
        resources: &Resources,
    ) -> Result<Self> {
        let version = properties.writer_version().as_num();
        let writer = Some(properties.created_by().into());
        let file = FileMetaData::new(version, 0, writer, None, schema.clone(), None);
        let mut head = serialise(&file, Vec::new())?;
        // Two footers that differ first in the number of rows show where that stands.
        let one_row = RowGroupMetaData::builder(schema.clone()).set_num_rows(1);
        let columns = schema
            .columns()
            .iter()
            .map(|column| ColumnChunkMetaData::builder(column.clone()).build());
        let columns = columns.collect::<std::result::Result<_, _>>().map_err(bug)?;
        let other =
            serialise(&file, vec![one_row.set_column_metadata(columns).build().map_err(bug)?])?;
        let same = head.iter().zip(&other).take_while(|(one, other)| one == other).count();
        let tail = head.split_off(same + counts(0, 0).len());
        head.truncate(same);
        Ok(Self { file, groups: Spool::new(resources), count: 0, rows: 0, head, tail })
    }

    /// The number of the next row group.
    pub fn ordinal(&self) -> i16 {
        self.count
    }

    pub fn add(&mut self, group: RowGroupMetaData) -> Result<()> {
        let rows = group.num_rows() as u64;
        let alone = serialise(&self.file, vec![group])?;
        let group = alone
            .strip_prefix(&[&self.head[..], &counts(rows, 1)].concat()[..])
            .and_then(|rest| rest.strip_suffix(&self.tail[..]));
        self.groups.push(group.ok_or_else(|| bug("a footer has an unknown layout"))?)?;
        self.rows += rows;
        self.count = self.count.checked_add(1).ok_or_else(too_many_groups)?;
        self.len().map(drop)
    }

    fn len(&self) -> Result<i32> {
        let around = self.head.len() + counts(self.rows, self.count).len() + self.tail.len();
        i32::try_from(around as u64 + self.groups.len()).map_err(|_| too_many_groups())
    }

    pub fn write(self, out: &mut Buffer) -> Result<()> {
        out.put(&self.head);
        out.put(counts(self.rows, self.count));
        self.groups.for_each(|piece| {
            out.put(piece);
            out.drain()
        })?;
        out.put(&self.tail);
        out.put(self.len()?.to_le_bytes());
        out.put(MAGIC);
        Ok(())
    }
}

/// A footer without its trailer.
fn serialise(file: &FileMetaData, groups: Vec<RowGroupMetaData>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let footer = ParquetMetaData::new(file.clone(), groups);
    ParquetMetaDataWriter::new(&mut bytes, &footer).finish().map_err(bug)?;
    bytes.truncate(bytes.len() - TRAILER);
    Ok(bytes)
}

/// The number of rows, and the start of the list of row groups.
fn counts(rows: u64, groups: i16) -> Vec<u8> {
    const NEXT_FIELD_IS_A_LIST: u8 = 0x19;
    const OF_STRUCTS: u8 = 0x0c;
    /// From this size on, a list has it in bytes of its own.
    const LONG: i16 = 15;
    let mut bytes = Vec::new();
    // The lowest bit is the sign.
    put_varint(&mut bytes, rows << 1);
    bytes.extend([NEXT_FIELD_IS_A_LIST, (groups.min(LONG) as u8) << 4 | OF_STRUCTS]);
    if groups >= LONG {
        put_varint(&mut bytes, groups as u64);
    }
    bytes
}

fn too_many_groups() -> Error {
    Error::new(
        ErrorKind::Limit,
        "a Parquet file has at most 32,767 row groups, and 2 GiB to describe them; raise --memory, \
         which makes them larger",
    )
}
