//! From the facts about the paths to a schema within the limits.
//!
//! The shallowest paths get their columns first, so that one member with endless names, or one
//! that nests without end, does not cost the others theirs.

use std::collections::VecDeque;

use arbdb_base::Notes;
use arbdb_value::scalar::TextType;

use super::schema::{PathId, RECORD, RecordSchema, Shape, TEXT, XML};
use super::survey::{Facts, Survey, past_the_limits};

/// Of the scalars in a schema.
const MOST_COLUMNS: usize = 2000;

impl Survey {
    pub fn settle(&self, notes: &Notes) -> RecordSchema {
        let mut schema = RecordSchema::new();
        // A struct counts as its least until its turn.
        let mut columns = least_columns(&self.paths[RECORD]);
        let mut structs = VecDeque::from([(RECORD, RECORD)]);
        let least = |member: &PathId| least_columns(&self.paths[*member]);
        while let Some((surveyed, parent)) = structs.pop_front() {
            let facts = &self.paths[surveyed];
            let mut members = self.with_columns(facts);
            columns -= least_columns(facts);
            let room = MOST_COLUMNS - columns;
            let is_cut = facts.lacks_attributes
                || (facts.lacks_elements && !facts.is_prose)
                || members.iter().map(least).sum::<usize>() + usize::from(facts.is_prose) > room;
            if is_cut {
                let text = members.pop_if(|last| facts.is_prose && self.paths[*last].name == TEXT);
                let mut used = least_columns(facts);
                members.retain(|member| {
                    used += least(member);
                    used <= room
                });
                members.extend(text);
            }
            columns += members.iter().map(least).sum::<usize>();
            columns += usize::from(is_cut || facts.is_prose);
            for member in members {
                let Facts { name, is_list, .. } = &self.paths[member];
                let shape = self.shape(&self.paths[member]);
                let id = schema.add(parent, name, *is_list, shape);
                if shape == Shape::Struct {
                    structs.push_back((member, id));
                }
            }
            if is_cut {
                schema.add(parent, XML, false, Shape::Whole);
                notes.add(past_the_limits(&schema.spell(parent, XML)));
            } else if facts.is_prose {
                schema.add(parent, XML, false, Shape::Content);
            }
        }
        schema
    }

    /// The members that are to have columns. Prose has its attributes, and then its text.
    fn with_columns(&self, facts: &Facts) -> Vec<PathId> {
        let mut members = facts.members.clone();
        if facts.is_prose {
            members.retain(|&member| !self.paths[member].is_element());
            members.sort_by_key(|&member| self.paths[member].name == TEXT);
        }
        members
    }

    fn shape(&self, facts: &Facts) -> Shape {
        if facts.is_prose || facts.lacks_attributes || facts.lacks_elements {
            return Shape::Struct;
        }
        match facts.members[..] {
            [] if facts.is_element() => Shape::Text(TextType::Empty),
            [] => Shape::Text(facts.ty),
            [only] if self.paths[only].name == TEXT => Shape::Text(self.paths[only].ty),
            _ => Shape::Struct,
        }
    }
}

/// Prose always has its text and its XML.
fn least_columns(facts: &Facts) -> usize {
    1 + usize::from(facts.is_prose)
}
