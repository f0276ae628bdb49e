//! The example of `docs/format.md`, put together from that page alone. A change that fails here
//! needs a new version of the format.

use arbdb_store::{BlockSize, Kind};
use fastrand::Rng;

use crate::compare::compare;
use crate::damage::bytes_of;
use crate::model::Model;
use crate::probe::{HEADER, open, repair_checksums};

fn u32s(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn u64s(numbers: &[u64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn example() -> Vec<u8> {
    let spine = [[9, 0], [13, 1], [16, 4]].map(|entry| [u32s(&entry), u64s(&[5])].concat());
    let summary = [u32s(&[2, 1, 2, 6]), u64s(&[u64::MAX; 2]), spine.concat()].concat();
    let labels = [(2, 0, "x"), (3, 0, ""), (0, 0, ""), (1, 1, "a"), (1, 0, "b")];
    let labels = labels.map(|(kind, flags, name)| {
        [vec![kind, flags], u32s(&[name.len() as u32]), name.into(), u32s(&[0, 0])].concat()
    });
    let sections = [
        "1hi".into(),
        vec![2, 3, 0, 1, 4],
        vec![1, 2],
        summary,
        u64s(&[0, 0, 0, 0, 0, 5, 5, 2, 80, 3]),
        labels.concat(),
        u64s(&[0, 0, 7, 0, 0]),
        "é0.xml".into(),
        Vec::new(),
    ];
    let body = sections.concat();
    let mut file =
        [b"\x89ARB\r\n\x1a\n".into(), u32s(&[1, 0]), u64s(&[body.len() as u64])].concat();
    let mut end = 0;
    for len in sections.map(|section| section.len() as u64) {
        file.extend([u32s(&[0]), u64s(&[end, end + len])].concat());
        end += len;
    }
    file.resize(HEADER, 0);
    file.extend([body, u32s(&[0])].concat());
    repair_checksums(&mut file);
    file
}

#[test]
fn the_documented_example_is_written_and_read() {
    let (mut model, rng) = (Model::default(), &mut Rng::with_seed(1));
    model.push_document("");
    model.push(1, Kind::Element, "a", "");
    model.push(2, Kind::Attribute, "x", "1");
    model.push(2, Kind::Text, "", "hi");
    model.push(2, Kind::Element, "b", "");
    assert_eq!(bytes_of(&model.write(BlockSize::default(), 0, rng)), example());
    compare(&open(&example()).unwrap(), &model, rng);
}
