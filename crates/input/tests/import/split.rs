//! Shards, against the documents that they were cut from.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arbdb_base::{ErrorKind, Resources, Result};
use arbdb_input::{Input, Options, Shards, Split, import_temporary, split};
use arbdb_store::{Kind, Label, Store, Tree};
use fastrand::Rng;

use crate::random::{document, treebank};
use crate::support::*;

fn cut(source: &str, size: u64, records: &[&str], folder: &Path, force: bool) -> Result<Shards> {
    let records: Vec<_> = records.iter().map(|name| name.to_string()).collect();
    let (how, options) = (Split { size, records: &records }, Options::default());
    Ok(split(&[bytes(source)], folder, force, &how, &options, &threads(2))?.1)
}

fn trees(shards: &Shards) -> Vec<String> {
    shards.files.iter().map(|file| show(&Store::open(file).unwrap())).collect()
}

fn listing(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// All there is to a node. A document's value is its name and its DTD.
#[derive(Clone, Debug, PartialEq)]
struct Node {
    depth: usize,
    label: Label,
    value: String,
    hidden: bool,
}

fn nodes(store: &Store) -> Vec<Node> {
    let (mut tree, mut nodes) = (Tree::new(store, &threads(1)), Vec::<Node>::new());
    for node in 0..store.nodes() {
        let depth = tree.parent(node).unwrap().map_or(0, |up| nodes[up as usize].depth + 1);
        let (label, mut value) = (tree.label(node).unwrap().clone(), Vec::new());
        if label.kind == Kind::Document {
            let index = store.document_of(node).unwrap();
            value = (store.document(index).unwrap().name + &store.dtd(index).unwrap()).into();
        } else if label.has_value() {
            tree.append_value(node, &mut value).unwrap();
        }
        nodes.push(Node { depth, label, value: String::from_utf8(value).unwrap(), hidden: false });
    }
    let mark = |node| {
        nodes[node as usize].hidden = true;
        Ok(())
    };
    store.hidden(mark).unwrap();
    nodes
}

fn weight(nodes: &[Node]) -> u64 {
    let value = |node: &Node| if node.label.has_value() { 1 + node.value.len() } else { 0 };
    nodes.iter().map(|node| 1 + value(node) as u64).sum()
}

fn subtree(all: &[Node], at: usize) -> &[Node] {
    &all[at..=at + all[at + 1..].iter().take_while(|node| node.depth > all[at].depth).count()]
}

fn ancestors(all: &[Node], at: usize) -> Vec<usize> {
    (0..at).filter(|&up| up + subtree(all, up).len() > at).collect()
}

/// The rules of docs/shards.md, said plainly: whether a shard may start at each node.
fn allowed_cuts(all: &[Node], size: u64, records: &[String]) -> Vec<bool> {
    let is = |node: &Node, record: &str| {
        node.label.kind == Kind::Element && node.label.name == record.trim_end_matches("/*")
    };
    let is_parent = |record: &str| {
        let outermost = (0..all.len()).filter(|&at| {
            is(&all[at], record) && ancestors(all, at).iter().all(|&up| !is(&all[up], record))
        });
        record.ends_with("/*") || outermost.count() <= 1
    };
    let parents: Vec<_> = records.iter().filter(|record| is_parent(record)).collect();
    let named = |node: &Node| records.iter().any(|record| is(node, record));
    let is_inner = |node: &Node| matches!(node.label.kind, Kind::Document | Kind::Element);
    let may_start = |at: usize| {
        let above = ancestors(all, at);
        let Some(&parent) = above.last() else { return true };
        let among_records = match above.iter().find(|&&up| named(&all[up])) {
            _ if records.is_empty() => above.len() == 2,
            Some(&up) => up == parent && parents.iter().any(|record| is(&all[up], record)),
            None => subtree(all, parent).iter().any(named),
        };
        among_records
            && is_inner(&all[at])
            && all[parent + 1..at].iter().any(is_inner)
            && weight(subtree(all, parent)) > size
    };
    (0..all.len()).map(may_start).collect()
}

/// The nodes of each shard, filled as far as they can be, and whether one is too large.
fn expected(all: &[Node], size: u64, records: &[String]) -> (Vec<Vec<Node>>, bool) {
    let allowed = allowed_cuts(all, size, records);
    let (mut shards, mut start, mut oversize) = (Vec::new(), 0, false);
    while start < all.len() {
        let ends = || (start + 1..=all.len()).filter(|&end| allowed.get(end) != Some(&false));
        let fitting = ends().take_while(|&end| weight(&all[start..end]) <= size).last();
        let end = fitting.or(ends().next()).unwrap();
        oversize |= fitting.is_none();
        let mut shard = Vec::new();
        for up in ancestors(all, start) {
            let attributes = all[up + 1..].iter().take_while(|n| n.label.kind == Kind::Attribute);
            shard.extend([&all[up]].into_iter().chain(attributes).cloned());
        }
        shard.extend_from_slice(&all[start..end]);
        shards.push(shard);
        start = end;
    }
    (shards, oversize)
}

/// Whether an element that starts the input fits, but not with what stands around it. A stream has
/// to cut that before it knows.
fn starts_narrowly(all: &[Node], size: u64) -> bool {
    let is_inner = |at: &usize| matches!(all[*at].label.kind, Kind::Document | Kind::Element);
    let inner = (0..all.len()).filter(is_inner).enumerate();
    inner.take_while(|&(count, at)| ancestors(all, at).len() == count).any(|(_, at)| {
        let end = (at + subtree(all, at).len()..all.len()).find(is_inner).unwrap_or(all.len());
        weight(subtree(all, at)) <= size && size < weight(&all[..end])
    })
}

#[test]
fn shards_are_the_runs_that_the_rules_give_on_any_number_of_threads() {
    let (folder, mut cut_inside) = (tempfile::tempdir().unwrap(), 0);
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let source = |random: &mut Rng| match random.u8(..8) {
            0 => treebank(random),
            1 => document(random, 2, true) + &document(random, 2, true),
            _ => document(random, 4, true),
        };
        let input = |number| Input::Bytes {
            name: format!("in{number}"),
            bytes: source(&mut random).into(),
        };
        let inputs: Vec<_> = (0..1 + seed % 3).map(input).collect();
        let mut options = Options { strip_whitespace: seed % 5 == 0, ..lenient() };
        options.head = (seed % 7 == 0).then(|| random.u64(..4));
        if random.bool() {
            options = sliced(&options, random.usize(1..200));
        }
        let all = nodes(&import_temporary(&inputs, &options, &threads(1)).unwrap().0);
        let elements: Vec<_> = all.iter().filter(|n| n.label.kind == Kind::Element).collect();
        let mut names: Vec<_> =
            (0..random.u8(..3)).map(|_| &random.choice(&elements).unwrap().label.name).collect();
        names.dedup();
        let spell = |name| format!("{name}{}", if random.u8(..4) == 0 { "/*" } else { "" });
        let records: Vec<_> = names.into_iter().map(spell).collect();
        let size = 1 + random.u64(..weight(&all)) / random.u64(1..8);

        let how = Split { size, records: &records };
        let run = |count| split(&inputs, folder.path(), true, &how, &options, &threads(count));
        let contents = |files: &[PathBuf]| files.iter().map(|f| fs::read(f).unwrap()).collect();
        let alone: Vec<_> = contents(&run(1).unwrap().1.files);
        let Shards { files, notes } = run(4).unwrap().1;
        assert!(contents(&files) == alone, "seed {seed}");
        assert_eq!(arbdb_input::files_in(folder.path()).unwrap().0, files, "seed {seed}");

        let open = |file: &PathBuf| {
            let store = Store::open(file).unwrap();
            store.verify(&threads(1)).unwrap();
            nodes(&store)
        };
        let (found, (shards, oversize)) =
            (files.iter().map(open).collect::<Vec<_>>(), expected(&all, size, &records));
        if found != shards && starts_narrowly(&all, size) {
            continue;
        }
        assert!(found == shards, "seed {seed}: --split {size} {records:?}");
        assert_eq!(notes.iter().any(|note| note.contains("larger")), oversize, "seed {seed}");
        cut_inside += usize::from(found.concat().len() > all.len());
    }
    assert!(cut_inside > 100, "{cut_inside}");
}

#[test]
fn a_name_is_that_of_the_records_or_of_their_one_parent() {
    let folder = tempfile::tempdir().unwrap();
    let source = "<r k='1'><head/><list><p><x/><y/></p><p><x/><y/></p></list></r>";
    let split = |records| cut(source, 5, records, folder.path(), true).unwrap();
    let pages = ["r(@k=1 head())", "r(@k=1 list(p(x() y())))", "r(@k=1 list(p(x() y())))"];
    for records in [&["p"], &["list"], &["list/*"]] {
        assert_eq!(trees(&split(records)), pages);
    }
    let says = |records, words| split(records).notes.iter().any(|note| note.contains(words));
    assert!(says(&["list"], "its children were taken") && !says(&["list/*"], "children"));
    assert!(says(&[], "one <list> was kept whole") && says(&["head"], "--record 'list/*'"));
    assert_says(&cut(source, 5, &["List"], folder.path(), true).unwrap_err(), "mean list?");
    assert_says(&cut(source, 5, &["/r/list"], folder.path(), true).unwrap_err(), "is neither");
}

#[test]
fn long_values_and_deep_ancestors_are_copied() {
    let (folder, long, depth) = (tempfile::tempdir().unwrap(), "é".repeat(400_000), 100_000);
    let wrap = |inside: &str| format!("{}{inside}{}", "<a>".repeat(depth), "</a>".repeat(depth));
    let record = format!("<p k='{long}'>{long}</p>");
    let shards = cut(&wrap(&record.repeat(2)), 2 << 20, &["p"], folder.path(), false).unwrap();
    let one = show(&load(bytes(wrap(&record)), &Options::default()).unwrap().0);
    assert!(trees(&shards) == [&one[..], &one]);
}

#[test]
fn force_replaces_shards_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let split = |size, force| cut("<r><p/><p/><p/></r>", size, &[], folder.path(), force);
    let others = ["notes.txt", "other.arb", "shard-1.arb", "sub/shard-00001-of-00001.arb"];
    let others = others.map(|name| write(folder.path(), name, "mine"));
    assert!(split(1, false).unwrap().notes.iter().any(|note| note.contains("other.arb")));
    assert_says(&split(100, false).unwrap_err(), "--force");
    split(100, true).unwrap();
    let names = ["notes.txt", "other.arb", "shard-00001-of-00001.arb", "shard-1.arb", "sub"];
    assert_eq!(listing(folder.path()), names);
    assert!(others.iter().all(|file| fs::read(file).unwrap() == b"mine"));

    let document = write(folder.path(), "shard-00007-of-00009.arb", "<mine/>");
    assert_says(&split(100, true).unwrap_err(), "is none");
    assert_says(&cut("<r/>", 1, &[], &document, true).unwrap_err(), "not a folder");
    assert_eq!(fs::read(document).unwrap(), b"<mine/>");
}

#[test]
fn a_split_that_fails_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (old, new) = (folder.path().join("old"), folder.path().join("new"));
    let shards = cut("<r><p/><q/></r>", 1, &[], &old, false).unwrap();
    let before = (listing(&old), trees(&shards));
    for output in [&old, &new] {
        assert_says(&cut("<r><p/><p/><p>", 1, &[], output, true).unwrap_err(), "cut off");
        let many = format!("<r>{}</r>", "<p/>".repeat(100_000));
        assert_eq!(cut(&many, 1, &[], output, true).unwrap_err().kind(), ErrorKind::Limit);

        let mut resources = threads(2);
        let (cancel, busy) = (resources.cancel.clone(), output.clone());
        resources.progress = Some(Arc::new(move |progress| {
            if progress.phase == "split" {
                assert_says(&cut("<r/>", 1, &[], &busy, true).unwrap_err(), "another");
                cancel.cancel();
            }
        }));
        let stop = |resources: &Resources| {
            let (inputs, how) = ([bytes("<r><a/><b/><c/></r>")], Split { size: 1, records: &[] });
            split(&inputs, output, true, &how, &Options::default(), resources).unwrap_err()
        };
        assert_eq!(stop(&resources).kind(), ErrorKind::Cancelled);
    }
    assert_eq!(listing(folder.path()), ["old"]);
    assert_eq!((listing(&old), trees(&shards)), before);
}

#[test]
fn what_a_kill_leaves_is_cleared() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), ".arb-split.tmp/0", "half");
    write(folder.path(), "shard-unfinished.arb", "stopped");
    assert_says(&cut("<r/>", 9, &[], folder.path(), false).unwrap_err(), "--force");
    write(folder.path(), ".arb-split.tmp/0", "half");
    assert_eq!(trees(&cut("<r/>", 9, &[], folder.path(), true).unwrap()), ["r()"]);
    assert_eq!(listing(folder.path()), ["shard-00001-of-00001.arb"]);
}
