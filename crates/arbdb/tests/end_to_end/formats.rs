//! A database of every released format opens whole. The fixtures, and what they hold, never change.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use arbdb::{
    Database, ImportOptions, Output, OutputFormat, Query, ReportOptions, Settings, Source,
};
use arbdb_store::VERSION;

use crate::configuration::Imported;

const CATALOGUE: &str = r#"<!DOCTYPE shelf [
<!ELEMENT shelf (book+)> <!ELEMENT book (#PCDATA|dc:title)*> <!ELEMENT dc:title (#PCDATA)>
<!ATTLIST shelf xmlns CDATA #IMPLIED xmlns:dc CDATA #IMPLIED>
<!ATTLIST book id ID #REQUIRED after IDREF #IMPLIED lang CDATA "en">
]><!--first--><shelf xmlns="urn:shelf" xmlns:dc="urn:dc">
  <book id="b1"><dc:title>Märchen &amp; 犬</dc:title><?note kept?></book>
  <book id="b2" after="b1" lang="fr"><![CDATA[<raw>]]></book><![CDATA[ ]]>
</shelf>"#;

/// What the fixture of `version` holds. The second document has several blocks, and records of one
/// byte and of two.
fn sources(version: u32) -> Vec<Source> {
    let mut large =
        format!("<!DOCTYPE r [<!ELEMENT r ANY>]><r><long>{}</long>", "0123456789".repeat(30));
    (0..300).for_each(|n| write!(large, "<e{n} k='{n}'/>").unwrap());
    large += &format!("<deep><deep>{}</deep>end</deep></r>", "<a/>".repeat(33_000));
    let first = [Source::bytes("catalogue.xml", CATALOGUE), Source::bytes("large.xml", large)];
    first.into_iter().chain((version > 1).then(|| Source::bytes("groups.xml", groups()))).collect()
}

/// Sorted values and others, groups with codes of no, one and two bytes, and a value in chunks.
fn groups() -> String {
    let mut xml = String::from("<!DOCTYPE list [<!ELEMENT list ANY>]><list>");
    for n in 0..1200 {
        let [few, many] = [n * n % 7, n * 7 % 400];
        write!(xml, "<i n='{n}' same='s' few='f{few}' size='{many}.5'>w{many}</i>").unwrap();
    }
    xml + &format!("<chunks>{}end</chunks></list>", "chunk ".repeat(100_000))
}

fn fixture(version: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/version-{version}.arb"))
}

/// Imports the documents of a version's fixture to `folder`.
fn import(version: u32, folder: &Path) -> PathBuf {
    let file = folder.join(format!("new-{version}.arb"));
    arbdb::import_with(sources(version), &file, &ImportOptions::new(), &Settings::new()).unwrap();
    file
}

#[test]
fn every_version_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    for version in 1..=VERSION {
        assert_eq!(std::fs::read(fixture(version)).unwrap()[8..12], version.to_le_bytes());
        let new = Imported { database: Database::open(import(version, folder.path())).unwrap() };
        let old = Imported { database: Database::open(fixture(version)).unwrap() };
        old.database.verify().unwrap();
        let (xml, all) = (Output::new(OutputFormat::Xml), Query::compile("/").unwrap());
        let xml = xml.with_document(true);
        assert_eq!(old.text(&all, &xml), new.text(&all, &xml));
        for (query, expected) in [
            ("string(id(//@after)/dc:title)", "Märchen & 犬\n"),
            ("namespace-uri(//dc:title)", "urn:dc\n"),
            ("//@lang", "lang=\"en\"\nlang=\"fr\"\n"),
            ("string-length(//long) + //e299/@k", "599\n"),
            ("count(//deep/deep/a[../following-sibling::text() = 'end'])", "33000\n"),
        ] {
            let query = Query::compile(query).unwrap();
            assert_eq!(old.text(&query, &Output::new(OutputFormat::Xml)), expected);
        }
        // The fault is the CDATA section, which the tree does not show.
        let [old, new] = [&old, &new].map(|imported| {
            let mut faults = Vec::new();
            assert!(
                !imported
                    .database
                    .validate(None, &ReportOptions::new().limit(3), &mut faults)
                    .unwrap()
            );
            String::from_utf8(faults).unwrap()
        });
        assert!(old == new && old.starts_with("/shelf[1]: "), "{old}");
    }
}

/// A change to a hash, a probe or the spelling of numbers would lose these.
#[test]
fn the_filters_of_version_2_keep_their_meaning() {
    let stored = Imported { database: Database::open(fixture(2)).unwrap() };
    for (query, expected) in [
        ("//i[@n = 777]", 1),
        ("//i[@n = '777']", 1),
        ("//i[@n >= 1190]", 10),
        ("//i[@size = 399.5]", 3),
        ("//i[. = 'w123' or . = 'w0' or . = 'w400']", 6),
        ("//i[@few = 'f0'][@same = 's']", 172),
        ("//i[starts-with(., 'w39')]", 33),
        ("//chunks[ends-with(., 'chunk end')]", 1),
    ] {
        assert_eq!(stored.count(&Query::compile(query).unwrap()), expected, "{query}");
    }
}

/// Names that XML does not allow are kept as their labels' spellings.
#[test]
fn the_spellings_of_version_2_keep_their_meaning() {
    let words = "# a plain comment\n# sent_id = 1\n1-2\tevim\t_\t_\t_\t_\t_\t_\t_\t_\n\
                 1\tev\tev\tNOUN\t_\tNumber[psor]=Sing\t0\troot\t_\t_\n\
                 2\tim\t_\tAUX\t_\t_\t1\tcop\t_\t_\n\n";
    let file = fixture(2).with_file_name("version-2-spellings.arb");
    let stored = Imported { database: Database::open(file).unwrap() };
    let nouns = Query::compile("//NOUN").unwrap();
    assert_eq!(stored.text(&nouns, &Output::new(OutputFormat::Conllu)), words);
}

#[test]
fn databases_of_any_version_are_merged_with_documents() {
    let folder = tempfile::tempdir().unwrap();
    let merged = folder.path().join("merged.arb");
    let inputs = || {
        let [old, new] = [1, 2].map(|version| Source::path(fixture(version)));
        [Source::bytes("first", "<a/>"), old, new, Source::bytes("last", "<b>x</b>")]
    };
    let settings = Settings::new();
    let report = arbdb::import_with(inputs(), &merged, &ImportOptions::new(), &settings).unwrap();
    let merged = Imported { database: Database::open(merged).unwrap() };
    merged.database.verify().unwrap();
    assert_eq!((report.documents(), report.nodes()), (7, merged.database.node_count()));
    let database = Database::open_with(inputs(), &ImportOptions::new(), &settings).unwrap();
    let [merged, apart] = [merged, Imported { database }].map(|imported| {
        let xml = Output::new(OutputFormat::Xml).with_document(true);
        let mut faults = Vec::new();
        // The first and the last have no DTD.
        let valid = imported.database.validate(None, &ReportOptions::new(), &mut faults).ok();
        (imported.text(&Query::compile("/").unwrap(), &xml), valid, faults)
    });
    assert!(merged == apart);
}

#[test]
fn version_1_opens_with_a_note_and_its_damage_is_found() {
    let heard = std::sync::Arc::new(std::sync::Mutex::new(String::new()));
    let listener = heard.clone();
    let settings = Settings::new().on_note(move |note| listener.lock().unwrap().push_str(note));
    Database::open_with([fixture(1)], &ImportOptions::new(), &settings).unwrap();
    assert!(heard.lock().unwrap().contains("version-1.arb -o NEW.arb"));

    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("old.arb");
    let original = std::fs::read(fixture(1)).unwrap();
    for offset in (8..original.len()).step_by(211) {
        let mut bytes = original.clone();
        bytes[offset] ^= 4;
        for bytes in [&bytes, &original[..offset]] {
            std::fs::write(&file, bytes).unwrap();
            assert_eq!(Database::open(&file).unwrap_err().kind(), arbdb::ErrorKind::Damaged);
        }
    }
}

#[test]
#[ignore = "writes the fixture of a new version"]
fn write_the_fixture() {
    let folder = tempfile::tempdir().unwrap();
    assert!(!fixture(VERSION).exists(), "a released fixture stays as it is");
    std::fs::copy(import(VERSION, folder.path()), fixture(VERSION)).unwrap();
}
