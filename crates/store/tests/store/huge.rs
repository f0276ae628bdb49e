//! Ids and offsets past 32 bits.

use arbdb_base::Resources;
use arbdb_store::{BlockSize, Builder, Kind, Label, NodeSet, Store, Tree, Writer};

use crate::model::drain;

/// A root with records of 1,000 nodes: an element, 998 empty children and a text.
#[test]
#[ignore = "takes minutes, and 15 GB of temporary files"]
fn more_than_four_billion_nodes_and_bytes_of_text() {
    const RECORDS: u64 = (1 << 32) / 1000 + 1000;
    let text = |record: u64| format!("{record:x<1010}");
    let resources = Resources::default();
    let mut writer = Writer::new(tempfile::tempfile().unwrap(), "huge.arb", &resources);
    let mut builder = Builder::new(BlockSize::default());
    let element = builder.label(&Label::new(Kind::Element, "e"));
    builder.open_document();
    builder.describe_document("first", "");
    builder.open(element);
    for record in 0..RECORDS {
        builder.open(element);
        for _ in 0..998 {
            builder.open(element);
            builder.close();
        }
        builder.text(text(record).as_bytes());
        builder.close();
        drain(&mut builder, &mut writer);
    }
    builder.close();
    builder.close();
    builder.open_document();
    builder.describe_document("second", "");
    builder.open(element);
    builder.hidden_content();
    builder.close();
    builder.close();
    builder.seal();
    drain(&mut builder, &mut writer);

    let store = Store::from_file(writer.finish().unwrap(), "huge.arb").unwrap();
    let (mut tree, start) = (Tree::new(&store, &resources), |record| 2 + 1000 * record);
    let second = start(RECORDS);
    assert_eq!((store.nodes(), tree.end(1).unwrap()), (second + 2, second));
    let records: Vec<_> = (1..RECORDS).step_by(9973).chain(RECORDS - 1100..RECORDS).collect();
    for &record in &records {
        let (node, mut value) = (start(record), Vec::new());
        assert_eq!(tree.parent(node).unwrap(), Some(1));
        assert_eq!(tree.parent(node + 999).unwrap(), Some(node));
        assert_eq!(tree.previous_sibling(node).unwrap(), Some(node - 1000));
        assert_eq!(tree.end(node).unwrap(), node + 1000);
        tree.append_value(node, &mut value).unwrap();
        assert_eq!(value, text(record).as_bytes());
    }
    assert_eq!((store.document(1).unwrap().node, store.document_of(second).unwrap()), (second, 1));
    let mut members = vec![7, (1 << 32) - 1, 1 << 32];
    let note = |node| {
        members.push(node);
        Ok(())
    };
    store.hidden(note).unwrap();
    assert_eq!(members[3..], [second + 1]);
    let set = NodeSet::from_sorted(&store, &resources, members.iter().copied().map(Ok)).unwrap();
    assert!(set.iter(&store).map(Result::unwrap).eq(members));
    let totals = store.label_totals(&resources).unwrap();
    assert_eq!(totals.iter().map(|total| total.nodes).max(), Some(999 * RECORDS + 2));
    store.verify(&resources).unwrap();
}
