//! What the threads share while they scan with one program.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

use arbdb_base::{Resources, Result, Share};
use arbdb_store::{NodeSet, Store, Symbol};
use arbdb_tmnf::{Classes, Program, Strategy, Test};

use super::focus::{Focus, Survey};
use super::spelling::Spelling;
use super::threads::{AHEAD, lock};
use crate::answer::Want;
use crate::lazy::{Automata, Class, Letter};
use crate::outcome::Outcome;

/// Starting a thread and filling its buffers takes about as long as scanning this many blocks.
const BLOCKS_PER_THREAD: usize = 8;
/// Passing over a block is quicker than handing it to a thread. So where fewer than one in so many
/// are read, one thread does all.
const PASSED_PER_READ: usize = 64;
/// What a thread's buffers and jobs take, for each record of a block.
const BYTES_PER_RECORD: usize = 64;
/// The same for a whole block, if all its text is spelled.
const BYTES_PER_SPELLED_BLOCK: usize = 12 << 20;
/// So many keep a query under 64 MiB.
const MOST_SPELLING_THREADS: usize = 4;

pub struct Shared<'a> {
    pub store: &'a Store,
    pub program: &'a Program,
    pub resources: &'a Resources,
    pub want: Want,
    pub strategy: Strategy,
    /// Those that the program reads.
    pub marks: Vec<Option<&'a NodeSet>>,
    pub spelling: Option<Spelling<'a>>,
    /// The class of each label, and that class's bit if it is relevant anywhere.
    labels: Vec<(Class, Classes)>,
    focus: Focus,
    automata: Mutex<Automata<'a>>,
    scanned: AtomicU64,
    /// Once one thread has outgrown the automata, no other computes a transition.
    outgrown: AtomicBool,
}

impl<'a> Shared<'a> {
    pub fn new(
        store: &'a Store,
        spelled: Option<&'a [bool]>,
        program: &'a Program,
        given_marks: &[&'a NodeSet],
        want: Want,
        resources: &'a Resources,
    ) -> Result<Self> {
        let mut automata = Automata::new(program, resources);
        let mut marks = vec![None; given_marks.len()];
        for test in &program.tests {
            if let &Test::Mark(mark) = test {
                marks[mark] = Some(given_marks[mark]);
            }
        }
        let with_bit =
            |(class, relevant): (Class, bool)| (class, if relevant { class.bit() } else { 0 });
        let labels: Vec<_> =
            automata.alphabet.classify(store.labels()).into_iter().map(with_bit).collect();
        let strategy = Strategy::of(program);
        // A scan that may stop early should not wait for every summary.
        let early = strategy == Strategy::Forward && matches!(want, Want::First(_));
        let spelling = spelled.map(|labels| Spelling::new(labels, program, &mut automata.alphabet));
        // The summaries say nothing of characters.
        let focus = if early || strategy == Strategy::Local || spelling.is_some() {
            Focus::everywhere()
        } else {
            Survey { store, labels: &labels, resources }.focus(
                program,
                &automata.alphabet,
                &marks,
            )?
        };
        Ok(Self {
            store,
            program,
            resources,
            want,
            strategy,
            marks,
            spelling,
            labels,
            focus,
            automata: Mutex::new(automata),
            scanned: AtomicU64::new(0),
            outgrown: AtomicBool::new(false),
        })
    }

    pub fn automata(&self) -> MutexGuard<'_, Automata<'a>> {
        lock(&self.automata)
    }

    /// Computes a transition under the lock. Only cancellation is an error.
    pub fn compute<T>(
        &self,
        transition: impl FnOnce(&mut Automata) -> Option<T>,
    ) -> Result<Outcome<T>> {
        self.resources.check()?;
        let mut automata = self.automata();
        if !self.outgrown.load(Relaxed)
            && !self.is_wasteful(&automata)
            && let Some(computed) = transition(&mut automata)
        {
            return Ok(Outcome::Done(computed));
        }
        self.outgrown.store(true, Relaxed);
        Ok(Outcome::Outgrown)
    }

    /// Whether several queries have spent more on their joint transitions than further scans of
    /// fewer queries would cost. A bottom-up transition takes about as long for each rule as the
    /// scans do for a few nodes, and a top-down one an eighth of that.
    fn is_wasteful(&self, automata: &Automata) -> bool {
        let transitions = automata.bottom_up_computed + automata.top_down_computed / 8;
        let work = transitions * self.program.rules.len() as u64;
        self.program.selected.len() > 1 && work > (self.store.nodes() / 4).max(1 << 22)
    }

    /// The threads that are worth starting for a scan of the database, or of a tape of so many bytes.
    pub fn threads(&self, tape: Option<u64>) -> usize {
        let blocks = self.store.blocks();
        let records = (self.store.nodes() / blocks.max(1) as u64).max(1);
        let to_read = match tape {
            Some(bytes) => (bytes / records) as usize,
            None => {
                self.focus.blocks.saturating_add((0..blocks).filter(|&b| self.is_marked(b)).count())
            }
        };
        if to_read < blocks / PASSED_PER_READ {
            return 1;
        }
        let room = self.resources.share(Share::Workers);
        let affordable = match self.spelling {
            Some(_) => (room / BYTES_PER_SPELLED_BLOCK).clamp(1, MOST_SPELLING_THREADS),
            None => (room / (records as usize * BYTES_PER_RECORD)).max(2),
        };
        let worthwhile = 1 + to_read.min(blocks) / BLOCKS_PER_THREAD;
        self.resources.threads.min(affordable).min(worthwhile)
    }

    /// The blocks that each thread may be ahead.
    pub fn ahead(&self) -> usize {
        if self.spelling.is_some() { 1 } else { AHEAD }
    }

    pub fn count_scanned(&self, records: usize) {
        self.scanned.fetch_add(records as u64, Relaxed);
    }

    pub fn scanned(&self) -> u64 {
        self.scanned.load(Relaxed)
    }

    /// The letter of an unmarked node.
    #[inline]
    pub fn letter(&self, symbol: Symbol) -> Letter {
        Letter::new(self.labels[symbol.label()].0, symbol.flags())
    }

    /// The same if the node were a last child and a leaf.
    #[inline]
    pub fn leaf_letter(&self, symbol: Symbol) -> Letter {
        Letter::new(self.labels[symbol.label()].0, 0)
    }

    /// Tells whether unmarked nodes with a symbol matter in `block`.
    pub fn relevance(&self, block: usize) -> impl Fn(Symbol) -> bool {
        let classes = self.focus.classes(block);
        move |symbol| self.labels[symbol.label()].1 & classes != 0
    }

    pub fn is_marked(&self, block: usize) -> bool {
        self.marks.iter().flatten().any(|mark| mark.count_in(block) > 0)
    }
}
