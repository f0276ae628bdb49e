//! Reads all there is to read of a file that may be anything. The fuzzer shares this module.

use std::fs::File;
use std::io::Write;

use arbdb_base::{Resources, Result};
use arbdb_store::{Event, Store, Tree, Walk};

pub const HEADER: usize = 256;
pub const PAGE: usize = 8192;

pub fn open(bytes: &[u8]) -> Result<Store> {
    let mut file: File = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    Store::from_file(file, "test.arb")
}

/// Makes the checksums right again, where the length of the body still fits the file.
pub fn repair_checksums(bytes: &mut [u8]) {
    if bytes.len() < HEADER {
        return;
    }
    for end in [12, HEADER - 4] {
        let sum = crc32fast::hash(&bytes[..end]);
        bytes[end..end + 4].copy_from_slice(&sum.to_le_bytes());
    }
    let len = u64::from_le_bytes(bytes[16..24].try_into().unwrap());
    if let Some((body, sums)) = bytes[HEADER..].split_at_mut_checked(len as usize) {
        for (page, sum) in body.chunks(PAGE).zip(sums.as_chunks_mut().0) {
            *sum = crc32fast::hash(page).to_le_bytes();
        }
    }
}

/// Goes on after errors, which a store that passes `verify` must not have. Returns whether it does.
pub fn probe(store: &Store, resources: &Resources) -> bool {
    let sound = store.verify(resources).is_ok();
    let expect = |outcome: Result<()>| assert!(!sound || outcome.is_ok(), "{outcome:?}");
    let mut tree = Tree::new(store, resources);
    for node in 0..store.nodes().min(300) {
        expect(navigate(&mut tree, node));
    }
    for index in 0..store.documents().min(20) {
        expect(store.dtd(index).map(drop));
        expect(store.document(index).and_then(|document| walk(&mut tree, document.node, sound)));
    }
    expect(store.hidden(|node| store.document_of(node).map(drop)));
    expect(store.label_counts(resources).map(drop));
    expect(store.characters(resources).and_then(|view| view.verify(resources)));
    sound
}

/// Moves must make progress in any file, or a loop over them could go on for ever.
fn navigate(tree: &mut Tree, node: u64) -> Result<()> {
    assert!((node + 1..=tree.store().nodes()).contains(&tree.end(node)?));
    assert!(tree.parent(node)?.is_none_or(|parent| parent < node));
    assert!(tree.previous_sibling(node)?.is_none_or(|previous| previous < node));
    assert!(tree.next_sibling(node)?.is_none_or(|next| next > node));
    tree.value(node, |_| Ok(true)).map(drop)
}

/// In a sound store, the links agree with the flags.
fn walk(tree: &mut Tree, root: u64, sound: bool) -> Result<()> {
    let (mut walk, mut open, mut next, mut closed) = (Walk::new(root), Vec::new(), root, None);
    while let Some(event) = walk.next(tree)? {
        match event {
            Event::Open(node, _) => {
                assert!(!sound || tree.parent(node)? == open.last().copied());
                assert!(!sound || tree.previous_sibling(node)? == closed);
                open.push(node);
                (next, closed) = (node + 1, None);
            }
            Event::Close(node, _) => {
                assert!(!sound || tree.end(node)? == next);
                closed = open.pop();
            }
        }
    }
    Ok(())
}
