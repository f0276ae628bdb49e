use std::hash::{BuildHasher, Hash};
use std::ops::Index;

use hashbrown::{DefaultHashBuilder, HashTable};

/// Numbers distinct values from 0.
pub struct Interner<T> {
    values: Vec<T>,
    numbers: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { values: Vec::new(), numbers: HashTable::new(), hasher: Default::default() }
    }
}

impl<T: Hash + Eq> Interner<T> {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn intern(&mut self, value: T) -> usize {
        let Self { values, numbers, hasher } = self;
        let same = |&number: &u32| values[number as usize] == value;
        let rehash = |&number: &u32| hasher.hash_one(&values[number as usize]);
        let entry = numbers.entry(hasher.hash_one(&value), same, rehash);
        let number = *entry.or_insert(values.len() as u32).get() as usize;
        if number == values.len() {
            values.push(value);
        }
        number
    }
}

impl<T> Index<usize> for Interner<T> {
    type Output = T;

    fn index(&self, number: usize) -> &T {
        &self.values[number]
    }
}
