//! The driver. The calling thread reads and decompresses the input, hands out slices of it, and
//! writes the results in order. The database is the same, byte for byte, on any number of threads.
//! In a stream it also cuts batches, which the same threads answer.

mod admit;
mod job;
mod readers;
mod relay;
mod sieves;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io::{BufRead, Read};
use std::ops::ControlFlow;
use std::sync::Arc;

use arbdb_base::{Error, ErrorKind, Notes, Pool, Resources, Result, Share, ordered};
use arbdb_store::{Batcher, Label, Moment};
use arbdb_text::Decoded;

pub use self::admit::{Admission, admit};
use self::job::{Done, Job, Worker};
use self::readers::{Readers, Step, with_ways_out};
pub use self::relay::{Pace, Relay};
use self::sieves::Sieves;
use crate::formats::{self, Choosing, TextFile};
use crate::options::{Input, Options};
use crate::outlet::Outlet;
use crate::report::{PassedOver, Report};
use crate::salvage::{Salvaged, Sieve, write_off};
use crate::slices::{Cleaned, End, Slice, Slicer};
use crate::source::{self, Choice, Counter, Entry, Provenance, Unpacker};
use crate::stream::{Impatient, Peeked, read_error};
use crate::write_back::PacedWriter;

/// One thread reads and writes for all, and cannot keep more than these busy.
const MOST_THREADS: usize = 12;
/// Two batches of a stream, and the slices that make them. More would serve more threads, but each
/// holds its results.
const WIDEST: usize = 20;
/// What a small file weighs in a job beyond its text.
const FILE_WEIGHT: usize = 512;
/// After this many wrong guesses in a row, only every so many slices get one.
const PATIENCE: u64 = 8;

/// Reads `entries`, which are the files of `inputs`, into `paced`.
pub fn drive(
    inputs: &[Input],
    entries: &[Entry<'_>],
    paced: PacedWriter,
    options: &Options,
    resources: &Resources,
) -> Result<(PacedWriter, Report)> {
    match run(inputs, entries, Outlet::Database(paced.into()), None, options, resources)? {
        (Outlet::Database(paced), report) => Ok((*paced, report)),
        _ => unreachable!("the outlet comes back"),
    }
}

/// The same into `batcher`, whose batches `relay` gets. Gives [`Batcher::labels`] too, unless the
/// relay has had enough before the end.
pub fn drive_batches(
    inputs: &[Input],
    entries: &[Entry<'_>],
    batcher: Batcher,
    mut relay: Relay<'_>,
    options: &Options,
    resources: &Resources,
) -> Result<(Report, Option<Vec<Label>>)> {
    let outlet = Outlet::Batches(batcher.into());
    match run(inputs, entries, outlet, Some(&mut relay), options, resources)? {
        (_, report) if relay.has_enough => Ok((report, None)),
        (Outlet::Batches(batcher), report) => {
            let labels = batcher.labels();
            relay.finish(*batcher)?;
            Ok((report, labels))
        }
        _ => unreachable!("the outlet comes back"),
    }
}

fn run(
    inputs: &[Input],
    entries: &[Entry<'_>],
    outlet: Outlet,
    relay: Option<&mut Relay<'_>>,
    options: &Options,
    resources: &Resources,
) -> Result<(Outlet, Report)> {
    if let Some(dtd) = &options.dtd {
        let fail = |cause| Error::file("cannot read the DTD", dtd, &cause);
        std::fs::metadata(dtd).map_err(fail)?;
    }
    // Each thread holds a few slices and their blocks.
    let affordable = resources.share(Share::Workers) / (8 * options.slice_size.max(1));
    let threads = resources.threads.min(MOST_THREADS).min(affordable).max(1);
    // Results come in order. So for two batches to be answered at once, the slices between must be out.
    let widest = if relay.is_some() { WIDEST.min(2 * affordable) } else { 0 };
    let counter = Counter::default();
    let choice = Choice::new(options)?;
    // Files are opened ahead of their parsing, by more on more threads. So these notes come last.
    let opening = Resources { notes: Notes::default(), ..resources.clone() };
    let answer = relay.as_ref().map_or::<relay::Answer, _>(&|_, _| (), |relay| relay.answer);
    let pace = relay.as_ref().map_or(Pace::Steady, |relay| relay.pace);
    let is_brief = options.head.is_some() || pace == Pace::Brief;
    let start = || Worker::new(options, resources, answer);
    let (mut out, passed_over, flags) = std::thread::scope(|scope| {
        let driver = RefCell::new(Driver {
            options,
            resources,
            pool: Pool::new(scope, threads, &start, &Worker::work).widening_to(widest),
            readers: Readers::new(Some(outlet), options, resources),
            relay,
            sieves: Sieves::new(options, resources)?,
            counter: &counter,
            total: entries.iter().map(Entry::size).sum(),
            small_files: Vec::new(),
            small_weight: 0,
            buffers: Vec::new(),
            misses: 0,
            has_failed: false,
            passed_over: PassedOver::default(),
            flags: BTreeSet::new(),
            last_notes: opening.notes.clone(),
        });
        let ahead = threads > 1 && entries.len() > 1 && !is_brief;
        let each = &mut |provenance, stream: Peeked<&mut dyn Read>| {
            driver.borrow_mut().document(provenance, stream)
        };
        let mut unpacker = Unpacker::new(&opening, &choice, &counter, options.head.is_none(), each);
        unpacker.salvages = options.salvage;
        // A pipe may stay silent, so all that comes before one is answered before it is opened.
        let tells_pauses = pace != Pace::Steady;
        let mut runs =
            entries.chunk_by(|_, next| !tells_pauses || next.size().is_some()).peekable();
        let mut outcome = Ok(());
        while let Some(run) = runs.next().filter(|_| outcome.is_ok()) {
            outcome = ordered(
                if ahead { threads } else { 1 },
                2,
                run.len(),
                || (),
                |(), index| source::open(&run[index], ahead, tells_pauses, &counter, resources),
                |(), _, opened| unpacker.input(opened).map(ControlFlow::Continue),
            );
            if outcome.is_ok() && runs.peek().is_some() {
                outcome = driver.borrow_mut().pause();
            }
        }
        let add_last_notes = unpacker.finish();
        let mut driver = driver.into_inner();
        // An error in a file that is still under way comes before that of a later file.
        let outcome = driver.conclude(outcome);
        add_last_notes(&opening);
        if outcome.is_ok() && driver.relay.as_ref().is_none_or(|relay| !relay.has_enough) {
            opening.notes.extend(driver.sieves.last_notes());
            if !options.is_part && options.found_in.is_empty() {
                options.note_idle_globs(&opening.notes);
            }
        }
        resources.notes.extend(opening.notes.finish());
        outcome.map(|()| (driver.readers.out, driver.passed_over, driver.flags))
    })?;
    let outlet = out.writer.take().expect("the driver's emitter keeps its writer");
    if out.documents == 0 {
        let error = nothing_found(inputs, &choice, options);
        return Err(flags.into_iter().fold(error, Error::with_hint));
    }
    resources.notes.extend(flags.into_iter().map(String::from));
    let documents = out.documents;
    let nodes = outlet.nodes();
    let input_bytes = counter.get();
    let mended = out.mender.report();
    Ok((outlet, Report { documents, nodes, input_bytes, mended, passed_over }))
}

fn nothing_found(inputs: &[Input], choice: &Choice, options: &Options) -> Error {
    let place = match inputs {
        [Input::Path(path)] => path.display().to_string(),
        [Input::Bytes { name, .. }] => name.clone(),
        _ => "the input".into(),
    };
    let is_database = |file: &std::path::PathBuf| arbdb_store::is_database(file);
    let cure = match inputs {
        _ if !choice.is_everything() => " that --include and --exclude choose",
        [Input::Path(folder)]
            if crate::files_in(folder).is_ok_and(|(files, _)| files.iter().any(is_database)) =>
        {
            ", only databases, which are queried as they are; to merge them, name the files"
        }
        _ => "",
    };
    Error::new(
        ErrorKind::Input,
        format!("{place} holds no {}{cure}", formats::in_words(options.format)),
    )
}

struct Driver<'scope, 'env, 'a, 'r> {
    options: &'a Options,
    resources: &'a Resources,
    pool: Pool<'scope, 'env, Worker<'a>, Job, Done>,
    /// They go through the input in order.
    readers: Readers,
    relay: Option<&'a mut Relay<'r>>,
    sieves: Sieves,
    counter: &'a Counter,
    total: Option<u64>,
    /// Small files that wait to become one job.
    small_files: Vec<(Arc<TextFile>, Slice)>,
    small_weight: usize,
    /// Used buffers, whose pages the system need not map again.
    buffers: Vec<Vec<u8>>,
    /// Slices since a guess was last right.
    misses: u64,
    /// The reader has met an error, so that nothing more may be given to it.
    has_failed: bool,
    passed_over: PassedOver,
    /// Sentences on the flags that would read some of those.
    flags: BTreeSet<&'static str>,
    /// They are said after those on the documents.
    last_notes: Notes,
}

impl<'scope, 'a: 'scope> Driver<'scope, '_, 'a, '_> {
    fn document(
        &mut self,
        provenance: Provenance,
        mut stream: Peeked<&mut dyn Read>,
    ) -> Result<()> {
        admit::refuse_table(&provenance, source::head(&mut stream), self.options)?;
        let format = match admit(&provenance, &mut stream, self.options, self.resources) {
            Admission::Read(format) => format,
            refusal => {
                match refusal {
                    Admission::Noted(note) => self.last_notes.add(note),
                    _ => self.passed_over.add(1, &provenance.name),
                }
                if self.options.format.is_none() {
                    self.flags.extend(admit::flag_for(&provenance.name, source::head(&mut stream)));
                }
                return Ok(());
            }
        };
        let Provenance { name, origin, .. } = provenance;
        let start = stream.fill_buf().map(drop).map_err(|cause| read_error(&name, &cause));
        let mender = &mut self.readers.out.mender;
        let decoded = start.and_then(|()| match format.choosing {
            Choosing::Never => Ok(Decoded::raw(Impatient(stream))),
            _ => Decoded::markup(Impatient(stream), &name, mender),
        });
        let (text, charset) = match decoded {
            Ok(decoded) => decoded,
            Err(error) if self.options.salvage => return write_off(error, self.resources),
            Err(error) => return Err(with_ways_out(error, &origin)),
        };
        let charset = formats::charset_in(format, charset);
        let file = Arc::new(TextFile { name, origin, charset, format });
        let mut sieves = std::mem::take(&mut self.sieves);
        let outcome = match sieves.get(format) {
            Some(sieve) => self.salvage(file, text, sieve),
            None => self.text(file, text, false),
        };
        self.sieves = sieves;
        outcome
    }

    fn salvage(
        &mut self,
        file: Arc<TextFile>,
        mut text: impl Read,
        sieve: &mut dyn Sieve,
    ) -> Result<()> {
        let mut kept =
            Salvaged::new(&mut text, &file, sieve, self.options.slice_size, self.resources);
        self.text(file.clone(), &mut kept, true)?;
        self.readers.out.mender.add(&kept.mender());
        Ok(())
    }

    /// Reads the text of `file`. If nothing of it `is_salvaged`, there is no document.
    fn text(&mut self, file: Arc<TextFile>, text: impl Read, is_salvaged: bool) -> Result<()> {
        let mut slicer = Slicer::new(text, self.options.slice_size, file.format.cut);
        slicer.heeds_pauses = self.relay.as_ref().is_some_and(|relay| relay.pace != Pace::Steady);
        let mut first = slicer.next(Vec::new());
        if first.end == End::Last && first.text.is_empty() && is_salvaged {
            return Ok(());
        } else if first.end == End::Last {
            first.text.shrink_to_fit();
            self.small_weight += first.text.len() + FILE_WEIGHT;
            self.small_files.push((file, first));
            return if self.small_weight >= self.options.slice_size {
                self.submit_small_files()
            } else {
                Ok(())
            };
        }
        self.drain()?;
        self.large_file(&file, first, &mut slicer).inspect_err(|_| self.has_failed = true)
    }

    fn large_file(
        &mut self,
        file: &Arc<TextFile>,
        mut slice: Slice,
        slicer: &mut Slicer<impl Read>,
    ) -> Result<()> {
        self.readers.begin(file);
        self.misses = 0;
        // The first slice gives the state to guess from. `--head` must not read ahead at all.
        let mut before = loop {
            let mut cleaned = Cleaned::new(slice, file.charset, self.options.lenient);
            self.cut_if_due()?;
            if self.readers.advance(&mut cleaned, None)? == Step::Finished {
                return self.readers.out.seal();
            }
            self.report()?;
            slice = self.next_slice(slicer, cleaned.text)?;
            if self.options.head.is_none() {
                break cleaned.end;
            }
        };
        loop {
            let is_last = slice.end == End::Last || slice.failure.is_some();
            let is_hopeful = self.misses < PATIENCE || self.misses.is_multiple_of(PATIENCE);
            let guess = (before == End::Opening && is_hopeful)
                .then(|| self.readers.guess(file.format))
                .flatten()
                .map(|guess| (guess, self.readers.expects_to_keep_all()));
            before = slice.end;
            self.submit(Job::Slice(file.clone(), slice, guess))?;
            if is_last {
                return Ok(());
            }
            let buffer = self.buffers.pop().unwrap_or_default();
            slice = self.next_slice(slicer, buffer)?;
        }
    }

    /// Before it waits for a pipe that has paused, it answers all that has come.
    fn next_slice(&mut self, slicer: &mut Slicer<impl Read>, mut buffer: Vec<u8>) -> Result<Slice> {
        loop {
            if slicer.has_paused {
                self.pause()?;
            }
            let slice = slicer.next(buffer);
            if !(slicer.has_paused && slice.text.is_empty()) {
                return Ok(slice);
            }
            self.resources.check()?;
            buffer = slice.text;
        }
    }

    /// Answers all that has come.
    fn pause(&mut self) -> Result<()> {
        self.drain()?;
        self.cut(Moment::Pause)?;
        self.drain()?;
        self.relay.as_mut().map_or(Ok(()), |relay| relay.take(None))
    }

    /// This is done before more is added, so that the last batch is known to be the last.
    fn cut_if_due(&mut self) -> Result<()> {
        match (&mut self.relay, &self.readers.out.writer) {
            (Some(relay), Some(Outlet::Batches(batcher))) => {
                if relay.is_due(batcher) {
                    self.cut(self.readers.moment)
                } else {
                    Ok(())
                }
            }
            _ => Ok(()),
        }
    }

    fn cut(&mut self, moment: Moment) -> Result<()> {
        let out = &mut self.readers.out;
        if out.builder.is_in_long_value() {
            return Ok(());
        }
        // Between two slices no reader is within a start tag.
        out.seal()?;
        if let (Some(relay), Some(Outlet::Batches(batcher))) = (&mut self.relay, &mut out.writer)
            && let Some((number, batch)) = relay.cut(batcher, moment)?
        {
            self.pool.submit(Job::Batch(number, batch.into()));
        }
        Ok(())
    }

    /// Completes what is under way, after the inputs have been gone through with this `outcome`.
    fn conclude(&mut self, outcome: Result<()>) -> Result<()> {
        let outcome = if self.has_failed { outcome } else { self.drain().and(outcome) };
        let is_open = self.relay.as_ref().is_some_and(|relay| !relay.is_closed);
        if is_open && outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Input) {
            self.readers.out.builder.break_off();
            self.cut(Moment::Fault)?;
        }
        let Some(relay) = &mut self.relay else { return outcome };
        // The results before a fault are the same on any number of threads.
        let mut answered = Ok(());
        while !relay.is_closed
            && let Some(done) = self.pool.wait()
        {
            if let Done::Batch(number) = done {
                answered = relay.take(Some(number));
            }
        }
        if relay.has_enough { Ok(()) } else { answered.and(outcome) }
    }

    fn submit_small_files(&mut self) -> Result<()> {
        self.small_weight = 0;
        let files = std::mem::take(&mut self.small_files);
        if files.is_empty() { Ok(()) } else { self.submit(Job::Files(files)) }
    }

    fn submit(&mut self, job: Job) -> Result<()> {
        self.pool.submit(job);
        while let Some(done) = self.pool.due() {
            self.commit(done).inspect_err(|_| self.has_failed = true)?;
        }
        Ok(())
    }

    /// Completes everything that has been read.
    fn drain(&mut self) -> Result<()> {
        self.submit_small_files()?;
        while let Some(done) = self.pool.wait() {
            self.commit(done).inspect_err(|_| self.has_failed = true)?;
        }
        Ok(())
    }

    fn commit(&mut self, done: Done) -> Result<()> {
        if !matches!(done, Done::Batch(_)) {
            self.cut_if_due()?;
        }
        match done {
            Done::Batch(number) => {
                return self.relay.as_mut().map_or(Ok(()), |relay| relay.take(Some(number)));
            }
            Done::Files(product) => self.readers.out.adopt(product)?,
            Done::UnreadFiles(mut files) => self.readers.read_files(&mut files)?,
            Done::Slice { mut slice, read } => {
                match self.readers.advance(&mut slice, read.map(|read| *read))? {
                    Step::Adopted => self.misses = 0,
                    Step::Read => self.misses += 1,
                    Step::Finished => self.readers.out.seal()?,
                }
                self.buffers.push(slice.text);
            }
        }
        self.report()
    }

    fn report(&self) -> Result<()> {
        let done = self.counter.get();
        self.resources.report(
            if self.relay.is_some() { "read" } else { "import" },
            self.total.map_or(done, |total| done.min(total)),
            self.total,
        )
    }
}
