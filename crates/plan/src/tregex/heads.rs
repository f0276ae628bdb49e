//! The head child of a phrase, by the rules of Collins (1999), appendix A.
//!
//! A rule is a list of searches, of which the first to find a child decides. That makes it a rank
//! for each category, so one pass over the children is enough.

/// Where a search starts.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Left,
    Right,
}

use Side::{Left, Right};

/// For each category: the side, and the categories that are searched for, one after the other. If
/// none is there, the head is the child at that side. `NX` and `X` are not in Collins's table.
const TABLE: [(&str, Side, &str); 25] = [
    ("ADJP", Left, "NNS QP NN $ ADVP JJ VBN VBG ADJP JJR NP JJS DT FW RBR RBS SBAR RB"),
    ("ADVP", Right, "RB RBR RBS FW ADVP TO CD JJR JJ IN NP JJS NN"),
    ("CONJP", Right, "CC RB IN"),
    ("FRAG", Right, ""),
    ("INTJ", Left, ""),
    ("LST", Right, "LS :"),
    ("NAC", Left, "NN NNS NNP NNPS NP NAC EX $ CD QP PRP VBG JJ JJS JJR ADJP FW"),
    ("NX", Left, ""),
    ("PP", Right, "IN TO VBG VBN RP FW"),
    ("PRN", Left, ""),
    ("PRT", Right, "RP"),
    ("QP", Left, "$ IN NNS NN JJ RB DT CD NCD QP JJR JJS"),
    ("RRC", Right, "VP NP ADVP ADJP PP"),
    ("S", Left, "TO IN VP S SBAR ADJP UCP NP"),
    ("SBAR", Left, "WHNP WHPP WHADVP WHADJP IN DT S SQ SINV SBAR FRAG"),
    ("SBARQ", Left, "SQ S SINV SBARQ FRAG"),
    ("SINV", Left, "VBZ VBD VBP VB MD VP S SINV ADJP NP"),
    ("SQ", Left, "VBZ VBD VBP VB MD VP SQ"),
    ("UCP", Right, ""),
    ("VP", Left, "TO VBD VBN MD VBZ VB VBG VBP VP ADJP NN NNS NP"),
    ("WHADJP", Left, "CC WRB JJ ADJP"),
    ("WHADVP", Right, "CC WRB"),
    ("WHNP", Left, "WDT WP WP$ WHADJP WHPP WHNP"),
    ("WHPP", Right, "IN TO FW"),
    ("X", Right, ""),
];

/// The searches in a noun phrase, each for any of its categories.
const NOUN_PHRASE: [(Side, &str); 5] = [
    (Right, "NN NNP NNPS NNS NX POS JJR"),
    (Left, "NP"),
    (Right, "$ ADJP PRN"),
    (Right, "CD"),
    (Right, "JJ JJS RB QP"),
];

/// The categories of the rules that are no names in XML.
pub const SIGNS: [&str; 5] = ["$", "WP$", ",", ".", ":"];

/// How much a parent wants a child for its head.
#[derive(Clone, Copy)]
pub struct Claim {
    /// The number of the search that finds it, if any does.
    search: Option<u8>,
    side: Side,
    is_conjunction: bool,
    is_punctuation: bool,
}

impl Claim {
    /// Both are basic categories. A word has the empty one.
    pub fn of(parent: &str, child: &str) -> Self {
        let [parent, child] = [parent, child].map(|own| if own == "NML" { "NP" } else { own });
        let mut side = Left;
        let mut search = None;
        if parent == "NP" {
            search = NOUN_PHRASE.iter().position(|(_, any)| any.split(' ').any(|own| own == child));
            side = search.map_or(Right, |search| NOUN_PHRASE[search].0);
        } else if let Some(rule) = TABLE.iter().find(|rule| rule.0 == parent) {
            search = rule.2.split_whitespace().position(|own| own == child);
            side = rule.1;
        }
        Self {
            search: search.map(|search| search as u8),
            side,
            is_conjunction: matches!(child, "CC" | "CONJP"),
            is_punctuation: matches!(child, "," | "." | ":"),
        }
    }

    fn beats(self, earlier: Self) -> bool {
        let [own, other] = [self, earlier].map(|claim| claim.search.unwrap_or(u8::MAX));
        own < other || own == other && self.side == Right
    }
}

/// Takes the children of one phrase from left to right.
#[derive(Default)]
pub struct HeadFinder<T> {
    best: Option<(T, Claim)>,
    /// The child before the last, and the last.
    recent: [Option<(T, Claim)>; 2],
}

impl<T: Copy> HeadFinder<T> {
    pub fn push(&mut self, child: T, claim: Claim) {
        if self.best.is_none_or(|(_, best)| claim.beats(best)) {
            // Of `A and B`, the head is A where the search finds B.
            let head = match self.recent {
                [Some((conjunct, first)), Some((_, between))]
                    if between.is_conjunction
                        && !first.is_punctuation
                        && claim.search.is_some() =>
                {
                    conjunct
                }
                _ => child,
            };
            self.best = Some((head, claim));
        }
        self.recent = [self.recent[1], Some((child, claim))];
    }

    pub fn head(&self) -> Option<T> {
        self.best.map(|(head, _)| head)
    }
}
