//! Everything that a store can tell, against the model.

use std::collections::{BTreeSet, HashMap};

use arbdb_base::{Resources, number};
use arbdb_store::{Block, Event, Kind, Label, NodeId, Sieve, Sought, Store, Tree, Walk, bits};
use fastrand::Rng;

use crate::model::{Model, text};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Links {
    parent: Option<NodeId>,
    previous: Option<NodeId>,
    next: Option<NodeId>,
    first: Option<NodeId>,
    end: NodeId,
}

fn links(model: &Model) -> Vec<Links> {
    let len = model.nodes.len();
    let mut links = vec![Links { end: len as u64, ..Links::default() }; len];
    let mut path: Vec<usize> = Vec::new();
    for (index, node) in model.nodes.iter().enumerate() {
        let (id, previous) = (index as u64, path.get(node.depth).copied());
        path.drain(node.depth..).for_each(|closed| links[closed].end = id);
        if let Some(&parent) = path.last() {
            links[index].parent = Some(parent as u64);
            links[index].previous = previous.map(|previous| previous as u64);
            match previous {
                Some(previous) => links[previous].next = Some(id),
                None => links[parent].first = Some(id),
            }
        }
        path.push(index);
    }
    links
}

/// Indentation may or may not be kept in the label.
fn plain(label: &Label) -> Label {
    if label.kind == Kind::Text { Label::new(Kind::Text, "") } else { label.clone() }
}

fn string_value(model: &Model, links: &[Links], index: usize) -> String {
    let nodes = &model.nodes;
    if !matches!(nodes[index].label.kind, Kind::Document | Kind::Element) {
        return nodes[index].value.clone();
    }
    let is_text = |&index: &usize| {
        matches!(nodes[index].label.kind, Kind::Text | Kind::Char)
            && nodes[links[index].parent.unwrap() as usize].label.kind != Kind::Attribute
    };
    (index..links[index].end as usize).filter(is_text).map(|i| nodes[i].value.as_str()).collect()
}

pub fn compare(store: &Store, model: &Model, rng: &mut Rng) {
    let resources =
        Resources { threads: rng.usize(1..3), vectors: rng.bool(), ..Resources::default() };
    let (len, links) = (model.nodes.len(), links(model));
    assert_eq!(store.nodes(), len as u64);
    store.verify(&resources).unwrap();
    let mut tree = Tree::new(store, &resources);
    let jumps: Vec<_> = (0..len.min(100)).map(|_| rng.usize(..len)).collect();
    for (turn, index) in jumps.into_iter().chain((0..len).rev()).enumerate() {
        let node = index as u64;
        let found = Links {
            parent: tree.parent(node).unwrap(),
            previous: tree.previous_sibling(node).unwrap(),
            next: tree.next_sibling(node).unwrap(),
            first: tree.first_child(node).unwrap(),
            end: tree.end(node).unwrap(),
        };
        assert_eq!(found, links[index], "node {node}");
        assert_eq!(plain(tree.label(node).unwrap()), model.nodes[index].label);
        // The values of all subtrees would take quadratic time.
        if turn < 5 || found.end - node < 20 {
            let mut value = Vec::new();
            tree.append_value(node, &mut value).unwrap();
            assert!(value == string_value(model, &links, index).as_bytes(), "node {node}");
            assert!(value.is_empty() || !tree.value(node, |_| Ok(false)).unwrap());
        }
        if turn < 5 || found.parent.is_none() {
            compare_walk(&mut tree, &links, node);
        }
    }
    assert!(tree.symbol(len as u64).is_err());
    compare_sifting(&mut tree, rng);
    compare_filters(store, model, &links, rng);
    compare_edges(store, &links);
    compare_tables(store, model, &resources, rng);
}

/// Passes about half of all values, by every byte of theirs.
struct Parity;

impl Sieve for Parity {
    fn admits(&self, len: usize) -> bool {
        len != 2
    }

    fn passes(&mut self, value: &[u8]) -> bool {
        self.admits(value.len()) && crc32fast::hash(value) & 1 == 0 && !value.starts_with(b"x")
    }

    fn search(&mut self, values: &[u8]) -> Option<usize> {
        values.iter().position(|&byte| byte != b'x')
    }
}

/// Sifting decides as reading node by node does, and leaves out no node.
fn compare_sifting(tree: &mut Tree, rng: &mut Rng) {
    let store = tree.store();
    let wanted: Vec<_> = store.labels().iter().map(|_| rng.u8(..4) > 0).collect();
    for block in (0..store.blocks()).rev() {
        let sifted = tree.sift(block, |label| wanted[label], &mut Parity).unwrap();
        for (position, node) in store.block_nodes(block).enumerate() {
            let passed = bits::get(&sifted.passed, position);
            let undecided = bits::get(&sifted.undecided, position);
            if !wanted[tree.symbol(node).unwrap().label()] {
                assert!(!passed && !undecided, "node {node}");
            } else if undecided {
                assert!(!passed, "node {node}");
            } else {
                let mut value = Vec::new();
                tree.append_value(node, &mut value).unwrap();
                assert_eq!(passed, Parity.passes(&value), "node {node}");
            }
        }
    }
}

/// No filter passes over a block that has what is sought.
fn compare_filters(store: &Store, model: &Model, links: &[Links], rng: &mut Rng) {
    let resources = Resources::default();
    let mut tree = Tree::new(store, &resources);
    let small = (0..model.nodes.len().min(2000)).filter(|&at| links[at].end < at as u64 + 20);
    let values: Vec<_> = small.map(|at| (at as u64, string_value(model, links, at))).collect();
    for _ in 0..40 {
        let share = rng.u8(1..4);
        let wanted: Vec<_> = store.labels().iter().map(|_| rng.u8(..4) < share).collect();
        let mut pick = || match rng.choice(&values) {
            Some((_, value)) if rng.bool() => value.clone(),
            _ => text(rng),
        };
        let texts = [pick(), pick()];
        let [one, other] = texts.each_ref().map(String::as_bytes);
        let [low, high] = texts.each_ref().map(|text| number::parse(text));
        let sought = match rng.u8(..7) {
            0 => Sought::Anything,
            1 => Sought::OneOf(vec![one, other]),
            2 => Sought::Prefix(&one[..rng.usize(..=one.len())]),
            3 => Sought::AtLeast(one),
            4 => Sought::AtMost(one),
            5 => Sought::Numbers(vec![low, high]),
            _ => Sought::Between(low, high.max(low)),
        };
        let blocks = store.may_hold(|label| wanted[label], &sought, &resources).unwrap();
        for (node, value) in &values {
            let bytes = value.as_bytes();
            let is_sought = match &sought {
                Sought::Anything => true,
                Sought::OneOf(texts) => texts.contains(&bytes),
                Sought::Prefix(text) => bytes.starts_with(text),
                Sought::AtLeast(text) => bytes >= *text,
                Sought::AtMost(text) => bytes <= *text,
                Sought::Numbers(numbers) => numbers.contains(&number::parse(value)),
                Sought::Between(low, high) => (*low..=*high).contains(&number::parse(value)),
            };
            if is_sought && !bits::get(&blocks, store.block_of(*node)) {
                assert!(!wanted[tree.symbol(*node).unwrap().label()], "{sought:?} at {node}");
            }
        }
    }
}

fn compare_walk(tree: &mut Tree, links: &[Links], root: NodeId) {
    let (mut walk, mut next, mut open) = (Walk::new(root), root, Vec::new());
    while let Some(event) = walk.next(tree).unwrap() {
        match event {
            Event::Open(node, symbol) => {
                assert_eq!(node, next);
                assert!(node == root || links[node as usize].parent == open.last().copied());
                assert_eq!(symbol, tree.symbol(node).unwrap());
                open.push(node);
                next += 1;
            }
            Event::Close(node, _) => {
                assert_eq!((open.pop(), links[node as usize].end), (Some(node), next));
            }
        }
    }
    assert_eq!(next, links[root as usize].end);
}

/// The scans rely on the flags, and on each block's effect on their stack.
fn compare_edges(store: &Store, links: &[Links]) {
    let second = |node: u64| match links[node as usize] {
        Links { parent: None, end, .. } => (end < store.nodes()).then_some(end),
        links => links.next,
    };
    for index in 0..store.blocks() {
        let (block, nodes) = (Block::read(store, index, false).unwrap(), store.block_nodes(index));
        let (mut inside, mut leaving) = (0, 0);
        for (position, node) in nodes.clone().enumerate() {
            let (children, symbol) =
                ([links[node as usize].first, second(node)], block.symbol(position));
            assert_eq!([symbol.has_first(), symbol.has_second()], children.map(|c| c.is_some()));
            for child in children.into_iter().flatten() {
                *if nodes.contains(&child) { &mut inside } else { &mut leaving } += 1;
            }
        }
        assert_eq!(block.summary().arrivals(), nodes.count() - inside);
        assert_eq!(block.summary().departures(), leaving);
    }
}

fn compare_tables(store: &Store, model: &Model, resources: &Resources, rng: &mut Rng) {
    let (mut found, mut expected) = (HashMap::new(), HashMap::new());
    let counts = store.label_totals(resources).unwrap().into_iter().map(|total| total.nodes);
    for (label, count) in store.labels().iter().zip(counts) {
        *found.entry(plain(label)).or_insert(0) += count;
    }
    model.nodes.iter().for_each(|node| *expected.entry(node.label.clone()).or_insert(0) += 1);
    assert!(found == expected);

    let ids = || (0..).zip(&model.nodes);
    let roots: Vec<u64> = ids().filter(|(_, node)| node.depth == 0).map(|(id, _)| id).collect();
    assert_eq!(store.documents(), roots.len() as u64);
    for ((index, (name, dtd)), &root) in (0..).zip(&model.documents).zip(&roots) {
        let document = store.document(index).unwrap();
        assert_eq!((document.node, &document.name, &store.dtd(index).unwrap()), (root, name, dtd));
        let end = roots.get(index as usize + 1).map_or(store.nodes(), |&next| next);
        for node in [root, rng.u64(root..end), end - 1] {
            assert_eq!(store.document_of(node).unwrap(), index);
        }
    }
    assert!(store.document(store.documents()).is_err());

    let mut hidden = BTreeSet::new();
    let note = |node| {
        hidden.insert(node);
        Ok(())
    };
    store.hidden(note).unwrap();
    assert!(hidden.into_iter().eq(ids().filter(|(_, node)| node.hidden).map(|(id, _)| id)));
}
