//! No small limits, and a refusal past the large ones.

use arbdb_base::{ErrorKind, Resources};
use arbdb_input::{Options, import_temporary};

use crate::support::*;

fn nodes(source: String) -> u64 {
    let (store, report) = load(bytes(source), &Options::default()).unwrap();
    store.verify(&threads(2)).unwrap();
    report.nodes
}

#[test]
fn a_million_levels() {
    assert_eq!(nodes("<a>".repeat(1_000_000) + &"</a>".repeat(1_000_000)), 1_000_001);
    assert_eq!(nodes("(A ".repeat(1_000_000) + &")".repeat(1_000_000)), 1_000_002);
}

#[test]
fn a_hundred_thousand_names() {
    assert_eq!(
        nodes(format!("<a>{}</a>", (0..100_000).map(|n| format!("<n{n}/>")).collect::<String>())),
        100_002
    );
    // Threads forget their names when slices bring a few each, and give up when one has them all.
    let source = format!("<a>{}</a>", (0..40_000).map(|n| format!("<n{n}/>")).collect::<String>());
    let expected: Vec<_> = (0..40_000).map(|n| format!("n{n}()")).collect();
    for slice_size in [10_000, 120_000] {
        let store = load(bytes(&source), &Options { slice_size, ..Options::default() }).unwrap().0;
        assert!(show(&store) == format!("a({})", expected.join(" ")));
    }
}

#[test]
fn values_longer_than_any_buffer() {
    let (long, blank) = ("ACGT]-é".repeat(3 << 20), " ".repeat(3 << 20));
    let source =
        format!("<a>{long}<!--{long}--><![CDATA[{long}]]><?p {long}?>{blank}<b/>{blank}x</a>");
    let store =
        load(bytes(source), &Options { strip_whitespace: true, ..Options::default() }).unwrap().0;
    assert!(show(&store) == format!("a('{long}' !{long} '{long}' ?p={long} b() '{blank}x')"));
}

#[test]
fn a_start_tag_may_take_a_quarter_of_the_memory() {
    let value = "x".repeat(24 << 20);
    let source = [bytes(format!("<a><b c='{value}&amp;' d='1'/>{value}</a>"))];
    let import = |memory| {
        import_temporary(&source, &Options::default(), &Resources { memory, ..threads(2) })
    };
    assert!(show(&import(100 << 20).unwrap().0) == format!("a(b(@c={value}& @d=1) '{value}')"));
    assert_says(&import(80 << 20).err().unwrap(), "20 MiB, or is never closed; --memory");
}

#[test]
fn the_documented_limits_are_enforced() {
    let attributes =
        |count| format!("<a{}/>", (0..count).map(|n| format!(" b{n}=''")).collect::<String>());
    assert_eq!(nodes(attributes(100_000)), 100_002);
    assert_eq!(nodes(format!("<{}/>", "a".repeat(16 << 10))), 2);
    let chain: String = (0..41).map(|n| format!("<!ENTITY e{n} '&e{};'>", n + 1)).collect();
    for source in [
        attributes(100_001),
        format!("<{}/>", "a".repeat((16 << 10) + 1)),
        format!("({} x)", "a".repeat((16 << 10) + 1)),
        format!("<a b='{}'/>", "x".repeat(66 << 20)),
        format!("<!DOCTYPE a [<!--{}-->]><a/>", "x".repeat(18 << 20)),
        format!("<!DOCTYPE a [{chain}]><a>&e0;</a>"),
        format!("<!DOCTYPE a [<!ELEMENT a {}b{}>]><a/>", "(".repeat(101), ")".repeat(101)),
    ] {
        let error = load(bytes(source), &Options::default()).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    }
}
