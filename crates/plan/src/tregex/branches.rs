//! Makes a union of conjunctive queries of a pattern whose names matter.
//!
//! A name matters if the pattern refers back to it, or a field uses it. Only the nodes on the way
//! to those get variables. `|` and `?` there double the queries, and `!` becomes a table of the
//! tuples that it forbids.

use arbdb_base::Result;
use arbdb_syntax::tregex::Relation::{DescendantThrough, LaterThrough};
use arbdb_syntax::tregex::{Condition, Description, Pattern};
use arbdb_syntax::{QueryText, Span, Word, suggestion};
use arbdb_tmnf::{Builder, Move, Set, View};

use super::model::Model;
use super::sets::{Lowering, leads_down, needs_children};
use crate::caterpillar::Caterpillars;
use crate::conjunctive::{Form, Planner, Query, TOO_LARGE, TooLarge};
use crate::relation::{By, Relation};
use crate::{Domain, Expr, Goal, Network, Var};

const DOMAIN: Domain = Domain { view: View::Element, characters: false };

/// How many conjunctive queries a pattern may make, those under a `!` included.
const MAX_BRANCHES: usize = 1024;

/// The goal `name`. Its variables are the first node, and those of `used` that `pattern` names.
pub fn goal<'a>(
    name: String,
    pattern: &Pattern<'a>,
    used: &[&'a str],
    source: QueryText<'a>,
    network: &'a mut Network,
) -> Result<Goal> {
    let mentions = Mentions::of_pattern(pattern);
    let mut columns = used.to_vec();
    columns.retain(|name| mentions.given.iter().any(|own| own.text == *name));
    let model = Model { paths: Caterpillars::new(network, usize::MAX) };
    let mut maker = Maker {
        sets: Lowering { source, model },
        matter: mentions.referred.iter().map(|name| name.text).chain(columns.clone()).collect(),
        span: pattern.span.clone(),
        made: 0,
    };
    let mut start = Branch::default();
    let first = start.query.var(Builder::V);
    let branches = maker.pattern(pattern, first, false, vec![start])?;
    let mut queries = Vec::new();
    for mut branch in branches {
        branch.query.head = vec![first];
        for name in &columns {
            let var =
                branch.find(name).unwrap_or_else(|| maker.absent(name, first, &mut branch.query));
            branch.query.head.push(var);
        }
        queries.push(branch.query);
    }
    let value = maker.value(queries, columns.is_empty())?;
    // No field can write the first one's name.
    let first_column = (!columns.is_empty()).then_some("");
    let variables: Vec<_> = first_column.into_iter().chain(columns).map(String::from).collect();
    Ok(Goal { name, value, is_table: !variables.is_empty(), variables, characters: false })
}

/// One way in which the pattern so far can match.
#[derive(Clone, Default)]
struct Branch<'a> {
    query: Query,
    names: Vec<(&'a str, Var)>,
    /// Under a `!`, the number of the branch outside that it continues.
    origin: usize,
}

impl Branch<'_> {
    fn find(&self, name: &str) -> Option<Var> {
        self.names.iter().find(|(own, _)| *own == name).map(|&(_, var)| var)
    }
}

struct Maker<'a> {
    sets: Lowering<'a>,
    matter: Vec<&'a str>,
    span: Span,
    /// How many times a branch was copied.
    made: usize,
}

impl<'a> Maker<'a> {
    fn pattern(
        &mut self,
        pattern: &Pattern<'a>,
        var: Var,
        is_parent: bool,
        mut branches: Vec<Branch<'a>>,
    ) -> Result<Vec<Branch<'a>>> {
        if self.is_plain(&Mentions::of_pattern(pattern)) {
            let set = self.sets.pattern(pattern, is_parent)?.yes;
            return Ok(self.narrow(var, set, branches));
        }
        let is_parent = is_parent || pattern.conditions.iter().any(needs_children);
        branches = self.description(&pattern.description, var, is_parent, branches)?;
        if let Some(name) = &pattern.name {
            if branches.iter().any(|branch| branch.find(name.text).is_some()) {
                let message = format!(
                    "two nodes are called {0}; write `={0}` alone for the same node",
                    name.text
                );
                return Err(self.sets.source.error(&name.span, message));
            }
            branches.iter_mut().for_each(|branch| branch.names.push((name.text, var)));
        }
        pattern.conditions.iter().try_fold(branches, |all, own| self.condition(own, var, all))
    }

    fn description(
        &mut self,
        description: &Description<'a>,
        var: Var,
        is_parent: bool,
        mut branches: Vec<Branch<'a>>,
    ) -> Result<Vec<Branch<'a>>> {
        if let Description::Either(patterns) = description {
            let mut all = Vec::new();
            for pattern in patterns {
                let own = self.copy(&branches)?;
                all.extend(self.pattern(pattern, var, is_parent, own)?);
            }
            return Ok(all);
        }
        let Some((name, by, is_same)) = reference(description) else {
            let set = self.sets.description(description, is_parent)?.yes;
            return Ok(self.narrow(var, set, branches));
        };
        if branches.iter().all(|branch| branch.find(name.text).is_none()) {
            let known = branches.iter().flat_map(|branch| &branch.names).map(|(name, _)| *name);
            let cure = suggestion(name.text, known).unwrap_or_else(|| {
                format!("; name it earlier and under no `!`, as in `NP={}`", name.text)
            });
            let message = format!("no node here is called {}{cure}", name.text);
            return Err(self.sets.source.error(&name.span, message));
        }
        for branch in &mut branches {
            match (branch.find(name.text), is_same) {
                (Some(named), true) => branch.query.add(Form::Same(by), [named, var]),
                (Some(named), false) => branch.query.add(Form::Differ(by), [named, var]),
                // Nothing is the same as a node that this branch lacks.
                (None, true) => branch.query.sets[var] = Builder::EMPTY,
                (None, false) => {}
            }
        }
        let nodes = self.sets.model.nodes().yes;
        Ok(self.narrow(var, nodes, branches))
    }

    fn condition(
        &mut self,
        condition: &Condition<'a>,
        var: Var,
        mut branches: Vec<Branch<'a>>,
    ) -> Result<Vec<Branch<'a>>> {
        if self.is_plain(&Mentions::of_condition(condition)) {
            let set = self.sets.condition(condition)?.yes;
            return Ok(self.narrow(var, set, branches));
        }
        match condition {
            Condition::Related { relation, inverse, other } => {
                let path = self.sets.path(relation, *inverse)?;
                // The new variable has the same number in all of them.
                let count =
                    branches.iter().map(|branch| branch.query.sets.len()).max().unwrap_or(0);
                for Branch { query, .. } in &mut branches {
                    query.sets.resize(count + 1, Builder::V);
                    query.add(Form::Edge(path), [var, Var::new(count)]);
                }
                self.pattern(other, Var::new(count), *inverse && leads_down(relation), branches)
            }
            Condition::All(conditions) => {
                conditions.iter().try_fold(branches, |all, own| self.condition(own, var, all))
            }
            Condition::Any(conditions) => {
                let mut all = Vec::new();
                for condition in conditions {
                    let own = self.copy(&branches)?;
                    all.extend(self.condition(condition, var, own)?);
                }
                Ok(all)
            }
            Condition::Not(inner) => self.negated(inner, var, branches),
            Condition::Optional(inner) => {
                let own = self.copy(&branches)?;
                let mut all = self.condition(inner, var, own)?;
                all.extend(self.negated(inner, var, branches)?);
                Ok(all)
            }
        }
    }

    fn negated(
        &mut self,
        condition: &Condition<'a>,
        var: Var,
        mut branches: Vec<Branch<'a>>,
    ) -> Result<Vec<Branch<'a>>> {
        let referred = Mentions::of_condition(condition).referred;
        if referred.is_empty() {
            let set = self.sets.condition(condition)?.no;
            return Ok(self.narrow(var, set, branches));
        }
        // A name that only other branches have is no mistake, so they all go through together.
        let mut inner = self.copy(&branches)?;
        for (number, Branch { query, names, origin }) in inner.iter_mut().enumerate() {
            query.atoms.retain(|atom| !matches!(atom.form, Form::Absent(_)));
            let shared =
                names.iter().filter(|(name, _)| referred.iter().any(|own| own.text == *name));
            query.head = [var].into_iter().chain(shared.map(|&(_, var)| var)).collect();
            *origin = number;
        }
        for forbidden in self.condition(condition, var, inner)? {
            let vars = forbidden.query.head.clone();
            let relation = self.relation(vec![forbidden.query])?;
            let table = self.sets.model.paths.network.relation(relation);
            branches[forbidden.origin].query.add(Form::Absent(table), vars);
        }
        Ok(branches)
    }

    /// A variable for the document element, which stands in where `name` has no node.
    fn absent(&mut self, name: &str, first: Var, query: &mut Query) -> Var {
        let model = &mut self.sets.model;
        model.paths.network.absent_nodes.push(name.into());
        let var = query.var(model.document_element().yes);
        query.add(Form::Edge(model.step(Move::Ancestor)), [first, var]);
        var
    }

    fn is_plain(&self, mentions: &Mentions) -> bool {
        mentions.referred.is_empty()
            && !mentions.given.iter().any(|name| self.matter.contains(&name.text))
    }

    fn narrow(&mut self, var: Var, set: Set, mut branches: Vec<Branch<'a>>) -> Vec<Branch<'a>> {
        let builder = self.sets.model.builder();
        branches.iter_mut().for_each(|branch| branch.query.narrow(var, set, builder));
        branches
    }

    fn copy(&mut self, branches: &[Branch<'a>]) -> Result<Vec<Branch<'a>>> {
        self.made += branches.len();
        if self.made > MAX_BRANCHES {
            let message = format!(
                "the `|`, `?` and `!` around names make more than {MAX_BRANCHES} cases; split the pattern"
            );
            return Err(self.sets.source.limit(&self.span, message));
        }
        Ok(branches.to_vec())
    }

    fn value(&mut self, queries: Vec<Query>, is_nodes: bool) -> Result<Expr> {
        if !is_nodes {
            let relation = self.relation(queries)?;
            return Ok(self.sets.model.paths.network.tuples(relation));
        }
        let sets = self.plan(queries, |planner, query| planner.nodes(query))?;
        let network = &mut *self.sets.model.paths.network;
        let all = sets.into_iter().fold(Builder::EMPTY, |all, set| network.builder.or(all, set));
        Ok(Expr::marked(network.scan(all, DOMAIN)))
    }

    fn relation(&mut self, queries: Vec<Query>) -> Result<Relation> {
        let searches = self.plan(queries, |planner, query| planner.tuples(query))?;
        Ok(Relation { branches: searches.into_iter().flatten().collect(), domain: DOMAIN })
    }

    fn plan<T>(
        &mut self,
        queries: Vec<Query>,
        how: impl Fn(&mut Planner, Query) -> Result<T, TooLarge>,
    ) -> Result<Vec<T>> {
        let source = self.sets.source;
        let mut planner = Planner::new(&mut self.sets.model.paths, DOMAIN);
        let planned: Result<_, _> =
            queries.into_iter().map(|query| how(&mut planner, query)).collect();
        // A search never leaves its tree, so it takes time in proportion to the treebank.
        planner.warning = None;
        planner.note(&format!("pattern {}", source.quote(&self.span)));
        planned.map_err(|TooLarge| source.limit(&self.span, TOO_LARGE))
    }
}

/// The name that a description refers back to, what it compares, and whether that must be equal.
fn reference<'p, 'a>(description: &'p Description<'a>) -> Option<(&'p Word<'a>, By, bool)> {
    match description {
        Description::SameNode(name) => Some((name, By::Node, true)),
        Description::SameLabel(name) => Some((name, By::FullLabel, true)),
        Description::Not(inner) => reference(inner).map(|(name, by, is_same)| (name, by, !is_same)),
        _ => None,
    }
}

/// The names in a part of a pattern.
#[derive(Default)]
pub struct Mentions<'p, 'a> {
    /// Those that it gives to nodes, but under a `!`, where no node is found.
    pub given: Vec<&'p Word<'a>>,
    /// Those that stand for no node of a match, each with the reason.
    pub hidden: Vec<(&'p Word<'a>, &'static str)>,
    referred: Vec<&'p Word<'a>>,
}

impl<'p, 'a> Mentions<'p, 'a> {
    pub fn of_pattern(pattern: &'p Pattern<'a>) -> Self {
        let mut mentions = Self::default();
        mentions.pattern(pattern);
        mentions
    }

    fn of_condition(condition: &'p Condition<'a>) -> Self {
        let mut mentions = Self::default();
        mentions.condition(condition);
        mentions
    }

    fn pattern(&mut self, pattern: &'p Pattern<'a>) {
        self.given.extend(&pattern.name);
        self.referred.extend(reference(&pattern.description).map(|(name, ..)| name));
        if let Description::Either(patterns) = &pattern.description {
            patterns.iter().for_each(|pattern| self.pattern(pattern));
        }
        pattern.conditions.iter().for_each(|condition| self.condition(condition));
    }

    fn condition(&mut self, condition: &'p Condition<'a>) {
        match condition {
            Condition::Related { relation, other, .. } => {
                if let DescendantThrough(between) | LaterThrough(between) = relation {
                    let names = Self::of_pattern(between).given.into_iter();
                    self.hidden.extend(
                        names.map(|name| (name, "within a chain, which may have many nodes")),
                    );
                }
                self.pattern(other);
            }
            Condition::Optional(inner) => self.condition(inner),
            Condition::Not(inner) => {
                let before = self.given.len();
                self.condition(inner);
                let names = self.given.drain(before..);
                self.hidden.extend(names.map(|name| (name, "under a `!`, where no node is found")));
            }
            Condition::All(all) | Condition::Any(all) => {
                all.iter().for_each(|own| self.condition(own))
            }
        }
    }
}
