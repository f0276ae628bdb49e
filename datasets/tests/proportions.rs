//! The generated documents have the proportions of the paper's Figure 5.

use arbdb_datasets::{swissprot, treebank};
use std::collections::HashSet;

fn check(write: impl Fn(&mut Vec<u8>, u64) -> std::io::Result<()>, ratio: f64, tags: usize) {
    let [xml, again, other] = [1, 1, 2].map(|seed| {
        let mut xml = Vec::new();
        write(&mut xml, seed).unwrap();
        String::from_utf8(xml).unwrap()
    });
    assert!(xml == again && xml != other, "the seed alone decides the document");
    let pieces: Vec<_> = xml.split('<').filter_map(|piece| piece.split_once('>')).collect();
    let names: Vec<_> =
        pieces.iter().map(|piece| piece.0).filter(|tag| !tag.starts_with('/')).collect();
    let characters: usize = pieces.iter().map(|piece| piece.1.len()).sum();
    assert!((characters as f64 / names.len() as f64 / ratio - 1.0).abs() < 0.01);
    assert_eq!(names.into_iter().collect::<HashSet<_>>().len(), tags);
}

#[test]
fn treebank() {
    let ratio = treebank::PAPER_CHARACTERS as f64 / treebank::PAPER_ELEMENTS as f64;
    check(|out, seed| treebank::write(out, 100_000, seed), ratio, 251);
}

#[test]
fn swissprot() {
    let ratio = swissprot::PAPER_CHARACTERS as f64 / swissprot::PAPER_ELEMENTS as f64;
    check(|out, seed| swissprot::write(out, 20_000, seed), ratio, 48);
}
