//! Reads all there is to read of a file that may be anything. The fuzzer shares this module.

use std::fs::File;
use std::io::Write;

use arbdb_base::{Resources, Result};
use arbdb_store::{
    BlockSize, Builder, Event, Packing, Sieve, Sought, Store, Tree, Walk, Writer, replay_outdated,
};

pub const HEADER: usize = 256;
pub const PAGE: usize = 1024;

/// A file of version 1 is converted, into small blocks.
pub fn open(bytes: &[u8]) -> Result<Store> {
    if !is_version_1(bytes) {
        let mut file: File = tempfile::tempfile().unwrap();
        file.write_all(bytes).unwrap();
        return Store::from_file(file, "test.arb");
    }
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let resources = Resources::default();
    let builder = Builder::new(BlockSize { records: 20, text: 200 }).packed(Packing::Compressed);
    let mut writer = Writer::spooled(usize::MAX, "test.arb", &resources);
    replay_outdated(file.path(), builder, &mut writer, &resources)?;
    writer.into_store("test.arb")
}

fn is_version_1(bytes: &[u8]) -> bool {
    bytes.get(8..12) == Some(&[1, 0, 0, 0])
}

/// Makes the checksums right again.
pub fn repair_checksums(bytes: &mut [u8]) {
    if bytes.len() < HEADER {
        return;
    }
    for end in [12, HEADER - 4] {
        let sum = crc32fast::hash(&bytes[..end]);
        bytes[end..end + 4].copy_from_slice(&sum.to_le_bytes());
    }
    if is_version_1(bytes) {
        const OLD_PAGE: usize = 8192;
        let rest = &mut bytes[HEADER..];
        let len = rest.len().saturating_sub(4 * rest.len().div_ceil(OLD_PAGE + 4));
        let (body, sums) = rest.split_at_mut(len);
        for (page, sum) in body.chunks(OLD_PAGE).zip(sums.as_chunks_mut().0) {
            *sum = crc32fast::hash(page).to_le_bytes();
        }
        return;
    }
    for (number, page) in (0..).zip(bytes[HEADER..].chunks_mut(PAGE)) {
        if let Some((payload, sum)) = page.split_last_chunk_mut() {
            let mut hasher = crc32fast::Hasher::new_with_initial(number);
            hasher.update(payload);
            *sum = hasher.finalize().to_le_bytes();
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
    for sought in [Sought::OneOf(vec![b"x", b"12"]), Sought::Between(1.0, 5.0)] {
        expect(store.may_hold(|_| true, &sought, resources).map(drop));
    }
    for block in 0..store.blocks().min(50) {
        for step in [1, 2] {
            expect(tree.sift(block, |label| label.index() % step == 0, &mut Odd).map(drop));
        }
    }
    expect(store.label_totals(resources).map(drop));
    let spelled: Vec<_> = (0..store.labels().len()).map(|label| label % 4 != 0).collect();
    expect(store.characters(&spelled, resources).and_then(|view| view.verify(resources)));
    sound
}

struct Odd;

impl Sieve for Odd {
    fn admits(&self, _: usize) -> bool {
        true
    }

    fn passes(&mut self, value: &[u8]) -> bool {
        value.len() % 2 == 1
    }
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
