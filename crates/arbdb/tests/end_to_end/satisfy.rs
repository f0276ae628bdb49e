//! Satisfiability, against the enumeration of all small documents and on chosen cases.

use std::io;

use arbdb::{
    Cancel, Constraints, Database, ErrorKind, ReportOptions, Satisfiability, SatisfyOptions,
    Settings,
};
use fastrand::Rng;

/// In elements and attributes.
const SMALL: usize = 4;
const ROUNDS: usize = 300;

const DTDS: [&str; 6] = [
    "",
    "<!ELEMENT a (a?, b, b?)> <!ELEMENT b (#PCDATA)> <!ATTLIST b k CDATA #IMPLIED>",
    "<!ELEMENT a ((b, a) | b* | (a, a))> <!ELEMENT b EMPTY> <!ATTLIST b k (x|y) #REQUIRED>
     <!ATTLIST a k CDATA #FIXED 'x'>",
    "<!ELEMENT a (a | b)*> <!ELEMENT b EMPTY> <!ATTLIST a k ID #IMPLIED>
     <!ATTLIST b r IDREF #REQUIRED>",
    "<!ELEMENT a (b?, b?)> <!ELEMENT b (#PCDATA | a)*> <!ATTLIST a k ID #IMPLIED r (x|y) #IMPLIED>
     <!ATTLIST b r IDREFS #IMPLIED k NMTOKEN #IMPLIED>",
    "<!ELEMENT a (b | a+)?> <!ELEMENT b ANY> <!ATTLIST a k ID #IMPLIED>
     <!ATTLIST b r IDREF #FIXED 'y'>",
];

/// A node of a document or of a pattern. A list of them is in document order.
#[derive(Clone)]
struct Node {
    name: &'static str,
    parent: Option<usize>,
    /// In a document its own text, and in a pattern `//` for a descendant edge.
    text: &'static str,
}

fn is_attribute(node: &Node) -> bool {
    node.name.starts_with('@')
}

fn children(nodes: &[Node], parent: usize) -> impl Iterator<Item = usize> {
    (0..nodes.len()).filter(move |&child| nodes[child].parent == Some(parent))
}

fn upwards(nodes: &[Node], node: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(node), |&node| nodes[node].parent)
}

fn value(nodes: &[Node], node: usize) -> String {
    let elements = children(nodes, node).filter(|&child| !is_attribute(&nodes[child]));
    elements.fold(nodes[node].text.into(), |text, child| text + &value(nodes, child))
}

fn xml(nodes: &[Node], node: usize) -> String {
    let Node { name, text, .. } = nodes[node];
    if let Some(name) = name.strip_prefix('@') {
        return format!(" {name}='{text}'");
    }
    let part = |attributes: bool| -> String {
        let chosen = children(nodes, node).filter(|&own| is_attribute(&nodes[own]) == attributes);
        chosen.map(|child| xml(nodes, child)).collect()
    };
    format!("<{name}{}>{text}{}</{name}>", part(true), part(false))
}

/// Those with the root `a`, over two names of each kind and two values.
fn documents() -> Vec<Vec<Node>> {
    let mut all = ["", "x"].map(|text| vec![Node { name: "a", parent: None, text }]).to_vec();
    let mut next = 0;
    while all[next].len() < SMALL {
        let nodes = all[next].clone();
        let last = &nodes[nodes.len() - 1];
        for parent in upwards(&nodes, nodes.len() - 1).filter(|&own| !is_attribute(&nodes[own])) {
            let mut choices = vec![("a", ""), ("a", "x"), ("b", ""), ("b", "x"), ("b", "y")];
            if parent == nodes.len() - 1 {
                choices.extend([("@k", "x"), ("@k", "y")]);
            }
            if parent == nodes.len() - 1 || last.name == "@k" && last.parent == Some(parent) {
                choices.extend([("@r", "x"), ("@r", "y")]);
            }
            for (name, text) in choices {
                all.push([&nodes[..], &[Node { name, parent: Some(parent), text }]].concat());
            }
        }
        next += 1;
    }
    all
}

struct Pattern {
    rooted: bool,
    nodes: Vec<Node>,
    comparisons: Vec<(usize, usize, bool)>,
}

impl Pattern {
    fn random(rng: &mut Rng) -> Self {
        let mut nodes =
            vec![Node { name: ["a", "b", "*"][rng.usize(..3)], parent: None, text: "" }];
        for _ in 0..rng.usize(..4) {
            let open = upwards(&nodes, nodes.len() - 1).filter(|&own| !is_attribute(&nodes[own]));
            let parent = rng.choice(open.collect::<Vec<_>>());
            let name = ["a", "b", "b", "*", "@k", "@k", "@r", "@*"][rng.usize(..8)];
            nodes.push(Node { name, parent, text: ["", "//"][rng.usize(..2)] });
        }
        let (count, comparisons) = (nodes.len(), rng.usize(..3));
        let comparisons =
            (0..comparisons).map(|_| (rng.usize(..count), rng.usize(..count), rng.bool()));
        let comparisons = comparisons.filter(|(left, right, _)| left != right).collect();
        Self { rooted: rng.u8(..4) == 0, nodes, comparisons }
    }

    fn text(&self) -> String {
        fn tree(nodes: &[Node], node: usize) -> String {
            let below: Vec<_> = children(nodes, node).map(|child| tree(nodes, child)).collect();
            let own = format!("{}{} $v{node}", nodes[node].text, nodes[node].name);
            if below.is_empty() { own } else { format!("{own}({})", below.join(", ")) }
        }
        let mut text = format!("{}{}", if self.rooted { "/" } else { "" }, tree(&self.nodes, 0));
        for (index, &(left, right, equal)) in self.comparisons.iter().enumerate() {
            let (before, sign) =
                (if index == 0 { " where" } else { "," }, if equal { "" } else { "!" });
            text += &format!("{before} $v{left} {sign}= $v{right}");
        }
        text
    }

    /// Whether `images` extends to a witness.
    fn matches(&self, document: &[Node], images: &[usize]) -> bool {
        let Some(node) = self.nodes.get(images.len()) else {
            let value = |node: usize| value(document, images[node]);
            return self.comparisons.iter().all(|&(u, v, equal)| (value(u) == value(v)) == equal);
        };
        let contains = |top, node| upwards(document, node).any(|own| own == top);
        (0..document.len()).any(|image| {
            let is_apart = |(other, &there): (&Node, &usize)| {
                let are_loose = other.parent == node.parent && [other.text, node.text] == ["//"; 2];
                there != image && !(are_loose && (contains(there, image) || contains(image, there)))
            };
            is_attribute(node) == is_attribute(&document[image])
                && (node.name.ends_with('*') || node.name == document[image].name)
                && match node.parent {
                    None => !self.rooted || image == 0,
                    Some(parent) if node.text == "//" => contains(images[parent], image),
                    Some(parent) => document[image].parent == Some(images[parent]),
                }
                && self.nodes.iter().zip(images).all(is_apart)
                && self.matches(document, &[images, &[image]].concat())
        })
    }
}

fn answer(dtd: &str, text: &str, options: SatisfyOptions) -> Satisfiability {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, dtd).unwrap();
    let options = if dtd.is_empty() { options } else { options.dtd(file.path()) };
    let constraints = Constraints::compile(text).unwrap();
    constraints.satisfy(&options.root("a"), &Settings::new().threads(1)).unwrap()
}

#[test]
fn agrees_with_all_small_documents() {
    let (all, mut rng) = (documents(), Rng::with_seed(7));
    for dtd in DTDS {
        let is_valid = |nodes: &&Vec<Node>| {
            let text = format!("<!DOCTYPE a [{dtd}]>{}", xml(nodes, 0));
            let database = Database::from_bytes(text).unwrap();
            // A default would add a node that the list lacks.
            let count = |label: &arbdb::LabelCount| {
                u64::from(label.kind() == arbdb::NodeKind::Attribute) * label.count()
            };
            let attributes: u64 = database.labels().unwrap().iter().map(count).sum();
            attributes == nodes.iter().filter(|node| is_attribute(node)).count() as u64
                && database.validate(None, &ReportOptions::new(), io::sink()).unwrap()
        };
        let valid: Vec<_> = all.iter().filter(|nodes| dtd.is_empty() || is_valid(nodes)).collect();
        let (mut small, mut refuted) = (0, 0);
        for _ in 0..ROUNDS {
            let patterns = [(); 3].map(|()| Pattern::random(&mut rng));
            type Meaning = fn([bool; 3]) -> bool;
            let formulas: [(&str, Meaning); 7] = [
                ("p", |[p, _, _]| p),
                ("p and q", |[p, q, _]| p && q),
                ("p and (q or r)", |[p, q, r]| p && (q || r)),
                ("p and not q", |[p, q, _]| p && !q),
                ("p and not (q or r)", |[p, q, r]| p && !(q || r)),
                ("not p and not q", |[p, q, _]| !p && !q),
                ("(p or q) and not (p and r)", |[p, q, r]| (p || q) && !(p && r)),
            ];
            let (formula, meaning) = formulas[rng.usize(..formulas.len())];
            let [p, q, r] = patterns.each_ref().map(Pattern::text);
            let text =
                format!("pattern p = {p}; pattern q = {q}; pattern r = {r}; assert x: {formula};");
            let example = valid
                .iter()
                .find(|nodes| meaning(patterns.each_ref().map(|own| own.matches(nodes, &[]))))
                .map(|nodes| xml(nodes, 0));
            let is_exact = !formula.contains("not")
                && patterns.iter().all(|own| {
                    let mut compared = own.comparisons.iter().flat_map(|&(u, v, _)| [u, v]);
                    compared.all(|node| is_attribute(&own.nodes[node]))
                });
            let bound = if is_exact { 0 } else { SMALL };
            match answer(dtd, &text, SatisfyOptions::new().max_nodes(bound)) {
                // It has been rechecked, and may be larger than any of the list.
                Satisfiability::Example(_) => small += usize::from(example.is_some()),
                Satisfiability::Unsatisfiable => {
                    assert_eq!(example, None, "{dtd}\n{text}");
                    refuted += 1;
                }
                Satisfiability::Unknown { nodes, .. } => {
                    assert_eq!((example, is_exact, nodes), (None, false, SMALL), "{dtd}\n{text}");
                }
            }
        }
        assert!(small > ROUNDS / 20 && refuted > ROUNDS / 20, "{dtd}: {small}, {refuted}");
    }
}

/// Whether all of `patterns` can hold, those after `!` negated, if that is known.
fn decide(dtd: &str, patterns: &[&str], options: SatisfyOptions) -> Option<bool> {
    let statement = |(index, pattern): (usize, &&str)| {
        let (sign, pattern) =
            pattern.strip_prefix('!').map_or(("", *pattern), |rest| ("not", rest));
        format!("pattern p{index} = {pattern}; assert a{index}: {sign} p{index};")
    };
    match answer(dtd, &patterns.iter().enumerate().map(statement).collect::<String>(), options) {
        Satisfiability::Example(_) => Some(true),
        Satisfiability::Unsatisfiable => Some(false),
        Satisfiability::Unknown { .. } => None,
    }
}

#[test]
fn needs_no_bounds_for_positive_patterns_and_easy_implications() {
    let chain: String = (0..30).map(|n| format!("<!ELEMENT e{n} (e{}?)>", n + 1)).collect();
    let chain = format!("<!ELEMENT a (e0, e0)> {chain} <!ELEMENT e30 (#PCDATA)>");
    let counted = "<!ELEMENT a ((b, b?) | c)> <!ELEMENT b (c | d)> <!ELEMENT c EMPTY>
        <!ELEMENT d (#PCDATA)> <!ATTLIST d k (x|y) #REQUIRED>";
    let linked = "<!ELEMENT a (b?, c*)> <!ELEMENT b EMPTY> <!ELEMENT c EMPTY>
        <!ATTLIST b k ID #IMPLIED> <!ATTLIST c r IDREF #REQUIRED s IDREFS #IMPLIED>";
    let prefixed = "<!ELEMENT a (p:b)> <!ELEMENT p:b EMPTY>
        <!ATTLIST a xmlns:p CDATA #FIXED 'urn:p' t CDATA #FIXED '&lt;\"&amp;&#9;'>";
    let wide = format!("a({})", ["//b(c)"; 12].join(", "));
    let cases: &[(&str, &[&str], bool)] = &[
        (&chain, &["a(//e30 $x, //e30 $y) where $x != $y"], true),
        (&chain, &["a(//e30, //e20, //e10)"], false),
        (counted, &["a(//c)", "a(//d)", "b(c)", "a(b, b)"], true),
        (counted, &["a(//d, //d)", "b(c)"], false),
        (counted, &["a(c)", "d"], false),
        (counted, &["a(//c $x, //c $y) where $x != $y"], false),
        (counted, &["a(//c $x, //d $y) where $x = $y"], true),
        (counted, &["a(//c $x, //@k $y) where $x = $y"], false),
        (counted, &["d $x(@k $y) where $x = $y"], true),
        (counted, &["d", "!d(@k)"], false),
        (linked, &["a(//@r $x, //@r $y) where $x = $y"], true),
        (linked, &["a(//@r $x, //@r $y) where $x != $y"], false),
        (linked, &["a(//@s $x, //@s $y) where $x != $y"], true),
        (linked, &["c", "!b"], false),
        (prefixed, &["p:*"], true),
        (prefixed, &["@xmlns:p"], false),
        ("<!ELEMENT a (a)>", &["a"], false),
        ("", &["a(@k, @k)"], false),
        ("", &["p:b(@*, @*, @q:*, @xml:lang)"], true),
        ("", &["a(b $x, b $y, b $z) where $x = $y, $y = $z, $x != $z"], false),
        (
            "",
            &["a(b(@k $x), b(@k $y, c)) where $x = $y", "!*(//@k $x, //@k $y) where $x = $y"],
            false,
        ),
        ("", &["b", "!/b", "!*(b)"], false),
        ("", &[&wide, "!b(//c)"], false),
        ("", &[&wide, "!a(b)"], true),
    ];
    for &(dtd, patterns, expected) in cases {
        let options = SatisfyOptions::new().max_depth(1).max_nodes(1);
        assert_eq!(decide(dtd, patterns, options), Some(expected), "{dtd} {patterns:?}");
    }
}

#[test]
fn searches_within_the_bounds() {
    let dtd = "<!ELEMENT a (b | c)> <!ELEMENT b EMPTY> <!ELEMENT c (d)> <!ELEMENT d (#PCDATA)>";
    let options = SatisfyOptions::new;
    assert_eq!(decide(dtd, &["!b"], options()), Some(true));
    assert_eq!(decide(dtd, &["!b"], options().max_depth(3).max_nodes(3)), Some(true));
    assert_eq!(decide(dtd, &["!b"], options().max_depth(2)), None);
    assert_eq!(decide(dtd, &["!b"], options().max_nodes(2)), None);
    let joined = "/a(b $s(c $x, c $y), @k $t) where $s = $t, $x != $y, $x != $s, $y != $s";
    assert_eq!(decide("", &[joined], options()), Some(true));
}

#[test]
fn refuses_and_stops() {
    let constraints = Constraints::compile("pattern p = a; assert x: p;").unwrap();
    let kind = |options, settings| constraints.satisfy(&options, &settings).unwrap_err().kind();
    assert_eq!(kind(SatisfyOptions::new().root("<"), Settings::new()), ErrorKind::Usage);
    assert_eq!(kind(SatisfyOptions::new().max_nodes(201), Settings::new()), ErrorKind::Usage);
    let cancel = Cancel::new();
    cancel.cancel();
    assert_eq!(kind(SatisfyOptions::new(), Settings::new().cancel(cancel)), ErrorKind::Cancelled);
}
