//! A damaged file gives the right answer or an error.

use std::fs::File;
use std::io::{Read, Seek};

use arbdb_base::file::write_at;
use arbdb_base::{ErrorKind, Resources, Result};
use arbdb_store::{BlockSize, Builder, Kind, Label, Packing, Store, Tree, VERSION, Writer};
use fastrand::Rng;

use crate::model::{Model, blocks_of};
use crate::probe::{HEADER, PAGE, open, probe, repair_checksums};

fn resources() -> Resources {
    Resources { threads: 1, ..Resources::default() }
}

pub fn bytes_of(mut file: &File) -> Vec<u8> {
    let mut bytes = Vec::new();
    file.rewind().unwrap();
    file.read_to_end(&mut bytes).unwrap();
    bytes
}

fn small(seed: u64, size: BlockSize) -> Vec<u8> {
    let rng = &mut Rng::with_seed(seed);
    bytes_of(&Model::random(rng, 2, 14, 2).write(size, Packing::Compressed, rng))
}

/// Several pages, so that some damage leaves the file fit to open and to answer.
fn several_pages() -> File {
    let rng = &mut Rng::with_seed(1);
    let mut model = Model::random(rng, 2, 5, 2);
    let noise: String = (0..16 * PAGE).map(|_| rng.alphanumeric()).collect();
    model.push(1, Kind::Comment, "", &noise);
    model.write(blocks_of(5, 1 << 20), Packing::Compressed, rng)
}

/// It has copied records, a group with codes, frames, a long value, and compressed labels.
fn repetitive() -> Vec<u8> {
    let mut model = Model::default();
    model.push_document("");
    model.push(1, Kind::Element, &"r".repeat(600), "");
    for index in 0..70 {
        model.push(2, Kind::Element, "e", "");
        model.push(3, Kind::Text, "", ["one", "2", "three"][index % 3]);
    }
    model.push(2, Kind::Text, "", &"long".repeat(300));
    bytes_of(&model.write(blocks_of(500, 1000), Packing::Compressed, &mut Rng::with_seed(1)))
}

fn reopen(file: &File) -> Result<Store> {
    Store::from_file(file.try_clone().unwrap(), "test.arb")
}

fn answers(store: &Store) -> Vec<Result<(String, Vec<u8>)>> {
    let mut tree = Tree::new(store, &resources());
    let describe = |node| {
        let links = (tree.parent(node)?, tree.previous_sibling(node)?, tree.end(node)?);
        let document = store.document_of(node)?;
        let names = (store.document(document)?.name, store.dtd(document)?);
        let mut value = Vec::new();
        tree.append_value(node, &mut value)?;
        Ok((format!("{:?} {links:?} {names:?}", tree.label(node)?), value))
    };
    (0..store.nodes()).map(describe).collect()
}

#[test]
fn every_changed_byte_is_found_and_never_believed() {
    let (file, mut rng, mut opened) = (several_pages(), Rng::with_seed(1), 0);
    let right: Vec<_> = answers(&reopen(&file).unwrap()).into_iter().map(Result::unwrap).collect();
    for (offset, byte) in (0..).zip(bytes_of(&file)) {
        write_at(&file, &[byte ^ rng.u8(1..)], offset).unwrap();
        let outcome = reopen(&file).and_then(|store| {
            opened += 1;
            let answers = answers(&store);
            assert_eq!(answers.len(), right.len());
            for (answer, right) in answers.iter().zip(&right) {
                match answer {
                    Ok(answer) => assert_eq!(answer, right, "byte {offset}"),
                    Err(error) => assert_eq!(error.kind(), ErrorKind::Damaged),
                }
            }
            store.verify(&resources())
        });
        let kind = if offset < 8 { ErrorKind::NotADatabase } else { ErrorKind::Damaged };
        assert_eq!(outcome.unwrap_err().kind(), kind, "byte {offset}");
        write_at(&file, &[byte], offset).unwrap();
    }
    assert!(opened > PAGE);
}

#[test]
fn a_page_in_the_wrong_place_is_found() {
    let mut bytes = bytes_of(&several_pages());
    bytes[HEADER + PAGE..][..2 * PAGE].rotate_left(PAGE);
    let outcome = open(&bytes).and_then(|store| store.verify(&resources()));
    assert!(outcome.unwrap_err().to_string().contains("fails its checksum"));
}

#[test]
fn every_other_length_is_refused() {
    let file = several_pages();
    let whole = file.metadata().unwrap().len();
    for len in (0..whole + 10).rev().filter(|&len| len != whole) {
        file.set_len(len).unwrap();
        let kind = if len < 8 { ErrorKind::NotADatabase } else { ErrorKind::Damaged };
        assert_eq!(reopen(&file).err().unwrap().kind(), kind, "{len} bytes");
    }
}

#[cfg(unix)]
#[test]
fn a_file_cut_while_open_is_an_error() {
    let file = several_pages();
    let store = reopen(&file).unwrap();
    file.set_len((HEADER + PAGE) as u64).unwrap();
    assert!(answers(&store).iter().all(Result::is_err));
    assert_eq!(store.verify(&resources()).unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn a_newer_format_is_told_from_damage() {
    // The version, and the codec of the second section.
    for (offset, value) in [(8, VERSION + 1), (44, 1)] {
        let mut bytes = small(1, BlockSize::default());
        bytes[offset..offset + 4].copy_from_slice(&value.to_le_bytes());
        assert_eq!(open(&bytes).err().unwrap().kind(), ErrorKind::Damaged);
        repair_checksums(&mut bytes);
        assert_eq!(open(&bytes).err().unwrap().kind(), ErrorKind::NewerFormat);
        // A later version may change all but the first sixteen bytes.
        assert_eq!(open(&bytes[..16]).err().unwrap().kind() == ErrorKind::Damaged, offset > 16);
    }
}

/// An element with an attribute of any bytes, which is long from 100 of them on, and a text.
fn with_attribute(value: &[u8]) -> Store {
    let mut builder = Builder::new(blocks_of(500, 100));
    builder.open_document();
    builder.describe_document("", "");
    let [element, attribute] =
        [Kind::Element, Kind::Attribute].map(|kind| builder.label(&Label::new(kind, "a")));
    builder.open(element);
    builder.leaf(attribute, value);
    builder.text(b"text");
    (0..2).for_each(|_| builder.close());
    builder.seal();
    let mut writer = Writer::spooled(usize::MAX, "test.arb", &resources());
    builder.take().into_iter().for_each(|piece| writer.append(piece).unwrap());
    writer.into_store("test.arb").unwrap()
}

#[test]
fn a_long_value_with_the_byte_that_ends_short_ones_is_found() {
    assert!(with_attribute(&[b'x'; 200]).verify(&resources()).is_ok());
    assert!(with_attribute(&[0xFF; 200]).verify(&resources()).is_err());
}

#[test]
fn a_value_that_ends_inside_a_character_has_a_sound_view() {
    let store = with_attribute(b"\xC3");
    let spelled: Vec<_> =
        store.labels().iter().map(|label| label.kind == Kind::Attribute).collect();
    store.characters(&spelled, &resources()).unwrap().verify(&resources()).unwrap();
}

#[test]
fn right_checksums_on_wrong_content_do_no_harm() {
    for original in [small(1, blocks_of(4, 1000)), small(2, blocks_of(50, 8)), repetitive()] {
        assert!(probe(&open(&original).unwrap(), &resources()));
        for offset in 0..original.len() {
            for change in [1, 2, 4, 0x80, 0xff] {
                let mut bytes = original.clone();
                bytes[offset] ^= change;
                repair_checksums(&mut bytes);
                if let Ok(store) = open(&bytes) {
                    probe(&store, &resources());
                }
            }
        }
    }
}
