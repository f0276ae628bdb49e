//! The importer of Arb. Internal: use arbdb.
