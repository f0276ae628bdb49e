//! The relations of Tregex, from their definitions.

use std::ops::Range;

use super::{Treebank, category};

pub const RELATIONS: [&str; 47] = [
    "<", ">", "<<", ">>", "$", "..", ".", ",,", ",", "<<,", "<<-", ">>,", ">>-", "<,", ">,", "<-",
    ">-", "<`", ">`", "<2", ">2", "<-2", ">-2", "<3", "<:", ">:", "<<:", ">>:", "$++", "$--", "$+",
    "$-", "$..", "$,,", "$.", "$,", ":", "==", "<=", "<<<", "<<<1", "<<<-1", "<1", "<#", ">#",
    "<<#", ">>#",
];

impl Treebank {
    pub(super) fn tree_of(&self, node: usize) -> Range<usize> {
        self.subtree(self.above(node).last().unwrap_or(node))
    }

    fn subtree(&self, node: usize) -> Range<usize> {
        node..self.nodes[node].children.last().map_or(node + 1, |&last| self.subtree(last).end)
    }

    fn above(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.nodes[node].parent, |&node| self.nodes[node].parent)
    }

    fn leaves(&self, nodes: Range<usize>) -> impl DoubleEndedIterator<Item = usize> {
        nodes.filter(|&node| self.nodes[node].children.is_empty())
    }

    /// Whether `a symbol b`, for two nodes of one tree.
    pub(super) fn related(&self, symbol: &str, a: usize, b: usize) -> bool {
        let children = &self.nodes[a].children;
        let are_sisters = a != b && self.nodes[a].parent == self.nodes[b].parent;
        let below = a + 1..self.subtree(a).end;
        let chain = |link: &str| {
            let way = [b].into_iter().chain(self.above(b)).take_while(|&node| node != a);
            let is_linked =
                |node: usize| self.related(link, self.nodes[node].parent.unwrap(), node);
            below.contains(&b) && way.into_iter().all(is_linked)
        };
        match symbol {
            _ if symbol.starts_with('>') => self.related(&symbol.replace('>', "<"), b, a),
            "," | ",," | "$," | "$,," => self.related(&symbol.replace(',', "."), b, a),
            "$-" | "$--" => self.related(&symbol.replace('-', "+"), b, a),
            ":" => true,
            "==" => a == b,
            "<=" => a == b || children.contains(&b),
            "<" => children.contains(&b),
            "<<" => below.contains(&b),
            "<," | "<1" => children.first() == Some(&b),
            "<2" => children.get(1) == Some(&b),
            "<3" => children.get(2) == Some(&b),
            "<-" | "<`" => children.last() == Some(&b),
            "<-2" => children.iter().rev().nth(1) == Some(&b),
            "<:" => *children == [b],
            "<#" => self.head(a) == Some(b),
            "<<," | "<<-" | "<<:" | "<<#" => chain(&symbol[1..]),
            "<<<" => self.leaves(below).any(|leaf| leaf == b),
            "<<<1" => self.leaves(below).next() == Some(b),
            "<<<-1" => self.leaves(below).next_back() == Some(b),
            "$" => are_sisters,
            "$++" | "$.." => are_sisters && a < b,
            "$+" | "$." => are_sisters && below.end == b,
            ".." => below.end <= b,
            "." => below.end <= b && self.leaves(below.end..b).next().is_none(),
            _ => unreachable!("{symbol} is no relation"),
        }
    }

    /// Collins's rules, for the categories that the generator has.
    fn head(&self, node: usize) -> Option<usize> {
        let children = &self.nodes[node].children;
        let category = |label| match category(label) {
            "NML" => "NP",
            other => other,
        };
        let is = |at: usize, any: &[&str]| {
            let child = &self.nodes[children[at]];
            !child.is_word && any.contains(&category(&child.label))
        };
        let first = |any: &[&str]| (0..children.len()).find(|&at| is(at, any));
        let last = |any: &[&str]| (0..children.len()).rfind(|&at| is(at, any));
        let (found, fallback) = match category(&self.nodes[node].label) {
            "NP" => (last(&["NN"]).or(first(&["NP"])).or(last(&["$"])), children.last()),
            "PP" => (last(&["IN"]), children.last()),
            "S" => (["IN", "VP", "S", "NP"].iter().find_map(|own| first(&[own])), children.first()),
            "VP" => (["VP", "NN", "NP"].iter().find_map(|own| first(&[own])), children.first()),
            _ => (None, children.first()),
        };
        match found {
            Some(at) if at >= 2 && is(at - 1, &["CC"]) && !is(at - 2, &[","]) => {
                Some(children[at - 2])
            }
            Some(at) => Some(children[at]),
            None => fallback.copied(),
        }
    }
}
