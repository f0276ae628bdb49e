//! Random treebanks, and random patterns for them.

use fastrand::Rng;

use super::relations::RELATIONS;
use super::{Condition, Description, Node, Pattern, Treebank};

const PHRASES: [&str; 8] = ["S", "NP", "NP", "NP-SBJ", "NML", "VP", "VP=2", "PP"];
const TAGS: [&str; 8] = ["NN", "NN", "NN-1", "IN", "CC", "CC", ",", "$"];
/// A word may look like a label.
const WORDS: [&str; 5] = ["the", "the", "of", "NP", "NN-1"];
const LABELS: [&str; 13] =
    ["S", "NP", "NP", "NP-SBJ", "VP", "PP", "NN", "IN", "the", "of", "/^N/", "/^V/", "/^,/"];

pub fn random_treebank(rng: &mut Rng) -> Treebank {
    let mut treebank = Treebank::default();
    for _ in 0..rng.usize(1..5) {
        grow(&mut treebank, None, 4, rng);
    }
    treebank
}

fn add(treebank: &mut Treebank, parent: Option<usize>, labels: &[&str], rng: &mut Rng) -> usize {
    let node = treebank.nodes.len();
    let label = labels[rng.usize(..labels.len())].into();
    treebank.nodes.push(Node { label, is_word: labels == WORDS, parent, children: Vec::new() });
    parent.into_iter().for_each(|parent| treebank.nodes[parent].children.push(node));
    node
}

fn grow(treebank: &mut Treebank, parent: Option<usize>, depth: usize, rng: &mut Rng) {
    if rng.usize(..5) > depth {
        let tag = add(treebank, parent, &TAGS, rng);
        if rng.u8(..12) > 0 {
            add(treebank, Some(tag), &WORDS, rng);
        }
        return;
    }
    let phrase = add(treebank, parent, &PHRASES, rng);
    for _ in 0..rng.usize(1..=4) {
        // A word may stand beside a bracket. Two in a row would be one text.
        if treebank.nodes.last().is_some_and(|last| !last.is_word) && rng.u8(..8) == 0 {
            add(treebank, Some(phrase), &WORDS, rng);
        } else {
            grow(treebank, Some(phrase), depth.saturating_sub(1 + rng.usize(..2)), rng);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Plain,
    /// With names, and references back to them.
    Named,
    /// For pytregex: plain, with labels on most nodes, and no `!` before alternatives.
    Narrow,
}

/// A pattern, and the names that its matches may give out.
pub fn random_pattern(style: Style, rng: &mut Rng) -> (Pattern, Vec<String>) {
    let mut generator = Generator { rng, style, names: Vec::new(), count: 0 };
    let mut pattern = generator.pattern(0);
    pattern.condition = Some(Box::new(generator.condition(2)));
    (pattern, generator.names)
}

struct Generator<'r> {
    rng: &'r mut Rng,
    style: Style,
    /// Those that may be referred to.
    names: Vec<String>,
    count: usize,
}

impl Generator<'_> {
    fn pick(&mut self, any: &[&'static str]) -> &'static str {
        any[self.rng.usize(..any.len())]
    }

    fn pattern(&mut self, depth: usize) -> Pattern {
        let is_named = self.style == Style::Named;
        let known = self.rng.choice(&self.names).filter(|_| is_named).cloned();
        let description = match (self.rng.u8(..12), known) {
            (0..=1, Some(name)) => Description::SameNode(name),
            (2..=3, Some(name)) => Description::SameLabel(name),
            (0..=6, _) if self.style != Style::Narrow || self.rng.u8(..6) == 0 => Description::Any,
            (7, _) if self.rng.u8(..4) == 0 => Description::Root,
            _ => {
                let labels = (0..self.rng.usize(1..4)).map(|_| self.pick(&LABELS)).collect();
                Description::Labels(self.rng.bool(), labels)
            }
        };
        let may_negate = match &description {
            Description::Any => false,
            Description::Labels(_, labels) => labels.len() == 1 || self.style != Style::Narrow,
            _ => true,
        };
        let negated = may_negate && self.rng.u8(..6) == 0;
        let name = (is_named && self.count < 3 && self.rng.bool()).then(|| {
            self.count += 1;
            format!("n{}", self.count)
        });
        self.names.extend(name.clone());
        let condition = (depth > 0 && self.rng.bool()).then(|| Box::new(self.condition(depth - 1)));
        Pattern { negated, description, name, condition }
    }

    fn condition(&mut self, depth: usize) -> Condition {
        let known = self.names.len();
        let inner = |own: &mut Self| Box::new(own.condition(depth - 1));
        match self.rng.u8(if depth == 0 { 9..22 } else { 0..22 }) {
            0..=2 => {
                let inner = inner(self);
                self.names.truncate(known);
                Condition::Not(inner)
            }
            3 => Condition::Optional(inner(self)),
            4..=6 => Condition::And(inner(self), inner(self)),
            7..=8 => {
                let left = inner(self);
                let on_the_left = self.names.split_off(known);
                let right = inner(self);
                self.names.extend(on_the_left);
                Condition::Or(left, right)
            }
            9 => Condition::Children((0..self.rng.usize(1..4)).map(|_| self.pattern(0)).collect()),
            10..=11 => {
                let style = self.style;
                self.style = if style == Style::Named { Style::Plain } else { style };
                let between = self.pattern(0);
                self.style = style;
                Condition::Chain(self.pick(&["<+", ">+", ".+", ",+"]), between, self.pattern(depth))
            }
            12..=14 => Condition::Related(self.pick(&RELATIONS[..6]), self.pattern(depth)),
            _ => Condition::Related(self.pick(&RELATIONS), self.pattern(depth)),
        }
    }
}
