//! A database of every released format opens whole. The fixtures, and what they hold, never change.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use arbdb::{
    Database, ImportOptions, Output, OutputFormat, Query, ReportOptions, Settings, Source,
};

use crate::configuration::Imported;

const CATALOGUE: &str = r#"<!DOCTYPE shelf [
<!ELEMENT shelf (book+)> <!ELEMENT book (#PCDATA|dc:title)*> <!ELEMENT dc:title (#PCDATA)>
<!ATTLIST shelf xmlns CDATA #IMPLIED xmlns:dc CDATA #IMPLIED>
<!ATTLIST book id ID #REQUIRED after IDREF #IMPLIED lang CDATA "en">
]><!--first--><shelf xmlns="urn:shelf" xmlns:dc="urn:dc">
  <book id="b1"><dc:title>Märchen &amp; 犬</dc:title><?note kept?></book>
  <book id="b2" after="b1" lang="fr"><![CDATA[<raw>]]></book><![CDATA[ ]]>
</shelf>"#;

/// The second has several blocks, records of one byte and of two, and a long value.
fn sources() -> [Source; 2] {
    let mut large =
        format!("<!DOCTYPE r [<!ELEMENT r ANY>]><r><long>{}</long>", "0123456789".repeat(30));
    (0..300).for_each(|n| write!(large, "<e{n} k='{n}'/>").unwrap());
    large += &format!("<deep><deep>{}</deep>end</deep></r>", "<a/>".repeat(33_000));
    [Source::bytes("catalogue.xml", CATALOGUE), Source::bytes("large.xml", large)]
}

fn fixture(version: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/version-{version}.arb"))
}

/// Imports the documents to `folder`, and returns the file and its version.
fn import(folder: &Path) -> (PathBuf, u32) {
    let file = folder.join("new.arb");
    arbdb::import_with(sources(), &file, &ImportOptions::new(), &Settings::new()).unwrap();
    let version = std::fs::read(&file).unwrap()[8..12].try_into().unwrap();
    (file, u32::from_le_bytes(version))
}

#[test]
fn every_version_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (file, latest) = import(folder.path());
    let new = Imported { database: Database::open(file).unwrap() };
    for version in 1..=latest {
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

#[test]
#[ignore = "writes the fixture of a new version"]
fn write_the_fixture() {
    let folder = tempfile::tempdir().unwrap();
    let (file, version) = import(folder.path());
    assert!(!fixture(version).exists(), "a released fixture stays as it is");
    std::fs::copy(file, fixture(version)).unwrap();
}
