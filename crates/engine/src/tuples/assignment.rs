//! The nodes that a search has bound, and what they are compared by.

use arbdb_base::{Result, SortedRows};
use arbdb_plan::relation::{Aspect, By};
use arbdb_store::{Node, NodeId};
use arbdb_tmnf::{Move, View};
use smallvec::SmallVec;

use super::finger::Finger;
use super::moves;
use crate::index::Key;
use crate::walk::Walker;

/// The nodes that are tried between two reports of progress.
const STRIDE: u32 = 1 << 14;

/// What the levels of one search share.
pub struct Assignment {
    pub view: View,
    /// The node of each binding, as far as they are bound.
    pub nodes: Vec<NodeId>,
    pub tables: Vec<(SortedRows, Finger)>,
    /// For each binding, the last value and the last label that were hashed, with their nodes.
    keys: Vec<[Option<(NodeId, Key)>; 2]>,
    tried: u32,
}

impl Assignment {
    pub fn new(view: View, bindings: usize, tables: Vec<SortedRows>) -> Self {
        Self {
            view,
            nodes: vec![0; bindings],
            tables: tables.into_iter().map(|rows| (rows, Finger::default())).collect(),
            keys: vec![[None; 2]; bindings],
            tried: 0,
        }
    }

    pub fn prefix(&self, bindings: &[usize]) -> SmallVec<[u64; 4]> {
        bindings.iter().map(|&at| self.nodes[at]).collect()
    }

    /// Counts a node that is tried. The first binding tells how far the search has come.
    #[inline]
    pub fn count_try(&mut self, walker: &Walker) -> Result<()> {
        self.tried += 1;
        if self.tried < STRIDE {
            return walker.on.resources.check();
        }
        self.tried = 0;
        walker.on.resources.report("search", self.nodes[0], Some(walker.on.store.nodes()))
    }

    /// Notes the key of a value or a label, which then need not be read.
    #[inline]
    pub fn learn(&mut self, Aspect { binding, by }: Aspect, key: Key) {
        self.keys[binding][usize::from(by == By::Label)] = Some((self.nodes[binding], key));
    }

    /// What stands for `aspect`; nothing for the parent of a root.
    #[inline]
    pub fn key(&mut self, aspect: Aspect, walker: &mut Walker) -> Result<Option<Key>> {
        let node = self.nodes[aspect.binding];
        let id = match aspect.by {
            By::Node => Some(node),
            By::Parent => moves::only(Move::Parent, node, self.view, &mut walker.tree)?,
            By::Document => Some(walker.document(Node::stored(node))?.start),
            By::Value | By::Label => {
                let known = self.keys[aspect.binding][usize::from(aspect.by == By::Label)];
                let key = match known {
                    Some((known, key)) if known == node => key,
                    _ => Key::by(aspect.by, Node::stored(node), &mut walker.tree)?,
                };
                self.learn(aspect, key);
                return Ok(Some(key));
            }
            By::FullLabel => {
                return Key::by(aspect.by, Node::stored(node), &mut walker.tree).map(Some);
            }
            By::Branch | By::Nothing => unreachable!("these are no property of one node"),
        };
        Ok(id.map(|id| Key([id, 0])))
    }

    /// One hash for all of `aspects`, if each has a key.
    #[inline]
    pub fn joint_key(&mut self, aspects: &[Aspect], walker: &mut Walker) -> Result<Option<Key>> {
        if let &[only @ Aspect { by: By::Value, .. }] = aspects {
            return self.key(only, walker);
        }
        let mut keys = SmallVec::<[Key; 4]>::new();
        for &aspect in aspects {
            let Some(key) = self.key(aspect, walker)? else { return Ok(None) };
            keys.push(key);
        }
        Ok(Some(Key::of_keys(&keys)))
    }
}
