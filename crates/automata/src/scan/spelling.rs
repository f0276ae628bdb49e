//! The per-character view, block by block: the letter of a text gives way to those of its characters.

use arbdb_base::Result;
use arbdb_store::{Kind, Label, SpelledTexts, Store, Symbol, bits};
use arbdb_tmnf::{Name, Program, Test};
use hashbrown::HashMap;

use super::trace::Pruned;
use crate::lazy::Letter;
use crate::lazy::alphabet::Alphabet;

pub struct Spelling<'a> {
    /// For each label, whether the texts below it are spelled.
    pub labels: &'a [bool],
    /// The letters of characters that have a next sibling.
    ascii: [Letter; 128],
    named: HashMap<char, Letter>,
    other: Letter,
}

impl<'a> Spelling<'a> {
    pub fn new(labels: &'a [bool], program: &Program, alphabet: &mut Alphabet) -> Self {
        let mut letter = |name: &str| {
            Letter::new(alphabet.class_of(&Label::new(Kind::Char, name)), Symbol::SECOND)
        };
        let other = letter("");
        let names = program.tests.iter().filter_map(|test| match test {
            Test::Label(Kind::Char, Name::Written(name)) => name.parse::<char>().ok(),
            _ => None,
        });
        let named: HashMap<_, _> = names.map(|name| (name, letter(&name.to_string()))).collect();
        let ascii =
            std::array::from_fn(|code| *named.get(&char::from(code as u8)).unwrap_or(&other));
        Self { labels, ascii, named, other }
    }

    /// Spells the `texts` of `block`, all of which were kept. `stored` is scratch.
    pub fn spell(
        &self,
        store: &Store,
        texts: &SpelledTexts,
        block: &mut Pruned,
        stored: &mut Vec<Letter>,
    ) -> Result<()> {
        let Pruned { letters, kept, firsts } = block;
        stored.clear();
        stored.append(letters);
        // The rank of the text at hand, the records before it that were counted, and the letters copied.
        let (mut rank, mut counted, mut copied) = (0, 0, 0);
        for position in bits::ones(&texts.positions) {
            rank += bits::count_in(kept, counted..position) as usize;
            counted = position;
            letters.extend_from_slice(&stored[copied..rank]);
            copied = rank + 1;
            let start = letters.len();
            match texts.get(store, position)? {
                (_, []) => letters.push(stored[rank]),
                (Kind::Attribute, value) => {
                    letters.push(Letter(stored[rank].0 | Symbol::FIRST));
                    self.add(value, 0, letters);
                }
                (_, text) => self.add(text, stored[rank].flags(), letters),
            }
            // Until the end, these are the letters that are not the first.
            if 64 * firsts.len() < letters.len() {
                firsts.resize(letters.capacity().div_ceil(64), 0);
            }
            bits::set_all(firsts, start + 1..letters.len());
        }
        letters.extend_from_slice(&stored[copied..]);
        firsts.resize(letters.len().div_ceil(64), 0);
        firsts.iter_mut().for_each(|word| *word = !*word);
        Ok(())
    }

    /// Adds the characters of a `text` that is not empty. The last one gets `flags`.
    #[inline]
    fn add(&self, text: &[u8], flags: u32, letters: &mut Vec<Letter>) {
        if text.is_ascii() {
            letters.extend(text.iter().map(|&byte| self.ascii[usize::from(byte & 0x7f)]));
        } else {
            let letter = |character: char| match self.ascii.get(character as usize) {
                Some(&letter) => letter,
                None => *self.named.get(&character).unwrap_or(&self.other),
            };
            letters.extend(String::from_utf8_lossy(text).chars().map(letter));
        }
        if let Some(last) = letters.last_mut() {
            *last = Letter::new(last.class(), flags);
        }
    }
}
