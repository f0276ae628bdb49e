//! From files to a database, in one streaming pass.
//!
//! `source` finds the documents in folders, archives and compressed streams, and `slices` cuts
//! their text. A reader from [`formats`] turns slices into calls of an `emitter`, which builds
//! blocks. The `driver` shares the slices among threads and knows no format. `pending` puts the
//! finished file in place, `salvage` takes what is broken out of a text before it is sliced, and
//! `batches` makes no database but a stream of small ones, from which `split` makes shards. A
//! `result_file` is put in place as a database is.
//!
//! This crate is internal. The stable API is the crate `arbdb`.

mod batches;
mod driver;
mod emitter;
pub mod formats;
mod import;
mod limits;
mod listing;
mod merge;
mod options;
mod outlet;
mod pending;
mod record;
mod report;
mod result_file;
mod salvage;
mod slices;
mod source;
mod split;
mod stream;
mod write_back;

pub use arbdb_text::decode_text;

pub use self::batches::{Streamed, batches};
pub use self::driver::Pace;
pub use self::import::{import, import_temporary};
pub use self::listing::{Listing, files_in};
pub use self::options::{Input, Options, Pipe};
pub use self::report::{PassedOver, Report};
pub use self::result_file::{InputFiles, ResultFile};
pub use self::source::first_volume_of;
pub use self::split::{Shards, Split, UNFINISHED, refuse_gaps, split};
