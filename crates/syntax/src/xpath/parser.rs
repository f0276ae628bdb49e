//! Recursive descent from the text of XPath to its syntax tree.

use arbdb_base::names::{is_name_start, leading_ncname};
use arbdb_base::{Error, Result};

use super::ast::{Binder, Expr, Form, Infix, NodeTest, Slash};
use super::missing;
use super::operators::{Axis, Comparison, Operator};
use crate::scanner::Scanner;
use crate::text::{MAX_NESTING, QueryText, Word, suggestion};

pub fn parse(source: QueryText<'_>) -> Result<Expr<'_>> {
    let mut parser = Parser { scanner: Scanner::for_xpath(source), depth: 0 };
    let mut ahead = parser.scanner;
    if ["declare", "xquery", "import"].iter().any(|word| ahead.eat(word))
        && ahead.word().is_some_and(|word| !is_operator(word.text))
    {
        return Err(parser.error_here(1, missing::PROLOG));
    }
    let expr = source.on_enough_stack(|| parser.expression())?;
    if !parser.scanner.rest().is_empty() {
        return Err(parser.stray("an operator or the end of the query"));
    }
    Ok(expr)
}

/// The operators of one precedence.
enum Level {
    Infix(&'static [(&'static str, Infix)]),
    Sign,
    Arrow,
}

/// From those that bind least to those that bind most. Paths bind more still. Where XPath 1.0 and
/// 3.1 differ, as on `a = b < c` and `-a | b`, it is as in 1.0.
const LEVELS: &[Level] = {
    use Comparison::*;
    use Infix::*;
    use Operator::*;
    &[
        Level::Infix(&[("or", Or)]),
        Level::Infix(&[("and", And)]),
        Level::Infix(&[
            ("=", Compare(Equal)),
            ("!=", Compare(Unequal)),
            ("eq", CompareValues(Equal)),
            ("ne", CompareValues(Unequal)),
            ("is", Is),
        ]),
        Level::Infix(&[
            ("<=", Compare(AtMost)),
            ("<", Compare(Less)),
            (">=", Compare(AtLeast)),
            (">", Compare(Greater)),
            ("le", CompareValues(AtMost)),
            ("lt", CompareValues(Less)),
            ("ge", CompareValues(AtLeast)),
            ("gt", CompareValues(Greater)),
            ("<<", Precedes),
            (">>", Follows),
        ]),
        Level::Infix(&[("||", Concat)]),
        Level::Infix(&[("to", To)]),
        Level::Infix(&[("+", Arithmetic(Plus)), ("-", Arithmetic(Minus))]),
        Level::Infix(&[
            ("*", Arithmetic(Times)),
            ("div", Arithmetic(Div)),
            ("idiv", Arithmetic(Quotient)),
            ("mod", Arithmetic(Mod)),
        ]),
        Level::Sign,
        Level::Infix(&[("|", Union), ("union", Union)]),
        Level::Infix(&[("intersect", Intersect), ("except", Except)]),
        Level::Arrow,
        Level::Infix(&[("!", Each)]),
    ]
};

fn is_operator(word: &str) -> bool {
    let has = |tokens: &[(&str, Infix)]| tokens.iter().any(|(token, _)| *token == word);
    LEVELS.iter().any(|level| matches!(level, Level::Infix(tokens) if has(tokens)))
}

/// Each with the word before its body.
const BINDERS: [(&str, Binder, &str); 4] = [
    ("for", Binder::For, "return"),
    ("let", Binder::Let, "return"),
    ("some", Binder::Some, "satisfies"),
    ("every", Binder::Every, "satisfies"),
];

const NODE_TYPES: [&str; 8] = [
    "node",
    "text",
    "comment",
    "processing-instruction",
    "element",
    "attribute",
    "document-node",
    "namespace-node",
];

struct Parser<'a> {
    scanner: Scanner<'a>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn since(&self, start: usize, form: Form<'a>) -> Expr<'a> {
        Expr { form, span: self.scanner.since(start) }
    }

    /// The error for a token that neither continues an expression nor is `expected` after it.
    fn stray(&self, expected: &str) -> Error {
        let rest = self.scanner.rest();
        let word = leading_ncname(rest);
        let before = &self.scanner.source.text[..self.scanner.start()];
        match missing::after_operand(before, rest, word) {
            Some(message) => self.error_here(word.len(), message),
            None => self.scanner.expected(expected),
        }
    }

    fn error_here(&self, length: usize, message: &str) -> Error {
        let start = self.scanner.start();
        self.scanner.source.error(&(start..start + length), message)
    }

    fn close(&mut self, token: &str, expected: &str) -> Result<()> {
        if self.scanner.eat(token) { Ok(()) } else { Err(self.stray(expected)) }
    }

    /// Parses with `part` one level deeper.
    fn nested(&mut self, part: impl FnOnce(&mut Self) -> Result<Expr<'a>>) -> Result<Expr<'a>> {
        let start = self.scanner.start();
        if self.depth > MAX_NESTING {
            return Err(self.scanner.source.too_deep(&(start..start)));
        }
        self.depth += 1;
        let expr = part(self);
        self.depth -= 1;
        expr
    }

    fn expression(&mut self) -> Result<Expr<'a>> {
        let start = self.scanner.start();
        let mut items = vec![self.single()?];
        while self.scanner.eat(",") {
            items.push(self.single()?);
        }
        Ok(if items.len() == 1 {
            items.remove(0)
        } else {
            self.since(start, Form::Sequence(items))
        })
    }

    /// An expression without a comma outside its brackets.
    fn single(&mut self) -> Result<Expr<'a>> {
        self.nested(|parser| {
            let start = parser.scanner.start();
            for (keyword, binder, before_body) in BINDERS {
                let mut ahead = parser.scanner;
                if ahead.eat(keyword) && ahead.rest().starts_with('$') {
                    parser.scanner = ahead;
                    return parser.binding(start, binder, before_body);
                }
            }
            match parser.name_before("(", |name| name == "if") {
                Some(_) => parser.conditional(start),
                None => parser.operators(LEVELS),
            }
        })
    }

    /// From the `$` of a variable to the end of the body.
    fn binding(&mut self, start: usize, binder: Binder, before_body: &str) -> Result<Expr<'a>> {
        self.scanner.expect("$", "a variable, such as `$a`")?;
        let name = self.variable()?;
        let token = if binder == Binder::Let { ":=" } else { "in" };
        self.close(token, &format!("`{token}`"))?;
        let value = self.single()?;
        let body = if self.scanner.eat(",") {
            self.nested(|parser| parser.binding(parser.scanner.start(), binder, before_body))?
        } else {
            self.close(before_body, &format!("an operator, `,` or `{before_body}`"))?;
            self.single()?
        };
        Ok(self.since(start, Form::Bind(binder, name, Box::new([value, body]))))
    }

    fn variable(&mut self) -> Result<&'a str> {
        let name = self.scanner.name().ok_or_else(|| self.scanner.expected("a variable's name"))?;
        Ok(name.text)
    }

    /// What follows `if (`.
    fn conditional(&mut self, start: usize) -> Result<Expr<'a>> {
        let condition = self.expression()?;
        self.close(")", "an operator or `)`")?;
        self.scanner.expect("then", "`then`")?;
        let yes = self.single()?;
        self.close("else", "an operator or `else` (for nothing, write `else ()`)")?;
        let no = self.single()?;
        Ok(self.since(start, Form::If(Box::new([condition, yes, no]))))
    }

    /// An expression whose operators are those of `levels`.
    fn operators(&mut self, levels: &[Level]) -> Result<Expr<'a>> {
        let start = self.scanner.start();
        let form = match levels {
            [] => return self.path(),
            [Level::Infix(tokens), tighter @ ..] => {
                let first = self.operators(tighter)?;
                let mut rest = Vec::new();
                while let Some(infix) = self.scanner.choose(tokens) {
                    rest.push((infix, self.operators(tighter)?));
                }
                if rest.is_empty() {
                    return Ok(first);
                }
                Form::Chain(Box::new(first), rest)
            }
            [Level::Sign, tighter @ ..] => return self.signed(tighter),
            [Level::Arrow, tighter @ ..] => {
                let first = self.operators(tighter)?;
                let calls = self.arrows()?;
                if calls.is_empty() {
                    return Ok(first);
                }
                Form::Arrow(Box::new(first), calls)
            }
        };
        Ok(self.since(start, form))
    }

    fn signed(&mut self, tighter: &[Level]) -> Result<Expr<'a>> {
        let start = self.scanner.start();
        let mut minuses = None;
        while let Some(minus) = self.scanner.choose(&[("-", 1), ("+", 0)]) {
            minuses = Some(minuses.unwrap_or(0) + minus);
        }
        let operand = self.operators(tighter)?;
        let Some(minuses) = minuses else { return Ok(operand) };
        let form = match operand.form {
            // A sign binds more than an arrow, though less than the `|` that binds less than that.
            Form::Arrow(first, calls) => {
                let span = start..first.span.end;
                Form::Arrow(Box::new(Expr { form: Form::Signed(minuses, first), span }), calls)
            }
            _ => Form::Signed(minuses, Box::new(operand)),
        };
        Ok(self.since(start, form))
    }

    fn arrows(&mut self) -> Result<Vec<(Word<'a>, Vec<Expr<'a>>)>> {
        let mut calls = Vec::new();
        while self.scanner.eat("=>") {
            let name = self.name_before("(", |_| true);
            let name = name.ok_or_else(|| self.scanner.expected("a call, or `>=` for `=>`"))?;
            calls.push((name, self.list(")", Self::single)?));
        }
        Ok(calls)
    }

    fn path(&mut self) -> Result<Expr<'a>> {
        let start = self.scanner.start();
        let first = if self.scanner.rest().starts_with('/') {
            let root = Expr { form: Form::Root, span: start..start + 1 };
            let mut ahead = self.scanner;
            ahead.eat("/");
            let step_follows = self.scanner.rest().starts_with("//")
                || ahead.rest().starts_with(['.', '@', '(', '$', '"', '\''])
                || ahead.rest().starts_with(|c: char| c.is_ascii_digit())
                || ahead.name().is_some();
            if !step_follows {
                self.scanner = ahead;
                return Ok(root);
            }
            root
        } else {
            self.step()?
        };
        let mut steps = Vec::new();
        while let Some(slash) = self.slash() {
            steps.push((slash, self.step()?));
        }
        if steps.is_empty() {
            return Ok(first);
        }
        Ok(self.since(start, Form::Path(Box::new(first), steps)))
    }

    fn slash(&mut self) -> Option<Slash> {
        let start = self.scanner.start();
        if self.scanner.eat("//") {
            return Some(Slash::Double(self.scanner.since(start)));
        }
        self.scanner.eat("/").then_some(Slash::Single)
    }

    /// A step along an axis or a primary expression, with its predicates.
    fn step(&mut self) -> Result<Expr<'a>> {
        let start = self.scanner.start();
        if let Some(form) = self.primary()? {
            let primary = self.since(start, form);
            let predicates = self.predicates()?;
            if predicates.is_empty() {
                return Ok(primary);
            }
            return Ok(self.since(start, Form::Filter(Box::new(primary), predicates)));
        }
        let (axis, test) = if self.scanner.eat("..") {
            (Some(Axis::Parent), NodeTest::Node)
        } else {
            (self.axis()?, self.node_test()?)
        };
        let axis = axis.unwrap_or(match test {
            NodeTest::Attribute(_) => Axis::Attribute,
            NodeTest::Namespace => Axis::Namespace,
            _ => Axis::Child,
        });
        let predicates = self.predicates()?;
        Ok(self.since(start, Form::Step(axis, test, predicates)))
    }

    fn axis(&mut self) -> Result<Option<Axis>> {
        if self.scanner.eat("@") {
            return Ok(Some(Axis::Attribute));
        }
        let Some(name) = self.name_before("::", |_| true) else { return Ok(None) };
        let known = Axis::NAMES.iter().find(|(known, _)| *known == name.text);
        known.map(|&(_, axis)| Some(axis)).ok_or_else(|| {
            let hint = suggestion(name.text, Axis::NAMES.map(|(name, _)| name)).unwrap_or_default();
            self.scanner.source.error(&name.span, format!("there is no axis `{}`{hint}", name.text))
        })
    }

    /// Takes a name that `fits`, and `token` after it; or else nothing.
    fn name_before(&mut self, token: &str, fits: impl Fn(&str) -> bool) -> Option<Word<'a>> {
        let mut ahead = self.scanner;
        let name = ahead.name().filter(|name| fits(name.text) && ahead.eat(token))?;
        self.scanner = ahead;
        Some(name)
    }

    /// `Q{uri}local`, as `path()` writes a name.
    fn expanded_name(&mut self) -> Option<Word<'a>> {
        let (uri, after) = self.scanner.rest().strip_prefix("Q{")?.split_once('}')?;
        let local = if after.starts_with('*') { 1 } else { leading_ncname(after).len() };
        (local > 0).then(|| self.scanner.take_word("Q{}".len() + uri.len() + local))
    }

    fn node_test(&mut self) -> Result<NodeTest<'a>> {
        if let Some(name) = self.expanded_name() {
            return Ok(NodeTest::Name(name));
        }
        let Some(kind) = self.name_before("(", |name| NODE_TYPES.contains(&name)) else {
            if self
                .scanner
                .rest()
                .strip_prefix('<')
                .is_some_and(|rest| rest.starts_with(is_name_start))
            {
                return Err(self.error_here(1, missing::CONSTRUCTORS));
            }
            let name = self.scanner.name().map(NodeTest::Name);
            return name.ok_or_else(|| self.scanner.expected("a name or a value"));
        };
        let test = match kind.text {
            "node" => NodeTest::Node,
            "text" => NodeTest::Text,
            "comment" => NodeTest::Comment,
            "element" => NodeTest::Element(self.scanner.name()),
            "attribute" => NodeTest::Attribute(self.scanner.name()),
            "document-node" => NodeTest::Document,
            "namespace-node" => NodeTest::Namespace,
            _ => match self.scanner.word() {
                Some(target) => NodeTest::Instruction(Some(target.text.into())),
                None => NodeTest::Instruction(self.scanner.literal()?),
            },
        };
        if self.scanner.rest().starts_with([',', 'e']) && !matches!(test, NodeTest::Instruction(_))
        {
            return Err(self.error_here(1, missing::TYPED_TESTS));
        }
        self.scanner.expect(")", "`)`")?;
        Ok(test)
    }

    fn predicates(&mut self) -> Result<Vec<Expr<'a>>> {
        let mut predicates = Vec::new();
        while self.scanner.eat("[") {
            predicates.push(self.expression()?);
            self.close("]", "an operator or `]`")?;
        }
        Ok(predicates)
    }

    fn primary(&mut self) -> Result<Option<Form<'a>>> {
        let is_function = |name: &str| name != "*" && !NODE_TYPES.contains(&name);
        Ok(Some(if let Some(number) = self.scanner.number() {
            Form::Number(number)
        } else if let Some(text) = self.scanner.literal()? {
            Form::Literal(text)
        } else if self.scanner.eat("$") {
            let name = self.variable()?;
            if self.scanner.rest().starts_with('(') {
                return Err(self.error_here(1, missing::CALL));
            }
            Form::Variable(name)
        } else if !self.scanner.rest().starts_with("..") && self.scanner.eat(".") {
            Form::Context
        } else if self.scanner.eat("(") {
            Form::Group(self.enclosed(")")?)
        } else if self.scanner.eat("[") {
            Form::Array(self.list("]", Self::single)?)
        } else if self.name_before("{", |name| name == "array").is_some() {
            Form::ArrayOf(self.enclosed("}")?)
        } else if self.name_before("{", |name| name == "map").is_some() {
            Form::Map(self.list("}", Self::entry)?)
        } else if let Some(name) = self.name_before("(", is_function) {
            match name.text {
                "function" => Err((name.span, missing::FUNCTION_VALUES)),
                "if" => Err((name.span, "an `if` needs parentheses around it here")),
                _ => Ok(Form::Call(name, self.list(")", Self::single)?)),
            }
            .map_err(|(span, message)| self.scanner.source.error(&span, message))?
        } else {
            return Ok(None);
        }))
    }

    /// An expression or nothing, and `end`.
    fn enclosed(&mut self, end: &str) -> Result<Box<Expr<'a>>> {
        let start = self.scanner.start();
        let inner = match self.scanner.rest().starts_with(end) {
            true => Expr { form: Form::Sequence(Vec::new()), span: start..start },
            false => self.expression()?,
        };
        self.close(end, &format!("an operator or `{end}`"))?;
        Ok(Box::new(inner))
    }

    fn entry(&mut self) -> Result<(Expr<'a>, Expr<'a>)> {
        let key = self.single()?;
        self.close(":", "an operator or `:`")?;
        Ok((key, self.single()?))
    }

    /// Items with commas between them, and `end`.
    fn list<T>(&mut self, end: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.scanner.eat(end) {
            if !items.is_empty() && !self.scanner.eat(",") {
                return Err(self.stray(&format!("an operator, `,` or `{end}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The text, with brackets around each part that has parts, as the spans tell them.
    fn outline(expr: &Expr<'_>, text: &str) -> String {
        let parts: Vec<_> = match &expr.form {
            Form::Chain(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|r| &r.1)).collect()
            }
            Form::Path(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|r| &r.1)).collect()
            }
            Form::Signed(_, inner) | Form::Group(inner) => vec![inner],
            _ => return text[expr.span.clone()].into(),
        };
        let parts: Vec<_> = parts.into_iter().map(|part| outline(part, text)).collect();
        format!("{{{}}}", parts.join(" "))
    }

    #[test]
    fn operators_bind_by_precedence_and_spans_cover_their_text() {
        for (text, expected) in [
            ("a or b and c = 1 + 2 * -d | e", "{a {b {c {1 {2 {{d e}}}}}}}"),
            ("1 - 2 + 3 < 4", "{{1 2 3} 4}"),
            ("a ! b || 1 to 2 + 3 eq (: no (: t :) :) 4", "{{{a b} {1 {2 3}}} 4}"),
            ("div div div", "{div div}"),
            (" //a[1] / f(x) except (..)", "{{/ a[1] f(x)} {..}}"),
            ("unknown($nowhere)", "unknown($nowhere)"),
        ] {
            assert_eq!(outline(&parse(QueryText { name: "q", text }).unwrap(), text), expected);
        }
    }
}
