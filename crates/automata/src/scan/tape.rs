//! The temporary file between the scans: each block's down parts, at the narrowest width.

use arbdb_base::{Result, Share, Spool};

use super::job::Job;
use super::shared::Shared;
use super::trace::Pruned;
use crate::answer::Want;
use crate::lazy::Letter;

pub struct Tape {
    spool: Spool,
    slots: Vec<Slot>,
    /// Only a scan that names its nodes needs to know which records were kept.
    with_kept: bool,
    buffer: Vec<u8>,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    offset: u64,
    letters: u32,
    kept_words: u16,
    first_words: u16,
    /// The states that the forward scan pops and leaves.
    arrivals: u16,
    departures: u16,
    wide: bool,
}

impl Tape {
    pub fn new(shared: &Shared) -> Self {
        Self {
            spool: Spool::with_capacity(shared.resources, shared.resources.share(Share::Tape)),
            slots: vec![Slot::default(); shared.store.blocks()],
            with_kept: shared.want != Want::Counts,
            buffer: Vec::new(),
        }
    }

    pub fn len(&self) -> u64 {
        self.spool.len()
    }

    pub fn write(&mut self, block: usize, job: &Job) -> Result<()> {
        let Pruned { kept, firsts, .. } = &job.pruned;
        let [kept, firsts] = if self.with_kept { [&kept[..], firsts] } else { [&[][..]; 2] };
        self.buffer.clear();
        match job.narrow() {
            Some(bytes) => self.buffer.extend(bytes),
            None => {
                self.buffer.extend(job.trace.iter().flat_map(|entry| entry.result().to_le_bytes()))
            }
        }
        for words in [kept, firsts] {
            self.buffer.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        }
        self.slots[block] = Slot {
            offset: self.spool.push(&self.buffer)?,
            letters: job.trace.len() as u32,
            kept_words: kept.len() as u16,
            first_words: firsts.len() as u16,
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
        let slot = self.slots[block];
        let split = (slot.letters as usize) << u8::from(slot.wide);
        buffer.resize(split + 8 * usize::from(slot.kept_words + slot.first_words), 0);
        self.spool.read(slot.offset, buffer)?;
        let (downs, words) = buffer.split_at(split);
        let (kept, firsts) = words.as_chunks().0.split_at(slot.kept_words.into());
        out.letters.clear();
        if slot.wide {
            out.letters.extend(
                downs.as_chunks().0.iter().map(|&down| Letter(u16::from_le_bytes(down).into())),
            );
        } else {
            out.letters.extend(downs.iter().map(|&down| Letter(down.into())));
        }
        for (out, words) in [(&mut out.kept, kept), (&mut out.firsts, firsts)] {
            out.clear();
            out.extend(words.iter().map(|&word| u64::from_le_bytes(word)));
        }
        Ok((slot.arrivals.into(), slot.departures.into()))
    }
}
