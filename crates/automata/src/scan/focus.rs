//! Which labels matter in which blocks, from the program and the blocks' summaries alone.

use std::ops::ControlFlow;

use arbdb_base::{Result, ordered};
use arbdb_store::{Summaries, Symbol};
use arbdb_tmnf::{Classes, Outline, Span, Test};

use super::{AHEAD, Run};
use crate::lazy::alphabet::Letter;

/// The analysis takes at most this much memory. Its regions grow with the file.
const MEMORY: usize = 2 << 20;
/// A thread reads about this many summaries at a time, and is started for twice as many.
const BLOCKS_PER_JOB: usize = 32;

/// The classes that may matter in each region of `width` blocks.
pub struct Focus {
    width: usize,
    regions: Vec<Classes>,
    /// At most so many blocks have an unmarked node that matters.
    pub blocks: usize,
}

pub fn class_bit(letter: Letter) -> Classes {
    1 << ((letter >> 2) % Classes::BITS)
}

impl Focus {
    pub fn everywhere() -> Self {
        Self { width: usize::MAX, regions: vec![Classes::MAX], blocks: usize::MAX }
    }

    pub fn of(run: &Run) -> Result<Self> {
        let (relevance, blocks) = (&run.program.relevance, run.store.blocks());
        let Some(bytes) = relevance.bytes_per_region() else { return Ok(Self::everywhere()) };
        let most = (run.resources.memory / 4).min(MEMORY) / (bytes + 4 * size_of::<Span>());
        let width = blocks.div_ceil(most.max(2)).max(1);
        let outline = outline(run, width)?;

        // For each test, the classes that fail it and those that pass it.
        let mut truths = vec![[0; 2]; run.program.tests.len()];
        for (letter, holds) in run.automata().alphabet.classes() {
            for (truths, &holds) in truths.iter_mut().zip(holds) {
                truths[usize::from(holds)] |= class_bit(letter);
            }
        }
        let may = |test: usize, truth: bool, region: usize| match run.program.tests[test] {
            Test::Mark(mark) if truth => {
                let mut blocks = region * width..blocks.min((region + 1) * width);
                let marked = |block| run.marks[mark].is_some_and(|set| set.count_in(block) > 0);
                if blocks.any(marked) { Classes::MAX } else { 0 }
            }
            _ => truths[test][usize::from(truth)],
        };
        let Some(regions) = relevance.by_region(&outline, may) else {
            return Ok(Self::everywhere());
        };
        let anywhere = run.labels.iter().fold(0, |all, label| all | label.1);
        let blocks = width * regions.iter().filter(|&classes| classes & anywhere != 0).count();
        Ok(Self { width, regions, blocks })
    }

    pub fn classes(&self, block: usize) -> Classes {
        self.regions[block / self.width]
    }
}

fn outline(run: &Run, width: usize) -> Result<Outline> {
    let (regions, step) = (run.store.blocks().div_ceil(width), BLOCKS_PER_JOB.div_ceil(width));
    let jobs = regions.div_ceil(step);
    let work = |summaries: &mut Summaries, job: usize| {
        let mut part = Outline::default();
        for region in job * step..regions.min((job + 1) * step) {
            add_region(run, region, width, summaries, &mut part)?;
        }
        Ok(part)
    };
    let (threads, mut outline) = (run.resources.threads.min(jobs / 2), Outline::default());
    ordered(threads, AHEAD, jobs, Summaries::default, work, |_, _, part| {
        outline.present.extend(part.present);
        outline.spans.extend(part.spans);
        run.resources.check().map(ControlFlow::Continue)
    })?;
    Ok(outline)
}

fn add_region(
    run: &Run,
    region: usize,
    width: usize,
    summaries: &mut Summaries,
    outline: &mut Outline,
) -> Result<()> {
    let (store, bit) = (run.store, |&symbol: &Symbol| class_bit(run.letter(symbol)));
    let blocks = region * width..store.blocks().min((region + 1) * width);
    let limit = store.block_nodes(blocks.end - 1).end;
    // The classes in the region, and how far the nodes of each reach.
    let (mut present, mut reaching, mut ends) = (0, 0, [0; Classes::BITS as usize]);
    for block in blocks {
        let summary = summaries.read(store, block)?;
        present = summary.symbols.iter().map(bit).fold(present, |all, bit| all | bit);
        let spine = summary.spine_symbols().iter().map(bit).zip(summary.spine_ends());
        for (bit, end) in spine.take_while(|&(_, end)| end > limit) {
            let furthest = &mut ends[bit.trailing_zeros() as usize];
            *furthest = end.max(*furthest);
            reaching |= bit;
        }
    }
    outline.present.push(present);
    outline.spans.extend(arbdb_store::bits::word_ones(reaching).map(|class| Span {
        first: region,
        last: store.block_of(ends[class] - 1) / width,
        classes: 1 << class,
    }));
    Ok(())
}
