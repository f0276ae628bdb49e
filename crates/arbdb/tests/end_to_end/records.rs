//! Whole records and subsets of random documents, and records at the limits. The tests of the
//! Python package compare the mapping with a plain script's, and read the files.

use std::io::Cursor;

use arbdb::{
    ErrorKind, ImportOptions, Output, OutputFormat, Query, QueryOptions, Rows, Schema, Settings,
    Source,
};
use fastrand::Rng;

use crate::configuration::{ALL, DEFAULT, Imported, seeds};

fn element(random: &mut Rng, name: char, depth: u32) -> String {
    const TEXTS: [&str; 9] = ["1", "2", "3", "", " ", "1.5", "1234567890123456", "2024-02-29", "é"];
    let text = |random: &mut Rng| {
        let kinds = random.usize(1..=TEXTS.len());
        TEXTS[random.usize(..kinds)]
    };
    let attribute =
        if random.u8(..8) == 0 { format!(" k='{}'", text(random)) } else { String::new() };
    let mut content = String::new();
    for _ in 0..random.u32(..=depth) {
        let name = random.char('a'..='d');
        content += &element(random, name, depth - 1);
    }
    if content.is_empty() || random.u8(..40) == 0 {
        content += text(random);
    }
    format!("<{name}{attribute}>{content}</{name}>")
}

fn document(random: &mut Rng, most_records: usize) -> String {
    let records = (0..random.usize(..most_records)).map(|_| element(random, 'r', 3));
    format!("<x>{}</x>", records.collect::<String>())
}

fn records(query: &str) -> Query {
    QueryOptions::new().all_fields(true).compile(query).unwrap()
}

fn json(imported: &Imported, query: &Query) -> String {
    imported.text(query, &Output::new(OutputFormat::Jsonl))
}

fn schema(imported: &Imported, query: &str) -> Schema {
    imported.run(&records(query)).schema().unwrap()
}

#[test]
fn every_configuration_gives_the_same_rows_and_the_same_files() {
    for seed in 0..seeds() {
        let xml = document(&mut Rng::with_seed(seed), 200);
        let query = records("//r | //a");
        let plain = DEFAULT.import(&xml);
        let values = |imported: &Imported| {
            Vec::from_iter(
                imported.run(&query).rows().unwrap().map(|row| row.unwrap().into_values()),
            )
        };
        let configuration = ALL[1 + seed as usize % (ALL.len() - 1)];
        let imported = configuration.import(&xml);
        assert_eq!(json(&imported, &query), json(&plain, &query), "seed {seed}");
        assert_eq!(values(&imported), values(&plain), "seed {seed}");
        for format in [OutputFormat::Parquet, OutputFormat::Arrow] {
            let file = |imported: &Imported, threads| {
                let settings = Settings::new().memory(256 << 10).threads(threads);
                let mut bytes = Vec::new();
                let run = imported.run(&query).settings(&settings);
                run.write(&Output::new(format), &mut bytes).unwrap();
                bytes
            };
            assert!(file(&imported, 3) == file(&plain, 1), "seed {seed}, {format:?}");
        }
    }
}

#[test]
fn a_stream_gives_the_rows_of_an_import() {
    let query = records("//r");
    for seed in 0..seeds() {
        let xml = document(&mut Rng::with_seed(seed), 40);
        let imported = DEFAULT.import(&xml);
        let opened = ALL[seed as usize % ALL.len()].stream(&[&xml], ImportOptions::new()).unwrap();
        let mut bytes = Vec::new();
        opened.run(&query).write(&Output::new(OutputFormat::Jsonl), &mut bytes).unwrap();
        assert_eq!(String::from_utf8(bytes).unwrap(), json(&imported, &query), "seed {seed}");

        let values = |rows: Rows| Vec::from_iter(rows.map(|row| row.unwrap().into_values()));
        let expected = values(imported.run(&query).rows().unwrap());
        let bytes = || xml.clone().into_bytes();
        for source in [Source::bytes("d", bytes()), Source::reader("d", Cursor::new(bytes()))] {
            assert_eq!(values(arbdb::stream([source], &query).rows().unwrap()), expected);
        }
    }
}

#[test]
fn the_printed_schemas_of_files_merge_to_that_of_them_all() {
    for seed in 0..4 * seeds() {
        let mut random = Rng::with_seed(seed);
        let files = [(); 3].map(|()| document(&mut random, 6));
        let printed = |file| schema(&DEFAULT.import(file), "//r").to_string().parse().unwrap();
        let merged = Schema::merge(&files.each_ref().map(printed));
        let all = DEFAULT.import_with(&files, ImportOptions::new()).unwrap();
        assert_eq!(merged, schema(&all, "//r"), "seed {seed}");

        let given = QueryOptions::new().schema(merged).compile("//r").unwrap();
        let mut bytes = Vec::new();
        let summary = all.run(&given).write(&Output::new(OutputFormat::Jsonl), &mut bytes).unwrap();
        assert_eq!(summary.notes().next(), None, "seed {seed}");
        assert!(bytes == json(&all, &records("//r")).as_bytes(), "seed {seed}");
    }
}

#[test]
fn a_subset_has_the_results_and_their_ancestors_and_no_more() {
    for seed in 0..seeds() {
        let xml = document(&mut Rng::with_seed(seed), 20);
        let imported = ALL[seed as usize % ALL.len()].import(&xml);
        let compile = |text| Query::compile(text).unwrap();
        let query = compile("//b[@k] | //c");
        let subset = DEFAULT.import(imported.text(&query, &Output::new(OutputFormat::Subset)));
        let as_xml = Output::new(OutputFormat::Xml);
        assert_eq!(subset.text(&query, &as_xml), imported.text(&query, &as_xml), "seed {seed}");
        let kept = "/x | //*[descendant::b[@k] or descendant::c or ancestor-or-self::b[@k] or ancestor-or-self::c]";
        let tags = |imported: &Imported, text| {
            json(
                imported,
                &QueryOptions::new().field("n", "name()").field("k", "@k").compile(text).unwrap(),
            )
        };
        assert_eq!(tags(&subset, "//*"), tags(&imported, kept), "seed {seed}");
    }
}

#[test]
fn past_the_limit_on_columns_the_shallow_ones_stay_and_nothing_is_lost() {
    let record = |n| format!("<r><keys><k{n}>{n}</k{n}></keys></r>");
    let xml = |keys| format!("<x>{}<r><late/></r></x>", String::from_iter((0..keys).map(record)));
    assert!(!schema(&DEFAULT.import(xml(1999)), "//r").to_string().contains("#xml"));
    let mut seen = Vec::new();
    for configuration in [ALL[0], ALL[1], ALL[3]] {
        let imported = configuration.import(xml(9000));
        let text = schema(&imported, "//r").to_string();
        assert_eq!(text.lines().filter(|line| !line.ends_with("struct")).count(), 2000);
        let rows = json(&imported, &records("//r"));
        let rows = Vec::from_iter(rows.lines());
        assert_eq!(rows[1997], r#"{"keys":{"k1997":1997}}"#);
        assert_eq!(rows[8999], r##"{"keys":{"#xml":"<keys><k8999>8999</k8999></keys>"}}"##);
        assert_eq!(rows[9000], r#"{"late":""}"#);
        seen.push(text);
    }
    assert!(seen.iter().all(|text| *text == seen[0]));
}

#[test]
fn past_the_limit_on_columns_prose_keeps_its_text() {
    let attributes = String::from_iter((0..2100).map(|n| format!(" k{n}=''")));
    let elements = String::from_iter((0..2100).map(|n| format!("<c{n}/>")));
    for wide in [format!("<t{attributes}/>"), format!("<t k=''/>{elements}")] {
        let xml = format!("<x><r>{wide}</r><r><t>a <i>b</i></t></r><r><t><i>c</i></t></r></x>");
        let imported = DEFAULT.import(xml);
        let text = schema(&imported, "//r").to_string();
        assert_eq!(text.lines().filter(|line| !line.ends_with("struct")).count(), 2000);
        assert_eq!(
            Vec::from_iter(json(&imported, &records("//r")).lines().skip(1)),
            [
                r##"{"t":{"#text":"a b","#xml":"<t>a <i>b</i></t>"}}"##,
                r##"{"t":{"#text":"c","#xml":"<t><i>c</i></t>"}}"##
            ]
        );
    }
}

#[test]
fn past_the_limit_on_levels_the_rest_is_xml() {
    let nested = |levels| "<a>".repeat(levels) + "1" + &"</a>".repeat(levels);
    let row = |levels| json(&DEFAULT.import(nested(levels)), &records("/a"));
    let within = |value: &str| r#"{"a":"#.repeat(31) + value + &"}".repeat(31) + "\n";
    assert_eq!(row(32), within("1"));
    assert_eq!(row(50_000), within(&format!(r##"{{"#xml":"{}"}}"##, nested(50_000 - 31))));
}

#[test]
fn a_record_must_fit_the_memory() {
    let long = format!("<r><t>{}</t></r>", "x".repeat(2 << 20));
    // Each item has an entry in all 100 columns.
    let names = String::from_iter((0..100).map(|n| format!("<c{n}/>")));
    let sparse = format!("<r><i>{names}</i>{}</r>", "<i/>".repeat(2000));
    for xml in [long, sparse] {
        let write = |imported: Imported| {
            imported.run(&records("/r")).write(&Output::new(OutputFormat::Parquet), Vec::new())
        };
        assert_eq!(write(ALL[1].import(&xml)).unwrap_err().kind(), ErrorKind::Limit);
        assert_eq!(write(DEFAULT.import(&xml)).unwrap().selected(), 1);
    }
}
