//! Lowers the parts of a pattern whose names do not matter, each to a set and its complement.

use arbdb_base::Result;
use arbdb_syntax::rules::Times;
use arbdb_syntax::tregex::{Alternative, Condition, Description, Pattern, Relation};
use arbdb_syntax::{QueryText, Word};
use arbdb_tmnf::Move;

use super::model::{Model, Sides};
use crate::caterpillar::Id;
use crate::hints::WantedLabel;
use crate::label_test::LabelTest;

pub struct Lowering<'a> {
    pub source: QueryText<'a>,
    pub model: Model<'a>,
}

impl Lowering<'_> {
    /// With `is_parent`, it is known to have children, so the words need not be read for it.
    pub fn pattern(&mut self, pattern: &Pattern, is_parent: bool) -> Result<Sides> {
        let is_parent = is_parent || pattern.conditions.iter().any(needs_children);
        let described = self.description(&pattern.description, is_parent)?;
        self.all(described, &pattern.conditions)
    }

    pub fn description(&mut self, description: &Description, is_parent: bool) -> Result<Sides> {
        let nodes = if is_parent { self.model.brackets() } else { self.model.nodes() };
        let among_nodes = match description {
            Description::Any => Sides::ALL,
            Description::Root => self.model.top(),
            Description::Labels { basic, alternatives } => {
                let test = LabelTest::new(*basic, alternatives, self.source)?;
                for alternative in alternatives {
                    if let &Alternative::Label(text) = alternative {
                        let wanted = WantedLabel { text: text.into(), is_parent };
                        self.model.paths.network.tregex.labels.insert(wanted);
                    }
                }
                return Ok(self.model.labelled(test, !is_parent));
            }
            Description::Not(inner) => !self.description(inner, is_parent)?,
            Description::Either(patterns) => {
                return patterns.iter().try_fold(!Sides::ALL, |others, pattern| {
                    let own = self.pattern(pattern, is_parent)?;
                    Ok(self.model.or(others, own))
                });
            }
            Description::SameNode(Word { span, .. })
            | Description::SameLabel(Word { span, .. }) => {
                let message = "names are left out within the parentheses of `<+(…)` and `.+(…)`";
                return Err(self.source.error(span, message));
            }
        };
        Ok(self.model.and(nodes, among_nodes))
    }

    pub fn condition(&mut self, condition: &Condition) -> Result<Sides> {
        match condition {
            Condition::Related { relation, inverse, other } => {
                let path = self.path(relation, *inverse)?;
                let others = self.pattern(other, *inverse && leads_down(relation))?;
                Ok(self.model.leading(path, others))
            }
            Condition::Not(inner) => Ok(!self.condition(inner)?),
            Condition::Optional(inner) => self.condition(inner).map(|_| Sides::ALL),
            Condition::All(conditions) => self.all(Sides::ALL, conditions),
            Condition::Any(conditions) => conditions.iter().try_fold(!Sides::ALL, |others, own| {
                let own = self.condition(own)?;
                Ok(self.model.or(others, own))
            }),
        }
    }

    fn all(&mut self, among: Sides, conditions: &[Condition]) -> Result<Sides> {
        conditions.iter().try_fold(among, |others, own| {
            let own = self.condition(own)?;
            Ok(self.model.and(others, own))
        })
    }

    pub fn path(&mut self, relation: &Relation, inverse: bool) -> Result<Id> {
        let through = match relation {
            Relation::DescendantThrough(between) => self.pattern(between, true)?,
            Relation::LaterThrough(between) => self.pattern(between, false)?,
            _ => Sides::ALL,
        };
        self.model.paths.network.tregex.has_precedence |=
            matches!(relation, Relation::Next | Relation::Later | Relation::LaterThrough(_));
        let path = forward(relation, through, &mut self.model);
        Ok(if inverse { self.model.inverse(path) } else { path })
    }
}

/// `through` has the nodes that a chain may pass.
fn forward(relation: &Relation, through: Sides, model: &mut Model) -> Id {
    use Relation::*;
    match relation {
        Same => model.keep(Sides::ALL),
        InSameTree => model.same_tree(),
        Child => model.step(Move::Child),
        SameOrChild => model.optional(Move::Child),
        NthChild(position) => {
            let at = model.at(*position);
            model.child_in(at)
        }
        OnlyChild => {
            let only = model.only_children();
            model.child_in(only)
        }
        HeadChild => {
            let heads = model.heads();
            model.child_in(heads)
        }
        Descendant => model.step(Move::Descendant),
        LeftmostDescendant => model.edge(1, Times::Plus),
        RightmostDescendant => model.edge(-1, Times::Plus),
        UnaryDescendant | HeadDescendant => {
            let step = if matches!(relation, HeadDescendant) { HeadChild } else { OnlyChild };
            let step = forward(&step, through, model);
            model.paths.repeat(step, Times::Plus)
        }
        Leaf | FirstLeaf | LastLeaf => {
            let down = match relation {
                FirstLeaf => LeftmostDescendant,
                LastLeaf => RightmostDescendant,
                _ => Descendant,
            };
            let down = forward(&down, through, model);
            let leaves = model.leaves();
            model.to(down, leaves)
        }
        DescendantThrough(_) | LaterThrough(_) => {
            let step = if leads_down(relation) { model.step(Move::Child) } else { model.next() };
            let link = model.to(step, through);
            let chain = model.paths.repeat(link, Times::Star);
            model.paths.sequence(&[chain, step])
        }
        Sister => {
            let later = model.later_sister();
            let earlier = model.inverse(later);
            model.paths.choice(vec![later, earlier])
        }
        NextSister => model.next_sister(),
        LaterSister => model.later_sister(),
        Next => model.next(),
        Later => {
            let steps = [
                model.optional(Move::Ancestor),
                model.later_sister(),
                model.optional(Move::Descendant),
            ];
            model.paths.sequence(&steps)
        }
    }
}

pub fn leads_down(relation: &Relation) -> bool {
    use Relation::*;
    let sideways =
        matches!(relation, Sister | NextSister | LaterSister | Next | Later | LaterThrough(_));
    !sideways && !matches!(relation, Same | InSameTree | SameOrChild)
}

pub fn needs_children(condition: &Condition) -> bool {
    match condition {
        Condition::Related { relation, inverse, .. } => !inverse && leads_down(relation),
        Condition::Not(_) | Condition::Optional(_) => false,
        Condition::All(conditions) => conditions.iter().any(needs_children),
        Condition::Any(conditions) => conditions.iter().all(needs_children),
    }
}
