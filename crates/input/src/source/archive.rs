//! An archive of any kind.

use std::io::Read;

use arbdb_base::Result;

use super::compression::Decompressor;
use super::seekable::Seekable;
use super::walk::Walk;
use super::wrapper::Codec;
use super::{bzip, seven_zip, tar, zip};
use crate::stream::{Peeked, read_error};

/// An archive that can be walked any number of times.
#[derive(Clone)]
pub enum Archive {
    Zip(Seekable),
    /// One that lacks its index.
    CutZip(Seekable),
    SevenZip(Seekable),
    /// With the compression around it, from the outside in.
    Tar(Seekable, Vec<Codec>),
}

impl Archive {
    pub fn walk(&self, walk: &mut Walk<'_>) -> Result<()> {
        match self {
            Self::Zip(bytes) => zip::walk(bytes, walk),
            Self::CutZip(bytes) => zip::walk_without_index(bytes, walk),
            Self::SevenZip(bytes) => seven_zip::walk(bytes, walk),
            Self::Tar(bytes, codecs) => {
                let mut stream: Box<dyn Read> = Box::new(bytes.from(0));
                for &codec in codecs {
                    let threads = bzip::threads(walk.resources);
                    let decoder = Decompressor::new(codec, Peeked::new(stream), threads);
                    stream = Box::new(decoder.map_err(|cause| read_error(walk.name, &cause))?);
                }
                tar::walk(&mut Peeked::new(&mut *stream), walk)
            }
        }
    }
}
