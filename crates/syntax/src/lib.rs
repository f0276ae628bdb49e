//! The query languages of Arb, from text down to TMNF. Internal: use arbdb.

mod namespaces;
pub mod rules;
mod source;

pub use namespaces::Namespaces;
pub use rules::looks_like_rules;
