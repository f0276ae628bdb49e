//! Empties the values that nobody will read, a group at a time.

use super::outline::Outline;
use crate::format::Kind;
use crate::format::group::{GroupHead, Long, TERMINATOR};
use crate::write::Sealed;

#[derive(Default)]
pub(super) struct Unread {
    /// The depth of the outermost open node that is read.
    reading: Option<usize>,
}

impl Unread {
    pub fn is_reading(&self) -> bool {
        self.reading.is_some()
    }

    /// For each symbol of the next block, whether some such node is `read` or lies in one that is.
    pub fn kept_symbols(&mut self, outline: &Outline, read: &[bool]) -> Vec<bool> {
        let len = outline.block.nodes;
        let mut kept = read.to_vec();
        let mut end = 0;
        if let Some(reading) = self.reading {
            let after = outline.arrivals().find(|&(_, depth)| depth <= reading);
            self.reading = self.reading.filter(|_| after.is_none());
            end = after.map_or(len, |(position, _)| position);
        }
        let has_children =
            |symbol| matches!(outline.label(symbol).kind, Kind::Element | Kind::Document);
        let opens: Vec<_> = (0..read.len()).map(|at| read[at] && has_children(at)).collect();
        let mut last = if opens.contains(&true) { len } else { end };
        // Its builder has then left out all the text that is not read.
        if last > 0 && outline.block.omitted.1.iter().any(|label| label.kind == Kind::Text) {
            kept.fill(true);
            last = 0;
        }
        for position in 0..last {
            let symbol = outline.symbol(position);
            if position < end {
                kept[symbol] = true;
            } else if opens[symbol] {
                end = outline.end(position);
            }
        }
        let opened = outline.spine().find(|&(position, _)| opens[outline.symbol(position)]);
        self.reading = self.reading.or(opened.map(|(_, depth)| depth));
        self.reading = self.reading.filter(|&depth| depth < outline.after());
        // The text that leads an element is in that element's group.
        if (0..read.len()).any(|at| read[at] && outline.label(at).kind == Kind::Text) {
            (0..read.len()).for_each(|symbol| kept[symbol] |= has_children(symbol));
        }
        kept
    }
}

/// Empties the values in the `groups` of `block` whose label has none of the `kept` symbols.
pub(super) fn drop_groups(block: &mut Sealed, groups: &mut Vec<u8>, kept: &[bool]) {
    if kept.iter().all(|&is_kept| is_kept) {
        return;
    }
    let labels = block.symbols.iter().map(|(label, _)| std::sync::Arc::as_ptr(label));
    let mut labels: Vec<_> = labels.zip(kept).filter(|pair| *pair.1).map(|pair| pair.0).collect();
    labels.sort_unstable();
    let table = std::mem::take(&mut block.groups);
    let mut table = &table[..];
    Long::decode(&mut table).expect("a builder wrote it").encode(&mut block.groups);
    let mut start = 0;
    let mut len = 0;
    while let Some(mut head) = GroupHead::decode(&mut table) {
        let stored = start..start + head.stored();
        start = stored.end;
        if labels.binary_search(&std::sync::Arc::as_ptr(&block.symbols[head.symbol].0)).is_ok() {
            groups.copy_within(stored, len);
        } else {
            head = GroupHead { entries: 1, len: 1, parts: [1, 0, 0], ..head };
            groups[len] = TERMINATOR;
        }
        len += head.stored();
        head.encode(&mut block.groups);
    }
    groups.truncate(len);
}
