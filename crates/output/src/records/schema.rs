//! The shape and the type of each path below a record.

use arbdb_value::scalar::TextType;
use arbdb_value::{Column, ValueType};
use hashbrown::HashMap;

use super::names::make_distinct;
use crate::schema::Schema;

/// The members that stand for no attribute and no child.
pub(crate) const TEXT: &str = "#text";
pub(super) const XML: &str = "#xml";

/// The levels of elements that get columns; the record is the first. A level is up to two of
/// Arrow's, whose readers take 64.
pub(super) const MOST_LEVELS: usize = 32;

arbdb_base::id! {
    pub(super) struct PathId(u32);
}

/// The path of the record itself, which is a struct.
pub(super) const RECORD: PathId = PathId::new(0);

#[derive(Clone, Debug)]
pub struct RecordSchema {
    /// Each comes after its parent.
    pub(super) paths: Vec<Path>,
    /// Of each member among those of its parent.
    places: HashMap<(PathId, String), u32>,
    /// See [`by_value`](Self::by_value).
    pub(super) is_by_value: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Path {
    /// An element's name, `@` and an attribute's, [`TEXT`] or [`XML`].
    pub name: String,
    pub parent: PathId,
    pub is_list: bool,
    pub shape: Shape,
    pub members: Vec<PathId>,
    pub own: OwnMembers,
    /// Some member is an element.
    pub has_elements: bool,
}

/// The places of the members that an element fills itself.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct OwnMembers {
    pub text: Option<u32>,
    pub content: Option<u32>,
    pub whole: Option<u32>,
}

impl Path {
    fn new(parent: PathId, name: &str, is_list: bool, shape: Shape) -> Self {
        let own = OwnMembers::default();
        Self {
            name: name.into(),
            parent,
            is_list,
            shape,
            members: Vec::new(),
            own,
            has_elements: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Text(TextType),
    Struct,
    /// The parent is prose, and this is its content as XML.
    Content,
    /// The parent's own XML, wherever it holds something that has no column.
    Whole,
}

impl RecordSchema {
    /// A record without members.
    pub(super) fn new() -> Self {
        let paths = vec![Path::new(RECORD, "", false, Shape::Struct)];
        Self { paths, places: HashMap::new(), is_by_value: false }
    }

    pub(super) fn add(
        &mut self,
        parent: PathId,
        name: &str,
        is_list: bool,
        shape: Shape,
    ) -> PathId {
        let id = PathId::push(&mut self.paths, Path::new(parent, name, is_list, shape));
        let Path { members, own, has_elements, .. } = &mut self.paths[parent];
        *has_elements |= !name.starts_with(['@', '#']);
        let place = members.len() as u32;
        members.push(id);
        match shape {
            Shape::Content => own.content = Some(place),
            Shape::Whole => own.whole = Some(place),
            _ if name == TEXT => own.text = Some(place),
            _ => {}
        }
        self.places.insert((parent, name.into()), place);
        id
    }

    /// The place of `name` among the members of `parent`.
    pub(super) fn place(&self, parent: PathId, name: String) -> Option<u32> {
        self.places.get(&(parent, name)).copied()
    }

    /// A path as people write it, such as `artists/artist/@id`.
    pub(super) fn spell(&self, parent: PathId, name: &str) -> String {
        let above = std::iter::successors(Some(parent), |&id| Some(self.paths[id].parent));
        let above = above.take_while(|&id| id != RECORD).map(|id| &*self.paths[id].name);
        let mut names: Vec<_> = [name].into_iter().chain(above).collect();
        names.reverse();
        names.join("/")
    }

    /// The same, with no types but strings.
    #[must_use]
    pub fn with_strings(&self) -> Self {
        let mut paths = self.paths.clone();
        for path in &mut paths {
            if matches!(path.shape, Shape::Text(ty) if !ty.is_string()) {
                path.shape = Shape::Text(TextType::String);
            }
        }
        Self { paths, places: self.places.clone(), ..*self }
    }

    /// The same, for a tally, in which equal values must have equal text: a number or a time has
    /// one spelling, and a null is left out, as if the record lacked it.
    #[must_use]
    pub fn by_value(&self) -> Self {
        Self { is_by_value: true, ..self.clone() }
    }

    /// Whether an empty text at `path` is left out.
    #[inline]
    pub(super) fn omits_null(&self, path: PathId) -> bool {
        self.is_by_value
            && matches!(self.paths[path], Path { is_list: false, shape: Shape::Text(ty), .. } if !ty.is_string())
    }

    /// Whether `path` looks like prose that is past the limits, whose text is its string value.
    pub(super) fn is_cut_prose(&self, path: PathId) -> bool {
        let Path { members, own, has_elements, .. } = &self.paths[path];
        let is_string =
            |text: u32| self.paths[members[text as usize]].shape == Shape::Text(TextType::String);
        own.whole.is_some() && !has_elements && own.text.is_some_and(is_string)
    }

    /// Replaces the last column of `schema`, which is the record, by the record's members. They
    /// give way to the other columns, and to the names that are `taken`. Returns a note on each
    /// that does.
    pub fn spread(&self, schema: &mut Schema, taken: &[&str]) -> Vec<String> {
        schema.columns.pop();
        let mut members = self.members(RECORD);
        if members.is_empty() {
            // No reader takes a table without columns.
            members.push(Column { name: TEXT.into(), ty: ValueType::Text });
        }
        let fields = schema.columns.iter().map(|column| &*column.name);
        let taken: Vec<_> = fields.chain(taken.iter().copied()).collect();
        let names = members.iter_mut().map(|member| &mut member.name).collect();
        let renamed = make_distinct(names, &taken, str::to_owned);
        let flat = |Column { name, ty }| Column { name, ty: ValueType::Flat(Box::new(ty)) };
        schema.columns.extend(members.into_iter().map(flat));
        let note = |(old, new)| {
            format!("the table has another column {old}, so the record's own is called {new}")
        };
        renamed.into_iter().map(note).collect()
    }

    fn members(&self, parent: PathId) -> Vec<Column> {
        let column = |&id: &PathId| {
            let Path { name, is_list, shape, .. } = &self.paths[id];
            let ty = match shape {
                Shape::Text(ty) => ty.value_type(),
                Shape::Struct => ValueType::Struct(self.members(id)),
                Shape::Content | Shape::Whole => ValueType::String,
            };
            Column {
                name: name.clone(),
                ty: if *is_list { ValueType::List(ty.into()) } else { ty },
            }
        };
        self.paths[parent].members.iter().map(column).collect()
    }
}
