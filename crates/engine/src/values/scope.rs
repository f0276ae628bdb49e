//! Finds where a value test must be computed: at which labels, and in which blocks.

use arbdb_base::{Resources, Result};
use arbdb_plan::{Comparison, Mark, ValueTest};
use arbdb_store::{Label, Sought, Store, bits};
use arbdb_tmnf::{Program, Test};
use hashbrown::HashMap;

/// Asking a program where it needs its marks reads every block's summary. That takes about as long
/// as sifting one block in so many.
const SUMMARIES_PER_BLOCK: usize = 32;

/// A value test, and where it may pass and so change what a program selects.
pub struct Scope<'p> {
    pub test: &'p ValueTest,
    pub labels: Vec<bool>,
    /// A bit for each.
    pub blocks: Vec<u64>,
}

/// For each of `marks`, which are sorted, and have `tests`. Only `programs` read them.
pub fn scopes<'p>(
    marks: &[Mark],
    tests: impl Iterator<Item = &'p ValueTest>,
    programs: &[&Program],
    store: &Store,
    resources: &Resources,
) -> Result<Vec<Scope<'p>>> {
    debug_assert!(marks.is_sorted());
    let mut read = vec![vec![false; store.labels().len()]; marks.len()];
    programs.iter().for_each(|program| add_reads(program, marks, store.labels(), &mut read));
    let mut scopes = Vec::new();
    for (test, labels) in tests.zip(read) {
        let blocks = store.may_hold(|label| labels[label], &sought(test), resources)?;
        scopes.push(Scope { test, labels, blocks });
    }
    Ok(scopes)
}

pub fn add_reads(program: &Program, marks: &[Mark], labels: &[Label], read: &mut [Vec<bool>]) {
    let mut classes = HashMap::new();
    for (id, label) in labels.iter().enumerate().filter(|(_, label)| program.view.contains(label)) {
        let asked = classes.entry(program.truths(label));
        for test in asked.or_insert_with_key(|truths| program.asked(truths)).iter() {
            if let Test::Mark(mark) = test
                && let Ok(index) = marks.binary_search(mark)
            {
                read[index][id] = true;
            }
        }
    }
}

/// Leaves out the blocks to which no path leads, or in which the filters have denied another test
/// that must pass too.
pub fn narrow(
    scopes: &mut [Scope],
    marks: &[Mark],
    programs: &[&Program],
    store: &Store,
    resources: &Resources,
) -> Result<()> {
    let left: u64 = scopes.iter().map(|scope| bits::count(&scope.blocks)).sum();
    if left as usize <= programs.len() * (1 + store.blocks() / SUMMARIES_PER_BLOCK) {
        return Ok(());
    }
    let may_be_marked = |mark, block| {
        marks.binary_search(&mark).map_or(true, |index| bits::get(&scopes[index].blocks, block))
    };
    let mut asked = vec![vec![0; store.blocks().div_ceil(64)]; marks.len()];
    for program in programs {
        let found = arbdb_automata::where_marks_matter(store, program, &may_be_marked, resources)?;
        let Some(found) = found else { return Ok(()) };
        for (mark, blocks) in found {
            if let Ok(index) = marks.binary_search(&mark) {
                asked[index].iter_mut().zip(blocks).for_each(|(all, word)| *all |= word);
            }
        }
    }
    for (scope, asked) in scopes.iter_mut().zip(asked) {
        scope.blocks.iter_mut().zip(asked).for_each(|(word, asked)| *word &= asked);
    }
    Ok(())
}

/// What the filters can know of the values that pass `test`.
fn sought(test: &ValueTest) -> Sought<'_> {
    match *test {
        ValueTest::Equals(ref text) => Sought::OneOf(vec![text.as_bytes()]),
        ValueTest::OneOf(ref texts, _) => Sought::OneOf(texts.iter().map(Vec::as_slice).collect()),
        ValueTest::StartsWith(ref text) => Sought::Prefix(text.as_bytes()),
        ValueTest::Number(comparison, number) => match comparison {
            Comparison::Equal => Sought::Numbers(vec![number]),
            Comparison::Less | Comparison::AtMost => Sought::Between(f64::NEG_INFINITY, number),
            Comparison::Greater | Comparison::AtLeast => Sought::Between(number, f64::INFINITY),
            Comparison::Unequal => Sought::Anything,
        },
        ValueTest::OneOfNumbers(ref numbers) => Sought::Numbers(numbers.clone()),
        ValueTest::Order(comparison, ref text) => match comparison {
            Comparison::Equal => Sought::OneOf(vec![text.as_bytes()]),
            Comparison::Less | Comparison::AtMost => Sought::AtMost(text.as_bytes()),
            Comparison::Greater | Comparison::AtLeast => Sought::AtLeast(text.as_bytes()),
            Comparison::Unequal => Sought::Anything,
        },
        ValueTest::Contains(_)
        | ValueTest::EndsWith(_)
        | ValueTest::Dormant(_)
        | ValueTest::Label(_)
        | ValueTest::Mapped(..)
        | ValueTest::Matches(_) => Sought::Anything,
    }
}
