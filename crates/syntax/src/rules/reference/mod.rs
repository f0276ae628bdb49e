//! The meaning of rules, read straight off the syntax tree: the oracle of random tests.

mod generate;

use arbdb_base::Result;
use arbdb_tmnf::reference::{Shape, Tree};
use arbdb_tmnf::{Move, View};
use hashbrown::HashMap;

use super::ast::{Expr, Form, Times};
use super::builtin::{self, Builtin};
use super::{Options, compile, parser};
use crate::source::Source;
use crate::{Namespaces, Network};
pub use generate::random_program;

/// For each selected predicate, its nodes in document order. For the per-character view, pass
/// [`Tree::characters`].
pub fn evaluate(text: &str, select: &[String], tree: &Tree) -> Result<Vec<Vec<usize>>> {
    // Only for its errors, so that what follows meets none.
    let options = Options { select, namespaces: &Namespaces::default(), characters: false };
    compile("rules", text, &options, &mut Network::default())?;
    let rules = parser::parse(Source { name: "rules", text })?;
    let mut meaning = Meaning {
        tree,
        shape: Shape::new(tree, View::Element),
        lets: rules.lets.iter().map(|binding| (binding.name.text, &binding.value)).collect(),
        truth: rules.rules.iter().map(|rule| (rule.head.text, vec![false; tree.len()])).collect(),
    };
    loop {
        let before = meaning.truth.clone();
        for rule in &rules.rules {
            let terms: Vec<_> = rule.body.iter().map(|term| meaning.nodes(term)).collect();
            let known = &meaning.truth[rule.head.text];
            let head = meaning.shape.set(|n| known[n] || terms.iter().all(|term| term[n]));
            meaning.truth.insert(rule.head.text, head);
        }
        if meaning.truth == before {
            let nodes = |name| (0..tree.len()).filter(|&node| before[&name][node]).collect();
            return Ok(rules.selected(select).into_iter().map(nodes).collect());
        }
    }
}

struct Meaning<'a> {
    tree: &'a Tree,
    shape: Shape<'a>,
    lets: HashMap<&'a str, &'a Expr<'a>>,
    truth: HashMap<&'a str, Vec<bool>>,
}

impl Meaning<'_> {
    fn nodes(&self, term: &Expr<'_>) -> Vec<bool> {
        self.walk(&self.shape.set(|_| true), term, false)
    }

    /// The nodes that `expr`, or with `back` its inverse, reaches from `from`.
    fn walk(&self, from: &[bool], expr: &Expr<'_>, back: bool) -> Vec<bool> {
        let shape = &self.shape;
        let union = |a: &[bool], b: &[bool]| shape.set(|n| a[n] || b[n]);
        match &expr.form {
            Form::Name(name) => self.name(from, name, back),
            Form::Applied(name, argument) => {
                if let Some(Ok(test)) = builtin::value(name, argument.text) {
                    return shape.set(|n| from[n] && test.holds(self.tree.value(n).as_bytes()));
                }
                let test =
                    builtin::label(argument.text, &Namespaces::default()).expect("it compiled");
                shape.set(|n| from[n] && shape.holds(&test, n, &[]))
            }
            Form::Not(test) => {
                let holds = self.nodes(test);
                shape.set(|n| from[n] && !holds[n])
            }
            Form::Inverse(inner) => self.walk(from, inner, !back),
            Form::Sequence(steps) => {
                let step = |at: Vec<bool>, step| self.walk(&at, step, back);
                if back {
                    steps.iter().rfold(from.to_vec(), step)
                } else {
                    steps.iter().fold(from.to_vec(), step)
                }
            }
            Form::Choice(items) => (items.iter())
                .fold(shape.set(|_| false), |to, item| union(&to, &self.walk(from, item, back))),
            Form::Repeat(inner, times) => {
                let mut reached = self.walk(from, inner, back);
                if *times != Times::Optional {
                    let mut known = Vec::new();
                    while known != reached {
                        known = reached;
                        reached = union(&known, &self.walk(&known, inner, back));
                    }
                }
                if *times == Times::Plus { reached } else { union(from, &reached) }
            }
        }
    }

    fn name(&self, from: &[bool], name: &str, back: bool) -> Vec<bool> {
        let shape = &self.shape;
        if let Some(truth) = self.truth.get(name) {
            return shape.set(|n| from[n] && truth[n]);
        }
        if let Some(value) = self.lets.get(name) {
            return self.walk(from, value, back);
        }
        if let Some(value) = builtin::inverted(name).and_then(|name| self.lets.get(name)) {
            return self.walk(from, value, !back);
        }
        match builtin::lookup(name).expect("it compiled") {
            Builtin::Test(test, positive) => {
                shape.set(|n| from[n] && shape.holds(&test, n, &[]) == positive)
            }
            Builtin::FirstSibling => shape.set(|n| {
                from[n] && !shape.nodes().iter().any(|&m| shape.related(Move::NextSibling, m, n))
            }),
            Builtin::Move(step) => shape.image(from, if back { step.inverse() } else { step }),
        }
    }
}
