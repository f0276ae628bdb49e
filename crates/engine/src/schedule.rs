//! Puts the stages of a network in order, with as many sets as possible in each run of the automata.

use arbdb_syntax::{Domain, Expr, Mark, Network, Op, Stage};
use arbdb_tmnf::Program;

pub struct Task {
    pub work: Work,
    /// The marks that nothing reads afterwards.
    pub frees: Vec<Mark>,
}

pub enum Work {
    Scan(Scan),
    /// Any other stage.
    Stage(Mark),
}

pub struct Scan {
    pub program: Program,
    pub characters: bool,
    /// The mark for each selected predicate.
    pub outputs: Vec<Mark>,
    /// The value tests that the program reads, in order.
    pub values: Vec<Mark>,
}

/// Who reads a mark, beside the goals that are just that mark. The later need more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Demand {
    Nobody,
    Count,
    Nodes,
}

pub struct Schedule {
    pub tasks: Vec<Task>,
    /// For each mark.
    pub demands: Vec<Demand>,
}

impl Schedule {
    /// The tasks after which `goals` and `fields` can be evaluated.
    pub fn new(network: &Network, goals: &[&Expr], fields: &[&Expr]) -> Self {
        let wanted: Vec<_> = goals.iter().chain(fields).flat_map(|expr| expr.marks()).collect();
        let (order, inputs) = dependencies(network, &wanted);
        let mut demands = vec![Demand::Nobody; network.stages.len()];
        let walked = goals.iter().filter(|goal| !matches!(goal.op, Op::Marked { .. }));
        for expr in walked.chain(fields) {
            expr.visit(&mut |part| match part.op {
                Op::Count(mark) => demands[mark] = demands[mark].max(Demand::Count),
                Op::Marked { mark, .. } => demands[mark] = Demand::Nodes,
                _ => part
                    .step()
                    .and_then(|s| s.within)
                    .into_iter()
                    .for_each(|mark| demands[mark] = Demand::Nodes),
            });
        }
        inputs.iter().flatten().for_each(|&mark| demands[mark] = Demand::Nodes);

        // A round is a run of the automata, and then the stages that it makes possible.
        let mut round_of = vec![0; network.stages.len()];
        let mut rounds: Vec<Round> = Vec::new();
        for &mark in &order {
            let latest = inputs[mark].iter().map(|&input| round_of[input]).max().unwrap_or(0);
            round_of[mark] = latest + usize::from(matches!(network.stages[mark], Stage::Scan(..)));
            if rounds.len() <= round_of[mark] {
                rounds.resize_with(round_of[mark] + 1, Round::default);
            }
            rounds[round_of[mark]].add(mark, &network.stages[mark]);
        }
        let mut tasks: Vec<_> = (rounds.into_iter().flat_map(|round| round.work(network, &inputs)))
            .map(|work| Task { work, frees: Vec::new() })
            .collect();

        let mut kept = vec![false; network.stages.len()];
        wanted.iter().for_each(|&mark| kept[mark] = true);
        for Task { work, frees } in tasks.iter_mut().rev() {
            let made = match work {
                Work::Scan(scan) => &scan.outputs,
                Work::Stage(mark) => std::slice::from_ref(mark),
            };
            let read = made.iter().flat_map(|&mark| &inputs[mark]);
            frees.extend(read.filter(|&&mark| !std::mem::replace(&mut kept[mark], true)));
        }
        Self { tasks, demands }
    }

    pub fn scans(&self) -> impl Iterator<Item = &Scan> {
        self.tasks.iter().filter_map(|task| match &task.work {
            Work::Scan(scan) => Some(scan),
            Work::Stage(_) => None,
        })
    }
}

/// The marks that `wanted` need, each after its inputs, and the inputs of each.
fn dependencies(network: &Network, wanted: &[Mark]) -> (Vec<Mark>, Vec<Vec<Mark>>) {
    let (mut order, mut inputs) = (Vec::new(), vec![Vec::new(); network.stages.len()]);
    let mut seen = vec![false; network.stages.len()];
    let mut pending: Vec<_> = wanted.iter().rev().map(|&mark| (mark, false)).collect();
    while let Some((mark, ready)) = pending.pop() {
        if ready {
            order.push(mark);
        } else if !std::mem::replace(&mut seen[mark], true) {
            inputs[mark] = network.inputs(mark);
            pending.push((mark, true));
            pending.extend(inputs[mark].iter().rev().map(|&input| (input, false)));
        }
    }
    (order, inputs)
}

#[derive(Default)]
struct Round {
    scans: Vec<(Domain, Vec<Mark>, Vec<arbdb_tmnf::Set>)>,
    others: Vec<Mark>,
}

impl Round {
    fn add(&mut self, mark: Mark, stage: &Stage) {
        match *stage {
            Stage::Value(_) => {}
            Stage::Scan(set, domain) => match self.scans.iter_mut().find(|scan| scan.0 == domain) {
                Some((_, marks, sets)) => {
                    marks.push(mark);
                    sets.push(set);
                }
                None => self.scans.push((domain, vec![mark], vec![set])),
            },
            _ => self.others.push(mark),
        }
    }

    fn work(self, network: &Network, inputs: &[Vec<Mark>]) -> impl Iterator<Item = Work> {
        let scans = self.scans.into_iter().map(move |(domain, outputs, sets)| {
            let mut values: Vec<_> =
                outputs.iter().flat_map(|&mark| &inputs[mark]).copied().collect();
            values.retain(|&mark| network.value_test(mark).is_some());
            values.sort_unstable();
            values.dedup();
            let program = network.builder.finish(domain.view, &sets);
            Work::Scan(Scan { program, characters: domain.characters, outputs, values })
        });
        scans.chain(self.others.into_iter().map(Work::Stage))
    }
}
