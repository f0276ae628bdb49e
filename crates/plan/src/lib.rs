//! From syntax trees to a [`Plan`].
//!
//! `xpath`, `rules`, `pattern` and `tregex` resolve the names of their language, and lower it to one
//! [`Network`] of stages around TMNF programs; by way of `conjunctive`, where it has variables.
//! `schedule` puts the stages in order, and `explain` prints them. `locality` proves where a stream may be cut.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod caterpillar;
mod conjunctive;
mod domain;
mod dormant;
mod explain;
mod expr;
pub mod functions;
mod hints;
mod ids;
mod label_test;
pub mod locality;
mod mapping;
mod namespaces;
mod network;
mod options;
pub mod pattern;
mod plan;
pub mod relation;
pub mod rules;
pub mod schedule;
mod schema;
pub mod tregex;
mod types;
mod value_test;
pub mod xpath;

pub use arbdb_syntax::xpath::{Axis, Comparison, Operator};
pub use arbdb_tmnf::Mark;
pub use domain::Domain;
pub use dormant::DormantRegex;
pub use expr::{Expr, Lookup, NodeTest, Op, Step};
pub use functions::Function;
pub use ids::{LocalId, LoopId, MemoId, NodeTestId, RelationId, Var};
pub use label_test::LabelTest;
pub use mapping::Mapping;
pub use namespaces::Namespaces;
pub use network::{Goal, Network, Stage};
pub use options::{Language, Options};
pub use plan::{Field, Plan};
pub use types::{Basis, Cardinality, SequenceType, Type, Uses};
pub use value_test::{ValueTest, measured_regex, regex};
