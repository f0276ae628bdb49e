//! Validity on random DTDs and documents, against a plain matcher.

use std::collections::BTreeSet;

use arbdb::{ImportOptions, ReportOptions};
use fastrand::Rng;

use crate::configuration::{ALL, seeds};

/// The last is never declared.
const NAMES: [&str; 5] = ["a", "b", "c", "d", "x"];
const DECLARED: usize = 4;

enum Model {
    Name(usize),
    Sequence(Vec<Model>),
    Choice(Vec<Model>),
    Repeat(Box<Model>, char),
}

impl Model {
    fn random(rng: &mut Rng, depth: u32) -> Self {
        let parts =
            |rng: &mut Rng| (0..rng.u32(2..4)).map(|_| Self::random(rng, depth - 1)).collect();
        match if depth == 0 { 0 } else { rng.u32(..5) } {
            0 => Self::Name(rng.usize(..DECLARED)),
            1 => Self::Sequence(parts(rng)),
            2 => Self::Choice(parts(rng)),
            _ => Self::Repeat(Self::random(rng, depth - 1).into(), ['?', '*', '+'][rng.usize(..3)]),
        }
    }

    fn text(&self) -> String {
        let group = |parts: &[Self], sign| {
            format!("({})", parts.iter().map(Self::text).collect::<Vec<_>>().join(sign))
        };
        match self {
            Self::Name(name) => NAMES[*name].into(),
            Self::Sequence(parts) => group(parts, ","),
            Self::Choice(parts) => group(parts, "|"),
            Self::Repeat(body, sign) => format!("({}){sign}", body.text()),
        }
    }

    fn sample(&self, rng: &mut Rng) -> Vec<usize> {
        match self {
            Self::Name(name) => vec![*name],
            Self::Sequence(parts) => parts.iter().flat_map(|part| part.sample(rng)).collect(),
            Self::Choice(parts) => parts[rng.usize(..parts.len())].sample(rng),
            Self::Repeat(body, _) => (0..rng.u32(..3)).flat_map(|_| body.sample(rng)).collect(),
        }
    }

    /// Where in `word` a match can end that begins at one of `starts`.
    fn ends(&self, word: &[usize], starts: BTreeSet<usize>) -> BTreeSet<usize> {
        match self {
            Self::Name(name) => {
                starts.iter().filter(|&&at| word.get(at) == Some(name)).map(|at| at + 1).collect()
            }
            Self::Sequence(parts) => parts.iter().fold(starts, |at, part| part.ends(word, at)),
            Self::Choice(parts) => {
                parts.iter().flat_map(|part| part.ends(word, starts.clone())).collect()
            }
            Self::Repeat(body, sign) => {
                let mut ends = body.ends(word, starts.clone());
                for _ in word.iter().filter(|_| *sign != '?') {
                    ends.extend(body.ends(word, ends.clone()));
                }
                if *sign == '+' { ends } else { &ends | &starts }
            }
        }
    }
}

enum Content {
    Empty,
    Any,
    /// Text, and the names before this one.
    Mixed(usize),
    Children(Model),
}

struct Declaration {
    content: Content,
    needs_kind: bool,
}

fn random_dtd(rng: &mut Rng) -> (Vec<Declaration>, String) {
    let (mut declarations, mut text) = (Vec::new(), String::new());
    for name in &NAMES[..DECLARED] {
        let (model, mixed, needs_kind) = (Model::random(rng, 3), rng.usize(..4), rng.u32(..4) == 0);
        let (written, content) = match rng.u32(..8) {
            0 => ("EMPTY".into(), Content::Empty),
            1 => ("ANY".into(), Content::Any),
            2 => (
                format!("({})*", [&["#PCDATA"], &NAMES[..mixed]].concat().join("|")),
                Content::Mixed(mixed),
            ),
            _ => (format!("({})", model.text()), Content::Children(model)),
        };
        let presence = if needs_kind { "#REQUIRED" } else { "'p'" };
        text += &format!(
            "<!ELEMENT {name} {written}>
             <!ATTLIST {name} id ID #IMPLIED to IDREFS #IMPLIED kind (p|q) {presence}>"
        );
        declarations.push(Declaration { content, needs_kind });
    }
    (declarations, text)
}

/// What is known of an element once it is written.
#[derive(Default)]
struct Element {
    path: String,
    offends: bool,
    id: Option<u32>,
    references: Vec<u32>,
}

struct Document<'a> {
    dtd: &'a [Declaration],
    rng: &'a mut Rng,
    text: String,
    elements: Vec<Element>,
}

impl Document<'_> {
    fn rarely(&mut self) -> bool {
        self.rng.u32(..12) == 0
    }

    fn start_tag(&mut self, name: usize, path: &str) {
        let mut element = Element { path: path.into(), ..Element::default() };
        self.text += &format!("<{}", NAMES[name]);
        if self.rng.u32(..3) == 0 {
            self.text += &format!(" id=' i{}'", element.id.insert(self.rng.u32(..12)));
        }
        if self.rarely() {
            element.references = vec![self.rng.u32(..12), self.rng.u32(..12)];
            self.text += &format!(" to='i{}  i{}'", element.references[0], element.references[1]);
        }
        let needs_kind = self.dtd.get(name).is_some_and(|declaration| declaration.needs_kind);
        let (attribute, offends) = match self.rng.u32(..40) {
            0 => (" kind='r'", true),
            1 => (" kind='p' other=''", true),
            2 => (" kind='p' xmlns:n='urn:n'", true),
            3..20 if !needs_kind || self.rarely() => ("", needs_kind),
            _ => (" kind='q '", false),
        };
        self.text += &format!("{attribute}>");
        // The attributes of an undeclared element have no types.
        let undeclared = Element { path: path.into(), offends: true, ..Element::default() };
        self.elements.push(if name < DECLARED {
            Element { offends, ..element }
        } else {
            undeclared
        });
    }

    fn element(&mut self, name: usize, path: &str, depth: u32) {
        let index = self.elements.len();
        self.start_tag(name, path);
        let content = self.dtd.get(name).map_or(&Content::Any, |declaration| &declaration.content);
        let mut word = match content {
            _ if depth == 0 || index > 60 => Vec::new(),
            Content::Empty => Vec::new(),
            Content::Children(model) => model.sample(self.rng),
            _ => (0..self.rng.u32(..3)).map(|_| self.rng.usize(..DECLARED)).collect(),
        };
        if depth > 0 && self.rarely() {
            word.insert(self.rng.usize(..=word.len()), self.rng.usize(..NAMES.len()));
        }
        let (start, mut has_text) = (self.text.len(), false);
        for at in 0..=word.len() {
            let fillers = ["\n ", " \t\n\n", "<!---->", "<?p?>", "t", "&#32;", "<![CDATA[]]>"];
            let choice = self.rng.usize(..40);
            let choice = if choice < fillers.len() { choice } else { choice - 7 };
            if let Some(filler) = fillers.get(choice).filter(|_| choice < 4 || self.rng.bool()) {
                self.text += filler;
                has_text |= choice >= 4;
            }
            if let Some(&child) = word.get(at) {
                let position = word[..=at].iter().filter(|&&other| other == child).count();
                self.element(child, &format!("{path}/{}[{position}]", NAMES[child]), depth - 1);
            }
        }
        self.elements[index].offends |= match content {
            Content::Empty => self.text.len() > start,
            Content::Any => false,
            Content::Mixed(names) => word.iter().any(|child| child >= names),
            Content::Children(model) => {
                has_text || !model.ends(&word, [0].into()).contains(&word.len())
            }
        };
        self.text += &format!("</{}>", NAMES[name]);
    }

    fn offenders(&self) -> impl Iterator<Item = &str> {
        let first = |id: u32| self.elements.iter().position(|element| element.id == Some(id));
        self.elements.iter().enumerate().filter_map(move |(index, element)| {
            let repeats = element.id.is_some_and(|id| first(id) != Some(index));
            let dangles = element.references.iter().any(|&id| first(id).is_none());
            (element.offends || repeats || dangles).then_some(element.path.as_str())
        })
    }
}

#[test]
fn the_offenders_are_those_of_a_plain_matcher() {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut elements, mut offenders) = (folder.path().join("given.dtd"), 0, 0);
    for seed in 0..2 * seeds() {
        let mut rng = Rng::with_seed(seed);
        // A third of the collections are imported without their DTD, which then comes as a file.
        let is_given = seed % 3 == 0;
        let dtds: Vec<_> =
            (0..if is_given { 1 } else { 3 }).map(|_| random_dtd(&mut rng)).collect();
        std::fs::write(&file, &dtds[0].1).unwrap();
        let (mut texts, mut expected) = (Vec::new(), Vec::new());
        for number in 1..=rng.u32(2..6) {
            let (dtd, declarations) = &dtds[rng.usize(..dtds.len())];
            let text =
                if is_given { String::new() } else { format!("<!DOCTYPE a [{declarations}]>") };
            let mut document = Document { dtd, rng: &mut rng, text, elements: Vec::new() };
            document.element(0, "/a[1]", 3);
            expected.extend(document.offenders().map(|path| format!("{path} doc{number})")));
            elements += document.elements.len();
            texts.push(document.text + "<!---->");
        }
        offenders += expected.len();
        for configuration in ALL {
            let database =
                configuration.import_with(&texts, ImportOptions::new()).unwrap().database;
            let mut out = Vec::new();
            let valid = database
                .validate(is_given.then_some(&file), &ReportOptions::new(), &mut out)
                .unwrap();
            let out = String::from_utf8(out).unwrap();
            let ends = |line: &str| {
                format!("{} {}", line.split(':').next().unwrap(), line.rsplit(' ').next().unwrap())
            };
            let found: Vec<_> = out.lines().map(ends).collect();
            assert_eq!(found, expected, "seed {seed}, {configuration:?}\n{texts:#?}\n{out}");
            assert_eq!(valid, expected.is_empty());
        }
    }
    assert!((elements / 5..elements * 4 / 5).contains(&offenders), "{offenders} of {elements}");
}
