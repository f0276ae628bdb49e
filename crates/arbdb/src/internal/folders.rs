//! The files of a folder, for a caller that opens them one by one.

use std::path::{Path, PathBuf};

use arbdb_input::{Listing, PassedOver};

use crate::{ImportOptions, Settings};

/// The files that opening `folder` reads, in order. The others get notes.
pub fn files_in(
    folder: &Path,
    options: &ImportOptions,
    settings: &Settings,
) -> crate::Result<Vec<PathBuf>> {
    let options = options.lower();
    let resources = settings.resources(Some(folder))?;
    let listing = Listing::of(folder, &options, &resources.notes)?;
    let (files, others) = crate::gather::sift(folder, listing, &options, &resources)?;
    if others.count > 0 {
        let PassedOver { count, first } = others;
        resources
            .notes
            .add(format!("passed over files that are no documents: {count}, such as {first}"));
    }
    resources.notes.finish();
    Ok(files)
}

/// Has a file of [`files_in`] read as it is when all of `folder` is opened.
pub fn found_in(mut options: ImportOptions, folder: PathBuf) -> ImportOptions {
    options.found_in.push(folder);
    options
}

/// Whether the options differ in more than the files that they choose.
pub fn read_differently(one: &ImportOptions, other: &ImportOptions) -> bool {
    one.for_documents() != other.for_documents()
}
