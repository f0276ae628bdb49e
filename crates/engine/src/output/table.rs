//! Rows as CSV, TSV or JSON Lines.

use arbdb_base::Result;

use super::cells::{self, Delimited};
use super::sink::Sink;
use super::{Dialect, Layout};
use crate::Selection;
use crate::batch::each_tuple;
use crate::plan::usage;
use crate::rows::{DocumentNames, Fields, Row};
use crate::walk::{Cell, Walker};

pub(super) fn write(
    selection: &mut Selection,
    dialect: Dialect,
    layout: &Layout,
    sink: &mut Sink,
) -> Result<()> {
    let (plan, evaluation) = (selection.plan.clone(), selection.evaluation.clone());
    let several = plan.names().len() > 1;
    let leading = [("document", layout.with_document), ("query", several)];
    let mut columns: Vec<_> = leading.iter().filter(|lead| lead.1).map(|lead| lead.0).collect();
    if let Some(taken) = plan.columns().iter().find(|name| columns.contains(name)) {
        return Err(usage(format!("this table already has a column {taken}; rename yours")));
    }
    columns.extend(plan.columns());

    let mut walker = Walker::new(&evaluation);
    let mut delimited = Delimited::new(dialect == Dialect::Csv, !layout.raw_cells);
    let (separator, end) = match dialect {
        Dialect::Csv => (",", "\r\n"),
        Dialect::Tsv => ("\t", "\n"),
        Dialect::Jsonl => (",", "}\n"),
    };
    // What stands before each cell.
    let mut leads = Vec::new();
    for (index, name) in columns.iter().enumerate() {
        let mut lead = Vec::from(if index == 0 { "" } else { separator });
        if dialect == Dialect::Jsonl {
            lead.extend((index == 0).then_some(b'{'));
            cells::json_string(name, &mut |piece| {
                lead.extend_from_slice(piece);
                Ok(())
            })?;
            lead.push(b':');
        }
        leads.push(lead);
    }
    let mut write_row = |cells: &[Cell], walker: &mut Walker, sink: &mut Sink| {
        for (lead, cell) in leads.iter().zip(cells) {
            sink.put(lead);
            if dialect == Dialect::Jsonl {
                cells::json(cell, &mut walker.tree, &mut |piece| sink.raw(piece))?;
            } else {
                cells::text(cell, &mut walker.tree, &mut |piece| delimited.push(piece, sink))?;
                delimited.finish(cells.len() == 1, sink);
            }
        }
        sink.raw(end.as_bytes())
    };

    if dialect != Dialect::Jsonl {
        let header: Vec<_> = columns.iter().map(|&name| Cell::Text(name.into())).collect();
        write_row(&header, &mut walker, sink)?;
    }
    let (mut row, mut documents) = (Row::default(), DocumentNames::default());
    let mut write_result = |query, node: Option<_>, cells: &mut Vec<Cell>, walker: &mut Walker| {
        if several {
            cells.insert(0, Cell::Text(plan.name(query).into()));
        }
        if layout.with_document {
            cells.insert(0, Cell::Text(documents.of(node, &mut walker.tree)?.into()));
        }
        write_row(cells, walker, sink)?;
        sink.reach(node.unwrap_or(0), &evaluation.store)
    };
    while row.advance(selection, &mut walker)? {
        write_result(row.query, row.node, &mut row.cells, &mut walker)?;
    }
    each_tuple(selection, &mut Fields(&plan), |_, (query, node), cells, walker| {
        write_result(query, Some(node), cells, walker)
    })?;
    selection.figures.guarded_cells = delimited.guarded;
    Ok(())
}
