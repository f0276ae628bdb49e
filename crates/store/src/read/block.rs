//! One block in memory. Its links and the places of its values are worked out on first use.

use std::cell::OnceCell;
use std::ops::Range;

use arbdb_base::{Resources, Result};

use super::groups::{Groups, Place};
use super::links::{Links, Target};
use super::store::Store;
use crate::format::role::{Role, Roles};
use crate::format::{BlockRecords, Kind, LabelId, NodeId, Summary, Symbol, Symbols};

pub struct Block {
    index: usize,
    nodes: Range<NodeId>,
    vectors: bool,
    summary: Summary,
    records: BlockRecords,
    links: Links,
    groups: OnceCell<Groups>,
    /// For each node that has a stored value.
    places: OnceCell<Vec<Place>>,
    texts: OnceCell<Vec<u64>>,
}

impl Block {
    pub fn read(store: &Store, index: usize, vectors: bool) -> Result<Self> {
        let mut summary = Summary::default();
        let mut records = BlockRecords::default();
        store.read_summary(index, &mut summary, &mut records.packed)?;
        store.read_records(index, &summary, &mut records)?;
        Ok(Self {
            index,
            nodes: store.block_nodes(index),
            vectors,
            summary,
            records,
            links: Links::default(),
            groups: OnceCell::new(),
            places: OnceCell::new(),
            texts: OnceCell::new(),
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

    pub fn records(&self) -> &BlockRecords {
        &self.records
    }

    #[inline]
    pub fn symbol(&self, position: usize) -> Symbol {
        self.symbols().get(position)
    }

    #[inline]
    fn symbols(&self) -> Symbols<'_> {
        Symbols { records: &self.records, table: &self.summary.symbols }
    }

    /// The positions of the nodes whose symbol is `wanted`.
    pub fn matching(&self, wanted: impl Fn(Symbol) -> bool) -> Vec<u64> {
        let symbols = &self.summary.symbols;
        let mut found = Vec::new();
        self.records.matching(symbols.len(), |i| wanted(symbols[i]), self.vectors, &mut found);
        found
    }

    /// The positions of the texts and characters, and of the attributes that have some as children.
    #[inline]
    pub(crate) fn texts(&self, store: &Store) -> &[u64] {
        self.texts.get_or_init(|| {
            self.matching(|symbol| match store.label(symbol.label()).kind {
                Kind::Text | Kind::Char => true,
                Kind::Attribute => symbol.has_first(),
                _ => false,
            })
        })
    }

    /// The first node after the subtree at `position`.
    #[inline]
    pub fn end(&self, position: usize) -> NodeId {
        if !self.symbol(position).has_first() {
            return self.nodes.start + position as u64 + 1;
        }
        let end = self.links.end(self.symbols(), position);
        if end == self.len()
            && let Ok(level) = self.summary.spine.binary_search_by_key(&position, |entry| entry.0)
        {
            return self.summary.spine[level].1;
        }
        self.nodes.start + end as u64
    }

    pub(crate) fn parent(&self, position: usize) -> Option<NodeId> {
        match self.links.parent(self.symbols(), position) {
            Target::Inside(parent) => Some(self.nodes.start + parent as u64),
            Target::Arrival(number) => self.summary.arrivals.get(number)?.parent,
        }
    }

    pub(crate) fn previous_sibling(&self, position: usize) -> Option<NodeId> {
        match self.links.previous_sibling(self.symbols(), position)? {
            Target::Inside(sibling) => Some(self.nodes.start + sibling as u64),
            Target::Arrival(number) => self.summary.arrivals.get(number)?.previous,
        }
    }

    #[inline(always)]
    pub(crate) fn groups(&self, store: &Store) -> Result<&Groups> {
        match self.groups.get() {
            Some(groups) => Ok(groups),
            None => self.read_groups(store),
        }
    }

    #[cold]
    fn read_groups(&self, store: &Store) -> Result<&Groups> {
        let groups = Groups::read(store, self.index, &self.summary.symbols, self.vectors)?;
        if groups.long.stored > 0 && !self.roles(&groups).at(self.len() - 1).has_value() {
            return Err(store.unsound(self.index));
        }
        Ok(self.groups.get_or_init(|| groups))
    }

    #[inline(always)]
    pub(crate) fn roles<'b>(&'b self, groups: &'b Groups) -> Roles<'b> {
        Roles { records: &self.records, table: &groups.roles, vectors: self.vectors }
    }

    #[inline(always)]
    pub(crate) fn places(&self, store: &Store) -> Result<&[Place]> {
        match self.places.get() {
            Some(places) => Ok(places),
            None => self.find_places(store),
        }
    }

    #[cold]
    fn find_places(&self, store: &Store) -> Result<&[Place]> {
        let groups = self.groups(store)?;
        let roles = self.roles(groups);
        let valued = roles.plane(|_, role| role.has_value());
        let parents = roles.plane(|_, role| role == Role::Parent);
        let planes = [&valued[..], &parents, &roles.contents(&parents)];
        let mut places = vec![Place::default(); self.len()];
        groups
            .place(roles, planes, |position, _, place| places[position] = place)
            .ok_or_else(|| store.unsound(self.index))?;
        Ok(self.places.get_or_init(|| places))
    }

    /// The stored value at `position`, whose label must have one. `None` if it is too long to be
    /// held: [`Tree::value`](crate::Tree::value) reads any.
    #[inline(always)]
    pub fn value(&self, store: &Store, position: usize) -> Result<Option<&[u8]>> {
        debug_assert!(store.label(self.symbol(position).label()).has_value());
        Ok(self.values(store)?.leading(position)?.map(|(bytes, len)| &bytes[..len]))
    }

    /// For reading many values.
    #[inline(always)]
    pub fn values<'b, 's>(&'b self, store: &'s Store) -> Result<StoredValues<'b, 's>> {
        let groups = self.groups(store)?;
        let held = self.len() - usize::from(groups.long.stored > 0);
        Ok(StoredValues { store, groups, places: &self.places(store)?[..held] })
    }

    /// The bytes of the stored value at `position`.
    #[inline]
    pub fn value_len(&self, store: &Store, position: usize) -> Result<u64> {
        let long = self.groups(store)?.long.len;
        Ok(self.value(store, position)?.map_or(long, |value| value.len() as u64))
    }

    /// Frees what was unpacked.
    pub(crate) fn without_values(self) -> Self {
        Self { groups: OnceCell::new(), places: OnceCell::new(), ..self }
    }

    /// About the most memory that it takes, with the groups that are unpacked so far.
    pub(crate) fn size(&self) -> usize {
        // The records as read and unpacked, the places, and the tables of links.
        const BYTES_PER_NODE: usize = 12;
        BYTES_PER_NODE * self.len() + self.groups.get().map_or(0, |groups| groups.size.get())
    }
}

/// The stored values of a [`Block`].
pub struct StoredValues<'b, 's> {
    store: &'s Store,
    groups: &'b Groups,
    /// They end before a long value.
    places: &'b [Place],
}

impl<'b> StoredValues<'b, '_> {
    /// As [`Block::value`], but gives bytes that start with the value, and its length. What follows
    /// lets a caller work on chunks of a fixed size.
    #[inline(always)]
    pub fn leading(&self, position: usize) -> Result<Option<(&'b [u8], usize)>> {
        let Some(&Place { group, rank }) = self.places.get(position) else { return Ok(None) };
        let group = self.groups.get(self.store, group.into())?;
        let entry = group.entry_of(rank.into());
        let [start, next] = [group.starts[entry], group.starts[entry + 1]];
        Ok(Some((&group.bytes[start as usize..], (next - start) as usize - 1)))
    }
}

/// What a store holds of one label.
#[derive(Clone, Copy, Default)]
pub struct LabelTotal {
    pub nodes: u64,
    /// The bytes, as stored, of the values that it owns.
    pub bytes: u64,
}

impl Store {
    /// For each label.
    pub fn label_totals(&self, resources: &Resources) -> Result<Vec<LabelTotal>> {
        let mut totals = vec![LabelTotal::default(); self.labels().len()];
        let count = |(): &mut (), index| {
            let block = Block::read(self, index, resources.vectors)?;
            let none = |symbol: &Symbol| (symbol.label(), LabelTotal::default());
            let mut found: Vec<_> = block.summary().symbols.iter().map(none).collect();
            (0..block.len()).for_each(|position| found[block.records().get(position)].1.nodes += 1);
            let groups = block.groups(self)?;
            for group in &groups.stored {
                found[group.head.symbol].1.bytes += group.head.stored() as u64;
            }
            if groups.long.stored > 0 {
                let owner = usize::from(block.places(self)?[block.len() - 1].group);
                found[groups.stored[owner].head.symbol].1.bytes += groups.long.stored;
            }
            Ok(found)
        };
        let add = |_, found: Vec<(LabelId, LabelTotal)>| {
            for (label, found) in found {
                totals[label].nodes += found.nodes;
                totals[label].bytes += found.bytes;
            }
            Ok(())
        };
        self.each_block("count labels", resources, || (), count, add)?;
        Ok(totals)
    }
}
