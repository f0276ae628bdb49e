//! Tests on string values, as marks for the scans.

pub mod mapped;
pub mod matcher;
mod regexes;
mod scope;

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use arbdb_base::{Resources, Result, Share, ordered};
use arbdb_plan::schedule::Scan;
use arbdb_plan::{Mark, Plan, ValueTest};
use arbdb_store::{Kind, Label, Node, NodeId, NodeSet, Sifted, Store, Tree, bits};
use hashbrown::HashMap;

use matcher::Matcher;
use scope::{Scope, narrow, scopes};

/// Starting a thread takes about as long as sifting this many blocks.
const BLOCKS_PER_THREAD: usize = 4;

/// The value tests of one run. Each is computed once in each view, when the first scan needs it,
/// at the labels and in the blocks where any scan of that view can tell. A scan may thus see the mark at more nodes
/// than it needs, which changes nothing that it selects.
pub(crate) struct ValueMarks<'p> {
    plan: &'p Plan,
    /// By mark, and by whether the view is that of characters.
    computed: HashMap<(Mark, bool), Arc<NodeSet>>,
}

impl<'p> ValueMarks<'p> {
    pub fn new(plan: &'p Plan) -> Self {
        Self { plan, computed: HashMap::new() }
    }

    /// The nodes of each of `scan.values`, in `store`. If that `is_view` of the scan as it stands, with
    /// no texts left to spell, its outline can rule out blocks.
    pub fn of(
        &mut self,
        scan: &Scan,
        store: &Store,
        is_view: bool,
        resources: &Resources,
    ) -> Result<Vec<Arc<NodeSet>>> {
        let key = |mark| (mark, scan.characters);
        let mut missing = scan.values.clone();
        missing.retain(|&mark| !self.computed.contains_key(&key(mark)));
        if !missing.is_empty() {
            let readers = self.plan.schedule.scans().filter(|reader| {
                reader.characters == scan.characters
                    && reader.values.iter().any(|mark| missing.binary_search(mark).is_ok())
            });
            let programs: Vec<_> = readers.map(|reader| &reader.program).collect();
            let test = |&mark| self.plan.network.value_test(mark).expect("it is a value test");
            let tests = missing.iter().map(test);
            let mut scopes = scopes(&missing, tests, &programs, store, resources)?;
            if is_view {
                narrow(&mut scopes, &missing, &programs, store, resources)?;
            }
            for (&mark, set) in missing.iter().zip(compute(store, &scopes, resources)?) {
                self.computed.insert(key(mark), Arc::new(set));
            }
        }
        Ok(scan.values.iter().map(|&mark| self.computed[&key(mark)].clone()).collect())
    }

    /// Forgets `mark`, which nothing reads any more.
    pub fn free(&mut self, mark: Mark) {
        self.computed.remove(&(mark, false));
        self.computed.remove(&(mark, true));
    }
}

/// Whether a scan of `plan` may need a value test of the nodes with `label`.
pub(crate) fn is_tested(plan: &Plan, label: &Label) -> bool {
    plan.schedule.scans().any(|scan| {
        let mut read = vec![vec![false]; scan.values.len()];
        scope::add_reads(&scan.program, &scan.values, std::slice::from_ref(label), &mut read);
        read.iter().any(|labels| labels[0])
    })
}

/// For each of `tests`, the nodes in its scope that pass it, in as few passes as the memory allows.
fn compute(store: &Store, tests: &[Scope], resources: &Resources) -> Result<Vec<NodeSet>> {
    // A bit for each node, of the blocks that each thread may be ahead.
    const IN_FLIGHT: usize = 16 << 10;
    let most = (resources.share(Share::Verdicts) / IN_FLIGHT / resources.threads.max(1)).max(1);
    let mut sets: Vec<_> = tests.iter().map(|_| NodeSet::one_of(tests.len(), resources)).collect();
    let mut first = 0;
    // Held so that the threads of a pass share them.
    let mut regexes = Vec::new();
    let mut bytes = 0;
    for (number, Scope { test, .. }) in tests.iter().enumerate() {
        let regex = if let ValueTest::Dormant(regex) = test.unmapped().1 {
            Some(regex.wake())
        } else {
            None
        };
        let own = regex.as_ref().map_or(0, |regex| regex.memory_usage());
        let is_full = bytes > 0 && own > 0 && bytes + own > resources.share(Share::Regexes);
        if is_full || number - first == most {
            let some = first..number;
            pass(store, &tests[some.clone()], &mut sets[some], resources)?;
            first = number;
            regexes.clear();
            bytes = 0;
        }
        regexes.extend(regex);
        bytes += own;
    }
    pass(store, &tests[first..], &mut sets[first..], resources)?;
    Ok(sets)
}

fn pass(store: &Store, tests: &[Scope], sets: &mut [NodeSet], resources: &Resources) -> Result<()> {
    let is_candidate = |&block: &usize| tests.iter().any(|scope| bits::get(&scope.blocks, block));
    let blocks: Vec<_> = (0..store.blocks()).filter(is_candidate).collect();
    let start = || {
        let testers = tests.iter().map(|scope @ Scope { test, .. }| Tester {
            matcher: Matcher::new(test, resources),
            scope,
            searches: matches!(test, ValueTest::Contains(_)),
            lacking: 0..0,
        });
        (testers.collect::<Vec<_>>(), Tree::new(store, resources))
    };
    let work = |(testers, tree): &mut (Vec<Tester>, Tree), job: usize| {
        testers.iter_mut().map(|tester| tester.block(blocks[job], tree)).collect()
    };
    let threads = resources.threads.min(blocks.len().div_ceil(BLOCKS_PER_THREAD));
    let report = |done| resources.report("value tests", done, Some(store.nodes()));
    ordered(threads, 4, blocks.len(), start, work, |_, job, found: Vec<Vec<u64>>| {
        sets.iter_mut().zip(found).try_for_each(|(set, members)| set.put(blocks[job], &members))?;
        report(store.block_nodes(blocks[job]).start).map(ControlFlow::Continue)
    })?;
    report(store.nodes())
}

struct Tester<'a> {
    matcher: Matcher<'a>,
    scope: &'a Scope<'a>,
    /// The test is `Contains`, so it fails for all the text within an element where it fails.
    searches: bool,
    /// The subtree of the last such element.
    lacking: Range<NodeId>,
}

impl Tester<'_> {
    fn block(&mut self, block: usize, tree: &mut Tree) -> Result<Vec<u64>> {
        if !bits::get(&self.scope.blocks, block) {
            return Ok(Vec::new());
        }
        let wanted = |label| self.scope.labels[label];
        let Sifted { mut passed, undecided } = tree.sift(block, wanted, &mut self.matcher)?;
        let start = tree.store().block_nodes(block).start;
        for position in bits::ones(&undecided) {
            let node = start + position as u64;
            if self.lacking.contains(&node)
                && matches!(tree.label(node)?.kind, Kind::Element | Kind::Text)
            {
                continue;
            }
            if self.matcher.passes(Node::stored(node), tree)? {
                bits::set(&mut passed, position);
            } else if self.searches && is_branched(node, tree)? {
                self.lacking = node..tree.end(node)?;
            }
        }
        self.matcher.settle();
        Ok(passed)
    }
}

/// Whether an element has more in it than one leaf, and so is worth finding the end of.
fn is_branched(node: NodeId, tree: &mut Tree) -> Result<bool> {
    Ok(tree.label(node)?.kind == Kind::Element
        && tree.symbol(node)?.has_first()
        && tree.symbol(node + 1)?.flags() != 0)
}
