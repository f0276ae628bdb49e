//! The way out when the automata outgrow memory: the ground program, solved by unit resolution.
//!
//! The predicates that hold at each node are kept in a temporary file, a bit each. A segment of
//! nodes at a time is solved in memory. Scans in turn backward and forward carry facts between
//! segments, until one finds nothing new.

use arbdb_base::{Result, Share, Spool};
use arbdb_store::{Symbol, bits};
use arbdb_tmnf::{Pred, Rule};

use crate::answer::Answer;
use crate::lazy::Letter;
use crate::lazy::alphabet::flag;
use crate::scan::{AnswerBuilder, LetterReader, Pruned, Shared};

/// What follows from a predicate at a node.
#[derive(Clone, Copy)]
enum Consequence {
    /// The head holds there too, if the other predicate does.
    With(Pred),
    /// The head holds at the child, or at the parent, along the edge with this flag.
    Down(u32),
    Up(u32),
}

/// Some consecutive letters, and what is known of their nodes.
#[derive(Default)]
struct Segment {
    /// The flags of the edges that the program sees.
    edges: Vec<u32>,
    /// By flag, the children that lie in the segment; at 0, the parent.
    links: Vec<[Option<u32>; 3]>,
    /// The nodes whose parent lies before the segment, and the edges that lead past it.
    arrivals: Vec<usize>,
    departures: Vec<(usize, u32)>,
    truths: Vec<u8>,
}

struct Solver<'r, 'a> {
    shared: &'r Shared<'a>,
    consequences: Vec<Vec<(Consequence, Pred)>>,
    /// Bytes of `truths` for each node.
    width: usize,
    segment: Segment,
    news: Vec<(usize, Pred)>,
    changed: bool,
    /// Sets of predicates on their way between segments.
    stack: Vec<u8>,
}

pub fn solve(shared: &Shared) -> Result<Answer> {
    let store = shared.store;
    let blocks = store.blocks();
    let mut solver = Solver::new(shared);
    let segment_len = (shared.resources.share(Share::Grounding) / solver.width).max(16);
    let mut reader = LetterReader::default();
    let mut pruned = Pruned::default();
    let mut read = |block, pruned: &mut Pruned| {
        reader.read_summary(shared, block)?;
        reader.read(shared, block, pruned)
    };
    let mut spool = Spool::new(shared.resources);
    let mut offsets = vec![0; blocks];
    let mut scans = 0;
    while scans < 2 || solver.changed {
        let forward = scans % 2 == 0;
        solver.changed = false;
        solver.stack = vec![0; solver.width];
        for turn in 0..blocks {
            let block = if forward { turn } else { blocks - 1 - turn };
            read(block, &mut pruned)?;
            if scans == 0 {
                offsets[block] = spool.len();
            }
            let mut segments: Vec<_> = pruned.letters.chunks(segment_len).enumerate().collect();
            if !forward {
                segments.reverse();
            }
            for (index, letters) in segments {
                let offset = offsets[block] + (index * segment_len * solver.width) as u64;
                solver.load(letters);
                if scans == 0 {
                    solver.test(letters);
                    solver.solve(forward);
                    spool.push(&solver.segment.truths)?;
                } else {
                    spool.read(offset, &mut solver.segment.truths)?;
                    if solver.solve(forward) {
                        spool.overwrite(offset, &solver.segment.truths)?;
                    }
                }
                shared.resources.check()?;
            }
            let done = store.block_nodes(turn).end;
            shared.resources.report("scan without automata", done, Some(store.nodes()))?;
        }
        scans += 1;
    }

    let mut builder = AnswerBuilder::new(shared);
    for (block, &start) in offsets.iter().enumerate() {
        read(block, &mut pruned)?;
        let mut found =
            vec![vec![0; pruned.letters.len().div_ceil(64)]; shared.program.selected.len()];
        for (index, letters) in pruned.letters.chunks(segment_len).enumerate() {
            let first = index * segment_len;
            solver.segment.truths.resize(letters.len() * solver.width, 0);
            spool.read(start + (first * solver.width) as u64, &mut solver.segment.truths)?;
            for (found, &pred) in found.iter_mut().zip(&shared.program.selected) {
                let nodes = (0..letters.len()).filter(|&node| solver.holds(node, pred));
                nodes.for_each(|node| bits::set(found, first + node));
            }
        }
        for (index, found) in found.iter().enumerate() {
            builder.put(block, index, found, &pruned)?;
        }
    }
    let stats = &mut builder.answer.stats;
    stats.scans = scans;
    stats.nodes_scanned = scans * store.nodes();
    stats.temp_bytes = spool.len();
    Ok(builder.answer)
}

fn members(set: &[u8]) -> impl Iterator<Item = Pred> {
    set.iter()
        .enumerate()
        .flat_map(|(i, &byte)| bits::word_ones(byte.into()).map(move |b| Pred::new(8 * i + b)))
}

impl<'r, 'a> Solver<'r, 'a> {
    fn new(shared: &'r Shared<'a>) -> Self {
        let mut consequences = vec![Vec::new(); shared.program.names.len()];
        for rule in &shared.program.rules {
            match *rule {
                Rule::Test { .. } => {}
                Rule::Down { head, from, edge } => {
                    consequences[from].push((Consequence::Down(flag(edge)), head))
                }
                Rule::Up { head, from, edge } => {
                    consequences[from].push((Consequence::Up(flag(edge)), head))
                }
                Rule::And { head, left, right } => {
                    consequences[left].push((Consequence::With(right), head));
                    consequences[right].push((Consequence::With(left), head));
                }
            }
        }
        let width = consequences.len().div_ceil(8).max(1);
        let (segment, news, stack) = Default::default();
        Self { shared, consequences, width, segment, news, changed: false, stack }
    }

    /// Links the nodes of `letters`, of which nothing is known yet.
    fn load(&mut self, letters: &[Letter]) {
        let automata = self.shared.automata();
        let segment = &mut self.segment;
        segment.edges = letters.iter().map(|&letter| automata.alphabet.edges(letter)).collect();
        segment.links = vec![[None; 3]; letters.len()];
        segment.truths = vec![0; letters.len() * self.width];
        segment.arrivals.clear();
        segment.departures.clear();
        for (node, &letter) in letters.iter().enumerate() {
            match segment.departures.pop() {
                None => segment.arrivals.push(node),
                Some((parent, flag)) if segment.edges[parent] & flag != 0 => {
                    segment.links[parent][flag as usize] = Some(node as u32);
                    segment.links[node][0] = Some(parent as u32);
                }
                Some(_) => {}
            }
            let flags = [Symbol::SECOND, Symbol::FIRST]
                .into_iter()
                .filter(|flag| letter.flags() & flag != 0);
            segment.departures.extend(flags.map(|flag| (node, flag)));
        }
    }

    fn test(&mut self, letters: &[Letter]) {
        let automata = self.shared.automata();
        for (node, &letter) in letters.iter().enumerate() {
            automata.alphabet.facts(letter).for_each(|pred| self.derive(node, pred));
        }
    }

    fn holds(&self, node: usize, pred: Pred) -> bool {
        self.segment.truths[node * self.width + pred.index() / 8] >> (pred.index() % 8) & 1 != 0
    }

    fn derive(&mut self, node: usize, pred: Pred) {
        if !self.holds(node, pred) {
            self.segment.truths[node * self.width + pred.index() / 8] |= 1 << (pred.index() % 8);
            self.news.push((node, pred));
        }
    }

    /// The heads that `set` gives along an edge, downward or upward.
    fn carried(&self, set: &[u8], along: u32, down: bool) -> Vec<Pred> {
        let crosses = |&(consequence, head): &(Consequence, Pred)| match consequence {
            Consequence::Down(flag) if down && flag == along => Some(head),
            Consequence::Up(flag) if !down && flag == along => Some(head),
            _ => None,
        };
        members(set).flat_map(|pred| self.consequences[pred].iter().filter_map(crosses)).collect()
    }

    fn pop(&mut self) -> Vec<u8> {
        self.stack.split_off(self.stack.len().saturating_sub(self.width))
    }

    /// Takes facts from the stack, derives all that follows in the segment, and leaves facts for
    /// the next ones. Returns whether any was new.
    fn solve(&mut self, forward: bool) -> bool {
        let arrivals = self.segment.arrivals.clone();
        let departures = self.segment.departures.clone();
        if forward {
            for &node in &arrivals {
                members(&self.pop()).for_each(|pred| self.derive(node, pred));
            }
        } else {
            for &(node, flag) in departures.iter().rev() {
                let child = self.pop();
                let along = flag & self.segment.edges[node];
                self.carried(&child, along, false)
                    .into_iter()
                    .for_each(|pred| self.derive(node, pred));
            }
        }
        let changed = !self.news.is_empty();
        self.propagate();
        let truths = |node: usize| &self.segment.truths[node * self.width..][..self.width];
        if forward {
            for &(node, flag) in &departures {
                let mut handed = vec![0; self.width];
                let heads = self.carried(truths(node), flag & self.segment.edges[node], true);
                heads
                    .into_iter()
                    .for_each(|pred| handed[pred.index() / 8] |= 1 << (pred.index() % 8));
                self.stack.extend(handed);
            }
        } else {
            arrivals.iter().rev().for_each(|&node| self.stack.extend(truths(node)));
        }
        self.changed |= changed;
        changed
    }

    fn propagate(&mut self) {
        while let Some((node, pred)) = self.news.pop() {
            let links = self.segment.links[node];
            for index in 0..self.consequences[pred].len() {
                let (consequence, head) = self.consequences[pred][index];
                let target = match consequence {
                    Consequence::With(other) => self.holds(node, other).then_some(node as u32),
                    Consequence::Down(flag) => links[flag as usize],
                    Consequence::Up(flag) => links[0].filter(|&parent| {
                        self.segment.links[parent as usize][flag as usize] == Some(node as u32)
                    }),
                };
                if let Some(target) = target {
                    self.derive(target as usize, head);
                }
            }
        }
    }
}
