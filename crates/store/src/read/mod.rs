//! Reading a database: from its medium, through checksummed pages, to blocks.

mod block;
mod cache;
mod directory;
mod documents;
mod groups;
mod links;
mod medium;
mod pages;
mod segments;
mod shelf;
mod spelled;
mod store;
mod summaries;

pub use block::{Block, LabelTotal, StoredValues};
pub(crate) use cache::BlockCache;
pub use documents::{Document, DtdId};
pub(crate) use medium::Medium;
pub(crate) use segments::Segment;
pub use spelled::SpelledTexts;
pub(crate) use store::{LabelCounts, OpenFile};
pub use store::{Store, is_database};
pub use summaries::Summaries;
