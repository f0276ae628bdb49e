//! Cuts documents into shards: databases of about one size, each with the ancestors of its records.
//!
//! Where to cut depends on what follows: on how large an element is, whether it holds records, and
//! whether a name occurs again. So the input comes in batches that `judge` ends only where all that
//! is settled. `cuts` finds the places in each, `shards` replays it, and `folder` puts the files in place.

mod cuts;
mod folder;
mod judge;
mod records;
mod scale;
mod shards;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arbdb_base::{Resources, Result};

use self::cuts::Cuts;
use self::folder::Folder;
pub use self::folder::{UNFINISHED, refuse_gaps};
use self::judge::SplitJudge;
use self::shards::{Prepared, ShardWriter};
use crate::batches::{Streamed, batches_of};
use crate::driver::Pace;
use crate::options::{Input, Options};
use crate::record::Name;
use crate::report::Report;
use crate::source;

/// How to cut. `docs/shards.md` gives the rules.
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
    let entries = source::entries(inputs, options, &resources.notes)?;
    let folder = Folder::claim(output, force)?;
    let temp_dirs = resources.temp_dirs.iter().cloned().chain([output.to_owned()]).collect();
    let resources = &Resources { temp_dirs, ..resources.clone() };
    let repeats: Arc<[_]> = names.iter().map(|_| AtomicBool::new(false)).collect();
    let mut cuts = Cuts::new(split.size, &names, repeats.clone());
    let mut writer = ShardWriter::new(&folder, options, resources);
    let prepare = |batch| Prepared::of(batch, split.size, options, resources);
    let mut take = |prepared: Result<Prepared>| {
        let prepared = prepared?;
        let places = cuts.in_batch(&prepared)?;
        writer.write(prepared, &places)
    };
    // So small a size is probably a mistake, which is best found before any shard is written.
    let is_tiny = split.size < options.batch_size as u64 / 16;
    let report = if is_tiny || crate::merge::has_databases(inputs) {
        let (store, report) = crate::import::import_entries(inputs, &entries, options, resources)?;
        take(prepare(store.into()))?;
        report
    } else {
        let judge = Box::new(SplitJudge::new(split.size, &names, repeats));
        let take = &mut |prepared: Option<_>| {
            prepared.map_or(Ok(()), &mut take).map(ControlFlow::Continue)
        };
        let Streamed { report, .. } =
            batches_of(inputs, &entries, options, judge, Pace::Steady, resources, &prepare, take)?;
        report
    };
    let mut notes = cuts.finish()?;
    let count = writer.finish()?;
    let files = folder.commit(count, &resources.notes)?;
    notes.extend(folder::strangers(output));
    Ok((report, Shards { files, notes }))
}
