//! From a stored block to the letters that the automata read.

use arbdb_base::Result;
use arbdb_store::{BlockRecords, Kind, SpelledTexts, Summaries, Summary, Symbol, bits};
use arbdb_tmnf::Mark;
use arbdb_tmnf::Strategy;
use hashbrown::HashMap;

use super::ops::{Ops, with_ops};
use super::prune::{Word, prune};
use super::shared::Shared;
use super::trace::Pruned;
use crate::lazy::Letter;

/// One thread's buffers.
#[derive(Default)]
pub struct LetterReader {
    summaries: Summaries,
    records: BlockRecords,
    planes: [Vec<u64>; 3],
    words: Vec<Word>,
    marks: Vec<Vec<u64>>,
    gathered: Vec<u8>,
    marked_letters: HashMap<(Letter, Mark), Letter>,
    /// Those of the block whose summary was read last.
    texts: Option<SpelledTexts>,
    unspelled: Vec<Letter>,
}

impl LetterReader {
    pub fn read_summary(&mut self, shared: &Shared, block: usize) -> Result<()> {
        let summary = self.summaries.read(shared.store, block)?;
        if let Some(spelling) = &shared.spelling {
            let vectors = shared.resources.vectors;
            self.texts =
                SpelledTexts::read(shared.store, block, summary, spelling.labels, vectors)?;
        }
        Ok(())
    }

    /// Whether the summary that was read last gives all the letters that its `block` has.
    pub fn is_plain(&self, shared: &Shared, block: usize) -> bool {
        self.texts.is_none() && !shared.is_marked(block)
    }

    pub fn summary(&self) -> &Summary {
        &self.summaries.last
    }

    /// Makes `out` the records whose symbols are `wanted`, of the block whose summary was read last.
    pub fn matching(
        &mut self,
        shared: &Shared,
        block: usize,
        wanted: &[bool],
        out: &mut Vec<u64>,
    ) -> Result<()> {
        out.clear();
        if wanted.contains(&true) {
            shared.store.read_records(block, &self.summaries.last, &mut self.records)?;
            shared.count_scanned(shared.store.block_nodes(block).count());
            self.records.matching(
                wanted.len(),
                |symbol| wanted[symbol],
                shared.resources.vectors,
                out,
            );
        }
        Ok(())
    }

    /// Reads the block whose summary was read last.
    pub fn read(&mut self, shared: &Shared, block: usize, out: &mut Pruned) -> Result<()> {
        let symbols = &self.summaries.last.symbols;
        let structure = shared.strategy != Strategy::Local;
        out.firsts.clear();
        if self.is_plain(shared, block) && !symbols.iter().copied().any(shared.relevance(block)) {
            // What pruning would leave is in the summary: a stand-in leaf for each subtree that
            // ends here, and the path to the last node.
            out.kept.clear();
            out.letters.clear();
            if structure {
                // A stand-in below a document element must be in every view.
                let is_inner = |symbol: &&Symbol| {
                    let label = shared.store.label(symbol.label());
                    !label.top && label.kind != Kind::Document
                };
                let stand_in = *symbols.iter().find(is_inner).unwrap_or(&symbols[0]);
                out.letters
                    .resize(self.summaries.last.arrivals() - 1, shared.leaf_letter(stand_in));
                out.letters
                    .extend(self.summaries.last.spine_symbols().iter().map(|&s| shared.letter(s)));
            }
            return Ok(());
        }
        shared.store.read_records(block, &self.summaries.last, &mut self.records)?;
        let len = shared.store.block_nodes(block).count();
        shared.count_scanned(len);
        self.read_planes(shared, block)?;
        with_ops!(shared.resources.vectors, |ops| {
            let left = prune(ops, &mut self.words, len, structure, &mut out.kept);
            out.letters.resize(left.next_multiple_of(64), Letter::default());
            let symbols = &self.summaries.last.symbols;
            if let Some(bytes) = self.records.narrow() {
                let mut classes = [Letter::default(); 256];
                classes
                    .iter_mut()
                    .zip(symbols)
                    .for_each(|(class, &s)| *class = shared.leaf_letter(s));
                ops.gather(bytes, &out.kept, &mut self.gathered);
                for (letter, &byte) in out.letters.iter_mut().zip(&self.gathered[..left]) {
                    *letter = classes[usize::from(byte)];
                }
            } else {
                for (letter, position) in out.letters.iter_mut().zip(bits::ones(&out.kept)) {
                    *letter = shared.leaf_letter(symbols[self.records.get(position)]);
                }
            }
            for (letters, word) in out.letters.as_chunks_mut::<64>().0.iter_mut().zip(&self.words) {
                let mut flags = [[0; 8]; 8];
                for (index, flags) in flags.iter_mut().enumerate() {
                    let spread = |bits: u64| ops.spread((bits >> (8 * index)) as u8);
                    *flags = (spread(word.first) | spread(word.second) << 1).to_le_bytes();
                }
                letters
                    .iter_mut()
                    .zip(flags.as_flattened())
                    .for_each(|(l, &f)| l.0 |= u32::from(f));
            }
            out.letters.truncate(left);
            for (mark, members) in Mark::enumerate(&self.marks) {
                ops.ranks(members, &out.kept, |rank| {
                    let plain = out.letters[rank];
                    let compute = || shared.automata().alphabet.with_mark(plain, mark);
                    out.letters[rank] =
                        *self.marked_letters.entry((plain, mark)).or_insert_with(compute);
                });
            }
        });
        if let (Some(spelling), Some(texts)) = (&shared.spelling, &self.texts) {
            spelling.spell(shared.store, texts, out, &mut self.unspelled)?;
            shared.count_scanned(out.letters.len() - self.unspelled.len());
        }
        Ok(())
    }

    /// Fills `words` with the flags and the relevance of the records, and `marks`.
    fn read_planes(&mut self, shared: &Shared, block: usize) -> Result<()> {
        let symbols = &self.summaries.last.symbols;
        let vectors = shared.resources.vectors;
        let [first, second, relevant] = &mut self.planes;
        let flagged = |flag: u32| move |index: usize| symbols[index].flags() & flag != 0;
        self.records.matching(symbols.len(), flagged(Symbol::FIRST), vectors, first);
        self.records.matching(symbols.len(), flagged(Symbol::SECOND), vectors, second);
        let matters = shared.relevance(block);
        self.records.matching(symbols.len(), |i| matters(symbols[i]), vectors, relevant);
        if let Some(texts) = &self.texts {
            relevant.iter_mut().zip(&texts.positions).for_each(|(word, texts)| *word |= texts);
        }
        self.marks.resize(shared.marks.len(), Vec::new());
        for (mark, members) in shared.marks.iter().zip(&mut self.marks) {
            members.clear();
            if let Some(mark) = mark.filter(|mark| mark.count_in(block) > 0) {
                mark.read(shared.store, block, members)?;
                relevant
                    .iter_mut()
                    .zip(members)
                    .for_each(|(relevant, marked)| *relevant |= *marked);
            }
        }
        self.words.clear();
        let planes = first.iter().zip(second).zip(relevant);
        self.words.extend(planes.map(|((&first, &mut second), &mut relevant)| Word {
            first,
            second,
            relevant,
        }));
        Ok(())
    }
}
