//! Label classes. Nodes that the program cannot tell apart share one, and a *letter* is a class
//! with the two flags of the binary tree in its low bits.

use arbdb_store::{Label, Symbol};
use arbdb_tmnf::{Edge, Program, Rule, Test};

use super::interner::Interner;

pub type Letter = u32;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Class {
    in_view: bool,
    root: bool,
    /// The truth of each of the program's tests, but for those on flags.
    holds: Vec<bool>,
}

pub struct Alphabet<'p> {
    program: &'p Program,
    classes: Interner<Class>,
}

pub fn flag(edge: Edge) -> u32 {
    match edge {
        Edge::First => Symbol::FIRST,
        Edge::Second => Symbol::SECOND,
    }
}

impl<'p> Alphabet<'p> {
    pub fn new(program: &'p Program) -> Self {
        Self { program, classes: Interner::default() }
    }

    /// For each label: the letter, without flags, of its unmarked nodes, and whether they are
    /// relevant to the program.
    pub fn classify(&mut self, labels: &[Label]) -> Vec<(Letter, bool)> {
        let (program, mut relevant) = (self.program, Vec::new());
        let classify = |label: &Label| {
            let (in_view, root) = (program.view.contains(label), program.view.is_root(label));
            let holds = |test: &Test| match test {
                Test::V => true,
                Test::Root => root,
                Test::Label(kind, name) => *kind == label.kind && name.matches(label),
                Test::HasChild(_) | Test::Mark(_) => false,
            };
            let holds = program.tests.iter().map(|test| in_view && holds(test)).collect();
            let class = self.classes.intern(Class { in_view, root, holds });
            if class == relevant.len() {
                relevant
                    .push(in_view && program.is_relevant(|test| self.classes[class].holds[test]));
            }
            ((class as Letter) << 2, relevant[class])
        };
        labels.iter().map(classify).collect()
    }

    /// Each class so far, as a letter and the truth of each test.
    pub fn classes(&self) -> impl Iterator<Item = (Letter, &[bool])> {
        (0..self.classes.len())
            .map(|class| ((class as Letter) << 2, &self.classes[class].holds[..]))
    }

    /// The letter of a node like `letter` that also has `mark`.
    pub fn with_mark(&mut self, letter: Letter, mark: usize) -> Letter {
        let mut class = self.classes[letter as usize >> 2].clone();
        for (holds, test) in class.holds.iter_mut().zip(&self.program.tests) {
            *holds |= *test == Test::Mark(mark);
        }
        (self.classes.intern(class) as Letter) << 2 | letter & 3
    }

    /// The flags of the edges that the program sees: those that do not leave its view.
    pub fn edges(&self, letter: Letter) -> u32 {
        match self.classes[letter as usize >> 2] {
            Class { in_view: false, .. } => 0,
            Class { root: true, .. } => letter & Symbol::FIRST,
            _ => letter & 3,
        }
    }

    /// Whether a parent can hand predicates down to such a node.
    pub fn has_parent(&self, letter: Letter) -> bool {
        let class = &self.classes[letter as usize >> 2];
        class.in_view && !class.root
    }

    /// The heads of the rules of form (1) that hold at such a node.
    pub fn facts(&self, letter: Letter) -> impl Iterator<Item = usize> {
        let (class, edges) = (&self.classes[letter as usize >> 2], self.edges(letter));
        self.program.rules.iter().filter_map(move |rule| {
            let &Rule::Test { head, test, positive } = rule else { return None };
            let holds = match self.program.tests[test] {
                Test::HasChild(edge) => edges & flag(edge) != 0,
                _ => class.holds[test],
            };
            (class.in_view && holds == positive).then_some(head)
        })
    }
}
