//! Where a program can tell a run of text from its characters.
//!
//! The per-character view need spell out only those texts. Take the children of a node with some
//! label, and among them a *text*: a run, or one character. The program cannot tell a run from its
//! characters if, as far as any result depends on it,
//!
//! 1. it selects no text there, and tests nothing in which texts differ;
//! 2. whatever reaches a text along the siblings is handed on in the same direction; and
//! 3. a text hands on nothing that it does not have itself.
//!
//! Then every character has just the predicates of the run, and its neighbours get the same. So
//! `FirstChild.NextSibling*` cannot tell, and `NextSibling.NextSibling` can.

use arbdb_store::{Kind, Label};
use hashbrown::HashMap;

use crate::local::{Nodes, Preds, Truths};
use crate::{Edge, Name, Pred, Program, Rule, Test};

/// The work for each class of labels grows with the square of the rules. Past this much in all,
/// the analysis could take longer than spelling.
const MAX_WORK: usize = 1 << 26;

impl Program {
    /// For each of `labels`, whether the results may depend on the characters below such a node:
    /// on those of an element's own texts, or of an attribute's value.
    pub fn spells(&self, labels: &[Label]) -> Vec<bool> {
        let matters = self.may_need_texts();
        let mut classes = HashMap::new();
        let mut work = 0;
        let spells = |label: &Label| {
            let is_attribute = label.kind == Kind::Attribute;
            if !matters || !(is_attribute || label.kind == Kind::Element) {
                return false;
            }
            let class = classes.entry((self.truths(label), is_attribute));
            *class.or_insert_with_key(|(parent, _)| {
                work += self.rules.len().pow(2);
                work > MAX_WORK || self.tells_apart(parent, is_attribute)
            })
        };
        labels.iter().map(spells).collect()
    }

    /// Whether it may select a text or a character, and the tests that may matter at one.
    pub fn at_texts(&self) -> (bool, Vec<&Test>) {
        let mut texts = Nodes::new(self, self.tests.iter().map(of_text).collect());
        texts.derive(|rule| !matches!(rule, Rule::Up { edge: Edge::First, .. }));
        texts.trace(|rule| !matches!(rule, Rule::Down { edge: Edge::First, .. }));
        (self.selected.iter().any(|&pred| texts.may[pred]), texts.asked().collect())
    }

    /// False if every run and every character could be deleted.
    fn may_need_texts(&self) -> bool {
        let is_relevant = |label: Label| {
            let truths = self.truths(&label);
            self.is_relevant(|test| truths[test] == Some(true))
        };
        let is_needed = |test: &Test| match test {
            Test::Mark(_) => true,
            Test::Label(Kind::Char, Name::Written(c)) => is_relevant(Label::new(Kind::Char, c)),
            _ => false,
        };
        self.tests.iter().any(is_needed)
            || [Kind::Char, Kind::Text].into_iter().any(|kind| is_relevant(Label::new(kind, "")))
    }

    fn tells_apart(&self, parent: &Truths, is_attribute: bool) -> bool {
        let of_other =
            |test: &Test| matches!(test, Test::Label(Kind::Char | Kind::Text, _)).then_some(false);
        let parent = Nodes::anywhere(self, parent.clone());
        let mut children = vec![Nodes::new(self, self.tests.iter().map(of_text).collect())];
        if !is_attribute {
            children.push(Nodes::new(self, self.tests.iter().map(of_other).collect()));
        }
        let arriving = self.settle(&parent, &mut children);
        let text = &children[0];
        if is_attribute {
            // Unless it is spelled, it has no children at all.
            return parent.asked().any(|test| *test == Test::HasChild(Edge::First))
                || Pred::first(self.names.len()).any(|pred| text.may[pred] && text.useful[pred]);
        }
        self.selected.iter().any(|&pred| text.may[pred])
            || text.asked().next().is_some()
            || !self.rules.iter().all(|rule| self.is_even(rule, text, &arriving))
    }

    /// Completes what is known of the `children` of `parent`, the first of which are the texts.
    /// Returns what may come to those by a move.
    fn settle(&self, parent: &Nodes, children: &mut [Nodes]) -> Preds {
        let reaches = |rule: &Rule, beside: &Preds, is_text: bool| match *rule {
            Rule::Down { from, edge: Edge::First, .. } => parent.may[from],
            Rule::Up { edge: Edge::First, .. } => !is_text,
            Rule::Down { from, .. } | Rule::Up { from, .. } => beside[from],
            _ => false,
        };
        let mut beside = vec![false; self.names.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, child) in children.iter_mut().enumerate() {
                child.derive(|rule| reaches(rule, &beside, index == 0));
                changed |= unite(&mut beside, &child.may);
            }
        }
        let mut useful = vec![false; self.names.len()];
        changed = true;
        while std::mem::take(&mut changed) {
            for (index, child) in children.iter_mut().enumerate() {
                child.trace(|rule| match *rule {
                    Rule::Down { edge: Edge::First, .. } => index > 0,
                    Rule::Up { head, edge: Edge::First, .. } => parent.useful[head],
                    _ => useful[rule.head()],
                });
                changed |= unite(&mut useful, &child.useful);
            }
        }
        let mut arriving = vec![false; self.names.len()];
        self.rules.iter().for_each(|rule| arriving[rule.head()] |= reaches(rule, &beside, true));
        arriving
    }

    /// Whether `rule` meets the second and the third condition.
    fn is_even(&self, rule: &Rule, text: &Nodes, arriving: &Preds) -> bool {
        let (head, from, edge, is_down) = match *rule {
            Rule::Down { head, from, edge } => (head, from, edge, true),
            Rule::Up { head, from, edge: edge @ Edge::Second } => (head, from, edge, false),
            _ => return true,
        };
        if !arriving[head] || !text.useful[head] {
            return true;
        }
        let follows = self.closure(&text.truths, false, |rule| rule.head() == head);
        let is_handed_on = self.rules.iter().any(|rule| match *rule {
            Rule::Down { head: to, from, edge: Edge::Second } if is_down => {
                to == head && follows[from]
            }
            Rule::Up { head: to, from, edge: Edge::Second } if !is_down => {
                to == head && follows[from]
            }
            _ => false,
        });
        let others = |rule: &Rule| rule.head() != head && arriving[rule.head()];
        is_handed_on
            && (edge == Edge::First
                || from == head
                || !self.closure(&text.truths, true, others)[from])
    }
}

/// The truth of `test` at every run and every character, if they agree.
fn of_text(test: &Test) -> Option<bool> {
    match test {
        Test::V => Some(true),
        Test::Label(Kind::Char | Kind::Text, _) => None,
        Test::Root | Test::Label(..) | Test::HasChild(Edge::First) => Some(false),
        Test::HasChild(Edge::Second) | Test::Mark(_) => None,
    }
}

/// Adds `more` to `all`, and tells whether that grew.
fn unite(all: &mut Preds, more: &Preds) -> bool {
    let grows = all.iter().zip(more).any(|(&had, &has)| has && !had);
    all.iter_mut().zip(more).for_each(|(all, more)| *all |= more);
    grows
}
