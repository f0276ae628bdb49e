//! The adapter between a feed and a sink that gives a record its columns.
//!
//! All rows pass it, also those of other queries, so that no sink is compiled twice.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use arbdb_base::{Error, Notes, Resources, Result};
use arbdb_store::{DocumentFinder, Kind, Node, NodeId, Store, Tree};
use arbdb_value::Value;

use super::children::Children;
use super::cuts::Cuts;
use super::flatten::Flattener;
use super::left_out::LeftOut;
use super::schema::RecordSchema;
use crate::sink::{Encoder, Feed, Hit, Origin, RowCursor, Selected, Sink};

const HINT: &str = "hint: the column value has only each element's text, run together; \
                    --all-fields makes a column of each of its attributes and children";

/// Rows in which a record has its columns.
pub struct Spread<'a, F> {
    rows: &'a mut F,
    schema: Option<Arc<RecordSchema>>,
    hints: bool,
    resources: &'a Resources,
}

impl<'a, F> Spread<'a, F> {
    /// With a `schema`, the last column of `rows` is a record. Without one they stay as they are.
    pub fn new(
        rows: &'a mut F,
        schema: Option<Arc<RecordSchema>>,
        resources: &'a Resources,
    ) -> Self {
        Self { rows, schema, hints: false, resources }
    }

    /// Suggests whole records, if the first result looks like one.
    #[must_use]
    pub fn hinting(self, hints: bool) -> Self {
        Self { hints, ..self }
    }
}

impl<F: Feed> Feed for Spread<'_, F> {
    fn feed(&mut self, sink: impl Sink) -> Result<()> {
        self.rows.feed(SpreadSink {
            sink,
            schema: self.schema.clone(),
            hints: self.hints,
            left_out: LeftOut::default(),
            cuts: Cuts::default(),
            watched: Arc::default(),
            resources: self.resources.clone(),
        })
    }
}

impl<F: Selected> Selected for Spread<'_, F> {
    fn store(&self) -> &Arc<Store> {
        self.rows.store()
    }

    #[inline]
    fn take_before(&mut self, end: NodeId) -> Result<Option<Hit>> {
        self.rows.take_before(end)
    }

    fn contains(&mut self, node: NodeId) -> Result<bool> {
        self.rows.contains(node)
    }
}

/// One thread's means to spread the rows of one store.
pub struct Spreader {
    flattener: Option<Flattener>,
    /// The last column's allocation, for the next.
    spare: String,
    cuts: Cuts,
}

impl Spreader {
    pub fn new(schema: Option<&Arc<RecordSchema>>, resources: &Resources) -> Self {
        Self {
            flattener: schema.map(|schema| Flattener::new(schema, resources)),
            spare: String::new(),
            cuts: Cuts::default(),
        }
    }

    /// All of `rows`.
    pub fn rows<'c, 's, R: RowCursor<'s>>(
        &'c mut self,
        rows: &'c mut R,
    ) -> impl RowCursor<'s> + use<'c, 's, R> {
        SpreadRows::new(self, rows, None)
    }

    /// Tells what the fields and the records so far have left out.
    pub fn note(&mut self, tree: &Tree, notes: &Notes) {
        self.cuts.note(notes);
        self.take_left_out(tree).note(notes);
    }

    fn take_left_out(&mut self, tree: &Tree) -> LeftOut {
        self.flattener.as_mut().map(|flattener| flattener.take_left_out(tree)).unwrap_or_default()
    }
}

struct SpreadRows<'c, R> {
    rows: &'c mut R,
    spreader: &'c mut Spreader,
    /// With a room, each record is read ahead, and the rows end before one that is larger or has a
    /// fault. So only the thread that streams ever holds a large one.
    room: Option<usize>,
    is_read: bool,
    has_ended: bool,
}

impl<'c, 's, R: RowCursor<'s>> SpreadRows<'c, R> {
    fn new(spreader: &'c mut Spreader, rows: &'c mut R, room: Option<usize>) -> Self {
        let mut spread = Self { rows, spreader, room, is_read: false, has_ended: false };
        spread.read_ahead();
        spread
    }

    fn read_ahead(&mut self) {
        if let Some(room) = self.room {
            self.has_ended = self.read(room).is_err();
        }
    }

    fn read(&mut self, room: usize) -> Result<()> {
        let node = self.rows.current().and_then(|origin| origin.node);
        if let (Some(flattener), Some(node), false) =
            (&mut self.spreader.flattener, node, self.is_read)
        {
            flattener.read(node, room, self.rows.tree())?;
            self.is_read = true;
        }
        Ok(())
    }

    /// Gives `each` the record's columns, of which the first is number `first`.
    #[inline(never)]
    fn record(&mut self, first: usize, each: &mut dyn EachValue<'s>) -> Result<()> {
        self.read(usize::MAX)?;
        let Spreader { flattener: Some(flattener), spare, .. } = self.spreader else {
            return Ok(());
        };
        let tree = self.rows.tree();
        let mut columns = flattener.columns(tree)?.peekable();
        for place in 0..flattener.width() {
            let Some((_, flat)) = columns.next_if(|column| column.0 == place) else {
                each(first + place, &Value::Null, tree)?;
                continue;
            };
            flat.clone_into(spare);
            let value = Value::String(std::mem::take(spare));
            each(first + place, &value, tree)?;
            if let Value::String(text) = value {
                *spare = text;
            }
        }
        Ok(())
    }
}

trait EachValue<'s>: FnMut(usize, &Value, &mut Tree<'s>) -> Result<()> {}

impl<'s, F: FnMut(usize, &Value, &mut Tree<'s>) -> Result<()>> EachValue<'s> for F {}

impl<'s, R: RowCursor<'s>> RowCursor<'s> for SpreadRows<'_, R> {
    #[inline]
    fn current(&self) -> Option<Origin> {
        self.rows.current().filter(|_| !self.has_ended)
    }

    #[inline]
    fn width(&self) -> usize {
        self.rows.width() + self.spreader.flattener.as_ref().map_or(0, |record| record.width() - 1)
    }

    #[inline]
    fn values(
        &mut self,
        mut each: impl FnMut(usize, &Value, &mut Tree<'s>) -> Result<()>,
    ) -> Result<()> {
        let record = self.spreader.flattener.as_ref().map(|_| self.rows.width() - 1);
        self.rows.values(|column, value, tree| match value {
            _ if Some(column) != record => each(column, value, tree),
            Value::Node(node) if node.is_namespace() => {
                Err(Error::usage("a namespace node is no record; drop --all-fields"))
            }
            _ => Ok(()),
        })?;
        record.map_or(Ok(()), |first| self.record(first, &mut each))
    }

    fn document<'a>(&'a mut self, finder: &'a mut DocumentFinder) -> Result<&'a str> {
        self.rows.document(finder)
    }

    #[inline]
    fn advance(&mut self) {
        self.spreader.cuts.watch(self.rows);
        self.rows.advance();
        if let Some(flattener) = &mut self.spreader.flattener {
            if std::mem::take(&mut self.is_read) {
                flattener.keep(self.rows.tree());
            }
            self.read_ahead();
        }
    }

    #[inline]
    fn tree(&mut self) -> &mut Tree<'s> {
        self.rows.tree()
    }
}

/// Whether the current row is an element whose text alone says little: it has children, or
/// nothing but attributes.
fn looks_like_a_record<'s>(rows: &mut impl RowCursor<'s>) -> Result<Option<bool>> {
    let Some(node) = rows.current().and_then(|origin| origin.node) else { return Ok(None) };
    let tree = rows.tree();
    let mut children = Children::of(node, tree.symbol(node)?, tree);
    let mut has_attributes = false;
    while children.next(tree)?.is_some_and(|child| child.is_attribute()) {
        has_attributes = true;
    }
    let is_element = tree.label(node)?.kind == Kind::Element;
    Ok(Some(is_element && (children.has_elements || (has_attributes && !children.has_text))))
}

struct SpreadEncoder<E> {
    encoder: E,
    spreader: Spreader,
    hints: bool,
    watched: Arc<AtomicUsize>,
}

struct SpreadPart<P> {
    part: P,
    left_out: LeftOut,
    cuts: Cuts,
    looks_like_a_record: Option<bool>,
}

impl<E: Encoder> Encoder for SpreadEncoder<E> {
    type Part = SpreadPart<E::Part>;

    fn encode<'s>(&mut self, rows: &mut impl RowCursor<'s>, room: usize) -> Result<Self::Part> {
        let looks_like_a_record = if self.hints { looks_like_a_record(rows)? } else { None };
        self.spreader.cuts = Cuts::after(self.watched.load(Relaxed));
        let mut spread = SpreadRows::new(&mut self.spreader, rows, Some(room));
        let part = self.encoder.encode(&mut spread, room)?;
        let left_out = self.spreader.take_left_out(rows.tree());
        let cuts = std::mem::take(&mut self.spreader.cuts);
        Ok(SpreadPart { part, left_out, cuts, looks_like_a_record })
    }

    fn read_ahead(
        &mut self,
        column: usize,
        node: Node,
        room: usize,
        tree: &mut Tree,
    ) -> Result<Option<String>> {
        match self.spreader.flattener {
            Some(_) => Ok(None),
            None => self.encoder.read_ahead(column, node, room, tree),
        }
    }
}

struct SpreadSink<S> {
    sink: S,
    schema: Option<Arc<RecordSchema>>,
    /// Until the first row.
    hints: bool,
    left_out: LeftOut,
    cuts: Cuts,
    /// The rows of `cuts`, for the threads.
    watched: Arc<AtomicUsize>,
    resources: Resources,
}

impl<S> SpreadSink<S> {
    fn add_cuts(&mut self, next: Cuts) {
        self.cuts.merge(next);
        self.watched.store(self.cuts.rows(), Relaxed);
    }

    fn hint(&mut self, looks_like_a_record: Option<bool>) {
        if self.hints && looks_like_a_record == Some(true) {
            self.resources.notes.add(HINT);
        }
        self.hints &= looks_like_a_record.is_none();
    }
}

impl<S: Sink> Sink for SpreadSink<S> {
    type Encoder = SpreadEncoder<S::Encoder>;

    fn encoders(&self) -> impl Fn() -> Self::Encoder + Sync + use<S> {
        let new_encoder = self.sink.encoders();
        let schema = self.schema.clone();
        let resources = self.resources.clone();
        let hints = self.hints;
        let watched = self.watched.clone();
        move || {
            let spreader = Spreader::new(schema.as_ref(), &resources);
            SpreadEncoder { encoder: new_encoder(), spreader, hints, watched: watched.clone() }
        }
    }

    fn commit(&mut self, part: SpreadPart<<S::Encoder as Encoder>::Part>) -> Result<()> {
        self.hint(part.looks_like_a_record);
        self.left_out.merge(part.left_out);
        self.add_cuts(part.cuts);
        self.sink.commit(part.part)
    }

    fn stream<'s>(
        &mut self,
        encoder: &mut Self::Encoder,
        rows: &mut impl RowCursor<'s>,
    ) -> Result<()> {
        if self.hints {
            self.hint(looks_like_a_record(rows)?);
        }
        let SpreadEncoder { encoder, spreader, .. } = encoder;
        spreader.cuts = Cuts::after(self.cuts.rows());
        self.sink.stream(encoder, &mut SpreadRows::new(spreader, rows, None))?;
        self.add_cuts(std::mem::take(&mut spreader.cuts));
        self.left_out.merge(spreader.take_left_out(rows.tree()));
        Ok(())
    }

    fn bytes(&self) -> u64 {
        self.sink.bytes()
    }

    fn largest_part(&self) -> usize {
        self.sink.largest_part()
    }

    fn pass_on(&mut self, is_paused: bool) -> Result<()> {
        self.sink.pass_on(is_paused)
    }

    fn finish(mut self) -> Result<()> {
        self.cuts.note(&self.resources.notes);
        self.left_out.note(&self.resources.notes);
        self.sink.finish()
    }
}
