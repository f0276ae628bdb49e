//! From inputs to the byte streams of documents: folders, compression and archives.
//!
//! `folder` lists the files, `opening` opens one, and `unpack` takes off its wrappers. Each kind
//! of `archive` has one routine that walks its members. That also serves `kept`, which fetches the
//! members that documents refer to.

mod archive;
mod bzip;
mod choice;
mod compression;
mod folder;
mod kept;
mod lz4;
mod opening;
mod provenance;
mod pump;
mod role;
mod seekable;
mod seven_zip;
mod tar;
mod unpack;
mod volumes;
mod walk;
mod wrapper;
mod zip;

pub use self::choice::Choice;
pub use self::folder::{Entry, FileEntry, entries, files_below, holds_documents};
pub use self::opening::{head, open};
pub use self::provenance::Provenance;
pub use self::role::{Role, Stray};
pub use self::seekable::Counter;
pub use self::unpack::Unpacker;
pub use self::volumes::first_volume_of;
pub use self::wrapper::foreign;
