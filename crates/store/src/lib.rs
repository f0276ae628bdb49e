//! The .arb file of Arb. Internal: use arbdb.
