//! Cuts documents into shards: databases of about one size, each with the ancestors of its records.
//!
//! The input is first imported whole, to a temporary file. Where to cut depends on what follows:
//! on how large an element is, whether it holds records, and whether a name occurs again.
//! `plan` finds the cuts, `copy` writes the shards, and `folder` puts them in place.

mod copy;
mod folder;
mod plan;
mod records;
mod scale;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use arbdb_base::{Resources, Result, ordered};

use self::copy::{Copier, hidden_content};
use self::folder::Folder;
pub use self::folder::refuse_gaps;
use self::plan::Plan;
use self::records::Name;
use crate::{Input, Options, Report, import_entries, source};

/// Each thread may come to hold a copy of the labels, at about this many bytes each.
const LABEL_BYTES: usize = 512;
/// What a thread holds besides.
const THREAD_BYTES: usize = 16 << 20;

/// How to cut. `docs/importing.md` gives the rules.
#[derive(Clone, Debug)]
pub struct Split<'a> {
    pub size: u64,
    pub records: &'a [String],
}

/// What a split wrote.
#[derive(Clone, Debug, Default)]
pub struct Shards {
    /// In document order.
    pub files: Vec<PathBuf>,
    /// A sentence on each thing that may not be what the user meant.
    pub notes: Vec<String>,
}

/// Writes shards into the folder `output`. Earlier ones are replaced only with `force`.
pub fn split(
    inputs: &[Input],
    output: &Path,
    force: bool,
    split: &Split<'_>,
    options: &Options,
    resources: &Resources,
) -> Result<(Report, Shards)> {
    let names = split.records.iter().map(|name| Name::parse(name)).collect::<Result<Vec<_>>>()?;
    let entries = source::entries(inputs)?;
    let folder = Folder::claim(output, force)?;
    let (store, report) = import_entries(inputs, &entries, options, resources)?;
    let Plan { cuts, mut notes } = Plan::new(&store, split.size, &names, resources)?;
    let (count, hidden) = (cuts.len() - 1, hidden_content(&store, resources)?);
    let affordable = resources.memory / (THREAD_BYTES + LABEL_BYTES * store.labels().len());
    ordered(
        resources.threads.min(affordable),
        4,
        count,
        || Copier::new(&store, &hidden, options.block_size, resources),
        |copier, index| {
            let nodes = cuts[index]..cuts[index + 1];
            folder.write(index, count, |file, name| copier.copy(nodes, file, name))
        },
        |_, index, ()| {
            resources.report("split", cuts[index + 1], Some(store.nodes()))?;
            Ok(ControlFlow::Continue(()))
        },
    )?;
    let files = folder.commit(count)?;
    notes.extend(folder::strangers(output));
    Ok((report, Shards { files, notes }))
}
