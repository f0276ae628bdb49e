//! Threads on a tree of any shape.
//!
//! A block needs the states that the blocks before it leave on the stack. A thread that is ahead
//! guesses them. When the block's turn comes, its run is repaired from the true states, only as
//! far as it differs. Most automata forget a wrong guess within a few records. One that counts
//! never does, and then the repair redoes the nodes that depend on the guess. `backward` and
//! `forward` each have an example.

use std::sync::Mutex;

use super::threads::lock;
use crate::lazy::State;

#[derive(Default)]
pub struct Frontier(Mutex<Inner>);

#[derive(Default)]
struct Inner {
    /// The jobs committed, and the stack after them.
    committed: usize,
    stack: Vec<State>,
    /// Most blocks of a dump begin inside a record, and take their lowest state from the list of
    /// records. The guess is the last such state that two blocks in a row have had.
    guess: State,
    lowest: State,
}

impl Frontier {
    pub fn starting_with(state: State) -> Self {
        Self(Mutex::new(Inner { stack: vec![state], ..Inner::default() }))
    }

    /// Makes `states` the `count` states that `job` pops, or a guess at them. The top is last.
    pub fn peek(&self, job: usize, count: usize, states: &mut Vec<State>) {
        let inner = lock(&self.0);
        states.clear();
        match inner.stack.len().checked_sub(count) {
            Some(start) if inner.committed == job => states.extend(&inner.stack[start..]),
            _ => states.resize(count, inner.guess),
        }
    }

    /// Takes a job's whole turn, if the states that it `popped` are the true ones.
    pub fn advance(&self, popped: &[State], left: &[State]) -> bool {
        let mut inner = lock(&self.0);
        let is_right = inner.stack.ends_with(popped);
        if is_right {
            let start = inner.stack.len() - popped.len();
            inner.drop_from(start);
            inner.push(left);
        }
        is_right
    }

    /// Pops the true states of the job whose turn it is, if the stack has `count`.
    pub fn pop(&self, count: usize) -> Option<Vec<State>> {
        let mut inner = lock(&self.0);
        let start = inner.stack.len().checked_sub(count)?;
        let states = inner.stack[start..].to_vec();
        inner.drop_from(start);
        Some(states)
    }

    /// Ends a job's turn with the states that it leaves.
    pub fn push(&self, states: &[State]) {
        lock(&self.0).push(states);
    }
}

impl Inner {
    fn drop_from(&mut self, start: usize) {
        if let Some(&lowest) = self.stack.get(start)
            && std::mem::replace(&mut self.lowest, lowest) == lowest
        {
            self.guess = lowest;
        }
        self.stack.truncate(start);
    }

    fn push(&mut self, states: &[State]) {
        self.stack.extend(states);
        self.committed += 1;
    }
}
