use std::ops::Range;

use arbdb_base::Result;
use arbdb_store::{NodeId, Tree};

/// Finds the document of a node, quickly if it is the last one's.
#[derive(Default)]
pub struct Documents(Range<NodeId>);

impl Documents {
    /// The nodes of the document that holds `node`.
    #[inline]
    pub fn of(&mut self, node: NodeId, tree: &mut Tree) -> Result<Range<NodeId>> {
        if !self.0.contains(&node) {
            let mut root = node;
            while let Some(parent) = tree.parent(root)? {
                root = parent;
            }
            self.0 = root..tree.end(root)?;
        }
        Ok(self.0.clone())
    }
}
