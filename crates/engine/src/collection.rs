use std::sync::{Arc, Mutex, PoisonError};

use arbdb_base::{Resources, Result};
use arbdb_store::Store;

/// The documents that queries run on, in both views of text.
pub struct Collection {
    store: Arc<Store>,
    /// Made on first use. A second thread that wants it waits, rather than make another.
    characters: Mutex<Option<Arc<Store>>>,
}

impl Collection {
    pub fn new(store: Store) -> Self {
        Self { store: Arc::new(store), characters: Mutex::new(None) }
    }

    /// The stored tree, with one node for each run of text.
    pub fn store(&self) -> &Store {
        &self.store
    }

    pub(crate) fn view(&self, characters: bool, resources: &Resources) -> Result<Arc<Store>> {
        if !characters {
            return Ok(self.store.clone());
        }
        let mut made = self.characters.lock().unwrap_or_else(PoisonError::into_inner);
        match &*made {
            Some(view) => Ok(view.clone()),
            None => Ok(made.insert(Arc::new(self.store.characters(resources)?)).clone()),
        }
    }
}
