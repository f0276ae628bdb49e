//! The backward scan, which runs the bottom-up automaton.
//!
//! # Repairing a guess
//!
//! Let a state say whether a node or one of its later siblings is an `x`. A block holds the
//! siblings `a x b`, and pops the state of the next one. A thread guesses *no*; the truth is *yes*.
//!
//! ```text
//!            a     x     b     popped
//! guessed    yes   yes   no    no
//! repaired   .     yes   yes   yes
//! ```
//!
//! The repair goes backward too. `b` changes. `x` comes out as it was, and no other popped state
//! is wrong, so the runs have met and `a` is not looked at. Children of these nodes would be passed
//! over, since a subtree of the binary tree that ends in the block depends on no guess.

use std::ops::ControlFlow;

use arbdb_base::{Result, Share, ordered};
use arbdb_store::Symbol;
use arbdb_tmnf::Strategy;

use super::frontier::Frontier;
use super::job::{Job, Spares};
use super::reader::LetterReader;
use super::shared::Shared;
use super::table::{Layout, Lookup, Table};
use super::trace::{Stack, Traced};
use crate::lazy::{Letter, State};
use crate::outcome::Outcome::{self, Done, Outgrown};

/// Calls `each` for every block, from the last, with its finished run.
pub fn scan(
    shared: &Shared,
    spares: &Spares,
    mut each: impl FnMut(usize, &Job) -> Result<()>,
) -> Result<Outcome> {
    let store = shared.store;
    let frontier = Frontier::default();
    let start = || Worker {
        shared,
        reader: LetterReader::default(),
        table: Table::new(true, shared.resources.share(Share::TransitionTable)),
        stack: Stack::new(),
        largest: 0,
    };
    let block_of = |turn: usize| store.blocks() - 1 - turn;
    let work = |worker: &mut Worker, turn| {
        let mut job = spares.take();
        worker.reader.read_summary(shared, block_of(turn))?;
        worker.reader.read(shared, block_of(turn), &mut job.pruned)?;
        frontier.peek(turn, worker.reader.summary().departures(), &mut job.popped);
        job.leaving = worker.reader.summary().arrivals();
        Ok((worker.run_block(block_of(turn), &mut job)?, job))
    };
    let mut outcome = Done(());
    let commit = |worker: &mut Worker, turn, (ran, mut job): (Outcome, Box<Job>)| {
        let block = block_of(turn);
        outcome = match ran {
            Done(()) => worker.take_turn(block, &mut job, &frontier)?,
            Outgrown => Outgrown,
        };
        let Done(()) = outcome else { return Ok(ControlFlow::Break(())) };
        each(block, &job)?;
        spares.put(job);
        let done = store.nodes() - store.block_nodes(block).start;
        shared.resources.report("backward scan", done, Some(store.nodes()))?;
        Ok(ControlFlow::Continue(()))
    };
    ordered(shared.threads(None), shared.ahead(), store.blocks(), start, work, commit)?;
    Ok(outcome)
}

struct Worker<'r, 'a> {
    shared: &'r Shared<'a>,
    reader: LetterReader,
    /// By letter, top of the stack and the state below it, which is empty unless the letter pops it.
    /// A leaf does not pop the top either, but masking that would lengthen the chain of loads.
    table: Table<Traced>,
    stack: Stack,
    /// The largest result that the table has held.
    largest: u16,
}

/// Where the hot loop is. The top of the stack is held apart, in a register.
#[derive(Clone, Copy)]
struct Registers {
    remaining: usize,
    top: State,
    height: u16,
}

/// By flags: the mask of the second state that a letter may pop, and its effect on the height.
const BELOW_MASK: [u16; 4] = [0, 0, 0, u16::MAX];
const GROWTH: [u16; 4] = [1, 0, 0, u16::MAX];

/// Runs until the first letter, or until a transition is not in the table. It has no branch that
/// depends on the tree's shape.
#[inline(never)]
fn hot_loop<'t>(
    table: impl Lookup<'t, Traced>,
    letters: &[Letter],
    trace: &mut [Traced],
    stack: &mut Stack,
    at: Registers,
) -> Registers {
    let Registers { mut remaining, top, mut height } = at;
    let (letters, trace) = (&letters[..remaining], &mut trace[..remaining]);
    let stack = &mut *stack.0;
    let mut top = top.index();
    for (&letter, traced) in letters.iter().zip(trace).rev() {
        let flags = letter.flags() as usize;
        let below = stack[usize::from(height)] & BELOW_MASK[flags];
        let Some(&entry) = table.get(letter, top, below.into()).filter(|entry| entry.is_known())
        else {
            break;
        };
        stack[usize::from(height) + 1] = top as u16;
        height = height.wrapping_add(GROWTH[flags]);
        top = entry.state().index();
        *traced = entry;
        remaining -= 1;
    }
    Registers { remaining, top: State(top as u16), height }
}

impl Worker<'_, '_> {
    fn transition(&mut self, letter: Letter, top: State, below: State) -> Result<Outcome<Traced>> {
        let below = State(below.0 & BELOW_MASK[letter.flags() as usize]);
        let known = self.table.get(letter, top, below);
        if known.is_known() {
            return Ok(Done(known));
        }
        let (first, second) = match letter.flags() {
            0 => (State::EMPTY, State::EMPTY),
            Symbol::SECOND => (State::EMPTY, top),
            _ => (top, below),
        };
        let computed = self.shared.compute(|automata| {
            let (state, down) = automata.bottom_up(letter, first, second)?;
            if self.shared.strategy == Strategy::Backward {
                // No scan follows, and nothing is handed down.
                return Some(Traced::new(state, automata.top_down(State::EMPTY, down)?.selected.0));
            }
            Some(Traced::new(state, down.0))
        })?;
        if let Done(entry) = computed {
            self.largest = self.largest.max(entry.result());
            self.table.put(letter, top, below, entry.state(), entry);
        }
        Ok(computed)
    }

    fn run_block(&mut self, block: usize, job: &mut Job) -> Result<Outcome> {
        let letters = &job.pruned.letters;
        self.table.cover(Letter::bound(letters), job.largest_popped());
        job.trace.resize(letters.len(), Traced::default());
        let (top, height) = self.stack.load(&job.popped);
        let mut at = Registers { remaining: letters.len(), top, height };
        loop {
            at = match self.table.layout() {
                Layout::Dense(table) => {
                    hot_loop(table, letters, &mut job.trace, &mut self.stack, at)
                }
                Layout::Hashed(table) => {
                    hot_loop(table, letters, &mut job.trace, &mut self.stack, at)
                }
            };
            let Some(&letter) = letters[..at.remaining].last() else { break };
            let below = State(self.stack.0[usize::from(at.height)]);
            let Done(_) = self.transition(letter, at.top, below)? else { return Ok(Outgrown) };
        }
        if usize::from(at.height) != job.leaving {
            return Err(self.shared.store.unsound(block));
        }
        self.stack.unload(at.top, at.height, &mut job.left);
        job.seal(self.largest);
        Ok(Done(()))
    }

    /// Makes the run of `block` true, once those of all later blocks are.
    fn take_turn(&mut self, block: usize, job: &mut Job, frontier: &Frontier) -> Result<Outcome> {
        if frontier.advance(&job.popped, &job.left) {
            return Ok(Done(()));
        }
        let truth =
            frontier.pop(job.popped.len()).ok_or_else(|| self.shared.store.unsound(block))?;
        let Done(()) = self.repair(block, job, truth)? else { return Ok(Outgrown) };
        frontier.push(&job.left);
        Ok(Done(()))
    }

    /// Corrects a run that popped a guess. Only the nodes above a popped state in the binary tree
    /// depend on it, and only until one comes out as it was.
    fn repair(&mut self, block: usize, job: &mut Job, mut truth: Vec<State>) -> Result<Outcome> {
        debug_assert_eq!(truth.len(), job.popped.len());
        // So many states at the bottom were guessed right.
        let right =
            truth.iter().zip(&job.popped).take_while(|(truth, guess)| truth == guess).count();
        debug_assert!(right < truth.len(), "a right guess needs no repair");
        // `truth` becomes the part of the stack that depends on the popped states; `free` states
        // lie above it, from subtrees that end in the block.
        let mut free = 0;
        for index in (0..job.pruned.letters.len()).rev() {
            let letter = job.pruned.letters[index];
            let children = letter.children();
            if children <= free {
                free = free + 1 - children;
                continue;
            }
            // A free child can only be a first one, which is the next letter.
            debug_assert!(free == 0 || (free == 1 && children == 2));
            let mut pop = || truth.pop().ok_or_else(|| self.shared.store.unsound(block));
            let top = if free == 1 { job.trace[index + 1].state() } else { pop()? };
            let below = if children == 2 { pop()? } else { State::EMPTY };
            let Done(entry) = self.transition(letter, top, below)? else { return Ok(Outgrown) };
            let guessed = job.retrace(index, entry);
            if entry.state() == guessed.state() && truth.len() <= right {
                debug_assert!(job.popped.starts_with(&truth), "what is left was guessed right");
                return Ok(Done(()));
            }
            truth.push(entry.state());
            free = 0;
        }
        debug_assert_eq!(truth.len() + free, job.left.len(), "a repair keeps the stack's height");
        job.left.iter_mut().zip(truth).for_each(|(left, truth)| *left = truth);
        Ok(Done(()))
    }
}
