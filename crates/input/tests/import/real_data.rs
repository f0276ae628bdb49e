//! Public dumps as they are downloaded, against xmllint's canonical form.

use std::path::Path;
use std::process::Command;

use arbdb_input::Options;
use arbdb_store::{Kind, Store};

use crate::support::*;

/// Canonical XML 1.0, with comments.
fn canonical(store: &Store) -> String {
    const IN_TEXT: &[(char, &str)] =
        &[('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('\r', "&#xD;")];
    const IN_VALUE: &[(char, &str)] = &[
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('"', "&quot;"),
        ('\t', "&#x9;"),
        ('\n', "&#xA;"),
        ('\r', "&#xD;"),
    ];
    let (mut out, mut after_root) = (String::new(), false);
    let mut scope: Vec<&(String, String)> = Vec::new();
    visit(store, |item| match item {
        Item::Start(label, mut attributes) => {
            let bound = |prefix: &str| {
                scope.iter().rfind(|known| known.0 == prefix).map_or("", |known| &known.1)
            };
            let mut declared: Vec<_> =
                label.declarations.iter().filter(|(prefix, uri)| bound(prefix) != uri).collect();
            declared.sort();
            attributes.sort_by_key(|(label, _)| (&label.uri, label.local_name()));
            let declared =
                declared.into_iter().map(|(prefix, uri)| (declaration_name(prefix), uri));
            out.extend(["<", &label.name]);
            for (name, value) in
                declared.chain(attributes.iter().map(|(label, value)| (label.name.clone(), value)))
            {
                out.extend([" ", &name, "=\""]);
                escape(&mut out, value, IN_VALUE);
                out.push('"');
            }
            out.push('>');
            scope.extend(&label.declarations);
            after_root = true;
        }
        Item::End(label) => {
            out.extend(["</", &label.name, ">"]);
            scope.truncate(scope.len() - label.declarations.len());
        }
        Item::Leaf(label, value) if label.kind == Kind::Text => escape(&mut out, &value, IN_TEXT),
        Item::Leaf(label, value) => {
            let line_end = |wanted| if label.top && wanted { "\n" } else { "" };
            let node = match label.kind {
                Kind::Comment => format!("<!--{value}-->"),
                _ if value.is_empty() => format!("<?{}?>", label.name),
                _ => format!("<?{} {value}?>", label.name),
            };
            out.extend([line_end(after_root), &node, line_end(!after_root)]);
        }
        Item::DocumentEnd => {}
    });
    out
}

fn agrees_with_xmllint(name: &str, unpack: &str) {
    let Some(folder) = test_data().map(|data| data.join("data")) else { return };
    let script = format!("{unpack} < {name} | xmllint --nonet --huge --c14n -");
    let output = Command::new("sh").args(["-c", &script]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    // Slices are small enough that every file but the smallest is shared among threads.
    let options = Options { slice_size: 100 << 10, ..Options::default() };
    let ours = canonical(&load_path(&folder.join(name), &options).unwrap());
    let same = ours.bytes().zip(&output.stdout).take_while(|(one, other)| one == *other).count();
    assert!(ours.as_bytes() == output.stdout, "{name} differs at byte {same}");
}

#[test]
fn jmdict() {
    agrees_with_xmllint("jmdict.xml.xz", "xz -d");
}

#[test]
fn the_smaller_dumps() {
    agrees_with_xmllint("xmark.xml.gz", "gzip -d");
    agrees_with_xmllint("enwiki.xml.bz2", "bzip2 -d");
    agrees_with_xmllint("bayreuth.osm.gz", "gzip -d");
    agrees_with_xmllint("dblp.xml", "cat");
    agrees_with_xmllint("uniprot.xml", "cat");
}

#[test]
fn craft_has_all_its_trees() {
    let Some(data) = test_data() else { return };
    let store = load_path(&data.join(Path::new("data/craft.ptb.gz")), &Options::default()).unwrap();
    let (mut depth, mut trees) = (0, 0);
    visit(&store, |item| match item {
        Item::Start(..) => (trees, depth) = (trees + usize::from(depth == 1), depth + 1),
        Item::End(_) => depth -= 1,
        _ => {}
    });
    assert_eq!(trees, 30_830);
}
