//! Tregex's trees within the stored one.
//!
//! Its nodes are the words, and the elements below the document element. The attributes `label`
//! and the spaces between siblings lie among them, and every relation steps over those. A tree is
//! a child of the document element, and has no sisters.

use std::sync::Arc;

use arbdb_store::Kind;
use arbdb_tmnf::{Builder, Move, Name, NameTest, Set, Test};

use crate::caterpillar::{Caterpillar, Caterpillars, Id};
use crate::label_test::LabelTest;
use crate::{Stage, ValueTest};
use arbdb_syntax::rules::Times;

/// A set and its complement. With both at hand, negation needs no further scan.
#[derive(Clone, Copy)]
pub struct Sides {
    pub yes: Set,
    pub no: Set,
}

impl Sides {
    pub const ALL: Self = Self { yes: Builder::V, no: Builder::EMPTY };
}

impl std::ops::Not for Sides {
    type Output = Self;

    fn not(self) -> Self {
        Self { yes: self.no, no: self.yes }
    }
}

pub struct Model<'n> {
    pub paths: Caterpillars<'n>,
}

/// Sets of nodes.
impl Model<'_> {
    pub fn builder(&mut self) -> &mut Builder {
        &mut self.paths.network.builder
    }

    fn test(&mut self, test: Test) -> Sides {
        Sides { yes: self.builder().test(test.clone(), true), no: self.builder().test(test, false) }
    }

    pub fn and(&mut self, a: Sides, b: Sides) -> Sides {
        Sides { yes: self.builder().and(a.yes, b.yes), no: self.builder().or(a.no, b.no) }
    }

    pub fn or(&mut self, a: Sides, b: Sides) -> Sides {
        !self.and(!a, !b)
    }

    /// The nodes from which `path` leads to one of `to`.
    pub fn leading(&mut self, path: Id, to: Sides) -> Sides {
        let yes = self.paths.walk(to.yes, path, true).expect("the fuel is without limit");
        Sides { yes, no: self.only_to(path, to.no) }
    }

    fn stepping(&mut self, step: Move, to: Sides) -> Sides {
        let step = self.step(step);
        self.leading(step, to)
    }

    /// The nodes from which `path` leads to nothing outside `set`. Whatever is repeated here moves
    /// on in one direction, so induction from the ends of the tree reaches every node.
    fn only_to(&mut self, path: Id, set: Set) -> Set {
        match self.paths.get(path).clone() {
            Caterpillar::Test { complement, .. } => {
                self.builder().or(complement.expect("it was made of both sides"), set)
            }
            Caterpillar::Move(step) => self.builder().all(step, set),
            Caterpillar::Inverse(_) => unreachable!("`inverse` spells it out"),
            Caterpillar::Sequence(steps) => {
                steps.into_iter().rev().fold(set, |rest, step| self.only_to(step, rest))
            }
            Caterpillar::Choice(paths) => paths.into_iter().fold(Builder::V, |others, path| {
                let own = self.only_to(path, set);
                self.builder().and(others, own)
            }),
            Caterpillar::Repeat(inner, Times::Optional) => {
                let once = self.only_to(inner, set);
                self.builder().and(set, once)
            }
            Caterpillar::Repeat(inner, times) => {
                let always = self.builder().fresh("");
                let further = self.only_to(inner, always);
                let both = self.builder().and(set, further);
                self.builder().define(always, both);
                if times == Times::Star { always } else { further }
            }
        }
    }

    pub fn document_element(&mut self) -> Sides {
        self.test(Test::Root)
    }

    /// The roots of the trees, and whatever lies between them.
    pub fn top(&mut self) -> Sides {
        let above = self.document_element();
        self.stepping(Move::Parent, above)
    }

    pub fn brackets(&mut self) -> Sides {
        let element = self.test(Test::Label(Kind::Element, Name::Any));
        let above = self.document_element();
        self.and(element, !above)
    }

    /// Spaces and indentation have labels of their own.
    fn words(&mut self) -> Sides {
        self.test(Test::Label(Kind::Text, Name::Written(String::new())))
    }

    pub fn nodes(&mut self) -> Sides {
        let brackets = self.brackets();
        let words = self.words();
        self.or(brackets, words)
    }

    /// The brackets whose full label passes, and `with_words` the words that do.
    pub fn labelled(&mut self, test: LabelTest, with_words: bool) -> Sides {
        let test = Arc::new(test);
        let mark = self.paths.network.value(ValueTest::Label(test.clone()));
        let passes = self.test(Test::Mark(mark));
        let name = NameTest::new(test.to_string(), move |name| test.holds(name.as_bytes()));
        let named = self.test(Test::Label(Kind::Element, Name::Passing(name)));

        let attribute = self.test(Test::Label(Kind::Attribute, Name::Local("label".into())));
        let has_attribute = self.stepping(Move::Child, attribute);
        let by_name = self.and(named, !has_attribute);
        let passing_attribute = self.and(attribute, passes);
        let by_attribute = self.stepping(Move::Child, passing_attribute);
        let elements = self.or(by_name, by_attribute);
        let brackets = self.brackets();
        let brackets = self.and(brackets, elements);
        let words = if with_words { self.words() } else { !Sides::ALL };
        let words = self.and(words, passes);
        self.or(brackets, words)
    }

    /// The nodes with a sibling on that side.
    fn flanked(&mut self, side: Move) -> Sides {
        let nodes = self.nodes();
        self.stepping(side, nodes)
    }

    /// The nodes at `position` among their siblings, from the right if it is negative.
    pub fn at(&mut self, position: i32) -> Sides {
        let (side, back) = match position > 0 {
            true => (Move::PrecedingSibling, Move::InvNextSibling),
            false => (Move::FollowingSibling, Move::NextSibling),
        };
        let neighbour = self.neighbour(back);
        let outermost = !self.flanked(side);
        (1..position.abs()).fold(outermost, |before, _| self.leading(neighbour, before))
    }

    pub fn only_children(&mut self) -> Sides {
        let first = self.at(1);
        let last = self.at(-1);
        self.and(first, last)
    }

    pub fn leaves(&mut self) -> Sides {
        let nodes = self.nodes();
        !self.stepping(Move::Child, nodes)
    }

    pub fn heads(&mut self) -> Sides {
        let network = &mut *self.paths.network;
        let known = network.stages.iter().position(|stage| matches!(stage, Stage::Heads));
        let mark = known.map_or_else(|| network.add(Stage::Heads), crate::Mark::new);
        self.test(Test::Mark(mark))
    }
}

/// Paths between nodes. They may also end at what is no node, and the pattern there rules that out.
impl Model<'_> {
    pub fn step(&mut self, step: Move) -> Id {
        self.paths.add(Caterpillar::Move(step))
    }

    pub fn keep(&mut self, Sides { yes, no }: Sides) -> Id {
        self.paths.add(Caterpillar::Test { set: yes, complement: Some(no) })
    }

    /// `path`, and there only the nodes of `set`.
    pub fn to(&mut self, path: Id, set: Sides) -> Id {
        let keep = self.keep(set);
        self.paths.sequence(&[path, keep])
    }

    pub fn child_in(&mut self, set: Sides) -> Id {
        let child = self.step(Move::Child);
        self.to(child, set)
    }

    pub fn optional(&mut self, step: Move) -> Id {
        let step = self.step(step);
        self.paths.repeat(step, Times::Optional)
    }

    /// To the nearest node that `step` leads to, taken once or more.
    fn neighbour(&mut self, step: Move) -> Id {
        let step = self.step(step);
        let nodes = self.nodes();
        let onto_other = self.to(step, !nodes);
        let over_others = self.paths.repeat(onto_other, Times::Star);
        let onto_node = self.to(step, nodes);
        self.paths.sequence(&[over_others, onto_node])
    }

    /// `sideways`, unless that leaves the tree.
    fn within_tree(&mut self, sideways: Id) -> Id {
        let top = self.top();
        let inner = self.keep(!top);
        self.paths.sequence(&[inner, sideways])
    }

    pub fn next_sister(&mut self) -> Id {
        let next = self.neighbour(Move::NextSibling);
        self.within_tree(next)
    }

    pub fn later_sister(&mut self) -> Id {
        let later = self.step(Move::FollowingSibling);
        self.within_tree(later)
    }

    /// Down along the children at `position`.
    pub fn edge(&mut self, position: i32, times: Times) -> Id {
        let at = self.at(position);
        let nodes = self.nodes();
        let at = self.and(at, nodes);
        let child = self.child_in(at);
        self.paths.repeat(child, times)
    }

    /// To the nodes whose first word comes right after the last of this one.
    pub fn next(&mut self) -> Id {
        let right_edge = self.edge(-1, Times::Star);
        let steps = [self.inverse(right_edge), self.next_sister(), self.edge(1, Times::Star)];
        self.paths.sequence(&steps)
    }

    pub fn same_tree(&mut self) -> Id {
        let top = self.top();
        let steps =
            [self.optional(Move::Ancestor), self.keep(top), self.optional(Move::Descendant)];
        self.paths.sequence(&steps)
    }

    pub fn inverse(&mut self, path: Id) -> Id {
        match self.paths.get(path).clone() {
            Caterpillar::Sequence(steps) => {
                let steps: Vec<_> =
                    steps.into_iter().rev().map(|step| self.inverse(step)).collect();
                self.paths.sequence(&steps)
            }
            Caterpillar::Choice(paths) => {
                let paths = paths.into_iter().map(|path| self.inverse(path)).collect();
                self.paths.choice(paths)
            }
            Caterpillar::Repeat(inner, times) => {
                let inner = self.inverse(inner);
                self.paths.repeat(inner, times)
            }
            _ => self.paths.inverse(path),
        }
    }
}
