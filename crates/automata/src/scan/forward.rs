//! The forward scan, which runs the top-down automaton: on the tape of the backward scan, or on
//! the database's own letters if there was none.

use std::ops::ControlFlow;

use arbdb_base::{Result, ordered};
use arbdb_store::Symbol;

use super::collect::Collector;
use super::frontier::Frontier;
use super::reader::Reader;
use super::table::{Lookup, Table};
use super::tape::Tape;
use super::{AHEAD, Job, Run, Stack, bound, largest, new_stack};
use crate::Strategy;
use crate::lazy::alphabet::Letter;
use crate::lazy::{NOTHING, State};

pub fn scan(run: &Run, tape: Option<&Tape>, collector: &mut Collector) -> Result<()> {
    let (store, frontier) = (run.store, Frontier::starting_with(0));
    let start = || Worker {
        run,
        tape,
        reader: Reader::default(),
        buffer: Vec::new(),
        table: Table::new(false, run.table_memory()),
        stack: new_stack(),
    };
    let work = |worker: &mut Worker, block| {
        let mut job = run.job();
        worker.run_block(block, &mut job, &frontier).map(|()| job)
    };
    ordered(run.resources.threads, AHEAD, store.blocks(), start, work, |worker, block, mut job| {
        if run.strategy != Strategy::Local {
            if job.skipped {
                let mut truth = Vec::new();
                frontier.peek(block, job.popped.len(), &mut truth);
                if truth != job.popped {
                    worker.run_block(block, &mut job, &frontier)?;
                }
            }
            let truth = frontier.pop(job.popped.len()).ok_or_else(|| store.unsound(block))?;
            worker.repair(block, &mut job, truth)?;
            frontier.push(&job.left);
        }
        collector.add(block, &job.trace, &job.block.kept)?;
        run.recycle(job);
        run.resources.report("forward scan", store.block_nodes(block).end, Some(store.nodes()))?;
        Ok(if collector.is_full() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })
}

struct Worker<'r, 'a> {
    run: &'r Run<'a>,
    tape: Option<&'r Tape>,
    reader: Reader,
    buffer: Vec<u8>,
    /// By letter and state. From the low end, 16 bits each: the state of the next record if that
    /// is a child, the state of the second child, none, and the output.
    table: Table<u64>,
    stack: Stack,
}

/// Where the hot loop is. The next record's state is held apart from the stack, in a register.
#[derive(Clone, Copy)]
struct Cursor {
    done: usize,
    state: State,
    height: u16,
}

/// By flags: a letter's effect on the height.
const GROWTH: [u16; 4] = [u16::MAX, 0, 0, 1];

fn traced(entry: u64, state: State) -> u32 {
    (entry >> 32) as u32 | u32::from(state)
}

/// Runs until the last letter, or until a transition is not in the table. It has no branch that
/// depends on the tree's shape.
#[inline(never)]
fn hot_loop(
    table: impl Lookup<u64>,
    letters: &[Letter],
    trace: &mut [u32],
    stack: &mut Stack,
    at: Cursor,
) -> Cursor {
    let Cursor { mut done, mut state, mut height } = at;
    let stack = &mut **stack;
    for (&letter, slot) in letters[done..].iter().zip(&mut trace[done..]) {
        let flags = letter as usize & 3;
        let entry = table.get(letter, state.into(), 0);
        if entry == 0 {
            break;
        }
        *slot = traced(entry, state);
        state =
            std::hint::select_unpredictable(flags == 0, stack[usize::from(height)], entry as State);
        stack[usize::from(height.wrapping_add(1))] = (entry >> 16) as State;
        height = height.wrapping_add(GROWTH[flags]);
        done += 1;
    }
    Cursor { done, state, height }
}

impl Worker<'_, '_> {
    #[inline]
    fn transition(&mut self, letter: Letter, state: State) -> Result<u64> {
        match self.table.get(letter, state, 0) {
            0 => self.compute(letter, state),
            known => Ok(known),
        }
    }

    #[cold]
    fn compute(&mut self, letter: Letter, state: State) -> Result<u64> {
        let step = self.run.compute(|automata| {
            // Without upward rules, a node's down part depends on its letter alone.
            let down = if self.tape.is_some() {
                letter as u16
            } else {
                automata.bottom_up(letter, 0, 0)?.1
            };
            automata.top_down(state, down)
        })?;
        let next = if letter & Symbol::FIRST != 0 { step.first } else { step.second };
        let entry = u64::from(step.output) << 48 | u64::from(step.second) << 16 | u64::from(next);
        self.table.put(letter, state, 0, step.first.max(step.second), entry);
        Ok(entry)
    }

    fn run_block(&mut self, block: usize, job: &mut Job, frontier: &Frontier) -> Result<()> {
        job.skipped = false;
        job.trace.clear();
        job.left.clear();
        if let Some(tape) = self.tape {
            let arrivals;
            (arrivals, job.leaves) = tape.read(block, &mut self.buffer, &mut job.block)?;
            self.run.count_scanned(job.block.letters.len());
            frontier.peek(block, arrivals, &mut job.popped);
            return self.run_letters(block, job);
        }
        self.reader.read_summary(self.run, block)?;
        if self.run.strategy == Strategy::Local {
            self.reader.read(self.run, block, &mut job.block)?;
            for &letter in &job.block.letters {
                job.trace.push(traced(self.transition(letter, 0)?, 0));
            }
            return Ok(());
        }
        job.leaves = self.reader.summary.departures();
        frontier.peek(block, self.reader.summary.arrivals(), &mut job.popped);
        job.skipped = self.is_quiet(block, &job.popped)?;
        if job.skipped {
            job.left.resize(job.leaves, job.popped[0]);
            return Ok(());
        }
        self.reader.read(self.run, block, &mut job.block)?;
        // The true states may have come in the meantime.
        frontier.peek(block, job.popped.len(), &mut job.popped);
        self.run_letters(block, job)
    }

    /// Whether the block is entered in one state, which none of its labels leaves or selects in.
    fn is_quiet(&mut self, block: usize, popped: &[State]) -> Result<bool> {
        let state = popped[0];
        if popped.iter().any(|&other| other != state) || self.run.is_marked(block) {
            return Ok(false);
        }
        for index in 0..self.reader.summary.symbols.len() {
            let symbol = self.reader.summary.symbols[index];
            let entry = self.transition(self.run.letter(symbol), state)?;
            let stays = (symbol.flags() == 0 || entry as State == state)
                && (!symbol.has_second() || (entry >> 16) as State == state);
            if !stays || entry >> 48 != NOTHING.into() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn run_letters(&mut self, block: usize, job: &mut Job) -> Result<()> {
        let letters = &job.block.letters;
        self.table.cover(bound(letters), largest(&job.popped));
        job.trace.resize(letters.len(), 0);
        // With `height` states on the stack, all but the top are at `2..=height`.
        let height = job.popped.len();
        self.stack[2..height + 2].copy_from_slice(&job.popped);
        let mut at = Cursor { done: 0, state: self.stack[height + 1], height: height as u16 };
        loop {
            at = match self.table.view() {
                Ok(dense) => hot_loop(dense, letters, &mut job.trace, &mut self.stack, at),
                Err(hashed) => hot_loop(hashed, letters, &mut job.trace, &mut self.stack, at),
            };
            let Some(&letter) = letters.get(at.done) else { break };
            self.compute(letter, at.state)?;
        }
        if usize::from(at.height) != job.leaves {
            return Err(self.run.store.unsound(block));
        }
        self.stack[job.leaves + 1] = at.state;
        job.left.extend(&self.stack[2..job.leaves + 2]);
        Ok(())
    }

    /// Corrects a run that popped a guess. A node that had its true state has a right subtree in
    /// the binary tree, so only the others are run again.
    fn repair(&mut self, block: usize, job: &mut Job, truth: Vec<State>) -> Result<()> {
        // The true stack. `None` is a state that the guessed run had right.
        let differs = |(&truth, &guess)| (truth != guess).then_some(truth);
        let mut stack: Vec<_> = truth.iter().zip(&job.popped).map(differs).collect();
        let mut unsure = stack.iter().flatten().count();
        let (letters, mut index) = (&job.block.letters, 0);
        while unsure > 0 && index < letters.len() {
            let state = stack.pop().ok_or_else(|| self.run.store.unsound(block))?;
            unsure -= usize::from(state.is_some());
            if let Some(state) = state.filter(|&state| state != job.trace[index] as State) {
                let entry = self.transition(letters[index], state)?;
                job.trace[index] = traced(entry, state);
                let children = (letters[index] & 3).count_ones() as usize;
                stack.extend(&[Some((entry >> 16) as State), Some(entry as State)][2 - children..]);
                (unsure, index) = (unsure + children, index + 1);
            } else if unsure > 0 {
                let mut pending = 1_u16;
                while pending > 0 && index < letters.len() {
                    pending = pending.wrapping_add(GROWTH[letters[index] as usize & 3]);
                    index += 1;
                }
                stack.resize(stack.len() + usize::from(pending), None);
            }
        }
        if unsure > 0 {
            job.left.iter_mut().zip(stack).for_each(|(left, truth)| *left = truth.unwrap_or(*left));
        }
        Ok(())
    }
}
