//! The random regular path queries of the paper's section 6.2.

/// A document, with the alphabet and the step `R` of the queries on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Downward paths over S, NP, VP and PP.
    Treebank,
    /// Walks to the previous sibling.
    AcgtFlat,
    /// Walks to the previous symbol of the balanced tree.
    AcgtInfix,
}

impl Family {
    /// The labels that the symbols 0 to 3 stand for.
    pub fn alphabet(self) -> [&'static str; 4] {
        match self {
            Self::Treebank => ["S", "NP", "VP", "PP"],
            Self::AcgtFlat | Self::AcgtInfix => ["A", "C", "G", "T"],
        }
    }

    fn step(self) -> &'static str {
        match self {
            Self::Treebank => "FirstChild.NextSibling*",
            Self::AcgtFlat => "invNextSibling",
            Self::AcgtInfix => {
                "(FirstChild.SecondChild*.-hasSecondChild | -hasFirstChild.invFirstChild*.invSecondChild)"
            }
        }
    }
}

/// The regular expression `first.repeated*.last`: three non-empty words over the symbols 0 to 3.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PathQuery {
    pub(crate) first: Vec<u8>,
    pub(crate) repeated: Vec<u8>,
    pub(crate) last: Vec<u8>,
}

impl PathQuery {
    /// `count` random expressions of `size` symbols each. Panics if `size` is less than three.
    pub fn random(size: u32, count: usize, seed: u64) -> Vec<Self> {
        assert!(size >= 3, "each of the three words needs a symbol");
        let mut rng = fastrand::Rng::with_seed(seed ^ (u64::from(size) << 32));
        let draw = |_| {
            // Two different cuts, so that every division into three words is equally likely.
            let one = rng.u32(1..size);
            let other = rng.u32(1..size - 1);
            let (start, end) = if other < one { (other, one) } else { (one, other + 1) };
            let mut word = |length| (0..length).map(|_| rng.u8(..4)).collect();
            Self { first: word(start), repeated: word(end - start), last: word(size - end) }
        };
        (0..count).map(draw).collect()
    }

    /// The query as a rule program, written as in the paper.
    pub fn rules(&self, family: Family) -> String {
        let [first, repeated, last] = [&self.first, &self.repeated, &self.last].map(|word| {
            let test = |&symbol: &u8| format!("Label[{}]", family.alphabet()[usize::from(symbol)]);
            word.iter().map(test).collect::<Vec<_>>().join(".R.")
        });
        format!("let R = {}; QUERY :- V.{first}.(R.{repeated})*.R.{last};", family.step())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_queries_have_their_size_and_no_empty_word() {
        for size in 3..16 {
            for query in PathQuery::random(size, 50, 1) {
                let lengths = [query.first.len(), query.repeated.len(), query.last.len()];
                assert!(!lengths.contains(&0));
                assert_eq!(lengths.iter().sum::<usize>(), size as usize);
            }
        }
    }
}
