//! Resolves the names of a syntax tree and builds its TMNF program.

use arbdb_base::{Error, ErrorKind, Result};
use arbdb_store::Kind;
use arbdb_tmnf::{Builder, Move, Set, Test, View};
use hashbrown::HashMap;

use super::Options;
use super::ast::{Expr, Form, Rules, Word};
use super::builtin::{self, BUILTINS, Builtin, VALUE_TESTS, inverted, spells};
use super::caterpillar::{Caterpillar, Caterpillars, Id};
use crate::source::{MAX_NESTING, Source, Span, suggestion};
use crate::{Domain, Goal, Namespaces, Network};

/// How many steps `let` may add to a program. Nested ones can double it again and again.
const MAX_EXPANSION: usize = 200_000;

pub fn lower(
    source: Source<'_>,
    rules: &Rules<'_>,
    options: &Options<'_>,
    network: &mut Network,
) -> Result<Vec<Goal>> {
    let mut lowering = Lowering {
        source,
        namespaces: options.namespaces,
        own: HashMap::new(),
        paths: Caterpillars::new(network, MAX_EXPANSION + 2 * source.text.len()),
        characters: options.characters,
        depth: 0,
    };
    let heads = lowering.declare(rules)?;
    for binding in &rules.lets {
        lowering.name(binding.name.text, &binding.name.span)?;
    }
    for (rule, head) in rules.rules.iter().zip(heads) {
        let mut body = Builder::V;
        for term in &rule.body {
            let term = lowering.term(term)?;
            body = lowering.paths.network.builder.and(body, term);
        }
        lowering.paths.network.builder.define(head, body);
    }
    let characters = lowering.characters;
    let goal = |name: &str| {
        let Some(&Own::Predicate(set)) = lowering.own.get(name) else {
            return Err(not_selectable(name, rules));
        };
        let mark = lowering.paths.network.scan(set, Domain { view: View::Element, characters });
        Ok(Goal { name: name.into(), value: crate::Expr::marked(mark), characters })
    };
    rules.selected(options.select).into_iter().map(goal).collect()
}

fn not_selectable(name: &str, rules: &Rules<'_>) -> Error {
    let hint = suggestion(name, rules.rules.iter().map(|rule| rule.head.text)).unwrap_or_default();
    Error::new(ErrorKind::Query, format!("cannot select `{name}`: no rule has this head{hint}"))
}

/// What one of the program's own names stands for.
#[derive(Clone, Copy)]
enum Own<'a> {
    Predicate(Set),
    Unresolved(&'a Expr<'a>),
    Resolving,
    Resolved(Resolved),
}

#[derive(Clone, Copy)]
struct Resolved {
    id: Id,
    /// As it is written, each of its alternatives begins with a test.
    anchored: bool,
}

struct Lowering<'a> {
    source: Source<'a>,
    namespaces: &'a Namespaces,
    own: HashMap<&'a str, Own<'a>>,
    paths: Caterpillars<'a>,
    characters: bool,
    depth: usize,
}

impl<'a> Lowering<'a> {
    /// Enters the program's own names, and returns the head of each rule.
    fn declare(&mut self, rules: &'a Rules<'a>) -> Result<Vec<Set>> {
        for binding in &rules.lets {
            let Word { text, span } = &binding.name;
            if self.own.insert(text, Own::Unresolved(&binding.value)).is_some() {
                return Err(self.source.error(span, format!("`{text}` is defined by `let` twice")));
            }
        }
        let heads = rules.rules.iter().map(|rule| {
            let Word { text, span } = &rule.head;
            let fresh = || Own::Predicate(self.paths.network.builder.fresh(*text));
            match *self.own.entry(text).or_insert_with(fresh) {
                Own::Predicate(set) => Ok(set),
                _ => Err(self.source.error(span, format!("`{text}` is already defined by `let`"))),
            }
        });
        heads.collect()
    }

    fn term(&mut self, term: &Expr<'a>) -> Result<Set> {
        let Resolved { id, anchored } = self.resolve(term)?;
        if !anchored {
            let message = "a term must start with a test; put `V.` first to start from every node";
            return Err(self.source.error(&term.span, message));
        }
        self.paths.walk(Builder::V, id, false).ok_or_else(|| {
            let message = format!(
                "with each `let` written out, the program grows by more than {MAX_EXPANSION} steps"
            );
            self.source.limit(&term.span, message)
        })
    }

    fn resolve(&mut self, expr: &Expr<'a>) -> Result<Resolved> {
        if self.depth > MAX_NESTING {
            return Err(self.source.too_deep(&expr.span));
        }
        self.depth += 1;
        let resolved = match &expr.form {
            Form::Name(name) => self.name(name, &expr.span)?,
            Form::Applied(name, argument) => self.applied(name, argument, &expr.span)?,
            Form::Not(inner) => self.not(inner)?,
            Form::Inverse(inner) => {
                let inner = self.resolve(inner)?;
                self.inverse(inner)
            }
            Form::Repeat(inner, times) => {
                let inner = self.resolve(inner)?;
                Resolved { id: self.paths.repeat(inner.id, *times), ..inner }
            }
            Form::Sequence(items) => {
                let (ids, anchored) = self.each(items)?;
                Resolved { id: self.paths.sequence(&ids), anchored: anchored[0] }
            }
            Form::Choice(items) => {
                let (ids, anchored) = self.each(items)?;
                Resolved { id: self.paths.choice(ids), anchored: !anchored.contains(&false) }
            }
        };
        self.depth -= 1;
        if self.paths.depth(resolved.id) > MAX_NESTING {
            return Err(self.source.too_deep(&expr.span));
        }
        Ok(resolved)
    }

    fn each(&mut self, items: &[Expr<'a>]) -> Result<(Vec<Id>, Vec<bool>)> {
        items.iter().map(|item| self.resolve(item).map(|item| (item.id, item.anchored))).collect()
    }

    fn name(&mut self, name: &'a str, span: &Span) -> Result<Resolved> {
        match self.own.get(name).copied() {
            Some(Own::Predicate(set)) => Ok(self.set(set, None)),
            Some(Own::Resolved(resolved)) => Ok(resolved),
            Some(Own::Unresolved(value)) => {
                self.own.insert(name, Own::Resolving);
                let resolved = self.resolve(value)?;
                self.own.insert(name, Own::Resolved(resolved));
                Ok(resolved)
            }
            Some(Own::Resolving) => {
                let message =
                    format!("`{name}` is defined by itself; use `*` or a rule to recurse");
                Err(self.source.error(span, message))
            }
            None => {
                let is_let =
                    |name: &&str| !matches!(self.own.get(name), None | Some(Own::Predicate(_)));
                if let Some(name) = inverted(name).filter(is_let) {
                    let inner = self.name(name, span)?;
                    return Ok(self.inverse(inner));
                }
                let builtin = builtin::lookup(name).ok_or_else(|| self.undefined(name, span))?;
                Ok(self.builtin(builtin))
            }
        }
    }

    fn builtin(&mut self, builtin: Builtin) -> Resolved {
        let builder = &mut self.paths.network.builder;
        let (set, complement) = match builtin {
            Builtin::Move(step) => {
                return Resolved { id: self.paths.add(Caterpillar::Move(step)), anchored: false };
            }
            Builtin::Test(test, positive) => {
                self.characters |= matches!(test, Test::Label(Kind::Char, _));
                (builder.test(test.clone(), positive), builder.test(test, !positive))
            }
            Builtin::FirstSibling => {
                let root = builder.test(Test::Root, true);
                let first = builder.image(Builder::V, Move::FirstChild);
                (builder.or(root, first), builder.image(Builder::V, Move::NextSibling))
            }
        };
        self.set(set, Some(complement))
    }

    fn applied(&mut self, name: &str, argument: &Word<'_>, span: &Span) -> Result<Resolved> {
        if spells(name, "Label") {
            let test = builtin::label(argument.text, self.namespaces)
                .map_err(|message| self.source.error(&argument.span, message))?;
            return Ok(self.builtin(Builtin::Test(test, true)));
        }
        if let Some(test) = builtin::value(name, argument.text) {
            let test = test.map_err(|message| self.source.error(&argument.span, message))?;
            let mark = self.paths.network.value(test);
            return Ok(self.builtin(Builtin::Test(Test::Mark(mark), true)));
        }
        let hint = suggestion(name, VALUE_TESTS.into_iter().chain(["Label"]));
        let hint = hint.as_deref().unwrap_or("; test a name with `Label[…]`");
        let message = format!("there is no test `{name}[…]`{hint}");
        Err(self.source.error(&(span.start..argument.span.end), message))
    }

    fn not(&mut self, inner: &Expr<'a>) -> Result<Resolved> {
        let id = self.resolve(inner)?.id;
        let message = match *self.paths.get(id) {
            Caterpillar::Test { set, complement: Some(complement) } => {
                return Ok(self.set(complement, Some(set)));
            }
            Caterpillar::Test { .. } => {
                "negating one of the program's own predicates is not supported yet"
            }
            _ => "only a test can be negated",
        };
        Err(self.source.error(&inner.span, message))
    }

    fn inverse(&mut self, inner: Resolved) -> Resolved {
        let id = self.paths.inverse(inner.id);
        Resolved { id, anchored: matches!(self.paths.get(id), Caterpillar::Test { .. }) }
    }

    fn set(&mut self, set: Set, complement: Option<Set>) -> Resolved {
        Resolved { id: self.paths.add(Caterpillar::Test { set, complement }), anchored: true }
    }

    #[cold]
    fn undefined(&self, name: &str, span: &Span) -> Error {
        if spells(name, "Label") {
            return self.source.error(span, "`Label` needs a name, as in `Label[title]`");
        }
        let inverses: Vec<_> = (BUILTINS.iter())
            .filter(|(_, builtin)| matches!(builtin, Builtin::Move(_)))
            .map(|(name, _)| format!("inv{name}"))
            .collect();
        let known = (self.own.keys().copied())
            .chain(BUILTINS.iter().map(|(name, _)| *name))
            .chain(inverses.iter().map(String::as_str));
        let label = format!("elements with this name are `Label[{name}]`");
        let hint = match suggestion(name, known) {
            // A name in lower case is as likely to be an element's as a slip.
            Some(near) if name.chars().all(char::is_lowercase) => format!("{near} (the {label})"),
            Some(near) => near,
            None => format!("; the {label}"),
        };
        self.source.error(span, format!("`{name}` is not defined{hint}"))
    }
}
