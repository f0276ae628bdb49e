//! Random protein entries, with Swiss-Prot's proportions in the paper's Figure 5.

use crate::writer::Writer;
use std::io::{self, Write};

/// Elements in the paper's Swiss-Prot.
pub const PAPER_ELEMENTS: u64 = 10_903_569;
/// Characters in the paper's Swiss-Prot.
pub const PAPER_CHARACTERS: u64 = 296_563_873;

const DATABASES: [&str; 8] = ["EMBL", "PIR", "PDB", "HSSP", "MIM", "PFAM", "PROSITE", "INTERPRO"];
const FEATURES: [&str; 18] = [
    "DOMAIN", "CHAIN", "SIGNAL", "TRANSMEM", "BINDING", "METAL", "CARBOHYD", "DISULFID", "REPEAT",
    "CONFLICT", "VARIANT", "MUTAGEN", "HELIX", "STRAND", "TURN", "SITE", "PROPEP", "PEPTIDE",
];
const PROSE: &[u8] = b"aabcdeeefghiilmnnooprsstttuvy     ";
const DIGITS: &[u8] = b"0123456789";

/// Writes entries until there are at least `elements` elements.
pub fn write(out: impl Write, elements: u64, seed: u64) -> io::Result<()> {
    let ratio = PAPER_CHARACTERS as f64 / PAPER_ELEMENTS as f64;
    Writer::new(out, seed, ratio).element("swissprot", |xml| {
        while xml.elements < elements {
            xml.element("entry", entry)?;
            xml.text(b"\n", 1)?;
        }
        Ok(())
    })
}

fn entry(xml: &mut Writer<impl Write>) -> io::Result<()> {
    field(xml, "accession", DIGITS, 6)?;
    field(xml, "created", DIGITS, 8)?;
    field(xml, "modified", DIGITS, 8)?;
    field(xml, "description", PROSE, 70)?;
    for (name, most, length) in
        [("gene", 2, 6), ("species", 1, 30), ("taxon", 8, 14), ("keyword", 6, 14)]
    {
        for _ in 0..xml.rng.u32(..=most) {
            field(xml, name, PROSE, length)?;
        }
    }
    for _ in 0..xml.rng.u32(1..4) {
        xml.element("reference", reference)?;
    }
    for _ in 0..xml.rng.u32(..4) {
        field(xml, "comment", PROSE, 200)?;
    }
    for _ in 0..xml.rng.u32(1..8) {
        let database = xml.pick(&DATABASES);
        field(xml, database, DIGITS, 10)?;
    }
    xml.element("features", |xml| {
        for _ in 0..xml.rng.u32(..8) {
            let kind = xml.pick(&FEATURES);
            xml.element(kind, |xml| {
                field(xml, "from", DIGITS, 3)?;
                field(xml, "to", DIGITS, 3)?;
                field(xml, "note", PROSE, 30)
            })?;
        }
        Ok(())
    })?;
    field(xml, "weight", DIGITS, 5)?;
    xml.element("sequence", |xml| xml.text(b"ACDEFGHIKLMNPQRSTVWY", xml.owed().max(20)))
}

fn reference(xml: &mut Writer<impl Write>) -> io::Result<()> {
    for _ in 0..xml.rng.u32(1..8) {
        field(xml, "author", PROSE, 16)?;
    }
    field(xml, "title", PROSE, 120)?;
    field(xml, "citation", PROSE, 45)?;
    field(xml, "medline", DIGITS, 8)
}

fn field(
    xml: &mut Writer<impl Write>,
    name: &str,
    alphabet: &[u8],
    longest: u64,
) -> io::Result<()> {
    let length = xml.rng.u64(longest.div_ceil(2)..=longest);
    xml.element(name, |xml| xml.text(alphabet, length))
}
