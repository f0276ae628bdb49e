//! Strict TMNF: the four rule forms of Koch (2003), section 2.2.

use arbdb_store::{Kind, Label};

/// A predicate, numbered from 0.
pub type Pred = usize;

/// An edge of the binary tree: to the first child, or to the next sibling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Edge {
    First,
    Second,
}

/// Which part of the stored tree a program sees. No edge ever leaves a document.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum View {
    /// XPath's: each document node is a root without siblings.
    Document,
    /// The rules': each document element is a root without siblings, and no predicate holds
    /// outside them.
    Element,
}

impl View {
    /// Whether predicates can hold at a node with this label.
    pub fn contains(self, label: &Label) -> bool {
        self == Self::Document
            || !(label.kind == Kind::Document || label.top && label.kind != Kind::Element)
    }

    pub fn is_root(self, label: &Label) -> bool {
        match self {
            Self::Document => label.kind == Kind::Document,
            Self::Element => label.top && label.kind == Kind::Element,
        }
    }
}

/// Which names a label test accepts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    Any,
    /// The name as the document writes it.
    Written(String),
    /// Any name written with this prefix.
    Prefix(String),
    /// Names in a namespace: all, or the one with this local part.
    Expanded {
        uri: String,
        local: Option<String>,
    },
    /// Any name with this local part.
    Local(String),
    /// The attributes of type ID.
    Id,
}

impl Name {
    pub fn matches(&self, label: &Label) -> bool {
        match self {
            Self::Any => true,
            Self::Local(local) => label.local_name() == local,
            Self::Id => label.id,
            Self::Written(name) => label.name == *name,
            Self::Prefix(prefix) => label.name.split_once(':').is_some_and(|(p, _)| p == prefix),
            Self::Expanded { uri, local } => {
                label.uri == *uri && local.as_ref().is_none_or(|local| local == label.local_name())
            }
        }
    }
}

/// An input predicate.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// Every node of the view.
    V,
    Root,
    HasChild(Edge),
    Label(Kind, Name),
    /// Membership in one of the node sets that are given to the run.
    Mark(usize),
}

/// A rule, by the paper's number of its form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    /// (1) `head :- U` or `head :- -U`, where `test` indexes [`Program::tests`].
    Test { head: Pred, test: usize, positive: bool },
    /// (2) `head :- from.FirstChild` or `head :- from.SecondChild`.
    Down { head: Pred, from: Pred, edge: Edge },
    /// (3) `head :- from.invFirstChild` or `head :- from.invSecondChild`.
    Up { head: Pred, from: Pred, edge: Edge },
    /// (4) `head :- left, right`. The two may be the same.
    And { head: Pred, left: Pred, right: Pred },
}

#[derive(Clone, Debug)]
pub struct Program {
    pub view: View,
    /// A name for each predicate.
    pub names: Vec<String>,
    pub tests: Vec<Test>,
    pub rules: Vec<Rule>,
    /// The predicates to report. One may stand here twice.
    pub selected: Vec<Pred>,
    pub relevance: crate::Relevance,
}
