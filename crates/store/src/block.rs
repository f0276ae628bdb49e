//! One block in memory. Its links and the places of its values are worked out on first use.

use std::cell::OnceCell;
use std::ops::Range;

use arbdb_base::Result;
use byteorder::{ByteOrder, LE, ReadBytesExt};

use crate::format::LONG;
use crate::links::{Links, Target};
use crate::{Kind, NodeId, Store, Summary, Symbol, bits};

/// A block's records: for each node, the index of its symbol in the summary.
#[derive(Default)]
pub struct Records {
    pub(crate) buffer: Vec<u8>,
    pub(crate) held: Range<usize>,
    /// Two bytes each, not one.
    pub(crate) wide: bool,
}

impl Records {
    pub(crate) fn len(&self) -> usize {
        self.held.len() >> usize::from(self.wide)
    }

    /// The records, if they are one byte each.
    pub fn narrow(&self) -> Option<&[u8]> {
        (!self.wide).then(|| &self.buffer[self.held.clone()])
    }

    #[inline]
    pub fn get(&self, position: usize) -> usize {
        if self.wide {
            LE::read_u16(&self.buffer[self.held.start + 2 * position..]).into()
        } else {
            self.buffer[self.held.start + position].into()
        }
    }

    pub(crate) fn largest(&self) -> usize {
        match self.narrow() {
            Some(bytes) => bytes.iter().fold(0, |largest, &byte| byte.max(largest)).into(),
            None => (0..self.len()).map(|position| self.get(position)).max().unwrap_or(0),
        }
    }

    /// Makes `out` the positions of the records that are `wanted`, out of `symbols` possible ones.
    pub fn matching(
        &self,
        symbols: usize,
        wanted: impl Fn(usize) -> bool,
        vectors: bool,
        out: &mut Vec<u64>,
    ) {
        if let Some(bytes) = self.narrow() {
            let mut members = [false; 256];
            members
                .iter_mut()
                .take(symbols)
                .enumerate()
                .for_each(|(i, member)| *member = wanted(i));
            bits::matching(bytes, &members, vectors, out);
        } else {
            let members: Vec<bool> = (0..symbols).map(wanted).collect();
            out.clear();
            out.resize(self.len().div_ceil(64), 0);
            (0..self.len()).filter(|&p| members[self.get(p)]).for_each(|p| bits::set(out, p));
        }
    }
}

pub struct Block {
    index: usize,
    nodes: Range<NodeId>,
    vectors: bool,
    summary: Summary,
    records: Records,
    links: Links,
    values: OnceCell<Values>,
}

struct Values {
    /// The nodes that have a value, and how many of them precede each word.
    valued: Vec<u64>,
    ranks: Vec<u16>,
    /// Where each value starts in the text, and then where the last ends.
    starts: Vec<u64>,
}

impl Values {
    #[inline]
    fn range(&self, position: usize) -> Range<u64> {
        let before = self.valued[position / 64] & !(u64::MAX << (position % 64));
        let rank = usize::from(self.ranks[position / 64]) + before.count_ones() as usize;
        self.starts[rank]..self.starts[rank + 1]
    }
}

impl Block {
    pub fn read(store: &Store, index: usize, vectors: bool) -> Result<Self> {
        let (mut summary, mut records) = (Summary::default(), Records::default());
        store.read_summary(index, &mut summary, &mut records.buffer)?;
        store.read_records(index, &summary, &mut records)?;
        let (links, values) = Default::default();
        Ok(Self {
            index,
            nodes: store.block_nodes(index),
            vectors,
            summary,
            records,
            links,
            values,
        })
    }

    pub fn index(&self) -> usize {
        self.index
    }

    #[inline]
    pub fn nodes(&self) -> &Range<NodeId> {
        &self.nodes
    }

    pub(crate) fn len(&self) -> usize {
        self.records.len()
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    pub fn records(&self) -> &Records {
        &self.records
    }

    #[inline]
    pub fn symbol(&self, position: usize) -> Symbol {
        self.summary.symbols[self.records.get(position)]
    }

    /// The positions of the nodes whose symbol is `wanted`.
    pub fn matching(&self, wanted: impl Fn(Symbol) -> bool) -> Vec<u64> {
        let (symbols, mut found) = (&self.summary.symbols, Vec::new());
        self.records.matching(symbols.len(), |i| wanted(symbols[i]), self.vectors, &mut found);
        found
    }

    /// The first node after the subtree at `position`.
    #[inline]
    pub fn end(&self, position: usize) -> NodeId {
        if !self.symbol(position).has_first() {
            return self.nodes.start + position as u64 + 1;
        }
        let end = self.links.end(self, position);
        if end == self.len()
            && let Ok(level) = self.summary.spine.binary_search_by_key(&position, |entry| entry.0)
        {
            return self.summary.spine[level].1;
        }
        self.nodes.start + end as u64
    }

    pub(crate) fn parent(&self, position: usize) -> Option<NodeId> {
        match self.links.parent(self, position) {
            Target::Inside(parent) => Some(self.nodes.start + parent as u64),
            Target::Arrival(number) => self.summary.arrivals.get(number)?.parent,
        }
    }

    pub(crate) fn previous_sibling(&self, position: usize) -> Option<NodeId> {
        match self.links.previous_sibling(self, position)? {
            Target::Inside(sibling) => Some(self.nodes.start + sibling as u64),
            Target::Arrival(number) => self.summary.arrivals.get(number)?.previous,
        }
    }

    fn read_values(&self, store: &Store) -> Result<Values> {
        let valued = self.matching(|symbol| store.label(symbol.label()).has_value());
        let mut count = 0;
        let rank = |word: &u64| {
            count += word.count_ones() as u16;
            count - word.count_ones() as u16
        };
        let ranks = valued.iter().map(rank).collect();
        let (lengths, text) = store.read_lengths(self.index)?;
        let (mut rest, mut end) = (&lengths[..], text.start);
        let mut starts = Vec::with_capacity(usize::from(count) + 1);
        starts.push(end);
        loop {
            // A run of short lengths is a plain running sum.
            let (short, long) = rest.split_at(memchr::memchr(LONG, rest).unwrap_or(rest.len()));
            end.checked_add(255 * short.len() as u64).ok_or_else(|| store.unsound(self.index))?;
            starts.extend(short.iter().map(|&len| {
                end += u64::from(len);
                end
            }));
            let Some(after) = long.get(1..) else { break };
            rest = after;
            let next = rest.read_u64::<LE>().ok().and_then(|len| end.checked_add(len));
            end = next.ok_or_else(|| store.unsound(self.index))?;
            starts.push(end);
        }
        if end != text.end || starts.len() != usize::from(count) + 1 {
            return Err(store.unsound(self.index));
        }
        Ok(Values { valued, ranks, starts })
    }

    #[inline(always)]
    fn values(&self, store: &Store) -> Result<&Values> {
        if let Some(values) = self.values.get() {
            return Ok(values);
        }
        let values = self.read_values(store)?;
        Ok(self.values.get_or_init(|| values))
    }

    /// Where in the text the value at `position` lies. The node's label must have a value.
    #[inline(always)]
    pub fn value(&self, store: &Store, position: usize) -> Result<Range<u64>> {
        Ok(self.values(store)?.range(position))
    }

    /// The place of the node's string value, if that is one stored value of this block.
    #[inline(always)]
    pub(crate) fn plain_value(&self, store: &Store, position: usize) -> Result<Option<Range<u64>>> {
        let (mut holder, mut symbol) = (position, self.symbol(position));
        let mut label = store.label(symbol.label());
        if label.kind == Kind::Element && symbol.has_first() {
            loop {
                holder += 1;
                if holder == self.len() {
                    return Ok(None);
                }
                symbol = self.symbol(holder);
                label = store.label(symbol.label());
                match (label.kind, symbol.flags()) {
                    (Kind::Text, 0) => break,
                    (Kind::Attribute, Symbol::SECOND) => {}
                    _ => return Ok(None),
                }
            }
        }
        if label.has_value() { self.value(store, holder).map(Some) } else { Ok(None) }
    }

    /// Takes those nodes out of `nodes` whose string value is one stored value of this block, and
    /// calls `each` with their position and the place of the value in the text. They are the nodes
    /// with a value, and the elements that have only attributes and one such text.
    pub fn take_plain_values(
        &self,
        store: &Store,
        nodes: &mut [u64],
        mut each: impl FnMut(usize, Range<u64>) -> Result<()>,
    ) -> Result<()> {
        let values = self.values(store)?;
        let is = |symbol: Symbol, kind, flags| {
            symbol.flags() == flags && store.label(symbol.label()).kind == kind
        };
        let parents = self.matching(Symbol::has_first);
        let attributes = self.matching(|symbol| is(symbol, Kind::Attribute, Symbol::SECOND));
        let last_texts = self.matching(|symbol| is(symbol, Kind::Text, 0));
        for (index, word) in nodes.iter_mut().enumerate() {
            for bit in bits::word_ones(*word) {
                let position = 64 * index + bit;
                let mut holder = position;
                if !bits::get(&values.valued, position) {
                    holder += 1;
                    while bits::get(&attributes, holder) {
                        holder += 1;
                    }
                    let is_text =
                        bits::get(&last_texts, holder) && bits::get(&values.valued, holder);
                    if !is_text || !bits::get(&parents, position) {
                        continue;
                    }
                }
                *word &= !(1 << bit);
                each(position, values.range(holder))?;
            }
        }
        Ok(())
    }

    /// Checks the lengths against the records and the text.
    pub(crate) fn check_values(&self, store: &Store) -> Result<()> {
        self.read_values(store).map(drop)
    }
}
