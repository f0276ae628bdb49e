//! The limits of the importer. docs/importing.md lists them for users.

/// Bytes in a name, or in the label of a bracket.
pub const NAME: usize = 16 << 10;
/// Attributes on one element.
pub const ATTRIBUTES: usize = 100_000;
/// Bytes in what must be held whole, such as a DOCTYPE or a file of a DTD.
pub const MARKUP: usize = 16 << 20;
/// Bytes in a start tag, whose values may be whole images. Up to three copies of it are held.
pub fn start_tag(memory: usize) -> usize {
    MARKUP.max(memory / 4)
}
/// Entities within entities.
pub const ENTITY_DEPTH: usize = 40;
/// Parentheses within parentheses in a content model.
pub const MODEL_DEPTH: usize = 100;
/// Archives and compressed streams within each other.
pub const WRAPPERS: usize = 8;

/// Bytes of expansion that each byte of input earns.
pub const EXPANSION_RATIO: u64 = 100;
/// Bytes of expansion that a file starts with.
pub const EXPANSION_START: u64 = 16 << 20;
/// The most that can be saved up, so that a runaway late in a large file is refused as quickly.
pub const EXPANSION_SAVED: u64 = 64 << 20;
/// What a reference costs beyond its text, so that empty entities are not free.
pub const REFERENCE_COST: u64 = 16;
/// What opening a file costs beyond its text.
pub const OPENING_COST: usize = 4096;

/// Shards of one split. Their numbers have five digits.
pub const SHARDS: usize = 99_999;
