//! Random documents, cut at every place and read on several threads.

use std::fs;

use arbdb_base::Resources;
use arbdb_base::Result;
use arbdb_input::{Options, import, import_temporary};
use arbdb_store::{Kind, Store};
use fastrand::Rng;
use quick_xml::events::Event;

use crate::support::*;

const PROLOG: &str = "<?xml version='1.0'?>\n<!-- <a> --><!DOCTYPE r [<!ENTITY t 'plain'><!ENTITY m '<p:e>&t;</p:e>'>\
                      <!ELEMENT b EMPTY><!ATTLIST a k ID #IMPLIED d CDATA 'default'>]>";
const NAMES: &[&str] = &[
    "a",
    "b",
    "p:a",
    "é",
    "eight-ch",
    "fifteen.letters",
    "sixteen_letters1",
    "a-name-of-over-sixteen",
];
const ATTRIBUTES: &[&str] = &[
    " k=' x '",
    "\nq = \"'>\"",
    " p:q='é\r\n&lt;'",
    " xmlns='u'",
    " xmlns:p='v'",
    " long-attribute-name=''",
];
/// Some of these look like places where a slice may start, and are not.
const LEAVES: &[&str] = &[
    "text",
    " ",
    "\n  ",
    "\r\n",
    "犬𝄞",
    "]",
    "]] >",
    "&amp;",
    "&#32;",
    "&t;",
    "<!--<a>-x-->",
    "<?p <b>? ?>",
    "<![CDATA[<a>]]]>",
    "<![CDATA[]]>",
];

fn pick<'a>(random: &mut Rng, items: &[&'a str]) -> &'a str {
    items[random.usize(..items.len())]
}

fn content(random: &mut Rng, out: &mut String, depth: u32, entities: bool) {
    for _ in 0..random.u32(..=2 * depth) {
        if random.bool() {
            *out += if entities && random.u8(..8) == 0 { "&m;" } else { pick(random, LEAVES) };
            continue;
        }
        let name = pick(random, NAMES);
        *out += &format!("<{name}");
        out.extend(ATTRIBUTES.iter().copied().filter(|_| random.u8(..8) == 0));
        if random.u8(..4) == 0 {
            *out += "/>";
        } else {
            out.push('>');
            content(random, out, depth - 1, entities);
            *out += &format!("</{name}{}>", pick(random, &["", "", " "]));
        }
    }
}

pub fn document(random: &mut Rng, depth: u32, entities: bool) -> String {
    let mut out = format!("{PROLOG}<r xmlns:p='w'>");
    content(random, &mut out, depth, entities);
    out + "</r>\n<?end?>"
}

fn bracket(random: &mut Rng, depth: u32) -> String {
    let child = |random: &mut Rng| match random.bool() {
        true => pick(random, &[" word", "\né", " ."]).to_owned(),
        false => pick(random, &["", " ", "\r\n"]).to_owned() + &bracket(random, depth - 1),
    };
    let children: String = (0..random.u32(..=depth)).map(|_| child(random)).collect();
    format!("({}{children})", pick(random, &["", "S", "NP-1", ","]))
}

pub fn treebank(random: &mut Rng) -> String {
    (0..12).map(|_| bracket(random, 3) + "\n").collect()
}

/// The tree and the report, or the error without its excerpt.
fn outcome(source: &[u8], options: &Options, count: usize) -> Result<String, String> {
    match import_temporary(&[bytes(source)], options, &threads(count)) {
        Ok((store, report)) => Ok(format!("{} {report:?}", show(&store))),
        Err(error) => Err(error.to_string().lines().next().unwrap().to_owned()),
    }
}

#[test]
fn no_cut_changes_the_tree() {
    for seed in 0..16 {
        let mut random = Rng::with_seed(seed);
        let source =
            if seed % 4 == 0 { treebank(&mut random) } else { document(&mut random, 3, true) };
        let options = Options { strip_whitespace: seed % 3 == 0, ..Options::default() };
        let whole = outcome(source.as_bytes(), &options, 1).unwrap();
        for size in 1..=source.len().min(300) {
            let found = outcome(source.as_bytes(), &sliced(&options, size), 1 + size % 3).unwrap();
            assert_eq!(found, whole, "seed {seed}, slices of {size}");
        }
    }
}

#[test]
fn no_cut_changes_what_becomes_of_a_damaged_document() {
    for seed in 0..1500 {
        let mut random = Rng::with_seed(seed);
        let mut source =
            if seed % 8 == 0 { treebank(&mut random) } else { document(&mut random, 3, true) }
                .into_bytes();
        let at = random.usize(..source.len());
        match random.u8(..3) {
            0 => drop(source.drain(at..source.len().min(at + random.usize(1..9)))),
            1 => source[at] = random.choice(*b"<>&;'\"/]-: ()\0\xFF").unwrap(),
            _ => drop(
                source
                    .splice(at..at, pick(&mut random, &["</r><r>", "</a>", "<a>", "]]>"]).bytes()),
            ),
        }
        let options = Options { lenient: random.bool(), ..Options::default() };
        let found = outcome(&source, &sliced(&options, random.usize(1..60)), 2);
        assert_eq!(
            found,
            outcome(&source, &options, 1),
            "seed {seed}: {}",
            String::from_utf8_lossy(&source)
        );
    }
}

#[test]
fn vectors_and_familiar_tags_do_not_change_a_byte_or_a_word() {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("a.arb");
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        // The same tags come under several namespaces and DTDs, and with prefixes undeclared.
        let mut body = String::new();
        (0..6).for_each(|_| content(&mut random, &mut body, 3, false));
        let body = body.replace(
            " long-attribute-name=''",
            [" k='1' k='2'", " xml:lang='en'", " xml:space='preserve'"][seed as usize % 3],
        );
        let root = |declared| format!("<r{declared}>{body}<s xmlns='x'>{body}</s>{body}</r>");
        let sources = [PROLOG.to_owned() + &root(" xmlns:p='w'"), root(""), root(" xmlns:p='z'")];
        let inputs = sources.map(bytes);
        let mut options = Options { strip_whitespace: random.bool(), ..lenient() };
        options.head = (seed % 5 == 0).then(|| random.u64(..40));
        if random.bool() {
            options = sliced(&options, random.usize(100..3000));
        }
        let [plain, quick] = [false, true].map(|vectors| {
            let resources = Resources { vectors, ..threads(2) };
            let report = import(&inputs, &output, true, &options, &resources).unwrap();
            (format!("{report:?}"), resources.notes.finish(), fs::read(&output).unwrap())
        });
        assert!(plain == quick, "seed {seed}");
    }
}

#[test]
fn threads_do_not_change_a_byte() {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("a.arb");
    for seed in 0..10 {
        let mut random = Rng::with_seed(seed);
        let mut inputs: Vec<_> =
            (0..10).map(|n| bytes(document(&mut random, n % 6, true))).collect();
        inputs.push(bytes(treebank(&mut random).repeat(20)));
        let options = sliced(&Options::default(), random.usize(30..1200));
        let [one, two, five] = [1, 2, 5].map(|count| {
            import(&inputs, &output, true, &options, &threads(count)).unwrap();
            fs::read(&output).unwrap()
        });
        assert!(one == two && one == five, "seed {seed}");
    }
}

#[test]
fn memory_and_a_file_hold_the_same_tree() {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("a.arb");
    let no_disk = Resources { temp_dirs: [folder.path().join("absent")].into(), ..threads(2) };
    let little_memory = Resources { memory: 16 << 10, ..threads(2) };
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let inputs = [bytes(document(&mut random, 4, true)), bytes(treebank(&mut random))];
        let options = sliced(&Options::default(), random.usize(30..1200));
        let report = import(&inputs, &output, true, &options, &threads(2)).unwrap();
        let expected = (show(&Store::open(&output).unwrap()), report);
        for resources in [&no_disk, &little_memory] {
            let (store, report) = import_temporary(&inputs, &options, resources).unwrap();
            store.verify(&threads(1)).unwrap();
            assert_eq!((show(&store), report), expected, "seed {seed}");
        }
    }
    // What outgrows its share of the memory moves to the disk.
    let large = bytes(format!("<a>{}</a>", "x".repeat(2 << 20)));
    let error = import_temporary(&[large], &Options::default(), &no_disk).err().unwrap();
    assert_says(&error, "--temp-dir");
}

#[test]
fn quick_xml_sees_the_same_elements_and_text() {
    for seed in 0..200 {
        let source = document(&mut Rng::with_seed(seed), 4, false);
        let (mut reader, mut expected, mut depth) =
            (quick_xml::Reader::from_str(&source), String::new(), 0);
        reader.config_mut().expand_empty_elements = true;
        loop {
            match reader.read_event().unwrap() {
                Event::Start(tag) => {
                    (expected, depth) = (format!("{expected}({} ", tag.name().0), depth + 1)
                }
                Event::End(_) => (expected, depth) = (expected + ")", depth - 1),
                Event::Text(text) if depth > 0 => expected += &text.xml10_content(),
                Event::CData(text) => expected += &text.xml10_content(),
                Event::GeneralRef(name) if &*name == "t" => expected += "plain",
                Event::GeneralRef(name) => {
                    expected += &quick_xml::escape::unescape(&format!("&{};", &*name)).unwrap()
                }
                Event::Eof => break,
                _ => {}
            }
        }
        let mut found = String::new();
        visit(
            &load(bytes(&source), &sliced(&Options::default(), 64)).unwrap().0,
            |item| match item {
                Item::Start(label, _) => found += &format!("({} ", label.name),
                Item::End(_) => found.push(')'),
                Item::Leaf(label, text) if label.kind == Kind::Text => found += &text,
                _ => {}
            },
        );
        assert_eq!(found, expected, "seed {seed}");
    }
}
