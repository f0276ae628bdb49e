//! Documents that a query reads as they come, and the results of a run on either kind of input.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use arbdb_base::{Cancel, Note, Notes, Progress, ProgressFn, Resources, Result};
use arbdb_check::RecordJudge;
use arbdb_dtd::Dtd;
use arbdb_engine::stream::{self, Batches, PlanJudge, Streamed};
use arbdb_engine::{Collection, Figures, Selection};
use arbdb_input::{Input, InputFiles, Options, Pace};
use arbdb_output::{Feed, Hit, Selected, Sink};
use arbdb_plan::Plan;
use arbdb_plan::locality::{Course, Locality, Shown};
use arbdb_store::{Batch, Judge, NodeId, Store};

use crate::gather::{Gathering, Opening};
use crate::{Database, Error, ErrorKind, ImportReport, PathCount};

/// Documents that are not read yet. They serve one run.
pub(crate) struct Raw {
    inputs: Vec<Input>,
    options: Options,
    pub files: InputFiles,
    /// It stops the reading, as a limit would.
    pub abandoned: Cancel,
    /// While batches follow, only the share of the input tells the progress.
    is_reading: Arc<AtomicBool>,
    /// All of them, where the query allows no cut.
    whole: OnceLock<Collection>,
    read: Mutex<Option<arbdb_input::Streamed>>,
}

impl Raw {
    pub fn new(inputs: Vec<Input>, files: InputFiles, options: Options) -> Self {
        Self {
            inputs,
            files,
            options,
            abandoned: Cancel::new(),
            is_reading: Arc::default(),
            whole: OnceLock::new(),
            read: Mutex::default(),
        }
    }

    /// `resources`, for a run on these documents.
    pub fn fit(&self, resources: Resources) -> Resources {
        let is_reading = self.is_reading.clone();
        let progress = resources.progress.clone().map(|report| -> ProgressFn {
            Arc::new(move |progress: Progress| {
                if progress.phase == "read" || !is_reading.load(Relaxed) {
                    report(progress);
                }
            })
        });
        Resources { progress, ..resources }
    }

    fn read(&self) -> MutexGuard<'_, Option<arbdb_input::Streamed>> {
        self.read.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What the run has read.
    pub fn report(&self) -> Option<ImportReport> {
        let mut report = ImportReport::empty();
        report.add(&self.read().as_ref()?.report);
        Some(report)
    }

    pub fn hints(&self, plan: &Plan) -> Vec<String> {
        let read = self.read();
        let labels = read.as_ref().and_then(|read| read.labels.as_deref());
        match self.options.head {
            Some(_) => plan.hints_on("the part that --head reads", labels),
            None => plan.hints(labels),
        }
    }

    pub fn count(
        &self,
        plan: &Arc<Plan>,
        limit: Option<u64>,
        resources: &Resources,
    ) -> Result<Figures> {
        arbdb_engine::check_countable(plan)?;
        let (locality, mut reading) = self.for_plan(plan, Shown::Nothing, limit, resources);
        match locality.course() {
            Course::Serial => stream::count(plan, &mut reading, limit, resources),
            Course::Folded(folding) => {
                let (on, figures) = stream::fold(plan, folding, &mut reading, resources)?;
                let Figures { counts, .. } =
                    arbdb_engine::count(&folding.rest, &on, limit, resources)?;
                Ok(Figures { counts, ..figures })
            }
            Course::Whole => arbdb_engine::count(plan, reading.whole()?, limit, resources),
        }
    }

    pub fn select(
        &self,
        plan: &Arc<Plan>,
        shown: Shown,
        limit: Option<u64>,
        resources: &Resources,
    ) -> Result<Results<'_>> {
        let (locality, mut reading) = self.for_plan(plan, shown, limit, resources);
        let selection = match locality.course() {
            Course::Serial if self.whole.get().is_none() => {
                return Ok(Results::Streamed(
                    Streamed::new(plan, reading, limit, resources)?.into(),
                ));
            }
            Course::Folded(folding) if self.whole.get().is_none() => {
                let (on, figures) = stream::fold(plan, folding, &mut reading, resources)?;
                let mut selection = arbdb_engine::select(&folding.rest, &on, limit, resources)?;
                selection.follow(figures);
                selection
            }
            _ => arbdb_engine::select(plan, reading.whole()?, limit, resources)?,
        };
        Ok(Results::Found(selection.into()))
    }

    fn for_plan(
        &self,
        plan: &Arc<Plan>,
        shown: Shown,
        limit: Option<u64>,
        resources: &Resources,
    ) -> (Arc<Locality>, Reading<'_>) {
        let locality = Arc::new(Locality::new(plan, shown));
        let is_brief = limit.is_some() && matches!(locality.course(), Course::Serial);
        let pace = if is_brief { Pace::Brief } else { Pace::Prompt };
        (locality.clone(), self.reading(PlanJudge::new(locality), pace, resources))
    }

    fn reading(
        &self,
        judge: impl Judge + 'static,
        pace: Pace,
        resources: &Resources,
    ) -> Reading<'_> {
        Reading { raw: self, judge: Some(Box::new(judge)), pace, resources: resources.clone() }
    }

    pub fn paths(&self, resources: &Resources) -> Result<Vec<PathCount>> {
        struct Anywhere;
        impl Judge for Anywhere {}
        arbdb_engine::paths_of_batches(
            &mut self.reading(Anywhere, Pace::Steady, resources),
            resources,
        )
    }

    /// Whether they can be read again.
    pub fn are_lasting(&self) -> bool {
        // The name of a descriptor may lead to a file, and yet share its position.
        let is_descriptor = |path: &Path| path.starts_with("/dev/fd") || path == "/dev/stdin";
        self.inputs.iter().all(|input| match input {
            Input::Path(path) => (path.is_file() || path.is_dir()) && !is_descriptor(path),
            Input::Bytes { .. } => true,
            Input::Stdin | Input::Reader { .. } => false,
        })
    }

    /// Whether a reading with no database finds the documents valid. If not, they can be read again.
    pub fn are_surely_valid(&self, dtd: Option<&Path>, resources: &Resources) -> Result<bool> {
        let load = |file| Dtd::load(file, self.options.external_entities, &self.options.pipes);
        let (true, Ok(dtd)) = (self.are_lasting(), dtd.map(load).transpose()) else {
            return Ok(false);
        };
        // A second reading would make the same notes.
        let quiet = Resources { notes: Notes::default(), ..resources.clone() };
        let mut reading = self.reading(RecordJudge, Pace::Steady, &quiet);
        let outcome = arbdb_check::are_valid(&mut reading, dtd.as_ref(), &quiet);
        if !matches!(outcome, Ok(false)) {
            resources.notes.extend(quiet.notes.finish().into_iter().map(Note::always));
        }
        outcome
    }

    /// Makes a temporary database after all.
    pub fn import(&self, resources: Resources, home: Option<PathBuf>) -> Result<Database> {
        let gathering = Gathering::of(self.inputs.clone(), &self.options, &resources)?;
        let (files, options) = (self.files.clone(), self.options.clone());
        Database::of(Opening { gathering, files, options, resources, home })
    }
}

/// The batches that one judge allows.
pub(crate) struct Reading<'a> {
    raw: &'a Raw,
    /// Until they are read.
    judge: Option<Box<dyn Judge>>,
    pace: Pace,
    resources: Resources,
}

impl<'a> Reading<'a> {
    /// The one batch of a plan that allows no cut.
    fn whole(&mut self) -> Result<&'a Collection> {
        if let Some(whole) = self.raw.whole.get() {
            return Ok(whole);
        }
        let mut only = None;
        self.each(&|batch| batch, &mut |batch| {
            only = batch.or(only.take());
            Ok(ControlFlow::Continue(()))
        })?;
        let batch = only.ok_or_else(|| Error::new(ErrorKind::Cancelled, "cancelled"))?;
        Ok(self.raw.whole.get_or_init(|| Collection::of_batch(batch)))
    }
}

impl Batches for Reading<'_> {
    fn each<T: Send>(
        &mut self,
        answer: &(dyn Fn(Batch) -> T + Sync),
        take: &mut dyn FnMut(Option<T>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let Raw { inputs, options, abandoned, is_reading, .. } = self.raw;
        let answer = |batch: Batch| {
            is_reading.fetch_and(batch.store.is_passing(), Relaxed);
            answer(batch)
        };
        let mut take = |answer| {
            if abandoned.is_cancelled() { Ok(ControlFlow::Break(())) } else { take(answer) }
        };
        let judge = self.judge.take().expect("batches are read once");
        is_reading.store(true, Relaxed);
        let read = arbdb_input::batches(
            inputs,
            options,
            judge,
            self.pace,
            &self.resources,
            &answer,
            &mut take,
        );
        is_reading.store(false, Relaxed);
        *self.raw.read() = Some(read?);
        Ok(())
    }
}

/// The results of a run: found in a store, or still to come from batches.
pub(crate) enum Results<'a> {
    Found(Box<Selection>),
    Streamed(Box<Streamed<Reading<'a>>>),
}

impl Results<'_> {
    pub fn figures(&self) -> &Figures {
        match self {
            Self::Found(selection) => selection.figures(),
            Self::Streamed(streamed) => streamed.figures(),
        }
    }

    /// For a caller that has made sure that they do not stream.
    pub fn found(self) -> Selection {
        match self {
            Self::Found(selection) => *selection,
            Self::Streamed(_) => unreachable!("these results are read from a store"),
        }
    }

    /// A format that walks the documents itself is [shown](Shown::Everything) all of them.
    fn selection(&mut self) -> &mut Selection {
        match self {
            Self::Found(selection) => selection,
            Self::Streamed(_) => unreachable!("a stream only feeds sinks"),
        }
    }
}

impl Feed for Results<'_> {
    fn feed(&mut self, sink: impl Sink) -> Result<()> {
        match self {
            Self::Found(selection) => selection.feed(sink),
            Self::Streamed(streamed) => streamed.feed(sink),
        }
    }
}

impl Selected for Results<'_> {
    fn store(&self) -> &Arc<Store> {
        match self {
            Self::Found(selection) => selection.store(),
            Self::Streamed(streamed) => streamed.store(),
        }
    }

    #[inline]
    fn take_before(&mut self, end: NodeId) -> Result<Option<Hit>> {
        self.selection().take_before(end)
    }

    fn contains(&mut self, node: NodeId) -> Result<bool> {
        self.selection().contains(node)
    }
}
