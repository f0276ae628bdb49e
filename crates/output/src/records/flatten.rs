//! One record, as a [flat](arbdb_value::flat) value for each of its columns.

use std::ops::Range;
use std::sync::Arc;

use arbdb_base::{Error, ErrorKind, Resources, Result, Share, printable};
use arbdb_store::{DocumentFinder, Kind, LabelId, Node, NodeId, Symbol, Tree};
use arbdb_value::flat::{close_scalar, put_whole};
use arbdb_value::scalar::TextType;
use hashbrown::HashMap;

use super::children::{Child, Children, member_name};
use super::left_out::LeftOut;
use super::schema::{Path, PathId, RECORD, RecordSchema, Shape, TEXT};
use crate::print::{Form, Printer, not_utf8};

/// A node that the schema has no place for: its parent's path, and its label unless it is text.
type Stray = (PathId, Option<LabelId>);

/// So many distinct routes or strays are remembered.
const REMEMBERED: usize = 1 << 16;

/// One thread's reader of the records of one store.
pub(super) struct Flattener {
    schema: Arc<RecordSchema>,
    /// The place of a label among a path's members.
    routes: HashMap<(PathId, LabelId), Option<u32>>,
    /// The members of the elements that are being read, the deepest last.
    found: Vec<Found>,
    printer: Printer,
    /// The most bytes of a record: in any case, and of this one.
    longest: usize,
    room: usize,

    /// The record, and each of the columns that it has with their place in its bytes.
    node: NodeId,
    bytes: Vec<u8>,
    columns: Vec<(usize, Range<usize>)>,
    strays: HashMap<Stray, u64>,
    /// Of the records that were [kept](Self::keep).
    kept_strays: HashMap<Stray, u64>,
    left_out: LeftOut,
}

#[derive(Clone, Copy)]
struct Found {
    place: u32,
    symbol: Symbol,
    node: NodeId,
}

impl Flattener {
    pub fn new(schema: &Arc<RecordSchema>, resources: &Resources) -> Self {
        Self {
            schema: schema.clone(),
            routes: HashMap::new(),
            found: Vec::new(),
            printer: Printer::new(Form::Xml),
            longest: resources.share(Share::LongString),
            room: 0,
            node: 0,
            bytes: Vec::new(),
            columns: Vec::new(),
            strays: HashMap::new(),
            kept_strays: HashMap::new(),
            left_out: LeftOut::default(),
        }
    }

    /// The number of a record's columns.
    pub fn width(&self) -> usize {
        self.schema.paths[RECORD].members.len().max(1)
    }

    /// Reads the record at `node`. Fails if it takes more than `room` bytes.
    pub fn read(&mut self, node: NodeId, room: usize, tree: &mut Tree) -> Result<()> {
        let schema = self.schema.clone();
        self.node = node;
        self.room = room.min(self.longest);
        self.found.clear();
        self.bytes.clear();
        self.columns.clear();
        if !self.strays.is_empty() {
            self.strays = HashMap::new();
        }
        self.gather(&schema, RECORD, Found { place: 0, symbol: tree.symbol(node)?, node }, tree)?;
        let mut next = 0;
        while next < self.found.len() {
            let start = self.bytes.len();
            let place = self.found[next].place as usize;
            let member = schema.paths[RECORD].members[place];
            let run = self.run(next, self.found.len());
            next = run.end;
            self.put_member(&schema, member, run, true, tree)?;
            if self.bytes.len() > start || !schema.omits_null(member) {
                self.columns.push((place, start..self.bytes.len()));
            }
        }
        Ok(())
    }

    /// The columns that the record has, in order: the place and the value of each.
    pub fn columns(&self, tree: &Tree) -> Result<impl Iterator<Item = (usize, &str)> + use<'_>> {
        let text = simdutf8::basic::from_utf8(&self.bytes)
            .map_err(|_| not_utf8(Node::stored(self.node), tree.store()))?;
        let value = move |range: &Range<usize>| text.get(range.clone()).unwrap_or_default();
        Ok(self.columns.iter().map(move |(place, range)| (*place, value(range))))
    }

    /// Counts what the record has left out, since a sink has taken it.
    #[inline]
    pub fn keep(&mut self, tree: &Tree) {
        if !self.strays.is_empty() {
            for (stray, nodes) in self.strays.drain() {
                *self.kept_strays.entry(stray).or_default() += nodes;
            }
            if self.kept_strays.len() > REMEMBERED {
                self.name_strays(tree);
            }
        }
    }

    /// What the records have left out since the last call.
    pub fn take_left_out(&mut self, tree: &Tree) -> LeftOut {
        self.name_strays(tree);
        std::mem::take(&mut self.left_out)
    }

    fn name_strays(&mut self, tree: &Tree) {
        for ((parent, label), nodes) in self.kept_strays.drain() {
            let name = label.map_or(TEXT.into(), |label| member_name(tree.store().label(label)));
            self.left_out.add(self.schema.spell(parent, &name), nodes);
        }
    }

    /// Adds the members of `element`, which is a struct at the path `at`, to those found.
    fn gather(
        &mut self,
        schema: &RecordSchema,
        at: PathId,
        element: Found,
        tree: &mut Tree,
    ) -> Result<()> {
        let start = self.found.len();
        let own = schema.paths[at].own;
        let mut is_incomplete = false;
        let mut children = Children::of(element.node, element.symbol, tree);
        while let Some(child) = children.next(tree)? {
            match self.route(schema, at, &child) {
                Some(place) => {
                    self.found.push(Found { place, symbol: child.symbol, node: child.node });
                    self.check_room(size_of_val(&self.found[..]), tree)?;
                }
                None if own.content.is_some() && !child.is_attribute() => {}
                None if own.whole.is_some() => is_incomplete = true,
                None => self.stray((at, Some(child.label_id()))),
            }
        }
        let mut fill = |place: Option<u32>| {
            self.found.extend(place.map(|place| Found { place, ..element }));
        };
        if own.content.is_some() {
            fill(own.text);
            fill(own.content);
        } else if own.text.is_some() {
            if (children.has_text && !children.has_elements)
                || schema.is_cut_prose(at)
                || children.has_words(tree)?
            {
                fill(own.text);
            }
        } else if children.has_words(tree)? {
            is_incomplete = true;
            if own.whole.is_none() {
                self.stray((at, None));
            }
        }
        let whole = own.whole.filter(|_| is_incomplete);
        self.found.extend(whole.map(|place| Found { place, ..element }));
        let found = &mut self.found[start..];
        if !found.is_sorted_by_key(|found| found.place) {
            found.sort_unstable_by_key(|found| (found.place, found.node));
        }
        Ok(())
    }

    #[inline]
    fn route(&mut self, schema: &RecordSchema, at: PathId, child: &Child) -> Option<u32> {
        let key = (at, child.label_id());
        self.routes.get(&key).copied().unwrap_or_else(|| {
            if self.routes.len() > REMEMBERED {
                self.routes.clear();
            }
            let place = schema.place(at, member_name(child.label));
            self.routes.insert(key, place);
            place
        })
    }

    fn stray(&mut self, stray: Stray) {
        *self.strays.entry(stray).or_default() += 1;
    }

    /// Those found from `start` on, and before `end`, that are of one member.
    #[inline]
    fn run(&self, start: usize, end: usize) -> Range<usize> {
        let place = self.found[start].place;
        let more = self.found[start + 1..end].iter().take_while(|found| found.place == place);
        start..start + 1 + more.count()
    }

    /// Writes the nodes of `run`, which are all that one element has at the path `at`.
    #[inline]
    fn put_member(
        &mut self,
        schema: &RecordSchema,
        at: PathId,
        run: Range<usize>,
        is_column: bool,
        tree: &mut Tree,
    ) -> Result<()> {
        let path = &schema.paths[at];
        if path.is_list {
            put_whole(run.len(), &mut self.bytes);
        } else if run.len() > 1 {
            let fault = format!("occurs {} times in one element", run.len());
            return Err(self.misfit(at, &fault, &format!("list of {}", path.shape), tree));
        }
        for index in run {
            let found = self.found[index];
            if path.shape == Shape::Struct {
                self.put_struct(schema, at, found, tree)?;
            } else if is_column && !path.is_list {
                self.put_text(path, at, found, tree)?;
            } else {
                let start = self.bytes.len();
                self.bytes.push(0);
                self.put_text(path, at, found, tree)?;
                close_scalar(start, &mut self.bytes);
            }
            self.check_room(self.bytes.len(), tree)?;
        }
        Ok(())
    }

    /// It recurses no deeper than the schema.
    fn put_struct(
        &mut self,
        schema: &RecordSchema,
        at: PathId,
        element: Found,
        tree: &mut Tree,
    ) -> Result<()> {
        let start = self.found.len();
        self.gather(schema, at, element, tree)?;
        let end = self.found.len();
        let mut next = start;
        while next < end {
            let place = self.found[next].place as usize;
            let run = self.run(next, end);
            next = run.end;
            let member = schema.paths[at].members[place];
            let before = self.bytes.len();
            put_whole(place + 1, &mut self.bytes);
            let value = self.bytes.len();
            self.put_member(schema, member, run, false, tree)?;
            if schema.omits_null(member) && self.bytes[value..] == [0] {
                self.bytes.truncate(before);
            }
        }
        put_whole(0, &mut self.bytes);
        self.found.truncate(start);
        Ok(())
    }

    #[inline]
    fn put_text(&mut self, path: &Path, at: PathId, found: Found, tree: &mut Tree) -> Result<()> {
        let Shape::Text(ty) = path.shape else { return self.put_xml(path.shape, found.node, tree) };
        if !path.name.starts_with(['@', '#']) {
            let mut children = Children::of(found.node, found.symbol, tree);
            while let Some(child) = children.next(tree)? {
                self.stray((at, Some(child.label_id())));
            }
        }
        let start = self.bytes.len();
        let Self { bytes, room, .. } = self;
        tree.value(found.node, |piece| {
            bytes.extend_from_slice(piece);
            Ok(bytes.len() <= *room)
        })?;
        if ty.is_string() { Ok(()) } else { self.trim_and_check(start, ty, at, tree) }
    }

    fn trim_and_check(
        &mut self,
        start: usize,
        ty: TextType,
        at: PathId,
        tree: &mut Tree,
    ) -> Result<()> {
        self.check_room(self.bytes.len(), tree)?;
        let blanks =
            self.bytes[start..].iter().take_while(|byte| byte.is_ascii_whitespace()).count();
        self.bytes.drain(start..start + blanks);
        let text = self.bytes[start..].trim_ascii_end();
        if !ty.admits(text) {
            let shown: String = String::from_utf8_lossy(text).chars().take(60).collect();
            let fault = format!("is \"{}\"", printable(&shown));
            let cure = Shape::Text(ty.or(TextType::of(text))).to_string();
            return Err(self.misfit(at, &fault, &cure, tree));
        }
        self.bytes.truncate(start + text.len());
        if self.schema.is_by_value
            && let Some(spelling) = ty.respell(&self.bytes[start..])
        {
            self.bytes.truncate(start);
            self.bytes.extend(spelling.bytes());
        }
        Ok(())
    }

    fn put_xml(&mut self, shape: Shape, element: NodeId, tree: &mut Tree) -> Result<()> {
        let kind = tree.label(element)?.kind;
        let is_whole = shape == Shape::Whole || !matches!(kind, Kind::Element | Kind::Document);
        let mut next = if is_whole { Some(element) } else { tree.first_child(element)? };
        while let Some(node) = next.filter(|_| self.bytes.len() <= self.room) {
            if is_whole || tree.label(node)?.kind != Kind::Attribute {
                let room = self.room - self.bytes.len() + 1;
                self.printer.append(Node::stored(node), room, tree, &mut self.bytes)?;
            }
            next = if is_whole { None } else { tree.next_sibling(node)? };
        }
        Ok(())
    }

    #[inline]
    fn check_room(&self, used: usize, tree: &mut Tree) -> Result<()> {
        if used <= self.room { Ok(()) } else { Err(self.too_large(tree)) }
    }

    #[cold]
    fn too_large(&self, tree: &mut Tree) -> Error {
        let message = format!(
            "{}a record takes more than {} MiB, and must be held whole; select the elements within \
             it, which arb-info --paths shows, or raise --memory to four times its size",
            self.document(tree),
            self.longest >> 20
        );
        Error::new(ErrorKind::Limit, message)
    }

    #[cold]
    fn misfit(&self, at: PathId, fault: &str, cure: &str, tree: &mut Tree) -> Error {
        let path = &self.schema.paths[at];
        let message = format!(
            "{}{} {fault}, and the schema has {} for it; change that to {cure}, or infer the schema \
             from all the input",
            self.document(tree),
            self.schema.spell(path.parent, &path.name),
            path.shape,
        );
        Error::new(ErrorKind::Input, message)
    }

    /// What a message starts with.
    fn document(&self, tree: &mut Tree) -> String {
        let mut finder = DocumentFinder::default();
        let name = finder.name(Some(self.node), tree);
        name.map_or(String::new(), |name| format!("{}: ", printable(name)))
    }
}
