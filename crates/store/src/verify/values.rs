//! The check of a block's values, and of its filters against them.

use arbdb_base::Result;
use hashbrown::HashMap;

use crate::bits;
use crate::format::LabelId;
use crate::format::filter::{self, EMPTY, Filter, IRREGULAR};
use crate::format::group::TERMINATOR;
use crate::read::{Block, OpenFile, Segment, Store};

/// Every value has its place, and unpacks.
pub(super) fn check_values(store: &Store, block: &Block) -> Result<()> {
    let groups = block.groups(store)?;
    block.places(store)?;
    let valued = bits::count(&block.roles(groups).plane(|_, role| role.has_value()));
    if groups.stored.iter().map(|group| group.head.values as u64).sum::<u64>() != valued {
        return Err(store.unsound(block.index()));
    }
    (0..groups.stored.len()).try_for_each(|number| groups.get(store, number).map(drop))?;
    // No UTF-8 has that byte, and a copy of the value might come to lie in a group.
    let mut has_no_end = |chunk: &[u8]| Ok(memchr::memchr(TERMINATOR, chunk).is_none());
    if groups.long_value(store, &mut has_no_end)? {
        Ok(())
    } else {
        Err(store.unsound(block.index()))
    }
}

/// The filters of one segment, by block and label.
#[derive(Default)]
pub(super) struct HeldFilters {
    segment: Option<Segment>,
    filters: HashMap<(usize, LabelId), Vec<u8>>,
}

impl HeldFilters {
    /// Moves on to the segment of `block`.
    fn hold(&mut self, file: &OpenFile, block: usize) -> Result<()> {
        self.segment.take_if(|segment| segment.blocks.start < file.first_block);
        while self.segment.as_ref().is_none_or(|segment| segment.blocks.end <= block) {
            let Some(segment) = file.segment_after(self.segment.as_ref())? else { break };
            if segment.blocks.end == file.blocks().end {
                file.segment_after(Some(&segment))?;
            }
            self.filters.clear();
            let mut buffer = Vec::new();
            for (label, run) in &segment.runs {
                file.read_run(&segment, run, &mut buffer, |block, _, stored| {
                    self.filters.insert((block, *label), stored.to_vec());
                })?;
            }
            self.segment = Some(segment);
        }
        Ok(())
    }

    /// No filter of `block` denies a value that is there.
    pub fn check(&mut self, store: &Store, block: &Block) -> Result<()> {
        let (file, _) = store.file_of(block.index());
        if !file.has_filters() {
            return Ok(());
        }
        self.hold(file, block.index())?;
        let filter_of = |label| {
            let stored = self.filters.get(&(block.index(), label));
            stored
                .and_then(|bytes| Filter::decode(bytes))
                .ok_or_else(|| store.unsound(block.index()))
        };
        let groups = block.groups(store)?;
        let flags = filter::flags(block.roles(groups), groups.long.stored > 0);
        let mut is_sound = true;
        for (symbol, flags) in block.summary().symbols.iter().zip(flags) {
            let filter = filter_of(symbol.label())?;
            is_sound &=
                filter.irregular || flags & IRREGULAR == 0 && (filter.empty || flags & EMPTY == 0);
        }
        for (number, stored) in groups.stored.iter().enumerate() {
            let filter = filter_of(stored.label)?;
            let group = groups.get(store, number)?;
            is_sound &= (0..group.entries()).all(|entry| filter.admits(group.entry(entry)));
        }
        if is_sound { Ok(()) } else { Err(store.unsound(block.index())) }
    }
}
