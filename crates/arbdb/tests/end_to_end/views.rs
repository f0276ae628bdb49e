//! The page, and the views of what is large or odd.

use arbdb::{Language, Output, OutputFormat, Query, QueryOptions};
use arbdb_testkit::Tree;

use crate::configuration::{self, DEFAULT, Imported, seeds};

/// The text and the notes.
fn shown(imported: &Imported, query: &Query, format: OutputFormat) -> (String, String) {
    let mut bytes = Vec::new();
    let summary = imported.run(query).write(&Output::new(format), &mut bytes).unwrap();
    (String::from_utf8(bytes).unwrap(), summary.notes().collect())
}

#[test]
fn a_page_states_its_cap() {
    let imported = DEFAULT.import("(S (N a) (V b))\n".repeat(1234));
    let (page, notes) = shown(&imported, &Query::compile("//N").unwrap(), OutputFormat::Html);
    assert_eq!(page.matches("<svg").count(), 1000);
    assert!(page.contains("<h1>The first 1,000 of 1,234 matches</h1>"));
    assert!(notes.contains("the first 1,000 of 1,234"), "{notes}");
    assert!(["<script", "src=", "href=", "url("].iter().all(|outside| !page.contains(outside)));
}

#[test]
fn a_tally_has_bars() {
    let imported = DEFAULT.import("(S (N a) (N b) (N b) (N b))");
    let tally = QueryOptions::new().tally(true).sort("value").compile("//N").unwrap();
    let (page, _) = shown(&imported, &tally, OutputFormat::Html);
    assert!(
        ["--count:1", "--count:3", "--largest: 3", "2 rows"].iter().all(|part| page.contains(part))
    );
}

#[test]
fn of_a_huge_sentence_a_part_is_shown() {
    let filler = "<p>x</p>".repeat(6000);
    let imported = DEFAULT.import(format!("<a><s>{filler}<p>the <b>one</b></p></s></a>"));
    let (line, notes) = shown(&imported, &Query::compile("//b").unwrap(), OutputFormat::Kwic);
    assert_eq!(line, "the\tone\t\n");
    assert!(notes.contains("too large"), "{notes}");
    let (line, _) = shown(&imported, &Query::compile("//s").unwrap(), OutputFormat::Kwic);
    assert_eq!(line, format!("\t{}x…\t\n", "x ".repeat(999)));

    let deep = DEFAULT.import(format!("{}x{}", "<a>".repeat(20_000), "</a>".repeat(20_000)));
    for format in [OutputFormat::Tree, OutputFormat::Html] {
        assert!(
            shown(&deep, &Query::compile("/a/a | //text()").unwrap(), format).0.len() < 8 << 20
        );
    }
}

#[test]
fn a_long_sentence_is_cut_around_the_match() {
    let filler = "<p>word</p>".repeat(1000);
    let imported = DEFAULT.import(format!("<a><s>{filler}<q>the <b>one</b></q>{filler}</s></a>"));
    let show = |query, format| shown(&imported, &Query::compile(query).unwrap(), format).0;
    let line = show("//b", OutputFormat::Kwic);
    let lengths: Vec<_> = line.trim_end().split('\t').map(|part| part.chars().count()).collect();
    assert_eq!(lengths, [2000, 3, 2000]);

    let drawing = show("//b", OutputFormat::Tree);
    let part = ["  q", "  ├─the", "* └─b  one", "  … only this part of the sentence is drawn", ""];
    assert_eq!(Vec::from_iter(drawing.lines().skip(1)), part);
    assert_eq!(show("//s", OutputFormat::Tree).matches("\n* ").count(), 500);

    let page = show("//b", OutputFormat::Html);
    assert_eq!(page.matches("<text").count(), 4);
    assert!(page.contains("Only this part") && page.matches("word ").count() < 170, "{page}");
    assert!(show("//s", OutputFormat::Html).contains("too large to draw"));
}

/// A sentence of CoNLL-U in which the first word is the head of all the others.
fn flat_sentence(words: usize) -> Imported {
    let line = |id| format!("{id}\tword\t_\tX\t_\t_\t{}\tr{id}\t_\t_\n", usize::from(id > 1));
    DEFAULT.import((1..=words).map(line).collect::<String>())
}

#[test]
fn of_very_many_words_those_near_the_match_get_lines() {
    let query = Query::compile("//X[@id = 900]").unwrap();
    let (drawing, _) = shown(&flat_sentence(1500), &query, OutputFormat::Tree);
    let ids =
        drawing.lines().filter_map(|line| line.get(1..)?.split_whitespace().next()?.parse().ok());
    assert_eq!(Vec::<u32>::from_iter(ids), Vec::from_iter(650..1150));
}

#[test]
fn edges_are_elbows_and_a_label_is_near_its_dependent() {
    let query = Query::compile("/*/*").unwrap();
    let (page, _) = shown(&DEFAULT.import("(S (A a) (B b))"), &query, OutputFormat::Html);
    assert!(page.contains("M30 30v8H19V47"), "{page}");

    let (page, _) = shown(&flat_sentence(40), &query, OutputFormat::Html);
    let texts = page.split("<text x=\"").skip(1);
    let xs: Vec<usize> =
        texts.map(|text| text.split('"').next().unwrap().parse().unwrap()).collect();
    let [.., relation, form, _] = xs[..] else { panic!("{page}") };
    assert!(form > 1500 && form - relation < 60, "{relation} and {form}");
}

#[test]
fn on_a_terminal_the_heading_is_wrapped_between_words() {
    let imported = DEFAULT.import("(S (A one two three) (N four five) (A six seven))");
    let output = Output::new(OutputFormat::Tree).terminal(20);
    let drawing = imported.text(&Query::compile("//N").unwrap(), &output);
    assert!(drawing.starts_with("one two three [four\nfive] six seven\n  S\n"), "{drawing}");
}

/// The picture is the page's, with the rules that it needs, on paper of its own.
#[test]
fn the_picture_in_the_docs_is_what_the_page_draws() {
    let read =
        |path| std::fs::read_to_string(format!("{}/../../{path}", env!("CARGO_MANIFEST_DIR")));
    let imported = DEFAULT.import(read("datasets/samples/sentences.ptb").unwrap());
    let query = QueryOptions::new().language(Language::Tregex).compile("NP < PP > VP").unwrap();
    let (page, _) = shown(&imported, &query, OutputFormat::Html);
    let selectors = [":root", "@media (prefers", "svg", "rect", "path", "text", ".tag"];
    let rules = page.lines().filter(|line| selectors.iter().any(|own| line.starts_with(own)));
    let rules: String = rules.flat_map(|rule| [rule, "\n"]).collect();
    let drawing = page.split_once("<svg").unwrap().1.split_once("</svg>").unwrap().0;
    let (attributes, shapes) = drawing.split_once('>').unwrap();
    let picture = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\"{attributes}>\n<style>\n{rules}\
         svg {{ font-family: system-ui, sans-serif }}\n</style>\n\
         <rect width=\"100%\" height=\"100%\" rx=\"6\" style=\"fill: var(--paper)\"/>\n{shapes}\n</svg>\n"
    );
    if read("docs/tree.svg").ok().as_ref() != Some(&picture) {
        let fresh = concat!(env!("CARGO_TARGET_TMPDIR"), "/tree.svg");
        std::fs::write(fresh, picture).unwrap();
        panic!("docs/tree.svg is out of date; copy {fresh} there");
    }
}

/// Whatever the node, its line has the text of its sentence, and an element's own in the middle.
#[test]
fn every_node_of_random_documents_is_shown() {
    let solid = |text: &str| text.split_ascii_whitespace().collect::<String>();
    for seed in 0..seeds() {
        let configuration = configuration::ALL[seed as usize % configuration::ALL.len()];
        let imported = configuration.import(&Tree::random(seed, 1, 40).to_xml()[0]);
        let all = Query::compile("/ | //node() | //@*").unwrap();
        let count = imported.count(&all) as usize;
        assert_eq!(shown(&imported, &all, OutputFormat::Html).0.matches("<svg").count(), count);
        assert!(shown(&imported, &all, OutputFormat::Tree).0.matches("\n* ").count() >= count);

        let nodes = "/*//* | /*//text()";
        let lines = shown(&imported, &Query::compile(nodes).unwrap(), OutputFormat::Kwic).0;
        let sentence = "normalize-space(ancestor-or-self::node()[last() - 2])";
        let fields = QueryOptions::new().field("own", "normalize-space()").field("all", sentence);
        let table = imported
            .text(&fields.compile(nodes).unwrap(), &Output::new(OutputFormat::Tsv).raw_cells(true));
        let ours = lines.lines().map(|line| [line.split('\t').nth(1).unwrap(), line].map(solid));
        let expected = table
            .lines()
            .skip(1)
            .map(|row| <[_; 2]>::from(row.split_once('\t').unwrap()).map(solid));
        assert_eq!(Vec::from_iter(ours), Vec::from_iter(expected));
    }
}
