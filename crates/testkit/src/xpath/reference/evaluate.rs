//! The meaning of each form of expression.

use std::cell::Cell;
use std::rc::Rc;

use arbdb_syntax::xpath::{Axis, Binder, Expr, Form, Infix, NodeTest, Operator, Slash};

use super::forest::{Forest, Kind, NodeId};
use super::item::{Item, truth};
use super::node_sets::{Shape, gives_one_boolean, is_one_boolean, shape};
use super::{Answer, MAX_WORK, NoAnswer};

pub struct Evaluator<'f> {
    pub forest: &'f Forest,
    /// `current()`
    pub row: Option<NodeId>,
    pub work: Cell<usize>,
}

#[derive(Clone)]
pub struct Operand {
    pub items: Vec<Item>,
    pub shape: Shape,
}

impl Operand {
    /// Whether arithmetic on it is empty.
    pub fn is_absent(&self) -> bool {
        self.items.is_empty() && self.shape != Shape::NodeSet
    }
}

#[derive(Clone)]
pub struct Scope<'a> {
    /// `.`, which is one item, but all the documents at the start of a query.
    pub focus: Vec<Item>,
    pub focus_shape: Shape,
    pub position: usize,
    pub size: usize,
    pub variables: Vec<(&'a str, Rc<Operand>)>,
}

impl<'a> Scope<'a> {
    pub fn at(focus: Vec<Item>) -> Self {
        Self { focus, focus_shape: Shape::NodeSet, position: 1, size: 1, variables: Vec::new() }
    }

    pub fn with(&self, name: &'a str, items: Vec<Item>, shape: Shape) -> Self {
        let mut scope = self.clone();
        scope.variables.push((name, Rc::new(Operand { items, shape })));
        scope
    }

    pub fn variable(&self, name: &str) -> Option<&Operand> {
        self.variables.iter().rev().find(|bound| bound.0 == name).map(|bound| &*bound.1)
    }

    /// A scope for each of `items`.
    fn each(&self, items: &[Item]) -> impl Iterator<Item = Self> {
        items.iter().zip(1..).map(|(item, position)| Self {
            focus: vec![item.clone()],
            focus_shape: if matches!(item, Item::Node(_)) { Shape::NodeSet } else { Shape::Any },
            position,
            size: items.len(),
            variables: self.variables.clone(),
        })
    }
}

pub fn nodes(items: &[Item]) -> Answer<Vec<NodeId>> {
    let node = |item: &Item| match item {
        Item::Node(id) => Ok(*id),
        _ => Err(NoAnswer::Error("not a node")),
    };
    items.iter().map(node).collect()
}

pub fn in_document_order(mut nodes: Vec<NodeId>) -> Vec<Item> {
    nodes.sort();
    nodes.dedup();
    nodes.into_iter().map(Item::Node).collect()
}

impl Evaluator<'_> {
    pub fn charge(&self, work: usize) -> Answer<()> {
        self.work.set(self.work.get().saturating_add(work));
        if self.work.get() > MAX_WORK { Err(NoAnswer::TooMuchWork) } else { Ok(()) }
    }

    pub fn items<'a>(&self, expr: &Expr<'a>, scope: &Scope<'a>) -> Answer {
        let items = self.form(&expr.form, scope)?;
        self.charge(1 + items.iter().map(weight).sum::<usize>())?;
        Ok(items)
    }

    fn operand<'a>(&self, expr: &Expr<'a>, scope: &Scope<'a>) -> Answer<Operand> {
        Ok(Operand { items: self.items(expr, scope)?, shape: shape(expr, scope) })
    }

    fn form<'a>(&self, form: &Form<'a>, scope: &Scope<'a>) -> Answer {
        let items = |expr| self.items(expr, scope);
        let first = |expr| Ok(items(expr)?.into_iter().next());
        let operands = |exprs: &[Expr<'a>]| -> Answer<Vec<_>> {
            exprs.iter().map(|expr| self.operand(expr, scope)).collect()
        };
        Ok(match form {
            Form::Number(number) => vec![Item::Number(*number)],
            Form::Literal(text) => vec![Item::String(text.clone())],
            Form::Variable(name) => {
                scope.variable(name).ok_or(NoAnswer::Error("not bound"))?.items.clone()
            }
            Form::Context => scope.focus.clone(),
            Form::Root => {
                let roots = nodes(&scope.focus)?.into_iter().map(|id| self.forest.root(id));
                in_document_order(roots.collect())
            }
            Form::Group(inner) => items(inner)?,
            Form::Sequence(parts) => parts.iter().map(items).collect::<Answer<Vec<_>>>()?.concat(),
            Form::Call(name, arguments) => self.call(name.text, &operands(arguments)?, scope)?,
            Form::Arrow(start, calls) => {
                let mut value = self.operand(start, scope)?;
                for (name, arguments) in calls {
                    let arguments = [vec![value], operands(arguments)?].concat();
                    let shapes: Vec<_> = arguments.iter().map(|argument| argument.shape).collect();
                    let shape = super::node_sets::of_call(name.text, &shapes);
                    value = Operand { items: self.call(name.text, &arguments, scope)?, shape };
                    self.charge(value.items.iter().map(weight).sum())?;
                }
                value.items
            }
            Form::Chain(start, rest) => {
                let mut left = self.operand(start, scope)?;
                let mut is_boolean = is_one_boolean(start);
                for (infix, right) in rest {
                    let items = self.infix((&left, is_boolean), *infix, right, scope)?;
                    is_boolean = gives_one_boolean(*infix);
                    left = Operand { items, shape: Shape::Any };
                }
                left.items
            }
            Form::Signed(minuses, inner) => {
                let operand = self.operand(inner, scope)?;
                let number = self.forest.first_number(&operand.items);
                let signed = if minuses % 2 == 1 { -number } else { number };
                if operand.is_absent() { Vec::new() } else { vec![Item::Number(signed)] }
            }
            Form::Path(start, steps) => self.path(items(start)?, steps, scope)?,
            Form::Step(axis, test, predicates) => {
                let mut found = Vec::new();
                for from in nodes(&scope.focus)? {
                    let along = self.forest.along(*axis, from);
                    self.charge(along.len())?;
                    let along = along.into_iter().filter(|&id| self.passes(id, *axis, test));
                    found.extend(self.filter(
                        along.map(Item::Node).collect(),
                        predicates,
                        scope,
                    )?);
                }
                in_document_order(nodes(&found)?)
            }
            Form::Filter(inner, predicates) => self.filter(items(inner)?, predicates, scope)?,
            Form::If(parts) => items(&parts[if truth(&items(&parts[0])?) { 1 } else { 2 }])?,
            Form::Bind(binder, name, parts) => self.bind(*binder, name, parts, scope)?,
            Form::Map(entries) => {
                let mut map: Vec<(String, _)> = Vec::new();
                for (key, value) in entries {
                    let key = self.forest.first_string(&items(key)?);
                    if map.iter().any(|entry| entry.0 == key) {
                        return Err(NoAnswer::Error("a key is there twice"));
                    }
                    map.push((key, first(value)?));
                }
                vec![Item::Map(map)]
            }
            Form::Array(members) => {
                vec![Item::Array(members.iter().map(first).collect::<Answer<_>>()?)]
            }
            Form::ArrayOf(inner) => {
                vec![Item::Array(items(inner)?.into_iter().map(Some).collect())]
            }
        })
    }

    fn bind<'a>(
        &self,
        binder: Binder,
        name: &'a str,
        [value, body]: &[Expr<'a>; 2],
        scope: &Scope<'a>,
    ) -> Answer {
        let Operand { items, shape } = self.operand(value, scope)?;
        if binder == Binder::Let {
            return self.items(body, &scope.with(name, items, shape));
        }
        let result = |item| self.items(body, &scope.with(name, vec![item], shape.of_item()));
        let results = items.into_iter().map(result).collect::<Answer<Vec<_>>>()?;
        Ok(match binder {
            Binder::Some => vec![Item::Boolean(results.iter().any(|each| truth(each)))],
            Binder::Every => vec![Item::Boolean(results.iter().all(|each| truth(each)))],
            Binder::For | Binder::Let => results.concat(),
        })
    }

    fn map<'a>(&self, items: &[Item], expr: &Expr<'a>, scope: &Scope<'a>) -> Answer {
        let results = scope.each(items).map(|scope| self.items(expr, &scope));
        Ok(results.collect::<Answer<Vec<_>>>()?.concat())
    }

    fn path<'a>(
        &self,
        mut items: Vec<Item>,
        steps: &[(Slash, Expr<'a>)],
        scope: &Scope<'a>,
    ) -> Answer {
        for (slash, step) in steps {
            let from = nodes(&items)?;
            if let Slash::Double(_) = slash {
                let below = |id| self.forest.along(Axis::DescendantOrSelf, id);
                items = in_document_order(from.into_iter().flat_map(below).collect());
            }
            items = self.map(&items, step, scope)?;
            if items.iter().any(|item| matches!(item, Item::Node(_))) {
                items = in_document_order(nodes(&items)?);
            }
        }
        Ok(items)
    }

    fn passes(&self, id: NodeId, axis: Axis, test: &NodeTest<'_>) -> bool {
        let node = self.forest.node(id);
        let is_named = |name: &str| match name.split_once(':') {
            _ if name.starts_with("Q{") => [node.local_name(), "*"]
                .iter()
                .any(|local| name == format!("Q{{{}}}{local}", node.uri)),
            Some(("*", local)) => node.local_name() == local,
            Some((prefix, "*")) => node.name.split_once(':').is_some_and(|own| own.0 == prefix),
            _ => name == "*" || name == node.name,
        };
        let principal = match axis {
            Axis::Attribute => Kind::Attribute,
            Axis::Namespace => Kind::Namespace,
            _ => Kind::Element,
        };
        let (kind, name) = match test {
            NodeTest::Node => return true,
            NodeTest::Name(name) => (principal, Some(name)),
            NodeTest::Element(name) => (Kind::Element, name.as_ref()),
            NodeTest::Attribute(name) => (Kind::Attribute, name.as_ref()),
            NodeTest::Text => (Kind::Text, None),
            NodeTest::Comment => (Kind::Comment, None),
            NodeTest::Document => (Kind::Document, None),
            NodeTest::Namespace => (Kind::Namespace, None),
            NodeTest::Instruction(Some(target)) if target.trim() != node.name => return false,
            NodeTest::Instruction(_) => (Kind::Instruction, None),
        };
        node.kind == kind && name.is_none_or(|name| is_named(name.text))
    }

    fn filter<'a>(&self, mut items: Vec<Item>, tests: &[Expr<'a>], scope: &Scope<'a>) -> Answer {
        for test in tests {
            let mut kept = Vec::new();
            for scope in scope.each(&items) {
                let value = self.items(test, &scope)?;
                let is_here =
                    |item: &Item| matches!(*item, Item::Number(n) if n == scope.position as f64);
                let holds = match value[..] {
                    [Item::Number(_), ..] => value.iter().any(is_here),
                    _ => truth(&value),
                };
                if holds {
                    kept.extend(scope.focus);
                }
            }
            items = kept;
        }
        Ok(items)
    }

    fn infix<'a>(
        &self,
        (left, left_is_boolean): (&Operand, bool),
        how: Infix,
        right: &Expr<'a>,
        scope: &Scope<'a>,
    ) -> Answer {
        if how == Infix::Each {
            return self.map(&left.items, right, scope);
        }
        let right_is_boolean = is_one_boolean(right);
        let right = &self.operand(right, scope)?;
        let forest = self.forest;
        let boolean = |truth| vec![Item::Boolean(truth)];
        let some_pair = |left: &[Item], right: &[Item], holds: &dyn Fn(&Item, &Item) -> bool| {
            let [left, right] = [left, right].map(super::functions::flatten);
            self.charge(left.len() * right.len())?;
            Ok(boolean(left.iter().any(|l| right.iter().any(|r| holds(l, r)))))
        };
        let order = match (&left.items[..], &right.items[..]) {
            ([Item::Node(left)], [Item::Node(right)]) => Some(left.cmp(right)),
            _ => None,
        };
        let either_is_empty =
            [left, right].iter().any(|side| super::functions::flatten(&side.items).is_empty());
        let [x, y] = [left, right].map(|side| forest.first_number(&side.items));
        Ok(match how {
            Infix::Each => unreachable!("its right side has a focus of its own"),
            Infix::Or => boolean(truth(&left.items) || truth(&right.items)),
            Infix::And => boolean(truth(&left.items) && truth(&right.items)),
            Infix::Compare(how) => {
                let beside = |side: &Operand, other: &Operand, is_boolean| match (
                    side.shape,
                    &other.items[..],
                ) {
                    (Shape::NodeSet, _) if is_boolean => Ok(boolean(truth(&side.items))),
                    (Shape::NodeSet, [Item::Boolean(_)]) => {
                        Err(NoAnswer::Error("only types tell whether this is always one boolean"))
                    }
                    _ => Ok(side.items.clone()),
                };
                let holds = |l: &Item, r: &Item| forest.compare(how, l, r);
                some_pair(
                    &beside(left, right, right_is_boolean)?,
                    &beside(right, left, left_is_boolean)?,
                    &holds,
                )?
            }
            Infix::CompareValues(_) if either_is_empty => Vec::new(),
            Infix::CompareValues(how) => {
                some_pair(&left.items, &right.items, &|l, r| forest.compare_values(how, l, r))?
            }
            Infix::Is | Infix::Precedes | Infix::Follows
                if left
                    .items
                    .iter()
                    .chain(&right.items)
                    .any(|item| !matches!(item, Item::Node(_))) =>
            {
                return Err(NoAnswer::Error("only nodes have an identity and an order"));
            }
            Infix::Is | Infix::Precedes | Infix::Follows
                if left.is_absent() || right.is_absent() =>
            {
                return Err(NoAnswer::Error("only types tell whether a side is always empty"));
            }
            Infix::Is => boolean(order.is_some_and(|order| order.is_eq())),
            Infix::Precedes => boolean(order.is_some_and(|order| order.is_lt())),
            Infix::Follows => boolean(order.is_some_and(|order| order.is_gt())),
            Infix::Concat => {
                let texts = [left, right].map(|side| forest.first_string(&side.items));
                vec![Item::String(texts.concat())]
            }
            Infix::To if x.ceil() <= y.floor() => {
                // Past 2^53 the doubles are not all the whole numbers.
                self.charge(if x.abs().max(y.abs()) < 9e15 { y - x } else { f64::MAX } as usize)?;
                (x.ceil() as i64..=y.floor() as i64).map(|n| Item::Number(n as f64)).collect()
            }
            Infix::To => Vec::new(),
            Infix::Arithmetic(_) if left.is_absent() || right.is_absent() => Vec::new(),
            Infix::Arithmetic(operator) => vec![Item::Number(match operator {
                Operator::Plus => x + y,
                Operator::Minus => x - y,
                Operator::Times => x * y,
                Operator::Div => x / y,
                Operator::Quotient => (x / y).trunc(),
                Operator::Mod => x % y,
            })],
            Infix::Union => in_document_order([nodes(&left.items)?, nodes(&right.items)?].concat()),
            Infix::Intersect | Infix::Except => {
                let others = nodes(&right.items)?;
                let mut kept = nodes(&left.items)?;
                kept.retain(|id| others.contains(id) == (how == Infix::Intersect));
                in_document_order(kept)
            }
        })
    }
}

/// About what it costs to copy.
fn weight(item: &Item) -> usize {
    1 + match item {
        Item::String(text) | Item::Text(text) => text.len(),
        Item::Array(members) => members.iter().map(|each| each.as_ref().map_or(1, weight)).sum(),
        Item::Map(entries) => entries.iter().map(|each| each.1.as_ref().map_or(1, weight)).sum(),
        Item::Node(_) | Item::Number(_) | Item::Boolean(_) => 0,
    }
}
