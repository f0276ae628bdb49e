//! What every query language compiles to: stages that compute marks from marks.

use arbdb_tmnf::{Builder, Set, Test};
use hashbrown::HashMap;

use crate::relation::{By, Relation};
use crate::{
    Domain, Expr, LocalId, LoopId, Mark, MemoId, NodeTest, NodeTestId, Op, RelationId, ValueTest,
};

/// The stages of all the queries of one run. Equal parts are there once.
#[derive(Default)]
pub struct Network {
    pub builder: Builder,
    /// The stage for each mark. Only those that a [`Goal`] depends on are run.
    pub stages: Vec<Stage>,
    pub node_tests: Vec<NodeTest>,
    pub relations: Vec<Relation>,
    /// For each loop, its marks, each with the mark that gives its next value.
    pub loops: Vec<Vec<(Mark, Mark)>>,
    /// Lines for `--explain`.
    pub notes: Vec<String>,
    /// The hints that need no database.
    pub(crate) hints: Vec<String>,
    /// The names that paths ask of the document element, as `/a/b` does of `a`.
    pub(crate) top_names: Vec<String>,
    /// The names that some matches of a Tregex pattern give to no node.
    pub(crate) absent_nodes: Vec<String>,
    /// For the hints on Tregex patterns that need the database.
    pub(crate) tregex: crate::hints::TregexUses,
    /// How many [`MemoId`]s there are.
    pub memos: usize,
    /// How many [`LocalId`]s there are.
    pub locals: usize,
    scans: HashMap<(Set, Domain), Mark>,
    /// The sets that are nothing but a computed mark.
    computed: HashMap<Set, Mark>,
    values: HashMap<String, Mark>,
    node_test_numbers: HashMap<NodeTest, NodeTestId>,
}

#[derive(Debug)]
pub enum Stage {
    /// The nodes whose string value passes. It is computed once in a run, and only for the labels
    /// where it can matter to a scan.
    Value(ValueTest),
    /// The nodes of a set, from the automata.
    Scan(Set, Domain),
    /// The candidates at which `test` is true, by walking. `text` is its source.
    Filter { candidates: Mark, test: Expr, text: String },
    /// The nodes of an expression that needs no context, by walking.
    Walk { nodes: Expr, text: String },
    /// The nodes of `left` that agree with some node of `right`, in their document or in any.
    Join { left: Mark, right: Mark, by: By, in_document: bool, domain: Domain },
    /// The nodes of one of [`Network::relations`], which has one column.
    Search(RelationId),
    /// A mark of one of [`Network::loops`], at its least fixpoint.
    Loop(LoopId),
    /// The head child of each phrase of a treebank.
    Heads,
}

/// One result of a query.
#[derive(Clone, Debug)]
pub struct Goal {
    pub name: String,
    /// It needs no context. Mostly it is just a mark.
    pub value: Expr,
    /// The names of a result's nodes, if it has any.
    pub variables: Vec<String>,
    /// Its results are tuples, even if of one node.
    pub is_table: bool,
    /// Its nodes are in the per-character view.
    pub characters: bool,
}

impl Network {
    pub(crate) fn add(&mut self, stage: Stage) -> Mark {
        let mark = Mark::new(self.stages.len());
        if !matches!(stage, Stage::Value(_) | Stage::Scan(..)) {
            self.computed.insert(self.builder.test(Test::Mark(mark), true), mark);
        }
        self.stages.push(stage);
        mark
    }

    /// The mark that holds `set`.
    pub(crate) fn scan(&mut self, set: Set, domain: Domain) -> Mark {
        if let Some(&mark) = self.computed.get(&set).or(self.scans.get(&(set, domain))) {
            return mark;
        }
        self.scans.insert((set, domain), Mark::new(self.stages.len()));
        self.add(Stage::Scan(set, domain))
    }

    pub(crate) fn value(&mut self, test: ValueTest) -> Mark {
        let test = match test {
            ValueTest::Matches(regex) => ValueTest::Dormant(crate::DormantRegex::of(&regex)),
            other => other,
        };
        let next = Mark::new(self.stages.len());
        let mark = *self.values.entry(test.to_string()).or_insert(next);
        if mark == next { self.add(Stage::Value(test)) } else { mark }
    }

    pub(crate) fn node_test(&mut self, test: NodeTest) -> NodeTestId {
        *self
            .node_test_numbers
            .entry(test)
            .or_insert_with_key(|test| NodeTestId::push(&mut self.node_tests, test.clone()))
    }

    pub(crate) fn local(&mut self) -> LocalId {
        self.locals += 1;
        LocalId::new(self.locals - 1)
    }

    pub(crate) fn memo(&mut self) -> MemoId {
        self.memos += 1;
        MemoId::new(self.memos - 1)
    }

    pub(crate) fn relation(&mut self, relation: Relation) -> RelationId {
        RelationId::push(&mut self.relations, relation)
    }

    /// The tuples of `relation`, as the value of a goal.
    pub(crate) fn tuples(&mut self, relation: Relation) -> Expr {
        let marks = relation.marks(&self.relations).into_iter().map(Expr::marked).collect();
        Expr::new(Op::Tuples(self.relation(relation)), marks, 0..0)
    }

    /// The test of a [`Stage::Value`].
    pub fn value_test(&self, mark: Mark) -> Option<&ValueTest> {
        if let Stage::Value(test) = &self.stages[mark] { Some(test) } else { None }
    }

    /// The tree that a stage works on.
    pub fn domain(&self, mark: Mark) -> Domain {
        match self.stages[mark] {
            Stage::Scan(_, domain) | Stage::Join { domain, .. } => domain,
            Stage::Search(relation) => self.relations[relation].domain,
            _ => Domain::XPATH,
        }
    }

    /// The marks that a stage reads. Those of a loop depend on what is inside it.
    pub fn inputs(&self, mark: Mark) -> Vec<Mark> {
        match &self.stages[mark] {
            Stage::Value(_) | Stage::Loop(_) | Stage::Heads => Vec::new(),
            Stage::Search(relation) => self.relations[*relation].marks(&self.relations),
            Stage::Scan(set, _) => self.builder.marks(*set),
            Stage::Filter { candidates, test, .. } => [vec![*candidates], test.marks()].concat(),
            Stage::Walk { nodes, .. } => nodes.marks(),
            Stage::Join { left, right, .. } => vec![*left, *right],
        }
    }
}
