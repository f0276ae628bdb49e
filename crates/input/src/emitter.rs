//! Where the readers put the tree: a builder of blocks, and the run of text under way.

use arbdb_base::{Note, Resources, Result, Spool};
use arbdb_store::{BlockSize, Builder, Piece};
use arbdb_text::chars::is_blank;
use arbdb_text::mend::Mender;

use crate::outlet::Outlet;

/// A longer run of text goes to the builder in parts.
const LONGEST_PART: usize = 64 << 10;

/// What a thread made of a job.
pub struct Product {
    pieces: Vec<Piece>,
    mender: Mender,
    documents: u64,
    notes: Vec<Note>,
}

pub struct Emitter {
    pub builder: Builder,
    pub mender: Mender,
    pub documents: u64,
    /// Only the thread that reads in order has one. On the others, pieces pile up.
    pub writer: Option<Outlet>,
    pub resources: Resources,
    /// On a thread without the writer, they wait for the product.
    notes: Vec<Note>,
    /// The user asks for white space to be dropped.
    may_strip: bool,
    /// And the document does not ask to keep it here.
    strip_whitespace: bool,
    /// Its reader only tries whether a text is well-formed, and what it makes is thrown away.
    is_trial: bool,
    text: Vec<u8>,
    run: TextRun,
}

/// What is known of the run of text under way, whose last bytes are in `text`.
#[derive(Default)]
struct TextRun {
    begun: bool,
    /// The builder has been given a part.
    parted: bool,
    /// What has left `text` is more than white space.
    solid: bool,
    /// Some of it was written as a CDATA section or a character reference.
    disguised: bool,
    /// White space that is dropped unless something else follows.
    held: Option<Box<Spool>>,
}

impl Emitter {
    pub fn new(
        writer: Option<Outlet>,
        builder: Builder,
        strip_whitespace: bool,
        lenient: bool,
        resources: &Resources,
    ) -> Self {
        Self {
            builder,
            mender: Mender::new(lenient),
            documents: 0,
            writer,
            resources: resources.clone(),
            notes: Vec::new(),
            is_trial: false,
            may_strip: strip_whitespace,
            strip_whitespace,
            text: Vec::new(),
            run: TextRun::default(),
        }
    }

    /// An emitter that keeps nothing.
    pub fn for_trials(resources: &Resources) -> Self {
        let builder = Builder::new(BlockSize::default());
        Self { is_trial: true, ..Self::new(None, builder, false, true, resources) }
    }

    /// Whether all that it is given stays in memory until a job ends.
    pub fn piles_up(&self) -> bool {
        self.writer.is_none() && !self.is_trial
    }

    /// Makes ready for another trial, after one that may have ended within a value.
    pub fn abandon(&mut self) {
        debug_assert!(self.is_trial);
        self.text.clear();
        self.run = TextRun::default();
        self.builder.text(b"");
    }

    pub fn open_document(&mut self) {
        self.documents += 1;
        self.heed_space(|| false);
        self.builder.open_document();
    }

    #[inline(always)]
    pub fn may_strip(&self) -> bool {
        self.may_strip
    }

    /// Says whether the text from here on keeps its white space, whatever the user asks.
    #[inline(always)]
    pub fn heed_space(&mut self, is_preserved: impl FnOnce() -> bool) {
        if self.may_strip {
            self.strip_whitespace = !is_preserved();
        }
    }

    /// Tells the user, in the order of the input and only if this reading of it is used.
    pub fn note(&mut self, note: impl Into<Note>) {
        if self.writer.is_some() {
            self.resources.notes.add(note);
        } else if !self.is_trial {
            self.notes.push(note.into());
        }
    }

    /// Whether a run of text has begun.
    #[inline(always)]
    pub fn is_in_text(&self) -> bool {
        self.run.begun
    }

    #[inline(always)]
    pub fn strips_whitespace(&self) -> bool {
        self.strip_whitespace
    }

    /// Adds to the run of text, which goes on.
    #[inline]
    pub fn add_text(&mut self, text: &[u8]) -> Result<()> {
        self.run.begun = true;
        self.text.extend_from_slice(text);
        if self.text.len() > LONGEST_PART { self.spill() } else { Ok(()) }
    }

    /// Notes that the run is not element content to a DTD, even if it is white space or empty.
    pub fn disguise(&mut self) {
        self.run.begun = true;
        self.run.disguised = true;
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        self.run.solid = self.run.solid || !is_blank(&self.text);
        if self.strip_whitespace && !self.run.solid {
            let held = self.run.held.get_or_insert_with(|| Spool::new(&self.resources).into());
            held.push(&self.text)?;
        } else if self.builder.omits_text() {
            self.run.held = None;
            self.run.parted = true;
        } else {
            self.release()?;
            self.builder.part(&self.text);
            self.run.parted = true;
        }
        self.text.clear();
        self.flush()
    }

    fn release(&mut self) -> Result<()> {
        let Some(held) = self.run.held.take() else { return Ok(()) };
        held.for_each(|bytes| {
            self.builder.part(bytes);
            self.flush()
        })
    }

    /// Ends the run of text, if there is one, with `last`.
    #[inline(always)]
    pub fn end_text(&mut self, last: &[u8]) -> Result<()> {
        self.end_text_in(last, last.len())
    }

    /// The same with the first `len` of `bytes`, which is quicker when more bytes follow.
    #[inline(always)]
    pub fn end_text_in(&mut self, bytes: &[u8], len: usize) -> Result<()> {
        if self.run.begun {
            return self.end_run(&bytes[..len]);
        }
        if !(len == 0 || self.strip_whitespace && is_blank(&bytes[..len])) {
            self.builder.text_in(bytes, len);
        }
        Ok(())
    }

    #[inline(never)]
    fn end_run(&mut self, last: &[u8]) -> Result<()> {
        self.text.extend_from_slice(last);
        let blank = !self.run.solid && is_blank(&self.text);
        if blank && self.run.disguised {
            self.builder.hidden_content();
        }
        if !(blank && self.strip_whitespace) && (self.run.parted || !self.text.is_empty()) {
            self.release()?;
            self.builder.text(&self.text);
        }
        self.text.clear();
        self.run = TextRun::default();
        Ok(())
    }

    /// Writes the pieces that are ready. Whatever can make much from little input calls this.
    #[inline]
    pub fn flush(&mut self) -> Result<()> {
        if self.builder.has_pieces() && !self.piles_up() {
            let pieces = self.builder.take();
            self.write(pieces)?;
        }
        Ok(())
    }

    fn write(&mut self, pieces: Vec<Piece>) -> Result<()> {
        if let Some(writer) = &mut self.writer {
            pieces.into_iter().try_for_each(|piece| writer.append(piece))?;
        }
        self.resources.check()
    }

    /// Ends the block, so that what follows may come from another thread.
    pub fn seal(&mut self) -> Result<()> {
        self.builder.seal();
        self.flush()
    }

    /// Everything up to the last [`seal`](Self::seal).
    pub fn take(&mut self) -> Product {
        let documents = std::mem::take(&mut self.documents);
        let notes = std::mem::take(&mut self.notes);
        Product { pieces: self.builder.take(), mender: self.mender.take(), documents, notes }
    }

    /// Appends another thread's work, after a [`seal`](Self::seal).
    pub fn adopt(&mut self, product: Product) -> Result<()> {
        self.mender.add(&product.mender);
        self.documents += product.documents;
        self.resources.notes.extend(product.notes);
        self.write(product.pieces)
    }
}
