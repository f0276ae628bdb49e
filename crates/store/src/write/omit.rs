//! Leaves out the text and the attributes that no query will see.

use std::fmt;
use std::sync::Arc;

use crate::format::{Kind, Label, LabelId};

/// What is needed of the nodes with some label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// They may be left out, unless they lie in one whose content is needed. This is only for text,
    /// and attributes.
    Nothing,
    Node,
    /// Their values, and all that is in them.
    Content,
}

/// Tells any thread the need of a label. That of a document node is not its content.
#[derive(Clone)]
pub struct Needs(pub Arc<dyn Fn(&Label) -> Need + Send + Sync>);

impl fmt::Debug for Needs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Needs")
    }
}

/// A builder's part in this.
#[derive(Default)]
pub(super) struct Omitter {
    needs: Option<Needs>,
    /// For each label its need, and whether it is among `labels`.
    known: Vec<(Need, bool)>,
    /// The label of stored text, if that is needless.
    pub needless_text: Option<LabelId>,
    /// What the block under way has left out: texts, other nodes, and the labels of those.
    texts: u64,
    others: u64,
    labels: Vec<LabelId>,
}

impl Omitter {
    pub fn new(needs: Option<Needs>) -> Self {
        Self { needs, ..Self::default() }
    }

    pub fn add_label(&mut self, label: &Label) {
        let need = self.needs.as_ref().map_or(Need::Node, |needs| needs.0(label));
        if label.kind == Kind::Text && label.has_value() && need == Need::Nothing {
            self.needless_text = Some(LabelId::new(self.known.len()));
        }
        self.known.push((need, false));
    }

    #[inline(always)]
    pub fn needs_content(&self, label: LabelId) -> bool {
        self.known[label].0 == Need::Content
    }

    #[inline(always)]
    pub fn is_needless(&self, label: LabelId) -> bool {
        self.known[label].0 == Need::Nothing
    }

    #[inline(always)]
    pub fn omit_text(&mut self) {
        self.texts += 1;
    }

    #[inline(always)]
    pub fn omit(&mut self, label: LabelId) {
        self.others += 1;
        if !self.known[label].1 {
            self.omit_first(label);
        }
    }

    #[cold]
    fn omit_first(&mut self, label: LabelId) {
        self.known[label].1 = true;
        self.labels.push(label);
    }

    /// How many nodes the block has left out, and their labels.
    pub fn seal(&mut self, all: &[Arc<Label>]) -> (u64, Vec<Arc<Label>>) {
        self.labels.extend(self.needless_text.filter(|_| self.texts > 0));
        let labels = self.labels.drain(..).map(|label| {
            self.known[label].1 = false;
            all[label].clone()
        });
        (std::mem::take(&mut self.texts) + std::mem::take(&mut self.others), labels.collect())
    }
}
