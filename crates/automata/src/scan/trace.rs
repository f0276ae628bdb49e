//! What a run over one block reads and leaves.

use crate::lazy::{Letter, State};

/// A block as the automata see it, without most of its irrelevant subtrees.
#[derive(Default)]
pub struct Pruned {
    pub letters: Vec<Letter>,
    /// The records that the letters stand for, a bit each. Empty if the records were not read.
    pub kept: Vec<u64>,
    /// The letters with which a record begins, a bit each. Empty unless texts were spelled.
    pub firsts: Vec<u64>,
}

/// What a run notes at each letter: a state, and as its result the number of a `DownPart` or of a
/// `Selected`. Neither is ever 0, which stands for "not known yet". It is one word, so that loops
/// over it are vectorised.
#[derive(Clone, Copy, Default)]
pub struct Traced(u32);

impl Traced {
    pub fn new(state: State, result: u16) -> Self {
        Self(u32::from(result) << 16 | u32::from(state.0))
    }

    pub fn state(self) -> State {
        State(self.0 as u16)
    }

    pub fn result(self) -> u16 {
        (self.0 >> 16) as u16
    }

    pub fn is_known(self) -> bool {
        self.0 != 0
    }

    /// A bound on the results that is below the same power of two as the largest.
    pub fn bound(trace: &[Self]) -> u16 {
        Self(trace.iter().fold(0, |all, traced| all | traced.0)).result()
    }
}

/// The states that wait during a run, as bare numbers. With `height` of them, the top is in a
/// register and the others are at `2..=height`. A height of 16 bits cannot leave the array,
/// whatever a damaged block says.
pub struct Stack(pub Box<[u16; (1 << 16) + 1]>);

impl Stack {
    pub fn new() -> Self {
        Self(vec![0; (1 << 16) + 1].try_into().expect("the lengths agree"))
    }

    /// Makes it hold `states`, whose top is last, and returns the top and the height.
    pub fn load(&mut self, states: &[State]) -> (State, u16) {
        self.0[2..].iter_mut().zip(states).for_each(|(slot, state)| *slot = state.0);
        (State(self.0[states.len() + 1]), states.len() as u16)
    }

    /// The inverse of [`load`](Self::load).
    pub fn unload(&mut self, top: State, height: u16, states: &mut Vec<State>) {
        let height = usize::from(height);
        self.0[height + 1] = top.0;
        states.clear();
        states.extend(self.0[2..height + 2].iter().copied().map(State));
    }
}
