//! The syntax tree, faithful to the text. Names are not yet resolved.

use crate::source::Span;

#[derive(Debug, Default)]
pub struct Rules<'a> {
    pub lets: Vec<Let<'a>>,
    pub rules: Vec<Rule<'a>>,
}

impl<'a> Rules<'a> {
    /// The names to report when the user asks for `select`.
    pub fn selected(&self, select: &'a [String]) -> Vec<&'a str> {
        if !select.is_empty() {
            return select.iter().map(String::as_str).collect();
        }
        let heads = || self.rules.iter().map(|rule| rule.head.text);
        heads().find(|&head| head == "QUERY").or(heads().next_back()).into_iter().collect()
    }
}

#[derive(Debug)]
pub struct Word<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// `let name = value;`
#[derive(Debug)]
pub struct Let<'a> {
    pub name: Word<'a>,
    pub value: Expr<'a>,
}

/// `head :- term, term;`
#[derive(Debug)]
pub struct Rule<'a> {
    pub head: Word<'a>,
    pub body: Vec<Expr<'a>>,
}

/// A caterpillar expression. A test is one that stays where it is.
#[derive(Debug)]
pub struct Expr<'a> {
    pub form: Form<'a>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Form<'a> {
    Name(&'a str),
    /// `name[argument]`
    Applied(&'a str, Word<'a>),
    Not(Box<Expr<'a>>),
    /// `inv` as a word of its own.
    Inverse(Box<Expr<'a>>),
    Sequence(Vec<Expr<'a>>),
    Choice(Vec<Expr<'a>>),
    Repeat(Box<Expr<'a>>, Times),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Times {
    Star,
    Plus,
    Optional,
}

impl Times {
    /// The one repetition that means `self` and then `outer`.
    pub fn then(self, outer: Self) -> Self {
        if self == outer { self } else { Self::Star }
    }
}
