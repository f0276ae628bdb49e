//! From the syntax tree to a typed [`Expr`]: resolves names, and hands each part to [`Typing`].

use arbdb_base::Result;
use arbdb_store::Kind;
use arbdb_syntax::xpath::{self as ast, Axis, Binder, Form, Infix, Operator, Slash};
use arbdb_syntax::{Span, Word};
use arbdb_tmnf::Name;
use arbdb_value::ValueType;

use super::scope::Scope;
use super::typing::{Focus, Typing};
use crate::expr::{Expr, NodeTest, Op};
use crate::namespaces::Namespaces;
use crate::types::Type;

/// Planning is not linear in everything, so the size of a query is limited.
const MAX_PARTS: usize = 10_000;

pub struct Resolver<'a> {
    pub typing: Typing<'a>,
    pub scope: Scope<'a>,
    pub namespaces: &'a Namespaces,
}

impl Resolver<'_> {
    /// The typed tree of the whole text, and the names of its columns.
    pub fn whole(mut self) -> Result<(Expr, Vec<String>)> {
        let source = self.typing.source;
        let written = ast::parse(source)?;
        let expr = source.on_enough_stack(|| self.expr(&written))?;
        let mut parts = 0;
        expr.visit(&mut |part| {
            parts += usize::from(matches!(part.ty, Type::Nodes | Type::Boolean))
        });
        if parts > MAX_PARTS {
            let message = "this query has more than 10,000 steps and conditions; split it";
            return Err(source.limit(&(0..0), message));
        }
        let columns = self.scope.into_columns(expr.may_bind_columns(), &expr.span)?;
        Ok((expr, columns))
    }

    fn expr(&mut self, written: &ast::Expr<'_>) -> Result<Expr> {
        let top_name = top_name(written, self.typing.focus.top);
        self.typing.network.top_names.extend(top_name.map(String::from));
        let mut expr = self.operand(written)?;
        let focus = &self.typing.focus;
        match written.form {
            // Typing may have put an inner part in the place of these.
            Form::Group(_) | Form::Call(..) | Form::Variable(_) | Form::Bind(..) => {
                expr.span = written.span.clone();
            }
            Form::Step(..) if focus.top || focus.item.is_some() => {
                let parts = vec![self.typing.context(&written.span), expr];
                return self.typing.any_path(parts, written.span.clone());
            }
            _ => {}
        }
        Ok(expr)
    }

    fn operand(&mut self, written: &ast::Expr<'_>) -> Result<Expr> {
        let span = written.span.clone();
        match &written.form {
            &Form::Number(number) => Ok(Expr::leaf(Op::Number(number), &span)),
            Form::Literal(text) => Ok(Expr::leaf(Op::Literal(text.clone()), &span)),
            Form::Variable(name) => self.variable(name, span),
            Form::Context => Ok(self.typing.context(&span)),
            Form::Root => Ok(self.typing.root(&span)),
            Form::Group(inner) => self.expr(inner),
            Form::Call(name, args) => {
                let args = self.each(args)?;
                self.typing.call(name, args, span)
            }
            Form::Arrow(first, calls) => self.arrow(first, calls, span),
            Form::Chain(first, rest) => self.chain(first, rest, span),
            Form::Signed(minuses, operand) => {
                let sign = if minuses % 2 == 0 { 1.0 } else { -1.0 };
                let operands = vec![Expr::leaf(Op::Number(sign), &span), self.expr(operand)?];
                self.typing.arithmetic(vec![Operator::Times], operands, span)
            }
            Form::Path(first, steps) => self.path(first, steps, span),
            Form::Step(axis, test, predicates) => {
                let test = self.node_test(*axis, test)?;
                let predicates = self.predicates(Focus::NODE, predicates)?;
                self.typing.step(*axis, test, predicates, span)
            }
            Form::Filter(base, predicates) => {
                let base = self.operand(base)?;
                self.filter(base, predicates, span)
            }
            Form::If(parts) => {
                let [test, yes, no] = &**parts;
                let parts = [self.expr(test)?, self.expr(yes)?, self.expr(no)?];
                self.typing.conditional(parts, span)
            }
            Form::Bind(binder, name, parts) => self.binding(*binder, name, parts, span),
            Form::Sequence(parts) => {
                self.each(parts).and_then(|parts| self.typing.sequence(parts, span))
            }
            Form::Map(entries) => {
                let entries =
                    entries.iter().map(|(key, value)| Ok([self.expr(key)?, self.expr(value)?]));
                let entries = entries.collect::<Result<_>>()?;
                self.typing.map(entries, span)
            }
            Form::Array(members) => {
                self.each(members).and_then(|members| self.typing.shape(Op::Array, members, span))
            }
            Form::ArrayOf(items) => {
                self.expr(items).and_then(|items| self.typing.shape(Op::ArrayOf, vec![items], span))
            }
        }
    }

    fn variable(&mut self, name: &str, span: Span) -> Result<Expr> {
        let network = &mut *self.typing.network;
        let meaning = self.scope.look_up(name, &span, &mut network.hints)?;
        if self.scope.is_local(name) || !network.absent_nodes.iter().any(|own| own == name) {
            return Ok(meaning);
        }
        // A tuple has a node in every column, so where a match of a Tregex pattern gives a name no
        // node, the document element stands in. This is `$name[parent::*]`, which sees none there.
        let any = ast::NodeTest::Name(Word { text: "*", span: span.clone() });
        let test =
            ast::Expr { form: Form::Step(Axis::Parent, any, Vec::new()), span: span.clone() };
        self.filter(meaning, &[test], span)
    }

    fn filter(&mut self, base: Expr, predicates: &[ast::Expr<'_>], span: Span) -> Result<Expr> {
        let (focus, item) = self.typing.focus_on(&base);
        let predicates = self.predicates(focus, predicates)?;
        self.scope.confirm(&base);
        self.typing.filter(base, item, predicates, span)
    }

    fn each<'w>(&mut self, all: impl IntoIterator<Item = &'w ast::Expr<'w>>) -> Result<Vec<Expr>> {
        all.into_iter().map(|written| self.expr(written)).collect()
    }

    /// Resolves what has a context item of its own.
    fn inner(&mut self, focus: Focus, written: &ast::Expr<'_>) -> Result<Expr> {
        let outer = std::mem::replace(&mut self.typing.focus, focus);
        let expr = self.expr(written);
        self.typing.focus = outer;
        expr
    }

    fn predicates(&mut self, focus: Focus, all: &[ast::Expr<'_>]) -> Result<Vec<Expr>> {
        all.iter()
            .map(|test| {
                self.inner(focus.clone(), test).and_then(|test| self.typing.predicate(test))
            })
            .collect()
    }

    fn binding(
        &mut self,
        binder: Binder,
        name: &str,
        [value, body]: &[ast::Expr<'_>; 2],
        span: Span,
    ) -> Result<Expr> {
        let value = self.expr(value)?;
        let id = self.typing.network.local();
        let meaning = match binder {
            Binder::Let if self.typing.inlines(&value) => value.clone(),
            _ => Expr::local(id, &value, binder != Binder::Let),
        };
        self.scope.push(name, meaning);
        let body = self.expr(body)?;
        self.scope.pop();
        match binder {
            Binder::For => self.typing.for_each(id, value, body, span),
            Binder::Let => self.typing.bind(id, value, body, span),
            Binder::Some => self.typing.some(id, value, body, span),
            Binder::Every => {
                let fails = self.typing.not(body)?;
                let some_fails = self.typing.some(id, value, fails, span)?;
                self.typing.not(some_fails)
            }
        }
    }

    fn arrow(
        &mut self,
        first: &ast::Expr<'_>,
        calls: &[(Word<'_>, Vec<ast::Expr<'_>>)],
        span: Span,
    ) -> Result<Expr> {
        let mut result = self.expr(first)?;
        for (name, args) in calls {
            let mut args = self.each(args)?;
            args.insert(0, result);
            result = self.typing.call(name, args, span.clone())?;
        }
        Ok(result)
    }

    fn chain(
        &mut self,
        first: &ast::Expr<'_>,
        rest: &[(Infix, ast::Expr<'_>)],
        span: Span,
    ) -> Result<Expr> {
        let mut left = self.expr(first)?;
        // Operators that take any number of operands take their whole run at once.
        let is_list = |(one, _): &(Infix, _), _: &_| {
            matches!(
                one,
                Infix::Or | Infix::And | Infix::Union | Infix::Arithmetic(_) | Infix::Concat
            )
        };
        for run in rest.chunk_by(is_list) {
            let span = span.start..run[run.len() - 1].1.span.end;
            if let [(Infix::Each, body)] = run {
                let (focus, item) = self.typing.focus_on(&left);
                let body = self.inner(focus, body)?;
                self.scope.confirm(&left);
                left = self.typing.each(left, item, body, span)?;
                continue;
            }
            let mut operands = self.each(run.iter().map(|(_, operand)| operand))?;
            operands.insert(0, left);
            left = self.infix(run, operands, span)?;
        }
        Ok(left)
    }

    fn infix(
        &mut self,
        run: &[(Infix, ast::Expr<'_>)],
        mut operands: Vec<Expr>,
        span: Span,
    ) -> Result<Expr> {
        let typing = &mut self.typing;
        match run[0].0 {
            Infix::Or => typing.connect(Op::Or, operands, span),
            Infix::And => typing.connect(Op::And, operands, span),
            Infix::Union => typing.apply(Op::Union, Type::Nodes, operands, span),
            Infix::Intersect => typing.apply(Op::Intersect, Type::Nodes, operands, span),
            Infix::Except => typing.apply(Op::Except, Type::Nodes, operands, span),
            infix @ (Infix::Is | Infix::Precedes | Infix::Follows) => {
                operands.iter().for_each(|operand| self.scope.confirm(operand));
                if infix == Infix::Follows {
                    operands.reverse();
                }
                let op = if infix == Infix::Is { Op::Is } else { Op::Precedes };
                let is_optional = |_: usize, side: &Expr| side.items.item == ValueType::Nothing;
                typing.unless_empty(operands, is_optional, |own, sides| {
                    own.apply(op, Type::Nodes, sides, span)
                })
            }
            Infix::Compare(how) => {
                let right = operands.remove(1);
                typing.compare(how, operands.remove(0), right, span)
            }
            Infix::CompareValues(how) => {
                let right = operands.remove(1);
                typing.compare_values(how, operands.remove(0), right, span)
            }
            Infix::Concat => {
                typing.call(&Word { text: "concat", span: span.clone() }, operands, span)
            }
            Infix::To => typing.range(operands, span),
            Infix::Arithmetic(_) => {
                let operators = run.iter().filter_map(|(infix, _)| match infix {
                    Infix::Arithmetic(operator) => Some(*operator),
                    _ => None,
                });
                typing.arithmetic(operators.collect(), operands, span)
            }
            Infix::Each => unreachable!("its right side has a focus of its own"),
        }
    }

    fn path(
        &mut self,
        first: &ast::Expr<'_>,
        steps: &[(Slash, ast::Expr<'_>)],
        span: Span,
    ) -> Result<Expr> {
        let first = self.expr(first)?;
        self.scope.confirm(&first);
        let mut parts = vec![first];
        for (slash, step) in steps {
            if let Slash::Double(slash) = slash {
                let so_far = span.start..slash.end;
                parts.push(self.typing.step(
                    Axis::DescendantOrSelf,
                    NodeTest::Node,
                    vec![],
                    so_far,
                )?);
            }
            parts.push(self.inner(Focus::NODE, step)?);
        }
        self.typing.any_path(parts, span)
    }

    fn node_test(&self, axis: Axis, test: &ast::NodeTest<'_>) -> Result<NodeTest> {
        Ok(match test {
            ast::NodeTest::Node => NodeTest::Node,
            ast::NodeTest::Text => NodeTest::Label(Kind::Text, Name::Any),
            ast::NodeTest::Comment => NodeTest::Label(Kind::Comment, Name::Any),
            ast::NodeTest::Instruction(target) => {
                NodeTest::Label(Kind::Instruction, target.clone().map_or(Name::Any, Name::Written))
            }
            ast::NodeTest::Name(name) if axis == Axis::Namespace => {
                NodeTest::Namespace((name.text != "*").then(|| name.text.into()))
            }
            ast::NodeTest::Name(name) if axis == Axis::Attribute => {
                self.named(Kind::Attribute, name)?
            }
            ast::NodeTest::Name(name) | ast::NodeTest::Element(Some(name)) => {
                self.named(Kind::Element, name)?
            }
            ast::NodeTest::Attribute(Some(name)) => self.named(Kind::Attribute, name)?,
            ast::NodeTest::Element(None) => NodeTest::Label(Kind::Element, Name::Any),
            ast::NodeTest::Attribute(None) => NodeTest::Label(Kind::Attribute, Name::Any),
            ast::NodeTest::Document => NodeTest::Label(Kind::Document, Name::Any),
            ast::NodeTest::Namespace => NodeTest::Namespace(None),
        })
    }

    fn named(&self, kind: Kind, name: &Word<'_>) -> Result<NodeTest> {
        let resolved = self.namespaces.name(kind, name.text);
        Ok(NodeTest::Label(
            kind,
            resolved.map_err(|why| self.typing.source.error(&name.span, why))?,
        ))
    }
}

/// The name that `path` asks of the document element. The context `is_top` if it is the document.
fn top_name<'a>(path: &ast::Expr<'a>, is_top: bool) -> Option<&'a str> {
    let step = match &path.form {
        Form::Path(first, steps) => match (&first.form, steps.first()) {
            (Form::Root, Some((ast::Slash::Single, step))) => step,
            _ if is_top => &**first,
            _ => return None,
        },
        _ if is_top => path,
        _ => return None,
    };
    match &step.form {
        Form::Step(Axis::Child, ast::NodeTest::Name(name), _) => Some(name.text),
        _ => None,
    }
}
