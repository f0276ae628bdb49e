//! Recursive descent from tokens to the syntax tree.

use arbdb_base::{Error, Result};

use super::ast::{Expr, Form, Let, Rule, Rules, Times, Word};
use super::lexer::{Token, token_at};
use crate::source::{MAX_NESTING, Source, Span};

const VARIABLES: &str = "rules with variables are not supported yet";

pub fn parse(source: Source<'_>) -> Result<Rules<'_>> {
    let (token, span) = token_at(source, 0)?;
    let mut parser = Parser { source, token, span, last_end: 0, depth: 0 };
    let mut rules = Rules::default();
    while parser.token != Token::End {
        parser.statement(&mut rules)?;
    }
    if rules.rules.is_empty() {
        return Err(parser.expected("a rule, such as `QUERY :- Label[title];`"));
    }
    Ok(rules)
}

struct Parser<'a> {
    source: Source<'a>,
    token: Token<'a>,
    span: Span,
    /// Where the previous token ends.
    last_end: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn statement(&mut self, rules: &mut Rules<'a>) -> Result<()> {
        let head = self.name("the name of a predicate, or `let`")?;
        if head.text == "let" && self.token != Token::If {
            let name = self.name("a name after `let`")?;
            if !self.eat('=')? {
                return Err(self.expected("`=`"));
            }
            rules.lets.push(Let { name, value: self.choice()? });
            return self.end_of_statement("`.`, `|` or `;`");
        }
        match self.token {
            Token::If => self.advance()?,
            Token::Symbol('(') => return Err(self.source.error(&self.span, VARIABLES)),
            _ => return Err(self.expected("`:-`")),
        }
        let body = self.list(',', Self::sequence)?;
        rules.rules.push(Rule { head, body });
        if self.token == Token::Symbol('|') {
            return Err(self
                .source
                .error(&self.span, "`|` needs parentheses here, as in `P.(A | B)`"));
        }
        self.end_of_statement("`.`, `,` or `;`")
    }

    fn end_of_statement(&mut self, expected: &str) -> Result<()> {
        if self.token == Token::End || self.eat(';')? {
            return Ok(());
        }
        if self.token == Token::Symbol('(') {
            let message = format!("expected {expected} before `(`; {VARIABLES}");
            return Err(self.source.error(&self.span, message));
        }
        Err(self.expected(expected))
    }

    fn choice(&mut self) -> Result<Expr<'a>> {
        self.joined('|', Self::sequence, Form::Choice)
    }

    fn sequence(&mut self) -> Result<Expr<'a>> {
        self.joined('.', Self::repeat, Form::Sequence)
    }

    fn repeat(&mut self) -> Result<Expr<'a>> {
        let start = self.span.start;
        let inner = self.primary()?;
        let mut repeated: Option<Times> = None;
        loop {
            let times = match self.token {
                Token::Symbol('*') => Times::Star,
                Token::Symbol('+') => Times::Plus,
                Token::Symbol('?') => Times::Optional,
                _ => break,
            };
            repeated = Some(repeated.map_or(times, |first| first.then(times)));
            self.advance()?;
        }
        Ok(match repeated {
            Some(times) => self.since(start, Form::Repeat(Box::new(inner), times)),
            None => inner,
        })
    }

    fn primary(&mut self) -> Result<Expr<'a>> {
        if self.depth == MAX_NESTING {
            return Err(self.source.too_deep(&self.span));
        }
        self.depth += 1;
        let start = self.span.start;
        let form = if self.eat('-')? {
            Form::Not(Box::new(self.primary()?))
        } else if self.eat('(')? {
            let inner = self.choice()?;
            if !self.eat(')')? {
                return Err(self.expected("`.`, `|` or `)`"));
            }
            inner.form
        } else {
            let name = self.name("a test or a move")?.text;
            match self.token {
                Token::Argument(text) => {
                    let argument = Word { text, span: self.span.clone() };
                    self.advance()?;
                    Form::Applied(name, argument)
                }
                Token::Name(_) | Token::Symbol('(') if name == "inv" => {
                    Form::Inverse(Box::new(self.primary()?))
                }
                _ => Form::Name(name),
            }
        };
        self.depth -= 1;
        Ok(self.since(start, form))
    }

    fn joined(
        &mut self,
        separator: char,
        item: fn(&mut Self) -> Result<Expr<'a>>,
        join: fn(Vec<Expr<'a>>) -> Form<'a>,
    ) -> Result<Expr<'a>> {
        let start = self.span.start;
        let mut items = self.list(separator, item)?;
        Ok(if items.len() == 1 { items.remove(0) } else { self.since(start, join(items)) })
    }

    fn list(
        &mut self,
        separator: char,
        item: fn(&mut Self) -> Result<Expr<'a>>,
    ) -> Result<Vec<Expr<'a>>> {
        let mut items = vec![item(self)?];
        while self.eat(separator)? {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn name(&mut self, expected: &str) -> Result<Word<'a>> {
        let Token::Name(text) = self.token else { return Err(self.expected(expected)) };
        let word = Word { text, span: self.span.clone() };
        self.advance()?;
        Ok(word)
    }

    fn eat(&mut self, symbol: char) -> Result<bool> {
        let found = self.token == Token::Symbol(symbol);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn advance(&mut self) -> Result<()> {
        self.last_end = self.span.end;
        (self.token, self.span) = token_at(self.source, self.last_end)?;
        Ok(())
    }

    fn since(&self, start: usize, form: Form<'a>) -> Expr<'a> {
        Expr { form, span: start..self.last_end }
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.token {
            Token::Name(name) => format!("`{name}`"),
            Token::Argument(_) => "`[`".into(),
            Token::If => "`:-`".into(),
            Token::Symbol(c) if c.is_control() => format!("{c:?}"),
            Token::Symbol(c) => format!("`{c}`"),
            Token::End => "the end of the program".into(),
        };
        self.source.error(&self.span, format!("expected {what}, found {found}"))
    }
}
