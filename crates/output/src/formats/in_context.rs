//! Each result in its sentence, as text: `kwic`, `tree` and `conllu`.

use arbdb_base::{Result, printable};
use arbdb_store::{DocumentFinder, Node, Tree};

use super::job::Job;
use crate::sink::{Feed, Origin, RowCursor, Selected};
use crate::text::{Buffer, RowWriter, TextSink};
use crate::views::{self, Match, Sentences, Style};

type Show = fn(&Match, &[String], Style, &mut Buffer);

pub(super) fn conllu(selected: &mut impl Selected, job: Job, out: &mut Buffer) -> Result<()> {
    views::conllu::write(selected, job.resources, out)
}

pub(super) fn kwic(results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    write(views::kwic::write, results, job, out)
}

pub(super) fn tree(results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    write(views::terminal::write, results, job, out)
}

fn write(show: Show, results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    results.feed(TextSink::new(out, || ContextWriter { show, context: Context::new(job) }))
}

/// Finds what is shown of each row of one store.
pub(super) struct Context<'a> {
    job: Job<'a>,
    sentences: Sentences,
    documents: DocumentFinder,
}

impl<'a> Context<'a> {
    pub fn new(job: Job<'a>) -> Self {
        Self { job, sentences: Sentences::default(), documents: DocumentFinder::default() }
    }

    /// The names of the row's document and query, where they are shown.
    pub fn names<'s>(
        &mut self,
        origin: Origin,
        rows: &mut impl RowCursor<'s>,
    ) -> Result<Vec<String>> {
        let Job { layout, schema, .. } = self.job;
        let document =
            layout.with_document.then(|| rows.document(&mut self.documents)).transpose()?;
        let query = schema.has_several_queries().then(|| schema.query(origin.query));
        Ok(document.into_iter().chain(query).map(|name| printable(name).into_owned()).collect())
    }

    pub fn of(&mut self, origin: Origin, tree: &mut Tree) -> Result<Match<'_>> {
        let node = origin.node.ok_or_else(super::has_no_sentence)?;
        self.sentences.around(node, tree, &self.job.resources.notes)
    }
}

struct ContextWriter<'a> {
    show: Show,
    context: Context<'a>,
}

impl RowWriter for ContextWriter<'_> {
    fn write<'s>(
        &mut self,
        origin: Origin,
        rows: &mut impl RowCursor<'s>,
        out: &mut Buffer,
    ) -> Result<()> {
        let style = self.context.job.layout.style;
        let names = self.context.names(origin, rows)?;
        (self.show)(&self.context.of(origin, rows.tree())?, &names, style, out);
        out.drain()
    }

    fn read_ahead(&mut self, _: usize, _: Node, _: usize, _: &mut Tree) -> Result<Option<String>> {
        Ok(None)
    }
}
