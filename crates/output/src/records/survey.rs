//! Inference: what is true of each path, over all the records.
//!
//! Each thread surveys some records, and the surveys are merged in order. A fact is only ever
//! added, so it does no harm to see a record twice, and the outcome is that of one thread.

use arbdb_base::{Note, Notes, Resources, Result};
use arbdb_store::{LabelId, Node, NodeId, Symbol, Tree};
use arbdb_value::scalar::TextType;
use hashbrown::HashMap;

use super::children::{Child, Children, member_name};
use super::schema::{MOST_LEVELS, PathId, RECORD, RecordSchema, Shape, TEXT, XML};
use crate::sink::{Encoder, Feed, RowCursor, Sink};

/// The paths of one level that are surveyed. It is well above the limit on columns, since those
/// within prose get none. A treebank has nearly as many paths as phrases.
const PATHS_A_LEVEL: usize = 4000;
/// The names of records that a note shows.
const SHOWN_NAMES: usize = 3;

pub(super) struct Survey {
    /// In order of first occurrence.
    pub paths: Vec<Facts>,
    by_name: HashMap<(PathId, String), PathId>,
    /// The number of paths on each level. The deepest has only attributes.
    levels: [usize; MOST_LEVELS + 1],
    /// Some path was refused for want of room.
    is_full: bool,
    /// The first few distinct names of the records.
    names: Vec<String>,
    /// The elements so far.
    visits: u64,
}

/// An element's text is a member, once some is not white space. An attribute has no members.
pub(super) struct Facts {
    pub name: String,
    parent: PathId,
    /// 0 for the record.
    level: usize,
    pub members: Vec<PathId>,
    text: Option<PathId>,
    pub is_list: bool,
    /// Of an attribute or a text.
    pub ty: TextType,
    pub is_prose: bool,
    /// Some of its attributes, or some of its children, are not among its members.
    pub lacks_attributes: bool,
    pub lacks_elements: bool,
    /// The visit to the last parent that had it.
    last_seen: u64,
}

impl Facts {
    fn new(name: String, parent: PathId, level: usize) -> Self {
        Self {
            name,
            parent,
            level,
            members: Vec::new(),
            text: None,
            is_list: false,
            ty: TextType::Empty,
            is_prose: false,
            lacks_attributes: false,
            lacks_elements: false,
            last_seen: 0,
        }
    }

    pub fn is_element(&self) -> bool {
        !self.name.starts_with(['@', '#'])
    }
}

impl Survey {
    pub fn new() -> Self {
        Self {
            paths: vec![Facts::new(String::new(), RECORD, 0)],
            by_name: HashMap::new(),
            levels: [0; _],
            is_full: false,
            names: Vec::new(),
            visits: 0,
        }
    }

    /// The member `name` of `parent`, which is added if there is room.
    fn member(&mut self, parent: PathId, name: String) -> Option<PathId> {
        let key = (parent, name);
        if let Some(&known) = self.by_name.get(&key) {
            return Some(known);
        }
        let level = self.paths[parent].level + 1;
        let facts = Facts::new(key.1.clone(), parent, level);
        let id = PathId::new(self.paths.len());
        let parent = &mut self.paths[parent];
        if facts.name == TEXT {
            parent.text = Some(id);
        } else if facts.is_element() && level == MOST_LEVELS {
            parent.lacks_elements = true;
            return None;
        } else if self.levels[level] == PATHS_A_LEVEL {
            parent.lacks_elements |= facts.is_element();
            parent.lacks_attributes |= !facts.is_element();
            self.is_full = true;
            return None;
        } else {
            self.levels[level] += 1;
        }
        parent.members.push(id);
        self.paths.push(facts);
        self.by_name.insert(key, id);
        Some(id)
    }

    fn add_text(&mut self, element: PathId, ty: TextType) {
        if ty != TextType::Empty
            && let Some(text) =
                self.paths[element].text.or_else(|| self.member(element, TEXT.into()))
        {
            self.paths[text].ty = self.paths[text].ty.or(ty);
        }
    }

    fn add_name(&mut self, name: &str) {
        if self.names.len() < SHOWN_NAMES && !self.names.iter().any(|known| known == name) {
            self.names.push(name.into());
        }
    }

    /// Adds what is true of later records.
    fn merge(&mut self, later: Self) {
        later.names.iter().for_each(|name| self.add_name(name));
        let mut own_ids: Vec<Option<PathId>> = Vec::new();
        for facts in later.paths {
            let id = match own_ids.get(facts.parent.index()) {
                Some(parent) => parent.and_then(|parent| self.member(parent, facts.name)),
                None => Some(RECORD),
            };
            own_ids.push(id);
            if let Some(own) = id.map(|id| &mut self.paths[id]) {
                own.ty = own.ty.or(facts.ty);
                own.is_list |= facts.is_list;
                own.is_prose |= facts.is_prose;
                own.lacks_attributes |= facts.lacks_attributes;
                own.lacks_elements |= facts.lacks_elements;
            }
        }
    }

    /// Adds what is true at `own` of the records that `schema` describes at `theirs`.
    fn assume(&mut self, own: PathId, schema: &RecordSchema, theirs: PathId) {
        for &member in &schema.paths[theirs].members {
            let path = &schema.paths[member];
            match path.shape {
                Shape::Content => self.paths[own].is_prose = true,
                Shape::Whole => {
                    self.paths[own].lacks_attributes = true;
                    self.paths[own].lacks_elements = true;
                }
                Shape::Text(_) | Shape::Struct => {
                    let Some(id) = self.member(own, path.name.clone()) else { continue };
                    let facts = &mut self.paths[id];
                    facts.is_list |= path.is_list;
                    match path.shape {
                        Shape::Text(ty) if facts.is_element() => self.add_text(id, ty),
                        Shape::Text(ty) => facts.ty = facts.ty.or(ty),
                        _ => self.assume(id, schema, member),
                    }
                }
            }
        }
    }

    /// Where `schema` is past the limits, its records may have anything under a name that it lacks.
    /// A string holds any attribute or text; an element is left to the column of XML.
    fn doubt(&mut self, own: PathId, schema: &RecordSchema, theirs: PathId) {
        let path = &schema.paths[theirs];
        let mut members = std::mem::take(&mut self.paths[own].members);
        members.retain(|&member| {
            let facts = &mut self.paths[member];
            match schema.place(theirs, facts.name.clone()) {
                Some(place) => self.doubt(member, schema, path.members[place as usize]),
                None if path.own.whole.is_none() => {}
                None if facts.is_element() => return false,
                None => facts.ty = TextType::String,
            }
            true
        });
        self.paths[own].members = members;
    }
}

impl RecordSchema {
    /// The schema of the records that are the first nodes of `rows`. If the rows have no other
    /// fields, a note says when nothing tells records of different names apart.
    pub fn infer(rows: &mut impl Feed, has_fields: bool, resources: &Resources) -> Result<Self> {
        let mut survey = Survey::new();
        rows.feed(SurveySink { survey: &mut survey, resources, bytes: 0 })?;
        if survey.names.len() > 1 && !has_fields {
            resources.notes.add(format!(
                "the records have different names, such as {}, and share one table; \
                 --field 'element=name()' tells them apart",
                survey.names.join(", ")
            ));
        }
        Ok(survey.settle(&resources.notes))
    }

    /// A schema that fits the records of all the `schemas`. Within the limits, it is that of them
    /// all, one after the other.
    pub fn merge(schemas: &[&Self], notes: &Notes) -> Self {
        let mut survey = Survey::new();
        schemas.iter().for_each(|schema| survey.assume(RECORD, schema, RECORD));
        schemas.iter().for_each(|schema| survey.doubt(RECORD, schema, RECORD));
        // What was XML in the schemas already needs no note.
        let merged = survey.settle(&Notes::default());
        schemas.iter().for_each(|schema| merged.note_losses(RECORD, schema, RECORD, notes));
        merged
    }

    /// Notes where a column of `schema` at `theirs` has given way to XML at `own`.
    fn note_losses(&self, own: PathId, schema: &Self, theirs: PathId, notes: &Notes) {
        let path = &self.paths[own];
        let mut has_lost = false;
        for &member in &schema.paths[theirs].members {
            match self.place(own, schema.paths[member].name.clone()) {
                Some(place) => {
                    self.note_losses(path.members[place as usize], schema, member, notes)
                }
                None => has_lost = true,
            }
        }
        if has_lost && path.own.whole.is_some() {
            notes.add(past_the_limits(&self.spell(own, XML)));
        }
    }
}

pub(super) fn past_the_limits(path: &str) -> Note {
    let sentence = format!(
        "the records have more than 2,000 columns or {MOST_LEVELS} levels, so {path} keeps the rest \
         as XML"
    );
    Note::among("paths that are kept as XML", sentence)
}

/// One thread's reader of the records of one store.
#[derive(Default)]
struct Surveyor {
    /// The members that it has found in the survey at hand.
    routes: HashMap<(PathId, LabelId), PathId>,
    text: Vec<u8>,
}

impl Surveyor {
    /// Adds rows until `is_enough`, and then leaves `rows` at the last one. Returns a measure of
    /// the work, and how far it has come.
    fn add_rows<'s>(
        &mut self,
        survey: &mut Survey,
        rows: &mut impl RowCursor<'s>,
        is_enough: fn(&Survey) -> bool,
    ) -> Result<Work> {
        self.routes.clear();
        let before = survey.visits;
        let mut reached = 0;
        while let Some(origin) = rows.current() {
            if let Some(node) = origin.node {
                self.add_record(survey, node, rows.tree())?;
                reached = node;
            }
            if is_enough(survey) {
                break;
            }
            rows.advance();
        }
        Ok(Work { visits: survey.visits - before, reached, nodes: rows.tree().store().nodes() })
    }

    fn add_record(&mut self, survey: &mut Survey, node: NodeId, tree: &mut Tree) -> Result<()> {
        let symbol = tree.symbol(node)?;
        let label = tree.store().label(symbol.label());
        if label.kind == arbdb_store::Kind::Element {
            survey.add_name(&label.name);
        }
        self.visit(survey, RECORD, node, symbol, tree)
    }

    /// It recurses no deeper than [`MOST_LEVELS`].
    fn visit(
        &mut self,
        survey: &mut Survey,
        at: PathId,
        element: NodeId,
        symbol: Symbol,
        tree: &mut Tree,
    ) -> Result<()> {
        survey.visits += 1;
        let visit = survey.visits;
        let mut children = Children::of(element, symbol, tree);
        while let Some(child) = children.next(tree)? {
            let Some(id) = self.route(survey, at, &child) else { continue };
            let facts = &mut survey.paths[id];
            if !child.is_attribute() {
                facts.is_list |= std::mem::replace(&mut facts.last_seen, visit) == visit;
                self.visit(survey, id, child.node, child.symbol, tree)?;
            } else if facts.ty != TextType::String {
                facts.ty = facts.ty.or(self.type_of(child.node, tree)?);
            }
        }
        let facts = &survey.paths[at];
        if !children.may_have_words || facts.is_prose {
            return Ok(());
        }
        if children.has_elements {
            survey.paths[at].is_prose = children.has_words(tree)?;
            if survey.paths[at].is_prose {
                survey.add_text(at, TextType::String);
            }
        } else if facts.text.is_none_or(|text| survey.paths[text].ty != TextType::String) {
            // The text of a column of strings is never even unpacked.
            survey.add_text(at, self.type_of(element, tree)?);
        }
        Ok(())
    }

    #[inline]
    fn route(&mut self, survey: &mut Survey, at: PathId, child: &Child) -> Option<PathId> {
        let key = (at, child.label_id());
        self.routes.get(&key).copied().or_else(|| {
            let id = survey.member(at, member_name(child.label))?;
            self.routes.insert(key, id);
            Some(id)
        })
    }

    fn type_of(&mut self, node: NodeId, tree: &mut Tree) -> Result<TextType> {
        let text = &mut self.text;
        text.clear();
        let is_short = tree.value(node, |piece| {
            let piece = if text.is_empty() { piece.trim_ascii_start() } else { piece };
            let (head, tail) = piece.split_at(piece.len().min(TextType::LONGEST - text.len()));
            text.extend_from_slice(head);
            Ok(tail.iter().all(u8::is_ascii_whitespace))
        })?;
        Ok(if is_short { TextType::of(text.trim_ascii_end()) } else { TextType::String })
    }
}

struct Work {
    visits: u64,
    reached: NodeId,
    nodes: u64,
}

impl Encoder for Surveyor {
    type Part = (Survey, Work);

    /// A path that has no room here may have a place in the survey of all, so its record is left
    /// for that.
    fn encode<'s>(&mut self, rows: &mut impl RowCursor<'s>, _: usize) -> Result<Self::Part> {
        let mut survey = Survey::new();
        let work = self.add_rows(&mut survey, rows, |survey| survey.paths.len() > PATHS_A_LEVEL)?;
        if survey.is_full {
            for facts in &mut survey.paths {
                facts.lacks_attributes = false;
                facts.lacks_elements &= facts.level + 1 == MOST_LEVELS;
            }
        }
        Ok((survey, work))
    }

    fn read_ahead(&mut self, _: usize, _: Node, _: usize, _: &mut Tree) -> Result<Option<String>> {
        Ok(None)
    }
}

struct SurveySink<'a> {
    survey: &'a mut Survey,
    resources: &'a Resources,
    bytes: u64,
}

impl SurveySink<'_> {
    fn report(&mut self, work: &Work) -> Result<()> {
        // A part has no size to speak of, so this only sets how much work makes one.
        const BYTES_A_VISIT: u64 = 8;
        self.bytes += BYTES_A_VISIT * work.visits;
        match work.visits {
            0 => Ok(()),
            _ => self.resources.report("schema", work.reached, Some(work.nodes)),
        }
    }
}

impl<'a> Sink for SurveySink<'a> {
    type Encoder = Surveyor;

    fn encoders(&self) -> impl Fn() -> Surveyor + Sync + use<'a> {
        Surveyor::default
    }

    fn commit(&mut self, (survey, work): (Survey, Work)) -> Result<()> {
        self.survey.merge(survey);
        self.report(&work)
    }

    fn stream<'s>(&mut self, encoder: &mut Surveyor, rows: &mut impl RowCursor<'s>) -> Result<()> {
        let work = encoder.add_rows(self.survey, rows, |_| false)?;
        self.report(&work)
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }

    fn finish(self) -> Result<()> {
        Ok(())
    }
}
