//! Counting keys in a hash table that spills.
//!
//! A full table is written out as a run in the order of its hashes, and emptied. The merge of
//! these runs brings equal keys together, and a sorter puts the sums in the order that is wanted.

use std::cmp::Reverse;
use std::hash::{BuildHasher, Hasher};

use hashbrown::{DefaultHashBuilder, HashTable};

use super::runs::{Runs, changed};
use super::{RecordSorter, Records, fetched, put_number, take_number};
use crate::{Resources, Result};

/// The order in which a [`Tally`] gives its keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TallyOrder {
    FirstSeen,
    /// The highest count first, and then as first seen.
    Commonest,
}

/// Adds up a count for each distinct key.
pub struct Tally {
    memory: usize,
    hasher: DefaultHashBuilder,
    /// Indexes of entries.
    table: HashTable<u32>,
    held: Held,
    /// How many entries have been spilled. An entry's rank is this plus its index.
    spilled: u64,
    runs: Runs,
}

/// Keys in the order in which they were first seen.
#[derive(Default)]
struct Held {
    keys: Vec<u8>,
    entries: Vec<Entry>,
}

struct Entry {
    hash: u64,
    count: u64,
    /// Where its key ends. It starts where the one before ends.
    end: usize,
}

/// An entry, its slots in a table that has just grown, and its place while entries are sorted.
const ENTRY_BYTES: usize = size_of::<Entry>() + 12 + 4;

impl Held {
    #[inline]
    fn key(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.entries[before].end);
        &self.keys[start..self.entries[index].end]
    }
}

impl Tally {
    /// A tally that keeps about `memory` bytes, and at least one key.
    pub fn new(resources: &Resources, memory: usize) -> Self {
        Self {
            memory: memory.max(1024),
            hasher: DefaultHashBuilder::default(),
            table: HashTable::new(),
            held: Held::default(),
            spilled: 0,
            runs: Runs::new(resources),
        }
    }

    /// The number of keys in memory.
    pub fn held(&self) -> usize {
        self.held.entries.len()
    }

    #[inline]
    pub fn add(&mut self, key: &[u8], count: u64) -> Result<()> {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(key);
        let hash = hasher.finish();
        match self.table.find(hash, |&index| self.held.key(index as usize) == key) {
            Some(&index) => self.held.entries[index as usize].count += count,
            None => self.insert(hash, key, count)?,
        }
        Ok(())
    }

    fn insert(&mut self, hash: u64, key: &[u8], count: u64) -> Result<()> {
        let len = self.held.entries.len();
        let wanted = self.held.keys.len() + key.len() + len * ENTRY_BYTES;
        if (wanted > self.memory && len > 0) || len == u32::MAX as usize {
            self.spill()?;
        }
        let Held { keys, entries } = &mut self.held;
        let hash_of = |&index: &u32| entries[index as usize].hash;
        if self.table.len() == self.table.capacity() {
            // The table's own way to grow would jump about the entries.
            self.table = HashTable::new();
            self.table.reserve((2 * entries.len()).max(64), hash_of);
            for (entry, index) in entries.iter().zip(0..) {
                self.table.insert_unique(entry.hash, index, hash_of);
            }
        }
        self.table.insert_unique(hash, entries.len() as u32, hash_of);
        keys.extend_from_slice(key);
        entries.push(Entry { hash, count, end: keys.len() });
        Ok(())
    }

    /// Writes a run whose keys start with their hashes, and whose payloads are a rank and a count.
    fn spill(&mut self) -> Result<()> {
        self.table = HashTable::new();
        let held = &self.held;
        let mut order: Vec<_> = held.entries.iter().map(|entry| entry.hash).zip(0..).collect();
        order.sort_unstable_by(|a: &(u64, usize), b| {
            a.0.cmp(&b.0).then_with(|| held.key(a.1).cmp(held.key(b.1)))
        });
        let mut key = Vec::new();
        let mut payload = Vec::new();
        for &(hash, index) in fetched(&order, |place| held.key(place.1).first().copied()) {
            key.clear();
            key.extend(hash.to_be_bytes());
            key.extend_from_slice(held.key(index));
            payload.clear();
            put_number(self.spilled + index as u64, &mut payload);
            put_number(held.entries[index].count, &mut payload);
            self.runs.push(&key, &payload)?;
        }
        self.spilled += held.entries.len() as u64;
        self.held.keys.clear();
        self.held.entries.clear();
        self.runs.end_run()
    }

    pub fn finish(mut self, order: TallyOrder) -> Result<Counts> {
        if self.runs.is_empty() {
            drop(self.table);
            let entries = &self.held.entries;
            let mut indexes: Vec<_> = (0..entries.len() as u32).collect();
            if order == TallyOrder::Commonest {
                indexes.sort_by_key(|&index| Reverse(entries[index as usize].count));
            }
            return Ok(Counts(Source::Memory(self.held, indexes.into_iter())));
        }
        self.spill()?;
        drop(self.held);
        let mut sorter = RecordSorter::new(self.runs.resources(), self.memory / 4 * 3);
        let mut merge = self.runs.merge(self.memory / 4)?;
        let mut sum = Sum::default();
        while let Some((key, mut payload)) = merge.next()? {
            let rank = take_number(&mut payload).ok_or_else(changed)?;
            let count = take_number(&mut payload).ok_or_else(changed)?;
            if key != sum.hashed_key {
                sum.send(order, &mut sorter)?;
                key.clone_into(&mut sum.hashed_key);
                sum.rank = rank;
                sum.count = 0;
            }
            sum.count += count;
        }
        sum.send(order, &mut sorter)?;
        drop(merge);
        Ok(Counts(Source::Disk(sorter.finish()?)))
    }
}

/// One key's counts from all the runs.
#[derive(Default)]
struct Sum {
    hashed_key: Vec<u8>,
    rank: u64,
    count: u64,
    sort_key: Vec<u8>,
}

impl Sum {
    /// Gives the sorter a record whose key is the order, and then the count.
    fn send(&mut self, order: TallyOrder, sorter: &mut RecordSorter) -> Result<()> {
        let Some(key) = self.hashed_key.get(8..) else { return Ok(()) };
        self.sort_key.clear();
        if order == TallyOrder::Commonest {
            put_number(self.count, &mut self.sort_key);
            self.sort_key.iter_mut().for_each(|byte| *byte = !*byte);
        }
        put_number(self.rank, &mut self.sort_key);
        self.sort_key.extend(self.count.to_le_bytes());
        sorter.push(&self.sort_key, key)
    }
}

/// What a [`Tally`] gives.
pub struct Counts(Source);

enum Source {
    Memory(Held, std::vec::IntoIter<u32>),
    Disk(Records),
}

impl Counts {
    /// The next key and its count.
    #[inline]
    #[expect(clippy::should_implement_trait, reason = "it lends its items")]
    pub fn next(&mut self) -> Result<Option<(&[u8], u64)>> {
        match &mut self.0 {
            Source::Memory(held, indexes) => {
                let index = indexes.next().map(|index| index as usize);
                Ok(index.map(|index| (held.key(index), held.entries[index].count)))
            }
            Source::Disk(records) => {
                let Some((order, key)) = records.next()? else { return Ok(None) };
                Ok(Some((key, u64::from_le_bytes(*order.last_chunk().ok_or_else(changed)?))))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_in_memory_and_on_disk() {
        let mut random = fastrand::Rng::with_seed(4);
        for (memory, count) in [(1 << 20, 3000), (0, 3000), (9000, 3000), (0, 3), (0, 0)] {
            for order in [TallyOrder::FirstSeen, TallyOrder::Commonest] {
                let mut tally = Tally::new(&Resources::default(), memory);
                let mut model: Vec<(Vec<u8>, u64)> = Vec::new();
                for _ in 0..count {
                    let key: Vec<u8> = (0..random.usize(..7)).map(|_| random.u8(..3)).collect();
                    let times = random.u64(1..4);
                    tally.add(&key, times).unwrap();
                    match model.iter_mut().find(|entry| entry.0 == key) {
                        Some(entry) => entry.1 += times,
                        None => model.push((key, times)),
                    }
                }
                if order == TallyOrder::Commonest {
                    model.sort_by_key(|entry| Reverse(entry.1));
                }
                let mut counts = tally.finish(order).unwrap();
                for (key, count) in &model {
                    assert_eq!(counts.next().unwrap(), Some((&key[..], *count)));
                }
                assert_eq!(counts.next().unwrap(), None);
            }
        }
    }
}
