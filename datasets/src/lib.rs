//! Documents and queries for the experiments of Koch, *Efficient Processing of Expressive
//! Node-Selecting Queries on XML Data in Secondary Storage* (VLDB 2003), section 6.
//!
//! Every generator is a function of its size and seed, and streams in constant memory.
//! [`plain`] answers the queries without Arb, so that Arb's answers can be checked.

pub mod acgt;
pub mod plain;
pub mod queries;
pub mod swissprot;
pub mod treebank;
mod writer;
