//! Finds and unpacks the originals.

use anyhow::{Context, Result, bail, ensure};
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// The one file or folder in `folder` whose name starts with `start`, in any case.
pub fn find(folder: &Path, start: &str) -> Result<PathBuf> {
    let mut found = entries(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    found.retain(|path| {
        path.file_name().unwrap_or_default().to_string_lossy().to_lowercase().starts_with(start)
    });
    match &found[..] {
        [path] => Ok(path.clone()),
        [] => bail!(
            "no name in {} starts with `{start}`: docs/benchmarks.md tells where to get it",
            folder.display()
        ),
        [one, other, ..] => bail!("keep only one of {} and {}", one.display(), other.display()),
    }
}

/// The text of a file, or that of all the `.tree` files below a folder, in the order of their paths.
pub fn read(path: &Path) -> Result<String> {
    if !path.is_dir() {
        return Ok(unpack(&fs::read(path)?)?);
    }
    let (mut text, mut left) = (String::new(), vec![path.to_owned()]);
    while let Some(path) = left.pop() {
        if path.is_dir() {
            left.extend(entries(&path)?.into_iter().rev());
        } else if path.extension().is_some_and(|extension| extension == "tree") {
            text += &fs::read_to_string(&path).with_context(|| path.display().to_string())?;
        }
    }
    ensure!(!text.is_empty(), "the folder has no .tree file");
    Ok(text)
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths = paths.collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn unpack(bytes: &[u8]) -> io::Result<String> {
    let reader: Box<dyn Read> = match bytes {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(bytes)),
        [b'B', b'Z', b'h', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(bytes)),
        [0xfd, b'7', b'z', ..] => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(bytes)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(bytes)?),
        _ => Box::new(bytes),
    };
    io::read_to_string(reader)
}
