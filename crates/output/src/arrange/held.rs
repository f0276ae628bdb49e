//! The rows that a stage has left, for the next stage or the last sink.

use std::sync::Arc;

use arbdb_base::{Counts, Pool, Records, Resources, Result, Share, SortedReader, SortedRows};
use arbdb_store::{Node, NodeId, Store, Tree};

use super::unpack::{Packed, take_key};
use crate::batch::{BatchEncoder, OwnedRows};
use crate::print::Form;
use crate::schema::{QueryId, Schema};
use crate::sink::{Encoder, Feed, Hit, Selected, Sink};

/// Beyond this many threads, reading the rows back sets the pace.
const THREADS: usize = 4;
/// A part may be this many times as large as its packed rows.
const SLACK: usize = 4;

pub(super) enum Source {
    /// Each payload is so many key cells, and a row.
    Rows(Records, usize),
    Counts(Counts),
}

/// A cursor over rows that have passed the stages. It borrows nothing.
pub struct Held {
    source: Source,
    remaining: u64,
    /// For each query, the rows so far.
    counts: Vec<u64>,
    /// Rows that are read back, and not yet fetched.
    open: Packed,
    hits: Option<Hits>,
    store: Arc<Store>,
    resources: Resources,
}

/// The node and the query of each row.
struct Hits {
    list: SortedRows,
    reader: SortedReader,
    taken: u64,
}

impl Held {
    pub(super) fn new(
        source: Source,
        schema: &Schema,
        store: &Arc<Store>,
        resources: &Resources,
    ) -> Self {
        Self {
            source,
            remaining: u64::MAX,
            counts: vec![0; schema.queries.len()],
            open: Packed::default(),
            hits: None,
            store: store.clone(),
            resources: resources.clone(),
        }
    }

    /// Gives no more than `rows`.
    #[must_use]
    pub fn limit(self, rows: Option<u64>) -> Self {
        Self { remaining: rows.unwrap_or(u64::MAX), ..self }
    }

    /// For each query, the rows that were taken.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// Takes all the rows, only to count them.
    pub fn skip_all(&mut self) -> Result<()> {
        while self.take(self.batch_bytes())?.is_some() {}
        Ok(())
    }

    /// The next rows as values; none at the end.
    pub fn fetch(&mut self) -> Result<OwnedRows> {
        let mut rows = OwnedRows::new();
        let bytes = self.batch_bytes();
        let mut encoder = BatchEncoder::new(OwnedRows::new(), Form::Text, &self.resources);
        loop {
            let mut tree = Tree::new(&self.store, &self.resources);
            if encoder.fill(&mut rows, &mut self.open.cursor(&mut tree), SLACK * bytes)? > 0 {
                return Ok(rows);
            }
            drop(tree);
            let Some(next) = self.take(bytes)? else { return Ok(rows) };
            self.open = next;
        }
    }

    fn batch_bytes(&self) -> usize {
        self.resources.share(Share::Lines { threads: self.resources.threads }) / 2
    }

    /// About `bytes` of rows, and at least one.
    fn take(&mut self, bytes: usize) -> Result<Option<Packed>> {
        self.resources.check()?;
        let mut packed = Packed::default();
        while self.remaining > 0 && packed.size() <= bytes {
            match &mut self.source {
                Source::Rows(records, keys) => {
                    let Some((_, mut row)) = records.next()? else { break };
                    (0..*keys).try_for_each(|_| take_key(&mut row).map(drop))?;
                    packed.push(row, None)?;
                }
                Source::Counts(counts) => {
                    let Some((row, count)) = counts.next()? else { break };
                    packed.push(row, Some(count))?;
                }
            }
            self.remaining -= 1;
        }
        packed.results().for_each(|query| self.counts[query.index()] += 1);
        Ok((!packed.rows().is_empty()).then_some(packed))
    }

    fn hits(&mut self) -> Result<&mut Hits> {
        if self.hits.is_none() {
            let mut list = SortedRows::new(&self.resources, 2);
            while let Some(packed) = self.take(self.batch_bytes())? {
                for row in packed.rows() {
                    row.node
                        .map_or(Ok(()), |node| list.push(&[node.0, row.query.index() as u64]))?;
                }
            }
            self.hits = Some(Hits { list, reader: SortedReader::default(), taken: 0 });
        }
        Ok(self.hits.as_mut().expect("they were just listed"))
    }
}

impl Feed for Held {
    fn feed(&mut self, sink: impl Sink) -> Result<()> {
        feed(self, sink)
    }
}

fn feed<S: Sink>(held: &mut Held, mut sink: S) -> Result<()> {
    let store = held.store.clone();
    let resources = held.resources.clone();
    let bytes = held.batch_bytes().min(sink.largest_part() / SLACK);
    let new_encoder = sink.encoders();
    let start = || (new_encoder(), Tree::new(&store, &resources));
    let work = |(encoder, tree): &mut (S::Encoder, Tree), mut packed: Packed| {
        let part = encoder.encode(&mut packed.cursor(tree), SLACK * bytes);
        (part, packed)
    };
    let (mut encoder, mut tree) = start();
    let mut commit = |(part, mut packed): (Result<_>, Packed)| {
        sink.commit(part?)?;
        sink.stream(&mut encoder, &mut packed.cursor(&mut tree))
    };
    std::thread::scope(|scope| {
        let mut pool = Pool::new(scope, resources.threads.min(THREADS), &start, &work);
        while let Some(packed) = held.take(bytes)? {
            // Few rows that large may be in memory at a time.
            let is_large = packed.size() > SLACK * bytes;
            pool.submit(packed);
            while let Some(done) = if is_large { pool.wait() } else { pool.due() } {
                commit(done)?;
            }
        }
        std::iter::from_fn(|| pool.wait()).try_for_each(commit)
    })?;
    sink.finish()
}

/// The nodes come in the rows' order, which is the documents' unless they were sorted.
impl Selected for Held {
    fn store(&self) -> &Arc<Store> {
        &self.store
    }

    fn take_before(&mut self, end: NodeId) -> Result<Option<Hit>> {
        let Hits { list, reader, taken } = self.hits()?;
        if *taken == list.len() {
            return Ok(None);
        }
        let row = reader.get(list, *taken)?;
        let hit = Hit { node: Node(row[0]), query: QueryId::new(row[1] as usize) };
        let is_due = hit.node.id() < end;
        *taken += u64::from(is_due);
        Ok(is_due.then_some(hit))
    }

    fn contains(&mut self, node: NodeId) -> Result<bool> {
        let Hits { list, reader, taken } = self.hits()?;
        let wanted = Node::stored(node).0;
        let place = reader.partition_point(list, *taken, 1, |row| row[0] < wanted)?;
        Ok(place < list.len() && reader.get(list, place)?[0] == wanted)
    }
}
