//! Lets a thread use a group that another one still holds, and so need not unpack it too. Threads
//! that print neighbouring results meet in nearly every block.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use arbdb_base::Result;

use crate::format::group::Group;

const SLOTS: usize = 251;
/// A group with fewer bytes is quicker to unpack again.
const SMALL: usize = 4 << 10;

/// A block, and the number of one of its groups.
type Key = (usize, usize);

/// It keeps no group alive.
#[derive(Default)]
pub(crate) struct Shelf(Mutex<Vec<(Key, Weak<Group>)>>);

impl Shelf {
    /// The group of `len` bytes at `key`, which `unpack` gives if no thread has it.
    pub fn get(
        &self,
        key: Key,
        len: usize,
        unpack: impl FnOnce() -> Result<Group>,
    ) -> Result<Arc<Group>> {
        if len < SMALL {
            return unpack().map(Arc::new);
        }
        let slot = (key.0 % SLOTS * 37 + key.1) % SLOTS;
        let slots = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let held = slots().get(slot).filter(|held| held.0 == key).and_then(|held| held.1.upgrade());
        if let Some(group) = held {
            return Ok(group);
        }
        let group = Arc::new(unpack()?);
        let mut slots = slots();
        slots.resize_with(SLOTS, Default::default);
        slots[slot] = (key, Arc::downgrade(&group));
        Ok(group)
    }
}
