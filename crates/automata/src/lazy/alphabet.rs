//! Label classes. Nodes that the program cannot tell apart share one.

use arbdb_store::{Label, Symbol};
use arbdb_tmnf::{Edge, Mark, Pred, Program, Rule, Test};

use super::ids::{Class, Letter};
use super::interner::Interner;

/// All that the program can tell about the nodes of a class.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Signature {
    in_view: bool,
    root: bool,
    /// The truth of each of the program's tests, but for those on flags.
    holds: Vec<bool>,
}

pub struct Alphabet<'p> {
    program: &'p Program,
    classes: Interner<Signature>,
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

    /// The class of the unmarked nodes with `label`.
    pub fn class_of(&mut self, label: &Label) -> Class {
        let program = self.program;
        let in_view = program.view.contains(label);
        let root = program.view.is_root(label);
        let holds = |test: &Test| match test {
            Test::V => true,
            Test::Root => root,
            Test::Label(kind, name) => *kind == label.kind && name.matches(label),
            Test::HasChild(_) | Test::Mark(_) => false,
        };
        let holds = program.tests.iter().map(|test| in_view && holds(test)).collect();
        Class::new(self.classes.intern(Signature { in_view, root, holds }))
    }

    /// For each label: that class, and whether its nodes are relevant to the program.
    pub fn classify(&mut self, labels: &[Label]) -> Vec<(Class, bool)> {
        let classes: Vec<_> = labels.iter().map(|label| self.class_of(label)).collect();
        let is_relevant = |class: usize| {
            let Signature { in_view, holds, .. } = &self.classes[class];
            *in_view && self.program.is_relevant(|test| holds[test])
        };
        let relevant: Vec<_> = (0..self.classes.len()).map(is_relevant).collect();
        classes.into_iter().map(|class| (class, relevant[class.index()])).collect()
    }

    /// Each class so far, with the truth of each test.
    pub fn classes(&self) -> impl Iterator<Item = (Class, &[bool])> {
        (0..self.classes.len()).map(|class| (Class::new(class), &self.classes[class].holds[..]))
    }

    /// The letter of a node like `letter` that also has `mark`.
    pub fn with_mark(&mut self, letter: Letter, mark: Mark) -> Letter {
        let mut class = self.classes[letter.class().index()].clone();
        for (holds, test) in class.holds.iter_mut().zip(&self.program.tests) {
            *holds |= *test == Test::Mark(mark);
        }
        Letter::new(Class::new(self.classes.intern(class)), letter.flags())
    }

    /// The flags of the edges that the program sees: those that do not leave its view.
    pub fn edges(&self, letter: Letter) -> u32 {
        match self.classes[letter.class().index()] {
            Signature { in_view: false, .. } => 0,
            Signature { root: true, .. } => letter.flags() & Symbol::FIRST,
            _ => letter.flags(),
        }
    }

    /// Whether a parent can hand predicates down to such a node.
    pub fn has_parent(&self, letter: Letter) -> bool {
        let class = &self.classes[letter.class().index()];
        class.in_view && !class.root
    }

    /// The heads of the rules of form (1) that hold at such a node.
    pub fn facts(&self, letter: Letter) -> impl Iterator<Item = Pred> {
        let class = &self.classes[letter.class().index()];
        let edges = self.edges(letter);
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
