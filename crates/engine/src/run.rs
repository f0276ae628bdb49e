//! Running a plan.

use std::ops::Range;
use std::sync::Arc;

use arbdb_automata::Want;
use arbdb_base::{Error, Resources, Result};
use arbdb_plan::relation::By;
use arbdb_plan::schedule::{Demand, Scan, Task, Work};
use arbdb_plan::{Expr, Goal, LoopId, Mark, Op, Plan, Stage, Type};
use arbdb_store::{Node, NodeId, NodeSet, Store, bits};
use arbdb_value::Value;

use crate::characters::Characters;
use crate::figures::Figures;
use crate::index::semijoin;
use crate::tuples::Tuples;
use crate::values::ValueMarks;
use crate::walk::{Context, Evaluation, Walker};
use crate::{Collection, Selection};

/// So many stages' marks may each keep a spool's share of memory. More divide as much among them.
const FULL_MARKS: usize = 16;

pub fn check_countable(plan: &Plan) -> Result<()> {
    if plan.goals.iter().any(|goal| matches!(goal.value.ty, Type::Number | Type::String)) {
        return Err(Error::usage(
            "a number or a string has no nodes to count; drop --count, and ask for the value",
        ));
    }
    Ok(())
}

/// Counts each query's results, up to `limit`. `true` is one result, and `false` none.
pub fn count(
    plan: &Plan,
    on: &Collection,
    limit: Option<u64>,
    resources: &Resources,
) -> Result<Figures> {
    check_countable(plan)?;
    let want = limit.map_or(Want::Counts, Want::First);
    let mut runner = Runner::run(plan, on, want, resources)?;
    let mut views = [None, None];
    for goal in &plan.goals {
        let evaluation = match &mut views[usize::from(goal.characters)] {
            Some(evaluation) => evaluation,
            none => none.insert(runner.evaluation(goal.characters)?),
        };
        let mut walker = Walker::alone(evaluation);
        let count = match goal.value.op {
            Op::Marked { mark, .. } if on.is_whole() => evaluation.counts[mark],
            Op::Tuples(relation) => Tuples::of_own(relation, &mut walker)?
                .count(limit.unwrap_or(u64::MAX), &mut walker)?,
            _ if goal.value.is_question() => {
                matches!(walker.first_item(&goal.value, Context::NONE)?, Value::Boolean(true))
                    .into()
            }
            _ => walker.count(&goal.value, Context::NONE)?,
        };
        runner.figures.counts.push(count.min(limit.unwrap_or(u64::MAX)));
    }
    Ok(runner.figures)
}

/// Finds the results of all the queries, up to `limit` in all.
pub fn select(
    plan: &Arc<Plan>,
    on: &Collection,
    limit: Option<u64>,
    resources: &Resources,
) -> Result<Selection> {
    let characters = plan.goals.iter().any(|goal| goal.characters);
    if plan.goals.iter().any(|goal| goal.characters != characters) {
        return Err(Error::usage(
            "some of these queries see characters and others runs of text, so their results \
                 have no common order; add --count, or run them apart",
        ));
    }
    let mut runner = Runner::run(plan, on, limit.map_or(Want::Nodes, Want::First), resources)?;
    Selection::new(plan.clone(), runner.evaluation(characters)?, limit, runner.figures)
}

/// Computes the marks of a plan whose queries do not see characters. `want` is what the caller needs of
/// those that are whole queries.
pub fn run(
    plan: &Plan,
    on: &Collection,
    want: Want,
    resources: &Resources,
) -> Result<(Evaluation, Figures)> {
    debug_assert!(plan.goals.iter().all(|goal| !goal.characters));
    let mut runner = Runner::run(plan, on, want, resources)?;
    Ok((runner.evaluation(false)?, runner.figures))
}

/// Performs a plan's tasks, and holds the marks that pass between them.
struct Runner<'a> {
    plan: &'a Plan,
    on: &'a Collection,
    /// The view with a node per run of text, and that with a node per character.
    views: [Arc<Store>; 2],
    /// The labels that the scans must still spell in the latter.
    spelled: Option<Vec<bool>>,
    want: Want,
    resources: &'a Resources,
    /// For each mark its nodes, while they are needed, and their number. The nodes of value tests
    /// depend on the view, and are in `values`.
    sets: Vec<Arc<NodeSet>>,
    counts: Vec<u64>,
    values: ValueMarks<'a>,
    empty: Arc<NodeSet>,
    /// The collection's own nodes, in each view that has been asked for.
    own: [Option<Range<NodeId>>; 2],
    figures: Figures,
}

impl<'a> Runner<'a> {
    fn run(
        plan: &'a Plan,
        on: &'a Collection,
        want: Want,
        resources: &'a Resources,
    ) -> Result<Self> {
        let empty = Arc::new(NodeSet::new(resources));
        let marks = plan.network.stages.len();
        let mut runner = Self {
            plan,
            on,
            views: [on.store().clone(), on.store().clone()],
            spelled: None,
            want,
            resources,
            sets: vec![empty.clone(); marks],
            counts: vec![0; marks],
            values: ValueMarks::new(plan),
            empty,
            own: [None, None],
            figures: Figures::default(),
        };
        match Characters::of(plan, on.store(), |scan| runner.want_of(scan) == Want::Counts)? {
            Characters::Unneeded => {}
            Characters::Scanned(labels) => runner.spelled = Some(labels),
            Characters::Stored(labels) => runner.views[1] = on.characters(labels, resources)?,
        }
        runner.figures.nodes = runner.own(false)?.count() as u64 + on.omitted;
        runner.perform(&plan.schedule.tasks)?;
        Ok(runner)
    }

    fn own(&mut self, characters: bool) -> Result<Range<NodeId>> {
        let known = &mut self.own[usize::from(characters)];
        if let Some(own) = known {
            return Ok(own.clone());
        }
        let store = &self.views[usize::from(characters)];
        Ok(known.insert(self.on.own(store, self.resources)?).clone())
    }

    /// For walking in one view, with the marks so far.
    fn evaluation(&mut self, characters: bool) -> Result<Evaluation> {
        let store = self.views[usize::from(characters)].clone();
        let network = self.plan.network.clone();
        let mut evaluation =
            Evaluation::new(network, store, self.sets.clone(), self.counts.clone(), self.resources);
        evaluation.own = self.own(characters)?;
        evaluation.given.clone_from(&self.on.given);
        Ok(evaluation)
    }

    fn perform(&mut self, tasks: &[Task]) -> Result<()> {
        for task in tasks {
            self.resources.check()?;
            match task.work {
                Work::Scan(ref scan) => self.scan(scan)?,
                Work::Stage(mark) => {
                    let characters = self.plan.network.domain(mark).characters;
                    let mut evaluation = self.evaluation(characters)?;
                    // The own nodes' results may depend on those of the copies before them.
                    evaluation.own.start = 0;
                    let mut set = stage(mark, &evaluation)?;
                    set.shrink_among(tasks.len().div_ceil(FULL_MARKS))?;
                    self.counts[mark] = set.count();
                    self.sets[mark] = Arc::new(set);
                }
                Work::Loop(number, ref inner) => self.repeat(number, inner)?,
            }
            for &mark in &task.frees {
                self.sets[mark] = self.empty.clone();
                self.values.free(mark);
            }
        }
        Ok(())
    }

    /// Performs `tasks` until the marks of a loop are at their least fixpoint.
    fn repeat(&mut self, number: LoopId, tasks: &[Task]) -> Result<()> {
        let pairs = &self.plan.network.loops[number];
        loop {
            self.perform(tasks)?;
            // The rules of a loop are monotone, so sets of the same size are the same.
            if pairs.iter().all(|&(mark, next)| self.counts[mark] == self.counts[next]) {
                return Ok(());
            }
            for &(mark, next) in pairs {
                self.sets[mark] = self.sets[next].clone();
                self.counts[mark] = self.counts[next];
            }
        }
    }

    fn scan(&mut self, scan: &Scan) -> Result<()> {
        let program = &scan.program;
        let store = self.views[usize::from(scan.characters)].clone();
        let spelled = self.spelled.as_deref().filter(|_| scan.characters);
        let values = self.values.of(scan, &store, spelled.is_none(), self.resources)?;
        let mut marks: Vec<_> = self.sets.iter().map(|set| &**set).collect();
        for (&mark, set) in scan.values.iter().zip(&values) {
            marks[mark] = set;
        }
        let want = self.want_of(scan);
        let answer =
            arbdb_automata::run_spelling(&store, spelled, program, &marks, want, self.resources)?;
        for ((&mark, set), count) in scan.outputs.iter().zip(answer.sets).zip(answer.counts) {
            self.sets[mark] = Arc::new(set);
            self.counts[mark] = count;
        }
        self.figures.nodes = self.figures.nodes.max(self.own(scan.characters)?.count() as u64);
        self.figures.predicates += program.names.len() as u64;
        self.figures.rules += program.rules.len() as u64;
        self.figures.scans += answer.stats;
        Ok(())
    }

    /// The most that the caller, or a later task, needs of a scan's outputs.
    fn want_of(&self, scan: &Scan) -> Want {
        let is_output = |goal: &Goal| match goal.value.op {
            Op::Marked { mark, .. } => scan.outputs.contains(&mark),
            _ => false,
        };
        let demand = scan.outputs.iter().map(|&mark| self.plan.schedule.demands[mark]).max();
        match demand.unwrap_or(Demand::Nobody) {
            // Some of the nodes will be left out.
            _ if !self.on.is_whole() => Want::Nodes,
            Demand::Nobody => self.want,
            Demand::Count
                if self.want == Want::Counts || !self.plan.goals.iter().any(is_output) =>
            {
                Want::Counts
            }
            _ => Want::Nodes,
        }
    }
}

fn stage(mark: Mark, on: &Evaluation) -> Result<NodeSet> {
    let Evaluation { store, resources, sets, .. } = on;
    match on.network.stages[mark] {
        Stage::Filter { candidates, ref test, .. } => filter(&sets[candidates], test, on),
        Stage::Walk { ref nodes, .. } => {
            let list = Walker::alone(on).list(nodes, Context::NONE)?;
            NodeSet::from_sorted(store, resources, list.iter().map(|node| Ok(node?.id())))
        }
        Stage::Join { left, right, by: By::Nothing, .. } => {
            let all = sets[left].iter(store).take_while(|_| on.counts[right] > 0);
            NodeSet::from_sorted(store, resources, all)
        }
        Stage::Join { left, right, by, in_document, .. } => {
            semijoin([&sets[left], &sets[right]], by, in_document, store, resources)
        }
        Stage::Heads => crate::treebank::heads(store, resources),
        Stage::Search(relation) => {
            let mut walker = Walker::new(on);
            let mut tuples = Tuples::new(relation, &mut walker)?;
            let nodes = std::iter::from_fn(|| {
                tuples.next(&mut walker).map(|tuple| Some(tuple?[0])).transpose()
            });
            NodeSet::from_sorted(store, resources, nodes)
        }
        Stage::Value(_) | Stage::Scan(..) | Stage::Loop(_) => {
            unreachable!("these are not run alone")
        }
    }
}

fn filter(candidates: &NodeSet, test: &Expr, on: &Evaluation) -> Result<NodeSet> {
    let mut kept = NodeSet::new(&on.resources);
    on.store.each_block(
        "walk",
        &on.resources,
        || (Walker::new(on), Vec::new()),
        |(walker, members), block| {
            candidates.read(&on.store, block, members)?;
            let start = on.store.block_nodes(block).start;
            let mut passed = vec![0; members.len()];
            // A record that is cut short could raise an error that the whole one does not.
            for position in bits::ones(members).take_while(|&at| start + (at as u64) < on.own.end) {
                on.resources.check()?;
                if walker.boolean(test, Context::at(Node::stored(start + position as u64)))? {
                    bits::set(&mut passed, position);
                }
            }
            Ok(passed)
        },
        |block, passed| kept.put(block, &passed),
    )?;
    Ok(kept)
}
