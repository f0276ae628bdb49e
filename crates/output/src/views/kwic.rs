//! A concordance: each match on a line, between the words before and after it.

use arbdb_base::printable;
use unicode_width::UnicodeWidthStr;

use super::sentence::Match;
use super::style::{Style, end_of, padding, start_of};
use crate::text::Buffer;

/// A narrower terminal wraps the lines.
const LEAST_COLUMNS: usize = 40;
/// Elsewhere, each of the three parts is cut to this. A sentence of 300 words is not.
const MOST_COLUMNS: usize = 2000;
const GAP: &str = "  ";

/// `names` are those of the document and the query, if they are shown.
pub(crate) fn write(found: &Match, names: &[String], style: Style, out: &mut Buffer) {
    let Some(columns) = style.columns else {
        let [before, own, after] = found.within(MOST_COLUMNS);
        names.iter().for_each(|name| out.put(format!("{name}\t")));
        return [&*before, "\t", &style.marked(&own, true), "\t", &after, "\n"]
            .iter()
            .for_each(|part| out.put(part));
    };
    // The matches start in one column, whatever their lengths and those of the names.
    let columns = columns.max(LEAST_COLUMNS);
    let left = 2 * columns / 5;
    let [before, own, after] = found.context.map(printable);
    let lead: String = names.iter().map(|name| format!("{name} ")).collect();
    let lead = end_of(&lead, left / 2);
    let room = left - lead.width().min(left);
    let before = end_of(&before, room);
    let room_after = columns - left - 2 * GAP.len();
    let own = start_of(&own, room_after - after.width().min(room_after / 4));
    let after = start_of(&after, room_after.saturating_sub(own.width()));
    let gap = if after.is_empty() { "" } else { GAP };
    let indent = padding(&before, room);
    out.put(format!(
        "{}{indent}{before}{GAP}{}{gap}{after}\n",
        style.faint(&lead),
        style.marked(&own, true)
    ));
}
