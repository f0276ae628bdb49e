//! The evaluator that walks the stored tree, for what the automata cannot do.
//!
//! Each [`Type`](arbdb_plan::Type) has its evaluator: `path` for nodes, `scalar`, `text`, and `items`
//! for all else. Nodes and items stream wherever that keeps their order, and are otherwise held, on
//! disk if need be. It recurses on the query, never on the tree.
//!
//! It counts its work. Where the planner has found that contexts may share a result, `memo` and
//! `lookup` keep that result once the work on it has grown to what keeping it costs.

mod anchors;
mod arguments;
mod axis;
mod compare;
mod convert;
mod count;
mod digest;
mod filter;
mod functions;
mod items;
mod locals;
mod lookup;
mod memo;
mod path;
mod scalar;
mod shapes;
mod table;
mod text;

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arbdb_base::number::NumberReader;
use arbdb_base::{Resources, Result};
use arbdb_plan::{LocalId, Mark, Network, Var};
use arbdb_store::{DocumentFinder, Node, NodeId, NodeSet, SetReader, Store, Tree};

use crate::values::matcher::Matcher;
pub(crate) use items::check_range;
pub(crate) use locals::Bound;
pub use memo::Memo;
pub use path::Order;

/// The work between two looks at whether the user has cancelled.
const CHECK_EVERY: u64 = 1 << 16;

/// What the walkers of one stage, or of the results, share: one view, and the marks so far. Neither
/// changes, since what is remembered here holds for them alone.
pub struct Evaluation {
    pub network: Arc<Network>,
    pub store: Arc<Store>,
    pub resources: Resources,
    /// For each mark its nodes, while they are needed, and their number.
    pub sets: Vec<Arc<NodeSet>>,
    pub counts: Vec<u64>,
    /// The nodes that a query starts from: in a batch, its own.
    pub own: Range<NodeId>,
    pub(crate) given: Vec<(LocalId, Bound)>,
    /// For each node test, the class of each label.
    classes: Vec<OnceLock<Vec<axis::Class>>>,
    shared: Vec<memo::Shared>,
    /// While results are written, the node that they have reached. A long row reports it again.
    reached: Mutex<Option<NodeId>>,
}

impl Evaluation {
    pub(crate) fn new(
        network: Arc<Network>,
        store: Arc<Store>,
        sets: Vec<Arc<NodeSet>>,
        counts: Vec<u64>,
        resources: &Resources,
    ) -> Self {
        Self {
            classes: network.node_tests.iter().map(|_| OnceLock::new()).collect(),
            shared: (0..network.memos).map(|_| memo::Shared::default()).collect(),
            reached: Mutex::new(None),
            resources: resources.clone(),
            own: 0..store.nodes(),
            given: Vec::new(),
            network,
            store,
            sets,
            counts,
        }
    }

    /// Reports how far the results have come, if they have begun: to `node`, if that is given.
    pub(crate) fn report(&self, node: Option<NodeId>) -> Result<()> {
        let mut reached = self.reached.lock().unwrap_or_else(PoisonError::into_inner);
        *reached = node.or(*reached);
        match *reached {
            Some(node) => self.resources.report("results", node, Some(self.store.nodes())),
            None => self.resources.check(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Context {
    pub node: Node,
    position: u64,
    size: u64,
}

impl Context {
    /// For expressions that need none.
    pub const NONE: Self = Self::at(Node(0));

    pub const fn at(node: Node) -> Self {
        Self { node, position: 1, size: 1 }
    }
}

/// Takes nodes, or items, for as long as it returns true. What feeds it returns whether it came to
/// the end.
pub type Each<'e, 'a, T = Node> = &'e mut dyn FnMut(&mut Walker<'a>, T) -> Result<bool>;

/// Feeds an [`Each`], with the same every time.
type Source<'s, 'a, T = Node> = &'s dyn Fn(&mut Walker<'a>, Each<'_, 'a, T>) -> Result<bool>;

/// One thread's evaluator.
pub struct Walker<'a> {
    pub on: &'a Evaluation,
    pub tree: Tree<'a>,
    pub memo: Memo,
    /// The node of each variable.
    variables: Vec<Node>,
    locals: locals::Locals,
    documents: DocumentFinder,
    /// These two are by mark, and grow on demand.
    readers: Vec<SetReader>,
    matchers: Vec<Option<Box<Matcher<'a>>>>,
    regexes: arguments::Regexes,
    number: NumberReader,
    ranges: items::Ranges,
    /// About the number of nodes and items that it has looked at.
    work: u64,
    next_check: u64,
    reports: bool,
    /// It has told the user that a map or an array left out items.
    has_dropped: bool,
}

impl<'a> Walker<'a> {
    pub fn new(on: &'a Evaluation) -> Self {
        Self {
            on,
            tree: Tree::new(&on.store, &on.resources),
            memo: Memo::default(),
            variables: Vec::new(),
            locals: locals::Locals::new(&on.given),
            documents: DocumentFinder::default(),
            readers: Vec::new(),
            matchers: Vec::new(),
            regexes: arguments::Regexes::default(),
            number: NumberReader::default(),
            ranges: items::Ranges::default(),
            work: 0,
            next_check: CHECK_EVERY,
            reports: false,
            has_dropped: false,
        }
    }

    /// A walker that does a whole phase of a run, and so is the one to report its progress.
    pub(crate) fn alone(on: &'a Evaluation) -> Self {
        Self { reports: true, ..Self::new(on) }
    }

    /// Counts a unit of work.
    #[inline]
    fn tick(&mut self) -> Result<()> {
        self.work += 1;
        self.check_if_due()
    }

    #[inline]
    fn check_if_due(&mut self) -> Result<()> {
        if self.work < self.next_check { Ok(()) } else { self.check() }
    }

    #[cold]
    fn check(&mut self) -> Result<()> {
        self.next_check = self.work + CHECK_EVERY;
        let resources = &self.on.resources;
        if self.reports { resources.report("walk", self.work, None) } else { self.on.report(None) }
    }

    pub fn bind(&mut self, variable: Var, node: Node) {
        self.variables.resize(self.variables.len().max(variable.index() + 1), node);
        self.variables[variable] = node;
    }

    #[inline]
    pub fn is_marked(&mut self, mark: Mark, node: u64) -> Result<bool> {
        let (reader, set, store) = self.reader(mark);
        reader.contains(set, store, node)
    }

    #[inline]
    pub fn reader(&mut self, mark: Mark) -> (&mut SetReader, &'a NodeSet, &'a Store) {
        if self.readers.len() <= mark.index() {
            self.readers.resize_with(mark.index() + 1, SetReader::default);
        }
        (&mut self.readers[mark], &self.on.sets[mark], &self.on.store)
    }

    /// Lends `test` the matcher of a value test.
    #[inline]
    fn with_matcher(
        &mut self,
        mark: Mark,
        test: impl FnOnce(&mut Matcher<'a>, &mut Self) -> Result<bool>,
    ) -> Result<bool> {
        if self.matchers.len() <= mark.index() {
            self.matchers.resize_with(mark.index() + 1, || None);
        }
        let mut matcher = self.matchers[mark].take().unwrap_or_else(|| {
            let test = self.on.network.value_test(mark).expect("the parser made it a value test");
            Box::new(Matcher::new(test, &self.on.resources))
        });
        let passes = test(&mut matcher, self);
        self.matchers[mark] = Some(matcher);
        passes
    }

    #[inline]
    pub fn document(&mut self, node: Node) -> Result<Range<NodeId>> {
        self.documents.of(node.id(), &mut self.tree)
    }
}
