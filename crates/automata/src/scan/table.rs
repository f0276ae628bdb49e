//! One thread's copy of the transitions that it has met: a dense array while that is small, and
//! a hash table after. The default value stands for "not known".

use hashbrown::HashMap;

use crate::lazy::State;

type Hashed<T> = HashMap<(u32, State, State), T>;

pub struct Table<T> {
    /// Whether a transition reads two states.
    binary: bool,
    memory: usize,
    /// The array covers this many states and letters. Both are 0 once the hash table is in use.
    states: usize,
    letters: usize,
    cells: Vec<T>,
    hashed: Option<Hashed<T>>,
}

/// Reads a transition by its letter and its states.
pub trait Lookup<T>: Copy {
    fn get(self, letter: u32, state: usize, other: usize) -> T;
}

#[derive(Clone, Copy)]
pub struct Dense<'a, T> {
    cells: &'a [T],
    states: usize,
    letters: usize,
}

impl<T: Copy + Default> Lookup<T> for Dense<'_, T> {
    /// `state` comes last in the sum, since it alone waits for the previous look-up.
    #[inline(always)]
    fn get(self, letter: u32, state: usize, other: usize) -> T {
        let row = (other * self.letters + letter as usize) * self.states;
        self.cells.get(row + state).copied().unwrap_or_default()
    }
}

impl<T: Copy + Default> Lookup<T> for &Hashed<T> {
    #[inline(always)]
    fn get(self, letter: u32, state: usize, other: usize) -> T {
        HashMap::get(self, &(letter, state as State, other as State)).copied().unwrap_or_default()
    }
}

impl<T: Copy + Default> Table<T> {
    pub fn new(binary: bool, memory: usize) -> Self {
        Self { binary, memory, states: 0, letters: 0, cells: Vec::new(), hashed: None }
    }

    /// The array, or else the hash table.
    pub fn view(&self) -> Result<Dense<'_, T>, &Hashed<T>> {
        match &self.hashed {
            None => Ok(Dense { cells: &self.cells, states: self.states, letters: self.letters }),
            Some(hashed) => Err(hashed),
        }
    }

    /// Makes room for letters up to `letter` and states up to `state`. Only such may be looked
    /// up. Growing forgets the transitions, which the shared automata give again cheaply.
    pub fn cover(&mut self, letter: u32, state: State) {
        if self.hashed.is_some()
            || (letter as usize) < self.letters && usize::from(state) < self.states
        {
            return;
        }
        self.states = self.states.max(16).max((usize::from(state) + 1).next_power_of_two());
        self.letters = self.letters.max(16).max((letter as usize + 1).next_power_of_two());
        let cells = self.states.saturating_mul(self.letters).saturating_mul(if self.binary {
            self.states
        } else {
            1
        });
        if cells <= self.memory / size_of::<T>() {
            self.cells = vec![T::default(); cells];
        } else {
            (self.states, self.letters, self.cells) = (0, 0, Vec::new());
            self.hashed = Some(HashMap::new());
        }
    }

    pub fn get(&mut self, letter: u32, state: State, other: State) -> T {
        self.cover(letter, state.max(other));
        match self.view() {
            Ok(dense) => dense.get(letter, state.into(), other.into()),
            Err(hashed) => Lookup::get(hashed, letter, state.into(), other.into()),
        }
    }

    /// Notes a transition whose targets are at most `target`.
    pub fn put(&mut self, letter: u32, state: State, other: State, target: State, value: T) {
        self.cover(letter, state.max(other).max(target));
        if let Some(hashed) = &mut self.hashed {
            if 32 * hashed.len() > self.memory {
                hashed.clear();
            }
            hashed.insert((letter, state, other), value);
        } else {
            let row = (usize::from(other) * self.letters + letter as usize) * self.states;
            self.cells[row + usize::from(state)] = value;
        }
    }
}
