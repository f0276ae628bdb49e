//! From the outputs of an automaton to counts and sets of nodes.

use arbdb_base::Result;
use arbdb_store::{Summaries, bits};

use super::prune::with_ops;
use super::{Job, Run};
use crate::lazy::NOTHING;
use crate::{Answer, Want};

pub struct Collector<'r, 'a> {
    run: &'r Run<'a>,
    pub answer: Answer,
    /// The selected predicates in each output.
    outputs: Vec<Box<[u32]>>,
    /// For each selected predicate, a bit for each letter of the block.
    found: Vec<Vec<u64>>,
    flags: Vec<u8>,
}

impl<'r, 'a> Collector<'r, 'a> {
    pub fn new(run: &'r Run<'a>) -> Self {
        let selected = run.program.selected.len();
        let (answer, found) = (Answer::new(selected, run.resources), vec![Vec::new(); selected]);
        Self { run, answer, outputs: Vec::new(), found, flags: Vec::new() }
    }

    /// Whether the caller has all that it wants.
    pub fn is_full(&self) -> bool {
        matches!(self.run.want, Want::First(n) if self.answer.counts.iter().all(|&count| count >= n))
    }

    /// Takes the outputs in the trace of `block`.
    pub(super) fn add(&mut self, block: usize, job: &Job) -> Result<()> {
        let (trace, kept, vectors) = (&job.trace, &job.block.kept, self.run.resources.vectors);
        let outputs = job.narrow().unwrap_or_else(|| {
            self.flags.clear();
            self.flags.extend(trace.iter().map(|entry| entry.result().min(u8::MAX.into()) as u8));
            &self.flags
        });
        let mut any = Vec::new();
        let selects = std::array::from_fn(|output| output != NOTHING.into());
        bits::matching(outputs, &selects, vectors, &mut any);
        if any.iter().all(|&word| word == 0) {
            return Ok(());
        }
        if self.found.len() == 1 {
            return self.put(block, 0, &any, kept);
        }
        self.outputs.extend(self.run.automata().outputs_from(self.outputs.len()));
        // Where many nodes are selected, a vector pass for each predicate beats a step for each node.
        let selected = with_ops!(vectors, |_ops| bits::count(&any)) as usize;
        if let Some(outputs) = job.narrow()
            && self.found.len() * (any.len() + self.outputs.len()) < 2 * selected
        {
            for index in 0..self.found.len() {
                let mut selects = [false; 256];
                for (selects, output) in selects[NOTHING.into()..].iter_mut().zip(&self.outputs) {
                    *selects = output.contains(&(index as u32));
                }
                bits::matching(outputs, &selects, vectors, &mut any);
                self.put(block, index, &any, kept)?;
            }
            return Ok(());
        }
        for rank in bits::ones(&any) {
            for &index in &self.outputs[usize::from(trace[rank].result() - NOTHING)] {
                if self.run.want == Want::Counts {
                    self.answer.counts[index as usize] += 1;
                } else {
                    self.found[index as usize].resize(any.len(), 0);
                    bits::set(&mut self.found[index as usize], rank);
                }
            }
        }
        for index in 0..self.found.len() {
            let found = std::mem::take(&mut self.found[index]);
            if !found.is_empty() {
                self.put(block, index, &found, kept)?;
            }
        }
        Ok(())
    }

    /// Gives the `index`th selected predicate these records of `block`.
    pub fn put_members(&mut self, block: usize, index: usize, members: &[u64]) -> Result<()> {
        self.answer.counts[index] +=
            with_ops!(self.run.resources.vectors, |_ops| bits::count(members));
        match self.run.want {
            Want::Counts => Ok(()),
            _ => self.answer.sets[index].put(block, members),
        }
    }

    /// Gives the `index`th selected predicate those records of `kept` whose ranks are in `found`.
    pub fn put(&mut self, block: usize, index: usize, found: &[u64], kept: &[u64]) -> Result<()> {
        self.answer.counts[index] +=
            with_ops!(self.run.resources.vectors, |_ops| bits::count(found));
        if self.run.want == Want::Counts {
            return Ok(());
        }
        let mut members = kept.to_vec();
        if kept.is_empty() {
            // The records were not read. The letters were stand-ins, and then the spine.
            let mut summaries = Summaries::default();
            let summary = summaries.read(self.run.store, block)?;
            members.resize(self.run.store.block_nodes(block).count().div_ceil(64), 0);
            let spine = (summary.arrivals() - 1..).zip(summary.spine_positions());
            spine.filter(|at| bits::get(found, at.0)).for_each(|at| bits::set(&mut members, at.1));
        } else {
            with_ops!(self.run.resources.vectors, |ops| ops.expand(found, &mut members));
        }
        self.answer.sets[index].put(block, &members)
    }
}
