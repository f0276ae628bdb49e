//! An XML writer that keeps a document to a given number of characters per element.

use std::io::{self, Write};

pub(crate) struct Writer<W> {
    out: W,
    pub(crate) rng: fastrand::Rng,
    pub(crate) elements: u64,
    characters: u64,
    characters_per_element: f64,
    scratch: Vec<u8>,
}

impl<W: Write> Writer<W> {
    pub(crate) fn new(out: W, seed: u64, characters_per_element: f64) -> Self {
        let rng = fastrand::Rng::with_seed(seed);
        Self { out, rng, elements: 0, characters: 0, characters_per_element, scratch: Vec::new() }
    }

    pub(crate) fn element(
        &mut self,
        name: &str,
        content: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        self.elements += 1;
        write!(self.out, "<{name}>")?;
        content(self)?;
        write!(self.out, "</{name}>")
    }

    /// Writes `length` characters drawn from `alphabet`, which must need no escaping.
    pub(crate) fn text(&mut self, alphabet: &[u8], length: u64) -> io::Result<()> {
        self.scratch.clear();
        self.scratch
            .extend((0..length).map(|_| alphabet[self.rng.u8(..alphabet.len() as u8) as usize]));
        self.characters += length;
        self.out.write_all(&self.scratch)
    }

    /// How many characters the document is short of its proportion.
    pub(crate) fn owed(&self) -> u64 {
        ((self.elements as f64 * self.characters_per_element) as u64)
            .saturating_sub(self.characters)
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        // Not `usize`, whose stream of numbers depends on the platform.
        choices[self.rng.u32(..choices.len() as u32) as usize]
    }
}
