//! The temporary file between the scans: each block's down parts, at the narrowest width.

use arbdb_base::{Result, Spool};

use super::reader::Pruned;
use super::{Job, Run};
use crate::Want;

pub struct Tape {
    spool: Spool,
    entries: Vec<Entry>,
    /// Only a run that names its nodes needs to know which records were kept.
    with_kept: bool,
    buffer: Vec<u8>,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    offset: u64,
    letters: u16,
    kept_words: u16,
    /// The states that the forward scan pops and leaves.
    arrivals: u16,
    departures: u16,
    wide: bool,
}

impl Tape {
    pub fn new(run: &Run) -> Self {
        Self {
            spool: Spool::with_capacity(run.resources, (run.resources.memory / 16).min(8 << 20)),
            entries: vec![Entry::default(); run.store.blocks()],
            with_kept: run.want != Want::Counts,
            buffer: Vec::new(),
        }
    }

    pub fn len(&self) -> u64 {
        self.spool.len()
    }

    pub(super) fn write(&mut self, block: usize, job: &Job) -> Result<()> {
        let kept = if self.with_kept { &job.block.kept[..] } else { &[] };
        self.buffer.clear();
        match job.narrow() {
            Some(bytes) => self.buffer.extend(bytes),
            None => {
                self.buffer.extend(job.trace.iter().flat_map(|entry| entry.result().to_le_bytes()))
            }
        }
        self.buffer.extend(kept.iter().flat_map(|word| word.to_le_bytes()));
        self.entries[block] = Entry {
            offset: self.spool.push(&self.buffer)?,
            letters: job.trace.len() as u16,
            kept_words: kept.len() as u16,
            arrivals: job.left.len() as u16,
            departures: job.popped.len() as u16,
            wide: job.narrow().is_none(),
        };
        Ok(())
    }

    /// Reads a block's down parts as its letters, and returns its arrivals and departures.
    pub fn read(
        &self,
        block: usize,
        buffer: &mut Vec<u8>,
        out: &mut Pruned,
    ) -> Result<(usize, usize)> {
        let entry = self.entries[block];
        let split = usize::from(entry.letters) << u8::from(entry.wide);
        buffer.resize(split + 8 * usize::from(entry.kept_words), 0);
        self.spool.read(entry.offset, buffer)?;
        let (downs, kept) = buffer.split_at(split);
        out.letters.clear();
        if entry.wide {
            out.letters.extend(
                downs.as_chunks().0.iter().map(|&down| u32::from(u16::from_le_bytes(down))),
            );
        } else {
            out.letters.extend(downs.iter().map(|&down| u32::from(down)));
        }
        out.kept.clear();
        out.kept.extend(kept.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)));
        Ok((entry.arrivals.into(), entry.departures.into()))
    }
}
