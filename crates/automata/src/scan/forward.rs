//! The forward scan, which runs the top-down automaton: on the tape of the backward scan, or on
//! the database's own letters if there was none.
//!
//! # Repairing a guess
//!
//! Let a state say whether one of a node's earlier siblings is an `x`. A block holds the siblings
//! `a x b c`, and pops the state of `a`. A thread guesses *no*; the truth is *yes*.
//!
//! ```text
//!            a     x     b     c
//! guessed    no    no    yes   yes
//! repaired   yes   yes   .     .
//! ```
//!
//! `a` and `x` are run again. `x` hands `b` the state that it had, so the subtree of `b` in the
//! binary tree, which has `c` too, is right as it is. The repair passes over such a subtree by its
//! flags alone, and ends when no state on its stack may differ from the guessed run's.

use std::ops::ControlFlow;

use arbdb_base::{Result, Share, ordered};
use arbdb_store::Symbol;
use arbdb_tmnf::Strategy;

use super::collect::AnswerBuilder;
use super::frontier::Frontier;
use super::job::{Job, Spares};
use super::reader::LetterReader;
use super::shared::Shared;
use super::table::{Layout, Lookup, Table};
use super::tape::Tape;
use super::trace::{Stack, Traced};
use crate::lazy::{DownPart, Letter, Selected, State};
use crate::outcome::Outcome::{self, Done, Outgrown};

pub fn scan(
    shared: &Shared,
    spares: &Spares,
    tape: Option<&Tape>,
    builder: &mut AnswerBuilder,
) -> Result<Outcome> {
    let store = shared.store;
    let frontier = Frontier::starting_with(State::EMPTY);
    let start = || Worker {
        shared,
        tape,
        reader: LetterReader::default(),
        buffer: Vec::new(),
        table: Table::new(false, shared.resources.share(Share::TransitionTable)),
        stack: Stack::new(),
        largest: 0,
    };
    let work = |worker: &mut Worker, block| {
        let mut job = spares.take();
        Ok((worker.run_block(block, &mut job, &frontier)?, job))
    };
    let mut outcome = Done(());
    let commit = |worker: &mut Worker, block, (ran, mut job): (Outcome, Box<Job>)| {
        outcome = match ran {
            Done(()) => worker.take_turn(block, &mut job, &frontier)?,
            Outgrown => Outgrown,
        };
        let Done(()) = outcome else { return Ok(ControlFlow::Break(())) };
        if job.matched {
            builder.put_members(block, 0, &job.pruned.kept)?;
        } else {
            builder.add(block, &job)?;
        }
        spares.put(job);
        shared.resources.report(
            "forward scan",
            store.block_nodes(block).end,
            Some(store.nodes()),
        )?;
        Ok(if builder.is_full() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    };
    ordered(
        shared.threads(tape.map(Tape::len)),
        shared.ahead(),
        store.blocks(),
        start,
        work,
        commit,
    )?;
    Ok(outcome)
}

struct Worker<'r, 'a> {
    shared: &'r Shared<'a>,
    tape: Option<&'r Tape>,
    reader: LetterReader,
    buffer: Vec<u8>,
    /// By letter and state.
    table: Table<Transition>,
    stack: Stack,
    /// The largest result that the table has held.
    largest: u16,
}

#[derive(Clone, Copy, Default)]
struct Transition {
    /// The state of the next record, if that is a child, and the state of the second child.
    next: State,
    second: State,
    /// The node's own state, and what is selected there.
    own: Traced,
}

impl Transition {
    fn selects(self) -> bool {
        Selected(self.own.result()) != Selected::NOTHING
    }
}

/// Where the hot loop is. The next record's state is held apart from the stack, in a register.
#[derive(Clone, Copy)]
struct Registers {
    done: usize,
    state: State,
    height: u16,
}

/// By flags: a letter's effect on the height.
const GROWTH: [u16; 4] = [u16::MAX, 0, 0, 1];

/// Runs until the last letter, or until a transition is not in the table. It has no branch that
/// depends on the tree's shape.
#[inline(never)]
fn hot_loop<'t>(
    table: impl Lookup<'t, Transition>,
    letters: &[Letter],
    trace: &mut [Traced],
    stack: &mut Stack,
    at: Registers,
) -> Registers {
    let Registers { mut done, state, mut height } = at;
    let stack = &mut *stack.0;
    let mut state = state.index();
    for (&letter, traced) in letters[done..].iter().zip(&mut trace[done..]) {
        let flags = letter.flags() as usize;
        let Some(entry) = table.get(letter, state, 0).filter(|entry| entry.own.is_known()) else {
            break;
        };
        *traced = entry.own;
        let popped = &stack[usize::from(height)];
        state = usize::from(*std::hint::select_unpredictable(flags == 0, popped, &entry.next.0));
        stack[usize::from(height) + 1] = entry.second.0;
        height = height.wrapping_add(GROWTH[flags]);
        done += 1;
    }
    Registers { done, state: State(state as u16), height }
}

impl Worker<'_, '_> {
    #[inline]
    fn transition(&mut self, letter: Letter, state: State) -> Result<Outcome<Transition>> {
        let known = self.table.get(letter, state, State::EMPTY);
        if known.own.is_known() { Ok(Done(known)) } else { self.compute(letter, state) }
    }

    #[cold]
    fn compute(&mut self, letter: Letter, state: State) -> Result<Outcome<Transition>> {
        let computed = self.shared.compute(|automata| {
            // Without upward rules, a node's down part depends on its letter alone.
            let down = if self.tape.is_some() {
                DownPart(letter.0 as u16)
            } else {
                automata.bottom_up(letter, State::EMPTY, State::EMPTY)?.1
            };
            automata.top_down(state, down)
        })?;
        let Done(step) = computed else { return Ok(Outgrown) };
        let next = if letter.flags() & Symbol::FIRST != 0 { step.first } else { step.second };
        let entry =
            Transition { next, second: step.second, own: Traced::new(state, step.selected.0) };
        self.largest = self.largest.max(step.selected.0);
        self.table.put(letter, state, State::EMPTY, step.first.max(step.second), entry);
        Ok(Done(entry))
    }

    fn run_block(&mut self, block: usize, job: &mut Job, frontier: &Frontier) -> Result<Outcome> {
        job.skipped = false;
        job.left.clear();
        if let Some(tape) = self.tape {
            let arrivals;
            (arrivals, job.leaving) = tape.read(block, &mut self.buffer, &mut job.pruned)?;
            self.shared.count_scanned(job.pruned.letters.len());
            frontier.peek(block, arrivals, &mut job.popped);
            return self.run_letters(block, job);
        }
        self.reader.read_summary(self.shared, block)?;
        if self.shared.strategy == Strategy::Local {
            return self.run_locally(block, job);
        }
        job.leaving = self.reader.summary().departures();
        frontier.peek(block, self.reader.summary().arrivals(), &mut job.popped);
        let Done(quiet) = self.is_quiet(block, &job.popped)? else { return Ok(Outgrown) };
        job.skipped = quiet;
        if job.skipped {
            job.trace.clear();
            job.seal(0);
            job.left.resize(job.leaving, job.popped[0]);
            return Ok(Done(()));
        }
        self.reader.read(self.shared, block, &mut job.pruned)?;
        // The true states may have come in the meantime.
        frontier.peek(block, job.popped.len(), &mut job.popped);
        self.run_letters(block, job)
    }

    /// Without moves, a node's letter decides. If its symbol does, no letter need be made.
    fn run_locally(&mut self, block: usize, job: &mut Job) -> Result<Outcome> {
        job.matched =
            self.shared.program.selected.len() == 1 && self.reader.is_plain(self.shared, block);
        if job.matched {
            let mut wanted = Vec::new();
            for index in 0..self.reader.summary().symbols.len() {
                let letter = self.shared.letter(self.reader.summary().symbols[index]);
                let Done(entry) = self.transition(letter, State::EMPTY)? else {
                    return Ok(Outgrown);
                };
                wanted.push(entry.selects());
            }
            return self
                .reader
                .matching(self.shared, block, &wanted, &mut job.pruned.kept)
                .map(Done);
        }
        self.reader.read(self.shared, block, &mut job.pruned)?;
        job.trace.clear();
        for &letter in &job.pruned.letters {
            let Done(entry) = self.transition(letter, State::EMPTY)? else { return Ok(Outgrown) };
            job.trace.push(entry.own);
        }
        job.seal(self.largest);
        Ok(Done(()))
    }

    /// Whether the block is entered in one state, which none of its labels leaves or selects in.
    fn is_quiet(&mut self, block: usize, popped: &[State]) -> Result<Outcome<bool>> {
        let state = popped[0];
        if popped.iter().any(|&other| other != state) || !self.reader.is_plain(self.shared, block) {
            return Ok(Done(false));
        }
        for index in 0..self.reader.summary().symbols.len() {
            let symbol = self.reader.summary().symbols[index];
            let Done(entry) = self.transition(self.shared.letter(symbol), state)? else {
                return Ok(Outgrown);
            };
            let stays = (symbol.flags() == 0 || entry.next == state)
                && (!symbol.has_second() || entry.second == state);
            if !stays || entry.selects() {
                return Ok(Done(false));
            }
        }
        Ok(Done(true))
    }

    fn run_letters(&mut self, block: usize, job: &mut Job) -> Result<Outcome> {
        let letters = &job.pruned.letters;
        self.table.cover(Letter::bound(letters), job.largest_popped());
        job.trace.resize(letters.len(), Traced::default());
        let (state, height) = self.stack.load(&job.popped);
        let mut at = Registers { done: 0, state, height };
        loop {
            at = match self.table.layout() {
                Layout::Dense(table) => {
                    hot_loop(table, letters, &mut job.trace, &mut self.stack, at)
                }
                Layout::Hashed(table) => {
                    hot_loop(table, letters, &mut job.trace, &mut self.stack, at)
                }
            };
            let Some(&letter) = letters.get(at.done) else { break };
            let Done(_) = self.compute(letter, at.state)? else { return Ok(Outgrown) };
        }
        if usize::from(at.height) != job.leaving {
            return Err(self.shared.store.unsound(block));
        }
        self.stack.unload(at.state, at.height, &mut job.left);
        job.seal(self.largest);
        Ok(Done(()))
    }

    /// Makes the run of `block` true, once those of all earlier blocks are.
    fn take_turn(&mut self, block: usize, job: &mut Job, frontier: &Frontier) -> Result<Outcome> {
        if self.shared.strategy == Strategy::Local {
            return Ok(Done(()));
        }
        if frontier.advance(&job.popped, &job.left) {
            return Ok(Done(()));
        } else if job.skipped {
            // There is no run to repair, so a wrong guess starts the block afresh.
            let Done(()) = self.run_block(block, job, frontier)? else { return Ok(Outgrown) };
        }
        let truth =
            frontier.pop(job.popped.len()).ok_or_else(|| self.shared.store.unsound(block))?;
        let Done(()) = self.repair(block, job, truth)? else { return Ok(Outgrown) };
        frontier.push(&job.left);
        Ok(Done(()))
    }

    /// Corrects a run that popped a guess. A node that had its true state has a correct subtree in
    /// the binary tree, so only the others are run again.
    fn repair(&mut self, block: usize, job: &mut Job, truth: Vec<State>) -> Result<Outcome> {
        debug_assert_eq!(truth.len(), job.popped.len());
        // The true stack. `None` is a state that the guessed run had right.
        let differs = |(&truth, &guess)| (truth != guess).then_some(truth);
        let mut stack: Vec<_> = truth.iter().zip(&job.popped).map(differs).collect();
        let mut unsure = stack.iter().flatten().count();
        debug_assert!(unsure == 0 || !job.skipped, "a block is skipped only from its true states");
        let mut index = 0;
        while unsure > 0 && index < job.pruned.letters.len() {
            let letters = &job.pruned.letters;
            let state = stack.pop().ok_or_else(|| self.shared.store.unsound(block))?;
            unsure -= usize::from(state.is_some());
            if let Some(state) = state.filter(|&state| state != job.trace[index].state()) {
                let Done(entry) = self.transition(letters[index], state)? else {
                    return Ok(Outgrown);
                };
                let children = letters[index].children();
                job.retrace(index, entry.own);
                stack.extend(&[Some(entry.second), Some(entry.next)][2 - children..]);
                unsure += children;
                index += 1;
            } else if unsure > 0 {
                // Passes over the subtree. The edges that leave the block from it were right.
                let mut pending = 1_u16;
                while pending > 0 && index < letters.len() {
                    pending = pending.wrapping_add(GROWTH[letters[index].flags() as usize]);
                    index += 1;
                }
                stack.resize(stack.len() + usize::from(pending), None);
            }
        }
        debug_assert_eq!(unsure, stack.iter().flatten().count());
        if unsure > 0 {
            debug_assert_eq!(stack.len(), job.left.len(), "a repair keeps the stack's height");
            job.left.iter_mut().zip(stack).for_each(|(left, truth)| *left = truth.unwrap_or(*left));
        }
        Ok(Done(()))
    }
}
