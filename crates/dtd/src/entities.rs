//! General entities: what a reference means, and the guard against runaway expansion.

use std::path::PathBuf;

use arbdb_text::chars::{self, Reference, string};
use arbdb_text::declaration::Version;
use arbdb_text::fault::{Fault, Parsed};
use arbdb_text::mend::{Mend, Mender};
use hashbrown::HashMap;

use crate::limits;
use crate::well_known::well_known;

#[derive(Clone, Debug)]
pub enum Body {
    /// Text with nothing in it to read again.
    Plain(Vec<u8>),
    Markup(Vec<u8>),
    External {
        system: String,
        base: PathBuf,
    },
    Unparsed,
}

#[derive(Clone, Debug)]
pub struct Entity {
    pub body: Body,
    /// Whether it is declared outside the document, which a standalone one may not rely on.
    pub outside: bool,
}

#[derive(Debug, Default)]
pub struct Entities {
    pub declared: HashMap<Box<[u8]>, Entity>,
    pub standalone: bool,
    /// The document's, which says what characters a reference may give.
    pub version: Version,
    /// A sentence on the part of the DTD that was not read.
    pub gap: Option<String>,
}

/// What a reference stands for.
pub enum Meaning<'a> {
    /// A character given by number.
    Character(char),
    Text(&'static str),
    /// Nothing: it stays as it is written.
    Itself,
    Entity(&'a [u8], &'a Body),
}

impl Entities {
    /// The meaning of `reference`, which stands at `at`.
    #[inline]
    pub fn meaning<'a>(
        &'a self,
        reference: Reference<'a>,
        at: usize,
        mender: &mut Mender,
    ) -> Parsed<Meaning<'a>> {
        Ok(match reference {
            Reference::Character(c) => Meaning::Character(c),
            Reference::Entity(b"amp") => Meaning::Text("&"),
            Reference::Entity(b"lt") => Meaning::Text("<"),
            Reference::Entity(b"gt") => Meaning::Text(">"),
            Reference::Entity(b"quot") => Meaning::Text("\""),
            Reference::Entity(b"apos") => Meaning::Text("'"),
            Reference::Entity(name) => match self.declared.get(name) {
                Some(entity) if !(entity.outside && self.standalone) => {
                    Meaning::Entity(name, &entity.body)
                }
                Some(_) => {
                    let message = "is declared outside the document, which says standalone=\"yes\"";
                    return Err(Fault::input(
                        at,
                        format!("the entity &{}; {message}", string(name)),
                    ));
                }
                None => self.undeclared(name, at, mender)?,
            },
            Reference::Control(c) if self.version == Version::V1_1 => Meaning::Character(c),
            Reference::Surrogates(c) => {
                mender.mend(Mend::Surrogates, || forbidden_reference(at))?;
                Meaning::Character(c)
            }
            Reference::Forbidden | Reference::Control(_) => {
                mender.mend(Mend::Reference, || forbidden_reference(at))?;
                Meaning::Character(char::REPLACEMENT_CHARACTER)
            }
            Reference::Bare => {
                mender.mend(Mend::Ampersand, || bare_ampersand(at))?;
                Meaning::Text("&")
            }
        })
    }

    #[cold]
    fn undeclared(&self, name: &[u8], at: usize, mender: &mut Mender) -> Parsed<Meaning<'_>> {
        let fault = || {
            let gap = self.gap.as_ref().map_or(String::new(), |gap| format!(", and {gap}"));
            let name = string(&name[..name.len().min(100)]);
            Fault::input(
                at,
                format!("the entity &{name}; is not declared{gap}; give its DTD with --dtd"),
            )
        };
        let (meaning, mend) = match well_known(name) {
            Some((text, mend)) => (Meaning::Text(text), mend),
            None => (Meaning::Itself, Mend::UnknownEntity),
        };
        mender.mend(mend, fault)?;
        Ok(meaning)
    }

    /// Appends the value of an attribute, which starts at `offset`, with references expanded and
    /// white space turned into spaces.
    pub fn attribute_value(
        &self,
        raw: &[u8],
        offset: usize,
        value: &mut Vec<u8>,
        guard: &mut Guard,
        mender: &mut Mender,
    ) -> Parsed<()> {
        let mut at = 0;
        loop {
            let end = memchr::memchr2(b'&', b'<', &raw[at..]).map_or(raw.len(), |len| at + len);
            value.extend(
                raw[at..end].iter().map(|&byte| if chars::is_space(byte) { b' ' } else { byte }),
            );
            let place = offset + end;
            if value.len() > limits::MARKUP && guard.is_inside() {
                let limit = limits::MARKUP >> 20;
                return Err(Fault::limit(
                    place,
                    format!("the attributes expand past the limit of {limit} MiB"),
                ));
            }
            match raw.get(end) {
                None => return Ok(()),
                Some(b'<') => return Err(less_than_in_value(place)),
                Some(_) => {}
            }
            let (reference, next) =
                chars::reference(raw, end).unwrap_or((Reference::Bare, end + 1));
            match self.meaning(reference, place, mender)? {
                Meaning::Character(c) => chars::push_char(value, c),
                Meaning::Text(text) => value.extend_from_slice(text.as_bytes()),
                Meaning::Itself => value.extend_from_slice(&raw[end..next]),
                Meaning::Entity(name, Body::Plain(text) | Body::Markup(text)) => {
                    guard.enter(name, text.len(), place)?;
                    let outcome = self.attribute_value(text, 0, value, guard, mender);
                    guard.leave(outcome, place)?;
                }
                Meaning::Entity(name, _) => {
                    let name = string(name);
                    return Err(Fault::input(
                        place,
                        format!("an attribute cannot use the external entity &{name};"),
                    ));
                }
            }
            at = next;
        }
    }
}

pub fn forbidden_reference(at: usize) -> Fault {
    Fault::input(at, "this refers to a character that XML forbids")
}

pub fn bare_ampersand(at: usize) -> Fault {
    Fault::input(at, "this `&` starts no reference, and should be &amp;")
}

pub fn less_than_in_value(at: usize) -> Fault {
    Fault::input(at, "`<` in an attribute's value should be &lt;, or a closing quote is missing")
}

/// Trims the value from `start` on, and leaves one space between its tokens.
pub fn collapse_spaces(value: &mut Vec<u8>, start: usize) {
    let mut kept = start;
    for at in start..value.len() {
        if value[at] != b' ' || (kept > start && value[kept - 1] != b' ') {
            value[kept] = value[at];
            kept += 1;
        }
    }
    value.truncate(kept - usize::from(kept > start && value[kept - 1] == b' '));
}

/// Keeps expansion in proportion to the input, and finds entities that contain themselves.
#[derive(Debug)]
pub struct Guard {
    credit: u64,
    is_rationed: bool,
    /// All that was spent so far.
    pub spent: u64,
    /// The names of the entities being expanded, each after a space.
    path: Vec<u8>,
    depth: usize,
}

impl Default for Guard {
    fn default() -> Self {
        Self {
            credit: limits::EXPANSION_START,
            is_rationed: false,
            spent: 0,
            path: Vec::new(),
            depth: 0,
        }
    }
}

impl Guard {
    /// A guard that allows `credit` in all, whatever the input.
    pub fn rationed(credit: u64) -> Self {
        Self { credit, is_rationed: true, ..Self::default() }
    }

    /// Starts on another file.
    pub fn restart(&mut self) {
        if !self.is_rationed {
            *self = Self::default();
        }
    }

    pub fn earn(&mut self, input: usize) {
        if !self.is_rationed {
            self.credit =
                limits::EXPANSION_SAVED.min(self.credit + input as u64 * limits::EXPANSION_RATIO);
        }
    }

    #[inline]
    pub fn spend(&mut self, cost: u64, at: usize) -> Parsed<()> {
        self.spent += cost;
        self.credit = self.credit.checked_sub(cost).ok_or_else(|| runaway(at))?;
        Ok(())
    }

    /// The same, unless it would fail.
    #[inline]
    pub fn try_spend(&mut self, cost: u64) -> bool {
        cost <= self.credit && self.spend(cost, 0).is_ok()
    }

    pub fn is_inside(&self) -> bool {
        self.depth > 0
    }

    /// Starts on an entity of `len` bytes, whose reference stands at `at`.
    pub fn enter(&mut self, name: &[u8], len: usize, at: usize) -> Parsed<()> {
        if self.depth == limits::ENTITY_DEPTH {
            // A cycle always ends up here, so it need not be looked for earlier.
            return Err(if self.path.split(|&byte| byte == b' ').any(|open| open == name) {
                Fault::input(at, format!("the entity `{}` contains itself", string(name)))
            } else {
                Fault::limit(
                    at,
                    format!("entities are nested deeper than the limit of {}", self.depth),
                )
            });
        }
        self.spend((len + name.len()) as u64 + limits::REFERENCE_COST, at)?;
        self.path.push(b' ');
        self.path.extend_from_slice(name);
        self.depth += 1;
        Ok(())
    }

    /// Ends the innermost entity. A fault in it moves to the reference at `at`.
    pub fn leave(&mut self, outcome: Parsed<()>, at: usize) -> Parsed<()> {
        let start = self.path.iter().rposition(|&byte| byte == b' ').unwrap_or(0);
        self.depth -= 1;
        let outcome = outcome.map_err(|fault| match self.depth {
            0 => fault
                .moved(at)
                .noting(format_args!(" (in the entity `{}`)", string(&self.path[1..]))),
            _ => fault,
        });
        self.path.truncate(start);
        outcome
    }
}

#[cold]
fn runaway(at: usize) -> Fault {
    let ratio = limits::EXPANSION_RATIO;
    Fault::limit(
        at,
        format!("entities and defaults expand past the limit of {ratio} times the input"),
    )
}
