//! One page that needs no other file and runs no script: the matches with their trees, or a table.

use arbdb_base::Result;
use arbdb_store::{Node, Tree};
use arbdb_value::{Column, Value, ValueType, flat};

use super::in_context::Context;
use super::job::Job;
use super::table;
use crate::schema::Schema;
use crate::sink::{Encoder, Feed, Origin, RowCursor, Sink};
use crate::text::{Buffer, Escape, TextOut, json};
use crate::views::svg::{self, Drawn};

/// A browser is slow on more. The others are only counted.
const MOST_MATCHES: u64 = 1000;
const MOST_ROWS: u64 = 10_000;

const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html>\n<head>\n<meta charset=\"utf-8\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<title>Results</title>\n<style>\n",
    include_str!("page.css"),
    "</style>\n</head>\n<body>\n"
);

pub(super) fn is_table(schema: &Schema) -> bool {
    schema.has_fields
        || schema.has_scalars
        || schema.has_tuples
        || schema.columns.last().is_some_and(is_count)
}

pub(super) fn write(results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    if is_table(job.schema) { table(results, job, out) } else { matches(results, job, out) }
}

fn matches(results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    out.put(HEAD);
    out.put("<ol>\n");
    results.feed(Page { job, columns: None, out, rows: 0, largest_count: 1.0 })
}

fn table(results: &mut impl Feed, job: Job, out: &mut Buffer) -> Result<()> {
    let columns = table::columns(job)?;
    out.put(HEAD);
    out.put("<table>\n<thead><tr>");
    for column in &columns {
        out.put(if is_number(column) { "<th class=\"number\">" } else { "<th>" });
        out.escaped(column.name.as_bytes(), Escape::Text)?;
        out.put("</th>");
    }
    out.put(if columns.last().is_some_and(is_count) { "<td></td>" } else { "" });
    out.put("</tr></thead>\n<tbody>\n");
    results.feed(Page { job, columns: Some(&columns), out, rows: 0, largest_count: 1.0 })
}

fn is_number(column: &Column) -> bool {
    let ty = if let ValueType::Flat(ty) = &column.ty { ty } else { &column.ty };
    matches!(ty, ValueType::Number | ValueType::Integer)
}

/// Whether it is the column that a tally adds.
fn is_count(column: &Column) -> bool {
    column.name == "count" && matches!(column.ty, ValueType::Integer)
}

/// It takes all the rows on one thread, since it must count them, and shows few.
struct Page<'a, 'w> {
    job: Job<'a>,
    /// Of a table.
    columns: Option<&'a [Column]>,
    out: &'a mut Buffer<'w>,
    rows: u64,
    largest_count: f64,
}

impl Encoder for Context<'_> {
    type Part = ();

    fn encode<'s>(&mut self, _: &mut impl RowCursor<'s>, _: usize) -> Result<()> {
        Ok(())
    }

    fn read_ahead(&mut self, _: usize, _: Node, _: usize, _: &mut Tree) -> Result<Option<String>> {
        Ok(None)
    }
}

impl<'a, 'w> Sink for Page<'a, 'w> {
    type Encoder = Context<'a>;

    fn encoders(&self) -> impl Fn() -> Context<'a> + Sync + use<'a, 'w> {
        let job = self.job;
        move || Context::new(job)
    }

    fn commit(&mut self, (): ()) -> Result<()> {
        Ok(())
    }

    fn stream<'s>(
        &mut self,
        context: &mut Context<'a>,
        rows: &mut impl RowCursor<'s>,
    ) -> Result<()> {
        while let Some(origin) = rows.current() {
            self.rows += 1;
            match self.columns {
                _ if self.rows > self.most() => {}
                Some(columns) => self.row(columns, &context.names(origin, rows)?, rows)?,
                None => self.item(origin, context, rows)?,
            }
            self.out.drain()?;
            rows.advance();
        }
        Ok(())
    }

    fn bytes(&self) -> u64 {
        self.out.total()
    }

    /// The style sheet moves the heading to the top.
    fn finish(self) -> Result<()> {
        let [one, many] =
            if self.columns.is_some() { ["row", "rows"] } else { ["match", "matches"] };
        let mut heading =
            format!("{} {}", grouped(self.rows), if self.rows == 1 { one } else { many });
        if self.rows > self.most() {
            let most = grouped(self.most());
            let note = format!(
                "the page shows the first {most} of {heading}; --sample chooses among them all"
            );
            self.job.resources.notes.add(note);
            heading = format!("The first {most} of {heading}");
        }
        self.out.put(match self.columns {
            Some(_) => format!(
                "</tbody>\n</table>\n<style>table {{ --largest: {} }}</style>\n",
                self.largest_count
            ),
            None => "</ol>\n".into(),
        });
        self.out.write(format!("<h1>{heading}</h1>\n</body>\n</html>\n").as_bytes())
    }
}

impl Page<'_, '_> {
    fn most(&self) -> u64 {
        if self.columns.is_some() { MOST_ROWS } else { MOST_MATCHES }
    }

    fn item<'s>(
        &mut self,
        origin: Origin,
        context: &mut Context,
        rows: &mut impl RowCursor<'s>,
    ) -> Result<()> {
        let names = context.names(origin, rows)?;
        let found = context.of(origin, rows.tree())?;
        let out = &mut *self.out;
        out.put("<li>");
        for name in names.iter().map(String::as_str).chain(found.id) {
            enclosed("<small>", name, "</small> ", out)?;
        }
        let [before, own, after] = found.heading();
        enclosed("<p dir=\"auto\">", &before, " ", out)?;
        enclosed("<mark>", &own, "</mark> ", out)?;
        enclosed("", &after, "</p>\n<figure>", out)?;
        let drawn = svg::write(&found, out);
        if let Some(Drawn { x, .. }) = drawn {
            // A wide tree starts scrolled to this.
            out.put(format!("<span style=\"left:{x}px\"></span>"));
        }
        out.put("</figure>");
        out.put(match drawn {
            Some(Drawn { is_whole: true, .. }) => "",
            Some(_) => "<small>Only this part of the tree is drawn.</small>",
            None => "<small>This tree is too large to draw.</small>",
        });
        out.put("</li>\n");
        Ok(())
    }

    fn row<'s>(
        &mut self,
        columns: &[Column],
        names: &[String],
        rows: &mut impl RowCursor<'s>,
    ) -> Result<()> {
        let out = &mut *self.out;
        out.put("<tr>");
        names.iter().try_for_each(|name| enclosed("<td>", name, "</td>", out))?;
        rows.values(|number, value, tree| {
            let column = &columns[names.len() + number];
            out.put(if is_number(column) { "<td class=\"number\">" } else { "<td dir=\"auto\">" });
            match (&column.ty, value) {
                (ValueType::Flat(ty), Value::String(text)) => record_cell(text, ty, out)?,
                _ => json::plain(value, tree, &mut Text(out))?,
            }
            out.put("</td>");
            if let (true, &Value::Number(count)) = (is_count(column), value) {
                self.largest_count = self.largest_count.max(count);
                out.put(format!("<td class=\"bar\"><div style=\"--count:{count}\"></div></td>"));
            }
            Ok(())
        })?;
        out.put("</tr>\n");
        Ok(())
    }
}

/// A column of a whole record. Its lists and structs are JSON.
fn record_cell(text: &str, ty: &ValueType, out: &mut Buffer) -> Result<()> {
    let mut reader = flat::Reader::new(text, ty);
    match ty {
        ValueType::List(_) | ValueType::Struct(_) => json::flat(&mut reader, ty, &mut Text(out)),
        _ => out.escaped(reader.text().as_bytes(), Escape::Text),
    }
}

fn enclosed(open: &str, text: &str, close: &str, out: &mut Buffer) -> Result<()> {
    out.put(open);
    out.escaped(text.as_bytes(), Escape::Text)?;
    out.write(close.as_bytes())
}

struct Text<'a, 'w>(&'a mut Buffer<'w>);

impl TextOut for Text<'_, '_> {
    fn write(&mut self, piece: &[u8]) -> Result<()> {
        self.0.escaped(piece, Escape::Text)
    }

    fn has_overflowed(&self) -> bool {
        false
    }
}

fn grouped(number: u64) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}
