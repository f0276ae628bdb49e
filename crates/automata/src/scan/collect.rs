//! From what an automaton selects to counts and sets of nodes.

use arbdb_base::Result;
use arbdb_store::{Summaries, bits};

use super::job::Job;
use super::ops::{Ops, with_ops};
use super::shared::Shared;
use super::trace::Pruned;
use crate::answer::{Answer, Want};
use crate::lazy::Selected;

pub struct AnswerBuilder<'r, 'a> {
    shared: &'r Shared<'a>,
    pub answer: Answer,
    /// The selected predicates in each [`Selected`].
    selections: Vec<Box<[u32]>>,
    /// For each selected predicate, a bit for each letter of the block.
    found: Vec<Vec<u64>>,
    flags: Vec<u8>,
}

impl<'r, 'a> AnswerBuilder<'r, 'a> {
    pub fn new(shared: &'r Shared<'a>) -> Self {
        let selected = shared.program.selected.len();
        let answer = Answer::new(selected, shared.resources);
        let found = vec![Vec::new(); selected];
        Self { shared, answer, selections: Vec::new(), found, flags: Vec::new() }
    }

    /// Whether the caller has all that it wants.
    pub fn is_full(&self) -> bool {
        matches!(self.shared.want, Want::First(n) if self.answer.counts.iter().all(|&count| count >= n))
    }

    /// Takes what is selected in the trace of `block`.
    pub(super) fn add(&mut self, block: usize, job: &Job) -> Result<()> {
        let trace = &job.trace;
        let pruned = &job.pruned;
        let vectors = self.shared.resources.vectors;
        let results = job.narrow().unwrap_or_else(|| {
            self.flags.clear();
            self.flags.extend(trace.iter().map(|entry| entry.result().min(u8::MAX.into()) as u8));
            &self.flags
        });
        let nothing = Selected::NOTHING.0 as u8;
        if results.iter().fold(0, |others, result| others | (result ^ nothing)) == 0 {
            return Ok(());
        }
        let mut any = Vec::new();
        let selects = std::array::from_fn(|result| result != Selected::NOTHING.0.into());
        bits::matching(results, &selects, vectors, &mut any);
        if self.found.len() == 1 {
            return self.put(block, 0, &any, pruned);
        }
        self.selections.extend(self.shared.automata().selections_from(self.selections.len()));
        // Where many nodes are selected, a vector pass for each predicate beats a step for each node.
        let selected = with_ops!(vectors, |_ops| bits::count(&any)) as usize;
        if let Some(results) = job.narrow()
            && self.found.len() * (any.len() + self.selections.len()) < 2 * selected
        {
            for index in 0..self.found.len() {
                let mut selects = [false; 256];
                for (selects, selection) in
                    selects[Selected::NOTHING.0.into()..].iter_mut().zip(&self.selections)
                {
                    *selects = selection.contains(&(index as u32));
                }
                bits::matching(results, &selects, vectors, &mut any);
                self.put(block, index, &any, pruned)?;
            }
            return Ok(());
        }
        for rank in bits::ones(&any) {
            for &index in &self.selections[Selected(trace[rank].result()).index()] {
                if self.shared.want == Want::Counts {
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
                self.put(block, index, &found, pruned)?;
            }
        }
        Ok(())
    }

    /// Gives the `index`th selected predicate these records of `block`.
    pub fn put_members(&mut self, block: usize, index: usize, members: &[u64]) -> Result<()> {
        self.answer.counts[index] +=
            with_ops!(self.shared.resources.vectors, |_ops| bits::count(members));
        match self.shared.want {
            Want::Counts => Ok(()),
            _ => self.answer.sets[index].put(block, members),
        }
    }

    /// Gives the `index`th selected predicate the records of the letters of `pruned` that were `found`.
    pub fn put(
        &mut self,
        block: usize,
        index: usize,
        found: &[u64],
        pruned: &Pruned,
    ) -> Result<()> {
        self.answer.counts[index] +=
            with_ops!(self.shared.resources.vectors, |_ops| bits::count(found));
        if self.shared.want == Want::Counts {
            return Ok(());
        }
        let mut members = pruned.kept.clone();
        if pruned.kept.is_empty() {
            // The records were not read. The letters were stand-ins, and then the spine.
            let mut summaries = Summaries::default();
            let summary = summaries.read(self.shared.store, block)?;
            members.resize(self.shared.store.block_nodes(block).count().div_ceil(64), 0);
            let spine = (summary.arrivals() - 1..).zip(summary.spine_positions());
            spine.filter(|at| bits::get(found, at.0)).for_each(|at| bits::set(&mut members, at.1));
        } else if pruned.firsts.is_empty() {
            with_ops!(self.shared.resources.vectors, |ops| ops.expand(found, &mut members));
        } else {
            let mut records = vec![0; members.len()];
            with_ops!(self.shared.resources.vectors, |ops| {
                ops.ranks(found, &pruned.firsts, |rank| bits::set(&mut records, rank));
                ops.expand(&records, &mut members);
            });
        }
        self.answer.sets[index].put(block, &members)
    }
}
