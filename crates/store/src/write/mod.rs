//! Writing a database: from events, through blocks and checksummed pages, to its destination.

mod builder;
mod destination;
mod filters;
mod indents;
mod omit;
mod packer;
mod pages;
mod piece;
mod seal;
mod sprint;
mod tip;
mod values;
mod writer;

pub use builder::{BlockSize, Builder};
pub use omit::{Need, Needs};
pub use packer::Packing;
pub use piece::{Append, Piece, Sealed};
pub use sprint::{Opener, Sprint};
pub use writer::Writer;
