//! Propositional Horn programs: LTUR (Minoux 1988) and contraction (Koch 2003, section 4.1).

use std::collections::VecDeque;

use smallvec::SmallVec;

/// A proposition.
pub type Atom = u32;
/// A sorted conjunction.
pub type Body = SmallVec<[Atom; 4]>;

struct Clause {
    head: Atom,
    body: Body,
    /// How many atoms of the body are not yet facts.
    missing: usize,
}

/// A program that is solved many times, each time with a few more clauses and other facts. A
/// solution costs only as much as the part of the program that it reaches.
pub struct Horn {
    clauses: Vec<Clause>,
    /// For each atom, the clauses whose body has it.
    uses: Vec<Vec<u32>>,
    facts: Vec<bool>,
    /// The facts, in the order found. The first `propagated` have been counted in `missing`.
    found: Vec<Atom>,
    propagated: usize,
    /// For each atom that is no fact, the minimal sets of assumptions from which it follows.
    conditions: Vec<Vec<Body>>,
    conditional: Vec<Atom>,
    /// Scratch: conditions that are not yet unfolded.
    news: VecDeque<(Atom, Body)>,
}

impl Horn {
    pub fn new(atoms: usize) -> Self {
        Self {
            clauses: Vec::new(),
            uses: vec![Vec::new(); atoms],
            facts: vec![false; atoms],
            found: Vec::new(),
            propagated: 0,
            conditions: vec![Vec::new(); atoms],
            conditional: Vec::new(),
            news: VecDeque::new(),
        }
    }

    /// The number of clauses that have a body.
    pub fn clauses(&self) -> usize {
        self.clauses.len()
    }

    /// Adds `head ← body`, before [`ltur`](Self::ltur).
    pub fn add(&mut self, head: Atom, body: impl IntoIterator<Item = Atom>) {
        let mut body: Body = body.into_iter().collect();
        body.dedup();
        if body.is_empty() {
            return self.establish(head);
        }
        body.iter().for_each(|&atom| self.uses[atom as usize].push(self.clauses.len() as u32));
        self.clauses.push(Clause { head, missing: body.len(), body });
    }

    fn establish(&mut self, atom: Atom) {
        if !std::mem::replace(&mut self.facts[atom as usize], true) {
            self.found.push(atom);
        }
    }

    /// Derives every fact, in linear time.
    pub fn ltur(&mut self) {
        while let Some(&atom) = self.found.get(self.propagated) {
            self.propagated += 1;
            for index in 0..self.uses[atom as usize].len() {
                let clause = &mut self.clauses[self.uses[atom as usize][index] as usize];
                clause.missing -= 1;
                if let Clause { head, missing: 0, .. } = *clause {
                    self.establish(head);
                }
            }
        }
    }

    pub fn is_fact(&self, atom: Atom) -> bool {
        self.facts[atom as usize]
    }

    /// Unfolds the clauses that LTUR left until their bodies hold only `assumable` atoms, and
    /// keeps the minimal bodies that are `possible`. Gives up, with `None`, after `steps` steps.
    pub(crate) fn contract(
        &mut self,
        assumable: &[Atom],
        possible: impl Fn(&[Atom]) -> bool,
        mut steps: usize,
    ) -> Option<()> {
        let mut news = std::mem::take(&mut self.news);
        news.extend(assumable.iter().map(|&atom| (atom, Body::from_slice(&[atom]))));
        let (mut unfolded, mut longer) = (Vec::new(), Vec::new());
        while let Some((atom, body)) = news.pop_front() {
            let known = &mut self.conditions[atom as usize];
            steps = steps.checked_sub(known.len())?;
            if self.facts[atom as usize] || known.iter().any(|known| is_subset(known, &body)) {
                continue;
            }
            if known.is_empty() {
                self.conditional.push(atom);
            }
            known.retain(|known| !is_subset(&body, known));
            known.push(Body::from_slice(&body));
            for &index in &self.uses[atom as usize] {
                let clause = &self.clauses[index as usize];
                if self.is_fact(clause.head) {
                    continue;
                }
                let open = |&&other: &&Atom| other != atom && !self.is_fact(other);
                // Most clauses have no other open atom, or one that cannot hold.
                match clause.body.iter().find(open) {
                    None => {
                        news.push_back((clause.head, Body::from_slice(&body)));
                        continue;
                    }
                    Some(&other) if self.conditions[other as usize].is_empty() => continue,
                    Some(_) => unfolded.push(Body::from_slice(&body)),
                }
                for &other in clause.body.iter().filter(open) {
                    let others = &self.conditions[other as usize];
                    // A body costs as much memory as many comparisons cost time.
                    steps = steps.checked_sub(16 * unfolded.len() * others.len())?;
                    for part in unfolded.drain(..) {
                        longer
                            .extend(others.iter().map(|b| union(&part, b)).filter(|b| possible(b)));
                    }
                    std::mem::swap(&mut unfolded, &mut longer);
                }
                news.extend(unfolded.drain(..).map(|body| (clause.head, body)));
            }
        }
        self.news = news;
        Some(())
    }

    /// The bodies of `atom` in the residual program, sorted. A fact has the empty one.
    pub(crate) fn bodies(&mut self, atom: Atom) -> impl Iterator<Item = &[Atom]> {
        let fact = self.is_fact(atom).then_some(&[][..]);
        self.conditions[atom as usize].sort_unstable();
        fact.into_iter().chain(self.conditions[atom as usize].iter().map(|body| &body[..]))
    }

    /// Forgets all facts and conditions, and all but the first `clauses` clauses.
    pub fn reset(&mut self, clauses: usize) {
        for &atom in &self.found[..self.propagated] {
            self.uses[atom as usize]
                .iter()
                .for_each(|&index| self.clauses[index as usize].missing += 1);
        }
        self.propagated = 0;
        self.found.drain(..).for_each(|atom| self.facts[atom as usize] = false);
        self.conditional.drain(..).for_each(|atom| self.conditions[atom as usize].clear());
        for atom in self.clauses.drain(clauses..).flat_map(|clause| clause.body) {
            self.uses[atom as usize].pop();
        }
    }
}

fn is_subset(small: &[Atom], large: &[Atom]) -> bool {
    let mut large = large.iter();
    small.iter().all(|atom| large.find(|&other| other >= atom) == Some(atom))
}

fn union(left: &[Atom], right: &[Atom]) -> Body {
    let mut both: Body = left.iter().chain(right).copied().collect();
    both.sort_unstable();
    both.dedup();
    both
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Example 4.4 of the paper. Atoms from 10 are the first child's, and from 20 the second's.
    #[test]
    fn contraction_unfolds_the_childrens_atoms() {
        let mut horn = Horn::new(30);
        let clauses: [(Atom, &[Atom]); 9] = [
            (0, &[1, 2]),
            (1, &[13]),
            (2, &[14]),
            (13, &[15]),
            (14, &[15, 16]),
            (15, &[7]),
            (16, &[7, 8]),
            (8, &[29, 20]),
            (29, &[9]),
        ];
        clauses.iter().for_each(|(head, body)| horn.add(*head, body.iter().copied()));
        horn.ltur();
        horn.contract(&[7, 8], |_| true, 1000).unwrap();
        let mut bodies = |atom| horn.bodies(atom).map(<[_]>::to_vec).collect::<Vec<_>>();
        assert_eq!(bodies(1), [[7]]);
        assert_eq!(bodies(2), [[7, 8]]);
        assert_eq!(bodies(0), [[7, 8]]);
    }
}
