//! The paper's tree, with one node per character, as a temporary database. Everything that works
//! on a store then works on this view too.

use arbdb_base::{Resources, Result};

use crate::{
    BlockSize, Builder, Event, Kind, Label, LabelId, NodeId, Store, Symbol, Tree, Walk, Writer,
};

impl Store {
    /// The view in which each run of text is replaced by its characters, and each attribute has
    /// its value's characters as children.
    pub fn characters(&self, resources: &Resources) -> Result<Self> {
        const NAME: &str = "the temporary view of characters";
        let mut builder = Builder::new(BlockSize::default());
        let labels: Vec<_> = self.labels().iter().map(|label| builder.label(label)).collect();
        let writer = Writer::new(resources.temp_file()?.0, NAME, resources);
        let mut copy =
            Speller { tree: Tree::new(self, resources), builder, writer, chars: Vec::new() };
        let mut next = 0;
        for index in 0..self.documents() {
            let document = self.document(index)?;
            if document.node != next || copy.tree.label(next)?.kind != Kind::Document {
                return Err(self.unsound(self.block_of(document.node)));
            }
            let mut walk = Walk::new(document.node);
            while let Some(event) = walk.next(&mut copy.tree)? {
                match event {
                    Event::Open(node, symbol) => {
                        next = node + 1;
                        copy.open(node, symbol, labels[symbol.label() as usize])?;
                        if node == document.node {
                            copy.builder.describe_document(&document.name, "");
                        }
                        if node % (1 << 16) == 0 {
                            resources.report("characters", node, Some(self.nodes()))?;
                        }
                    }
                    Event::Close(_, symbol) => {
                        let kind = self.label(symbol.label()).kind;
                        if matches!(kind, Kind::Document | Kind::Element | Kind::Attribute) {
                            copy.builder.close();
                        }
                    }
                }
            }
        }
        copy.builder.seal();
        drain(&mut copy.builder, &mut copy.writer)?;
        Self::from_file(copy.writer.finish()?, NAME)
    }
}

struct Speller<'s> {
    tree: Tree<'s>,
    builder: Builder,
    writer: Writer,
    /// The label of each character met so far, by its code.
    chars: Vec<Option<LabelId>>,
}

impl Speller<'_> {
    fn open(&mut self, node: NodeId, symbol: Symbol, label: LabelId) -> Result<()> {
        match self.tree.store().label(symbol.label()).kind {
            Kind::Document | Kind::Element => self.builder.open(label),
            Kind::Text | Kind::Char => self.spell(node)?,
            Kind::Comment | Kind::Instruction => {
                self.copy_value(node)?;
                self.builder.leaf(label, &[]);
            }
            Kind::Attribute => {
                self.copy_value(node)?;
                self.builder.open_with_value(label);
                // It has children only if the store is this view already.
                if !symbol.has_first() {
                    self.spell(node)?;
                }
            }
        }
        drain(&mut self.builder, &mut self.writer)
    }

    fn copy_value(&mut self, node: NodeId) -> Result<()> {
        let copy = |piece: &[u8]| {
            self.builder.part(piece);
            drain(&mut self.builder, &mut self.writer).map(|()| true)
        };
        self.tree.value(node, copy).map(drop)
    }

    fn spell(&mut self, node: NodeId) -> Result<()> {
        // Decodes byte by byte, since a piece may end inside a character.
        let (mut code, mut missing) = (0, 0);
        let spell = |piece: &[u8]| {
            for &byte in piece {
                (code, missing) = match byte.leading_ones() {
                    1 if missing > 0 => (code << 6 | u32::from(byte & 0x3f), missing - 1),
                    ones @ 2..=4 => (u32::from(byte & 0x7f >> ones), ones - 1),
                    _ => (byte.into(), 0),
                };
                if missing == 0 {
                    let character = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
                    if self.chars.len() <= character as usize {
                        self.chars.resize(character as usize + 1, None);
                    }
                    let label = *self.chars[character as usize].get_or_insert_with(|| {
                        self.builder.label(&Label::new(Kind::Char, character))
                    });
                    self.builder.open(label);
                    self.builder.close();
                }
            }
            drain(&mut self.builder, &mut self.writer).map(|()| true)
        };
        self.tree.value(node, spell).map(drop)
    }
}

#[inline]
fn drain(builder: &mut Builder, writer: &mut Writer) -> Result<()> {
    if builder.has_pieces() {
        builder.take().into_iter().try_for_each(|piece| writer.append(piece))?;
    }
    Ok(())
}
