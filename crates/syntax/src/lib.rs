//! The query languages of Arb, from text down to a [`Network`] of stages around TMNF programs.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod caterpillar;
pub mod conjunctive;
mod expr;
mod function;
mod namespaces;
mod network;
pub mod number;
pub mod pattern;
pub mod rules;
mod scanner;
mod source;
mod value_test;
pub mod xpath;

pub use expr::{Axis, Comparison, Expr, Mark, NodeTest, Op, Operator, Step, Type, Uses};
pub use function::Function;
pub use namespaces::{Namespaces, XML};
pub use network::{Domain, Goal, Network, Stage};
pub use rules::looks_like_rules;
pub use value_test::{ValueTest, regex};
