//! The table of a [`Lookup`](arbdb_plan::Lookup): nodes by their keys, and then in document order.
//!
//! The nodes that a search finds lie all over the file. So the table also holds what the path's
//! next steps find from each, with the texts, all read while the nodes went by in their order.

use std::ops::Range;

use arbdb_base::{Result, Share, SortedReader, Spool};
use arbdb_plan::functions::strings::SPACES;
use arbdb_plan::{Basis, Expr, Op};
use arbdb_store::Node;
use arbdb_value::Value;
use smallvec::{SmallVec, smallvec};

use super::convert::NodeText;
use super::{Context, Each, Order, Source, Walker};
use crate::index::{Index, IndexBuilder, Key};
use crate::pieces;

/// The most combinations of values that the equalities after the first may have.
const COMBINATIONS: usize = 16;
/// The most bytes of one text that a table holds, and of all that it holds for one node.
const LONGEST_TEXT: usize = 1 << 10;
const LONGEST_RECORD: usize = 1 << 12;
const LENGTH_BITS: u32 = 16;
/// For the length of a text or a record that is too long.
const NOT_HELD: u16 = u16::MAX;

/// The key of every row, in a table that is not searched.
pub const NO_KEY: Key = Key([0, 0]);

pub struct Table {
    /// If there are `records`, a row ends with the offset and the length of its own.
    index: Index,
    /// For each onward node: the node, the length of its text, and that text.
    records: Option<Spool>,
    /// How many of the equalities are in the key.
    pub keys: usize,
}

/// What a row is found by.
#[derive(Clone, Copy)]
pub enum Keyed<'e> {
    /// The left sides of these.
    Equalities(&'e [Expr]),
    /// The nodes are attributes. A row has the value of one, and its element.
    Id,
}

impl Table {
    pub fn bytes(&self) -> usize {
        256 + 32 * self.index.len() as usize + self.records.as_ref().map_or(0, Spool::len) as usize
    }

    /// The rows with `key` whose nodes are among `nodes`. `near` has two rows near their ends,
    /// which spare the search where all rows have one key, and is left with those ends.
    pub fn rows(
        &self,
        key: Key,
        nodes: Range<u64>,
        near: &mut [u64; 2],
        cursor: &mut SortedReader,
    ) -> Result<Range<u64>> {
        let rows = self.index.rows();
        let before = |node| move |row: &[u64]| row[..3] < [key.0[0], key.0[1], node][..];
        let guess = if key == NO_KEY { near[0] } else { self.index.seek(key, cursor)? };
        let start = cursor.partition_point(rows, guess.min(rows.len()), 1, before(nodes.start))?;
        let guess = if key == NO_KEY { near[1].clamp(start, rows.len()) } else { start };
        *near = [start, cursor.partition_point(rows, guess, 1, before(nodes.end))?];
        Ok(near[0]..near[1].max(start))
    }

    #[inline]
    pub fn node(&self, row: u64, cursor: &mut SortedReader) -> Result<Node> {
        Ok(Node(cursor.get(self.index.rows(), row)?[2]))
    }
}

impl<'a> Walker<'a> {
    /// Gives `each` the keys that one `side` of `equalities` has: a value of each, in all ways.
    /// It does nothing and returns nothing if those are too many.
    pub(super) fn keys(
        &mut self,
        equalities: &[Expr],
        side: usize,
        at: Context,
        each: Each<'_, 'a, Key>,
    ) -> Result<Option<bool>> {
        let [first, others @ ..] = equalities else { return each(self, NO_KEY).map(Some) };
        let mut combined: SmallVec<[Key; 2]> = smallvec![NO_KEY];
        for equality in others {
            let mut longer = SmallVec::new();
            let overflows = self.any_item(&equality.args[side], at, |walker, item| {
                if let Some(key) = walker.key_on(equality.basis(), item)? {
                    longer.extend(combined.iter().map(|&start| Key::of_keys(&[start, key])));
                }
                Ok(longer.len() > COMBINATIONS)
            })?;
            if overflows {
                return Ok(None);
            }
            combined = longer;
        }
        let stopped = self.any_item(&first.args[side], at, |walker, item| {
            let Some(key) = walker.key_on(first.basis(), item)? else { return Ok(false) };
            for &rest in &combined {
                if !each(walker, if others.is_empty() { key } else { Key::of_keys(&[rest, key]) })?
                {
                    return Ok(true);
                }
            }
            Ok(false)
        })?;
        Ok(Some(!stopped))
    }

    /// Gives `each` the key of each word of `names`, which `id()` looks up.
    pub(super) fn id_keys(
        &mut self,
        names: &Expr,
        at: Context,
        each: Each<'_, 'a, Key>,
    ) -> Result<bool> {
        self.items(names, at, &mut |walker, item| {
            walker.flatten(item, &mut |walker, item| {
                for name in walker.string_of(&item)?.split(SPACES).filter(|name| !name.is_empty()) {
                    if !each(walker, Key::of_bytes(name.as_bytes()))? {
                        return Ok(false);
                    }
                }
                Ok(true)
            })
        })
    }

    pub(super) fn tabulate(
        &mut self,
        nodes: Source<'_, 'a>,
        keyed: Keyed,
        onward: &Expr,
    ) -> Result<Table> {
        let resources = &self.on.resources;
        let is_covered = onward.op != Op::Context;
        let width = 3 + usize::from(is_covered);
        let mut rows = IndexBuilder::wide(resources, width, 1);
        let room = resources.share(Share::Directory);
        let mut records = is_covered.then(|| Spool::with_capacity(resources, room));
        let mut record = Vec::new();
        let whole = nodes(self, &mut |walker, found| {
            let node = match keyed {
                Keyed::Id => walker.parent(found)?.map_or(found, Node::stored),
                Keyed::Equalities(_) => found,
            };
            let mut place = u64::from(NOT_HELD);
            if let Some(records) = &mut records
                && walker.record(onward, node, &mut record)?
            {
                place = records.push(&record)? << LENGTH_BITS | record.len() as u64;
            }
            let mut add = |_: &mut Self, Key([high, low])| {
                rows.push_row(&[high, low, node.0, place][..width]).map(|()| true)
            };
            match keyed {
                Keyed::Equalities(all) => {
                    Ok(walker.keys(all, 0, Context::at(node), &mut add)?.is_some())
                }
                Keyed::Id => {
                    let key = walker.key_on(Basis::Strings, &Value::Node(found))?;
                    key.map_or(Ok(true), |key| add(walker, key))
                }
            }
        })?;
        match keyed {
            Keyed::Equalities(all) if !whole => {
                self.tabulate(nodes, Keyed::Equalities(&all[..1]), onward)
            }
            Keyed::Equalities(all) => Ok(Table { index: rows.finish()?, records, keys: all.len() }),
            Keyed::Id => Ok(Table { index: rows.finish()?, records, keys: 0 }),
        }
    }

    /// Makes `record` that of `node`, unless it is too long.
    fn record(&mut self, onward: &Expr, node: Node, record: &mut Vec<u8>) -> Result<bool> {
        record.clear();
        let mut text = Vec::new();
        self.nodes(onward, Context::at(node), Order::Any, &mut |walker, found| {
            let is_held = pieces::gather(&mut NodeText(walker, found), &mut text, LONGEST_TEXT)?;
            record.extend(found.0.to_ne_bytes());
            record.extend(if is_held { text.len() as u16 } else { NOT_HELD }.to_ne_bytes());
            record.extend_from_slice(if is_held { &text } else { &[] });
            Ok(record.len() <= LONGEST_RECORD)
        })
    }

    /// The nodes of `onward` from that of `row`, in any order.
    pub(super) fn onward(
        &mut self,
        (table, row): (&Table, u64),
        onward: &Expr,
        cursor: &mut SortedReader,
        each: Each<'_, 'a>,
    ) -> Result<bool> {
        let cells = cursor.get(table.index.rows(), row)?;
        let (records, place) = match (&table.records, cells) {
            (Some(records), &[_, _, _, place]) if place as u16 != NOT_HELD => (records, place),
            _ => return self.nodes(onward, Context::at(Node(cells[2])), Order::Any, each),
        };
        let mut record: SmallVec<[u8; 128]> = smallvec![0; usize::from(place as u16)];
        records.read(place >> LENGTH_BITS, &mut record)?;
        let mut rest = &record[..];
        while let Some((node, after)) = rest.split_first_chunk()
            && let Some((len, after)) = after.split_first_chunk()
        {
            let node = Node(u64::from_ne_bytes(*node));
            let len = u16::from_ne_bytes(*len);
            rest = after;
            if len != NOT_HELD {
                let text;
                (text, rest) = after.split_at(len.into());
                self.tree.lend(node.id(), text);
            }
            if !each(self, node)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
