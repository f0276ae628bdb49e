use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use arbdb_base::{Resources, Result};
use arbdb_plan::LocalId;
use arbdb_store::{Batch, Extent, NodeId, Store};

use crate::walk::Bound;

/// The documents that queries run on, in both views of text.
pub struct Collection {
    store: Arc<Store>,
    /// Made on first use. A second thread that wants it waits, rather than make another.
    characters: Mutex<Option<Spelled>>,
    /// If it is a batch.
    extent: Option<Extent>,
    /// So many nodes of the input were left out of it.
    pub(crate) omitted: u64,
    /// Variables that are bound from the start.
    pub(crate) given: Vec<(LocalId, Bound)>,
}

/// The view in which the texts below some labels are characters.
struct Spelled {
    labels: Vec<bool>,
    view: Arc<Store>,
}

impl Collection {
    pub fn new(store: Store) -> Self {
        Self {
            store: Arc::new(store),
            characters: Mutex::new(None),
            extent: None,
            omitted: 0,
            given: Vec::new(),
        }
    }

    pub fn of_batch(batch: Batch) -> Self {
        Self {
            extent: Some(batch.extent).filter(|extent| !extent.is_whole()),
            omitted: batch.omitted,
            ..Self::new(batch.store)
        }
    }

    pub(crate) fn of_values(store: Store, given: Vec<(LocalId, Bound)>) -> Self {
        Self { given, ..Self::new(store) }
    }

    /// Whether all its nodes are its own.
    pub(crate) fn is_whole(&self) -> bool {
        self.extent.is_none()
    }

    /// The nodes of a `view` whose results count.
    pub fn own(&self, view: &Store, resources: &Resources) -> Result<Range<NodeId>> {
        self.extent.map_or(Ok(0..view.nodes()), |extent| extent.own(view, resources))
    }

    /// The stored tree, with one node for each run of text.
    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    /// The tree with a node per character below `labels`, as a temporary database.
    pub(crate) fn characters(
        &self,
        mut labels: Vec<bool>,
        resources: &Resources,
    ) -> Result<Arc<Store>> {
        let mut made = self.characters.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(Spelled { labels: before, view }) = &*made {
            // The view only grows, so that queries in turn do not each make their own.
            labels.iter_mut().zip(before).for_each(|(spelled, before)| *spelled |= before);
            if labels == *before {
                return Ok(view.clone());
            }
        }
        let view = Arc::new(self.store.characters(&labels, resources)?);
        *made = Some(Spelled { labels, view: view.clone() });
        Ok(view)
    }
}
