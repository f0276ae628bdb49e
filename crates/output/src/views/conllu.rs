//! The sentences that hold results, as they were read.

use arbdb_base::treebank::CONLLU;
use arbdb_base::{Error, Resources, Result};
use arbdb_store::{Kind, NodeId, Tree};

use super::dependencies::{Dependencies, Line, is_sentence};
use super::sentence::sentence_of;
use crate::sink::Selected;
use crate::text::Buffer;

pub(crate) fn write(
    selected: &mut impl Selected,
    resources: &Resources,
    out: &mut Buffer,
) -> Result<()> {
    let store = &*selected.store().clone();
    let tree = &mut Tree::new(store, resources);
    // All before this is written.
    let mut done = 0;
    while let Some(hit) = selected.take_before(NodeId::MAX)? {
        let node = hit.node.id();
        if node < done {
            continue;
        }
        // A result above the sentences stands for all of them.
        let mut next = sentence_of(node, tree)?.unwrap_or(node);
        done = tree.end(next)?;
        while next < done {
            let label = tree.label(next)?;
            let is_above = label.kind == Kind::Document || label.top && label.spelling == CONLLU;
            match label.kind {
                _ if is_above => {}
                Kind::Comment if next != node || !label.top => remark(next, tree, out)?,
                _ => sentence(next, tree, out)?,
            }
            next = if is_above { next + 1 } else { tree.end(next)? };
        }
        out.reach(node, store.nodes())?;
    }
    Ok(())
}

/// A comment after the last sentence.
fn remark(node: NodeId, tree: &mut Tree, out: &mut Buffer) -> Result<()> {
    out.put("#");
    out.value_of(node, tree, crate::text::Escape::Nothing)?;
    out.put("\n");
    Ok(())
}

fn sentence(node: NodeId, tree: &mut Tree, out: &mut Buffer) -> Result<()> {
    let read = is_sentence(node, tree)?.then(|| Dependencies::read(node, tree)).transpose()?;
    let Some(sentence) = read.flatten() else {
        let store = tree.store();
        let name = store.document(store.document_of(node)?)?.name;
        return Err(Error::usage(format!(
            "a result in {} lies in no sentence of CoNLL-U; choose another --output",
            arbdb_base::printable(&name)
        )));
    };
    for comment in &sentence.comments {
        out.put(comment);
        out.put("\n");
    }
    let mut others = sentence.others.iter().peekable();
    for word in &sentence.words {
        while let Some(other) = others.next_if(|other| other.words.start <= word.words.start) {
            line(other, out);
        }
        line(word, out);
    }
    others.for_each(|other| line(other, out));
    out.put("\n");
    out.drain()
}

fn line(line: &Line, out: &mut Buffer) {
    for column in &line.columns {
        out.put(if column.is_empty() { "_" } else { column });
        out.put("\t");
    }
    out.bytes.pop();
    out.put("\n");
}
