//! External sorting of records of bytes.

use super::runs::{Merge, Runs};
use super::{fetched, prefix, put_record, take_record};
use crate::{Resources, Result};

/// Takes keys with payloads, and gives them back in the order of the keys' bytes. Records with
/// equal keys keep the order in which they came.
pub struct RecordSorter {
    memory: usize,
    held: Held,
    runs: Runs,
}

impl RecordSorter {
    /// A sorter that keeps about `memory` bytes, and at least one record.
    pub fn new(resources: &Resources, memory: usize) -> Self {
        Self { memory: memory.max(1024), held: Held::default(), runs: Runs::new(resources) }
    }

    #[inline]
    pub fn push(&mut self, key: &[u8], payload: &[u8]) -> Result<()> {
        let Held { bytes, places } = &self.held;
        let wanted = bytes.len() + size_of_val(&places[..]) + key.len() + payload.len();
        if wanted > self.memory && !places.is_empty() {
            self.spill()?;
        }
        self.held.places.push((prefix(key), self.held.bytes.len()));
        put_record(key, payload, &mut self.held.bytes);
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.held.sort();
        let touch = |&(_, start): &(u64, usize)| self.held.bytes.get(start).copied();
        for &(_, start) in fetched(&self.held.places, touch) {
            let (key, payload) = record(&self.held.bytes, start);
            self.runs.push(key, payload)?;
        }
        self.held.places.clear();
        self.held.bytes.clear();
        self.runs.end_run()
    }

    pub fn finish(mut self) -> Result<Records> {
        if self.runs.is_empty() {
            self.held.sort();
            return Ok(Records(Source::Memory(self.held.bytes, self.held.places.into_iter())));
        }
        self.spill()?;
        drop(self.held);
        Ok(Records(Source::Disk(self.runs.merge(self.memory)?)))
    }
}

#[derive(Default)]
struct Held {
    /// Records, end to end.
    bytes: Vec<u8>,
    /// For each, the prefix of its key and where it starts.
    places: Vec<(u64, usize)>,
}

impl Held {
    /// Sorts eight bytes of the keys at a time, so that comparing seldom leaves `places`: a group
    /// with equal prefixes gets the next eight bytes as its prefixes, and is sorted again.
    fn sort(&mut self) {
        /// A group of fewer records, or with more bytes in common, is compared in full.
        const FEW: usize = 16;
        const DEEPEST: usize = 64;
        let key = |start: usize| record(&self.bytes, start).0;
        let in_full = |places: &mut [(u64, usize)]| {
            places.sort_unstable_by(|a, b| {
                a.0.cmp(&b.0).then_with(|| (key(a.1), a.1).cmp(&(key(b.1), b.1)))
            });
        };
        if self.places.len() < FEW {
            return in_full(&mut self.places);
        }
        let mut groups = vec![(&mut self.places[..], 8)];
        while let Some((places, sorted)) = groups.pop() {
            places.sort_unstable();
            for group in places.chunk_by_mut(|a, b| a.0 == b.0).filter(|group| group.len() > 1) {
                if group.len() < FEW || sorted >= DEEPEST {
                    in_full(group);
                    continue;
                }
                let mut longest = 0;
                for (next, start) in group.iter_mut() {
                    let key = key(*start);
                    longest = longest.max(key.len());
                    *next = prefix(key.get(sorted..).unwrap_or_default());
                }
                if longest > sorted {
                    groups.push((group, sorted + 8));
                } else {
                    // Such keys differ only in how many zeros end them.
                    group.iter_mut().for_each(|place| place.0 = key(place.1).len() as u64);
                    group.sort_unstable();
                }
            }
        }
    }
}

#[inline]
fn record(bytes: &[u8], start: usize) -> (&[u8], &[u8]) {
    take_record(&mut &bytes[start..]).expect("a whole record was put here")
}

/// What a [`RecordSorter`] gives.
pub struct Records(Source);

enum Source {
    Memory(Vec<u8>, std::vec::IntoIter<(u64, usize)>),
    Disk(Merge),
}

impl Records {
    /// The next key and its payload.
    #[inline]
    #[expect(clippy::should_implement_trait, reason = "it lends its items")]
    pub fn next(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        match &mut self.0 {
            Source::Memory(bytes, places) => Ok(places.next().map(|place| record(bytes, place.1))),
            Source::Disk(merge) => merge.next(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorts_stably_in_memory_and_in_several_merges() {
        let mut random = fastrand::Rng::with_seed(3);
        for (memory, count) in [(1 << 24, 9000), (0, 4000), (200_000, 20_000), (0, 3), (0, 0)] {
            let mut sorter = RecordSorter::new(&Resources::default(), memory);
            let mut model = Vec::new();
            for index in 0..count {
                let mut key = vec![0; [0, 0, 7, 16, 70][random.usize(..5)]];
                key.extend((0..random.usize(..5)).map(|_| [0, 1, 255][random.usize(..3)]));
                let copies = if index % 1500 == 2 { 30_000 } else { 1 };
                let payload = u32::to_le_bytes(index).repeat(copies);
                sorter.push(&key, &payload).unwrap();
                model.push((key, payload));
            }
            model.sort_by(|a, b| a.0.cmp(&b.0));
            let mut records = sorter.finish().unwrap();
            for (key, payload) in &model {
                assert!(records.next().unwrap() == Some((key, payload)));
            }
            assert!(records.next().unwrap().is_none() && records.next().unwrap().is_none());
        }
    }
}
