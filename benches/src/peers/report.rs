//! The tables and the chart of `arb-bench peers`.

use super::{Document, Outcome, Peer, Row};
use crate::chart::{self, Dot};
use crate::measure::Run;
use crate::table::{self, cost, geometric_mean, megabytes, memory, number, time, verdict, whole};

impl Row<'_> {
    fn run(&self, peer: Peer) -> Option<&Run> {
        match self.peers.get(&peer)? {
            Outcome::Timed(run) => Some(run),
            Outcome::Wrong(_) | Outcome::Failed => None,
        }
    }

    /// pugixml's time on a document that it has loaded.
    fn pugixml_alone(&self) -> Option<Dot> {
        let run = self.run(Peer::Pugixml)?;
        let seconds = if run.timed_out {
            run.seconds - run.stat("load").ok()?
        } else {
            run.stat("query").ok()?
        };
        Some(Dot { seconds, timed_out: run.timed_out })
    }
}

impl Document<'_> {
    /// The median over the document's queries.
    fn pugixml_load(&self) -> Option<f64> {
        let mut loads: Vec<_> =
            self.rows.iter().filter_map(|row| row.run(Peer::Pugixml)?.stat("load").ok()).collect();
        loads.sort_by(f64::total_cmp);
        loads.get(loads.len() / 2).copied()
    }
}

fn dot(run: &Run) -> Dot {
    Dot { seconds: run.seconds, timed_out: run.timed_out }
}

fn or_dash(cell: Option<String>) -> String {
    cell.unwrap_or_else(|| "–".into())
}

fn show(dot: Dot) -> String {
    format!("{}{}", if dot.timed_out { "> " } else { "" }, time(dot.seconds))
}

fn rows<'a>(documents: &'a [Document]) -> impl Iterator<Item = (&'a Document<'a>, &'a Row<'a>)> {
    documents.iter().flat_map(|document| document.rows.iter().map(move |row| (document, row)))
}

pub fn print(peers: &[Peer], documents: &[Document]) {
    targets(documents);
    imports(documents);
    queries(peers, documents);
    peak_memory(peers, documents);
}

/// A row of the targets, from pairs of a peer's time and Arb's. No pairs, no row.
fn speedup(
    what: &str,
    target: Option<f64>,
    never_slower: bool,
    pairs: Vec<(Dot, f64)>,
) -> Option<Vec<String>> {
    let ratios: Vec<_> = pairs.iter().map(|(peer, arb)| peer.seconds / arb).collect();
    let worst = ratios.iter().copied().reduce(f64::min)?;
    let mean = geometric_mean(&ratios);
    let bound = if pairs.iter().any(|pair| pair.0.timed_out) { "> " } else { "" };
    Some(vec![
        what.into(),
        pairs.len().to_string(),
        format!("{bound}{}", number(mean)),
        number(worst),
        or_dash(
            target.map(|target| {
                format!("{target}{}", if never_slower { ", none below 1" } else { "" })
            }),
        ),
        or_dash(target.map(|target| verdict(mean >= target && (worst >= 1.0 || !never_slower)))),
    ])
}

fn targets(documents: &[Document]) {
    let warm = |kind: Option<&str>, other: &dyn Fn(&Document, &Row) -> Option<Dot>| {
        let chosen =
            rows(documents).filter(|(_, row)| kind.is_none_or(|kind| row.query.kind == kind));
        chosen
            .filter_map(|(document, row)| Some((other(document, row)?, row.warm.seconds)))
            .collect()
    };
    let whole_run = |kind, peer| warm(kind, &|_, row| row.run(peer).map(dot));
    let raw = |peer| {
        let pair = |(_, row): (_, &Row)| Some((dot(row.run(peer)?), row.raw.as_ref()?.seconds));
        rows(documents).filter_map(pair).collect()
    };
    let import = |other: &dyn Fn(&Document) -> Option<f64>| {
        let pair = |document| {
            Some((Dot { seconds: other(document)?, timed_out: false }, document.arb.import.seconds))
        };
        documents.iter().filter_map(pair).collect()
    };
    let (shape, value) = (Some("shape"), Some("value"));
    let lines = [
        speedup(
            "`shape`: pugixml loading and querying",
            Some(40.0),
            false,
            whole_run(shape, Peer::Pugixml),
        ),
        speedup(
            "`shape`: pugixml's query alone",
            Some(4.0),
            false,
            warm(shape, &|_, row| row.pugixml_alone()),
        ),
        speedup(
            "`value`: pugixml loading and querying",
            Some(20.0),
            false,
            whole_run(value, Peer::Pugixml),
        ),
        speedup("all: BaseX on its database", Some(25.0), true, whole_run(None, Peer::Basex)),
        speedup("all: sxq", Some(25.0), true, whole_run(None, Peer::Sxq)),
        speedup("all: xmllint", None, false, whole_run(None, Peer::Xmllint)),
        speedup(
            "`shape`: `wc -l` on the XML",
            Some(1.0),
            false,
            warm(shape, &|document, _| Some(dot(&document.wc))),
        ),
        speedup("first query on raw XML: pugixml", None, false, raw(Peer::Pugixml)),
        speedup("first query on raw XML: sxq", None, false, raw(Peer::Sxq)),
        speedup(
            "import: pugixml's load",
            Some(1.33),
            false,
            import(&|document| document.pugixml_load()),
        ),
        speedup(
            "import: BaseX's",
            Some(10.0),
            false,
            import(&|document| Some(document.basex.as_ref()?.import.seconds)),
        ),
    ];
    let header = ["against", "cases", "geometric mean", "worst case", "target", ""];
    table::print(
        "How many times faster Arb is",
        &header,
        1,
        &lines.into_iter().flatten().collect::<Vec<_>>(),
    );
}

fn imports(documents: &[Document]) {
    let share = |document: &Document| document.arb.bytes as f64 / document.bytes as f64;
    let line = |document: &Document| {
        let basex = document.basex.as_ref();
        vec![
            document.name.into(),
            megabytes(document.bytes),
            time(document.wc.seconds),
            cost(&document.arb.import),
            megabytes(document.arb.bytes),
            number(share(document)),
            or_dash(document.pugixml_load().map(time)),
            or_dash(basex.map(|basex| cost(&basex.import))),
            or_dash(basex.map(|basex| megabytes(basex.bytes))),
        ]
    };
    let header = [
        "document",
        "XML",
        "`wc -l`",
        "Arb's import",
        "database",
        "of the XML",
        "pugixml's load",
        "BaseX's import",
        "its database",
    ];
    table::print("Import", &header, 1, &documents.iter().map(line).collect::<Vec<_>>());
}

fn queries(peers: &[Peer], documents: &[Document]) {
    let alone = peers.contains(&Peer::Pugixml);
    let mut header = vec!["document", "query", "count", "Arb", "cold", "on raw XML"];
    header.extend(alone.then_some("pugixml, loaded"));
    header.extend(peers.iter().map(|peer| peer.name()));
    let line = |(document, row): (&Document, &Row)| {
        let mut cells =
            vec![document.name.into(), format!("`{}`", row.query.xpath), whole(row.count)];
        let own = [Some(&row.warm), row.cold.as_ref(), row.raw.as_ref()];
        cells.extend(own.map(|run| or_dash(run.map(|run| time(run.seconds)))));
        cells.extend(alone.then(|| or_dash(row.pugixml_alone().map(show))));
        cells.extend(row.peers.values().map(|outcome| match outcome {
            Outcome::Timed(run) => show(dot(run)),
            Outcome::Wrong(count) => format!("wrong: {}", whole(*count)),
            Outcome::Failed => "failed".into(),
        }));
        cells
    };
    table::print("Queries", &header, 2, &rows(documents).map(line).collect::<Vec<_>>());
}

fn peak_memory(peers: &[Peer], documents: &[Document]) {
    let mut header = vec!["document", "Arb", "cold", "on raw XML"];
    header.extend(peers.iter().map(|peer| peer.name()));
    let line = |document: &Document| {
        let peak = |of: &dyn for<'a> Fn(&'a Row) -> Option<&'a Run>| {
            or_dash(
                document.rows.iter().filter_map(|row| Some(of(row)?.peak_bytes)).max().map(memory),
            )
        };
        let mut cells = vec![document.name.into(), peak(&|row| Some(&row.warm))];
        cells.extend([peak(&|row| row.cold.as_ref()), peak(&|row| row.raw.as_ref())]);
        cells.extend(peers.iter().map(|&peer| peak(&|row| row.run(peer))));
        cells
    };
    table::print(
        "Peak memory of any query",
        &header,
        1,
        &documents.iter().map(line).collect::<Vec<_>>(),
    );
}

pub fn chart(peers: &[Peer], documents: &[Document]) -> String {
    let alone = peers.contains(&Peer::Pugixml);
    let mut tools = vec!["Arb, on its database", "wc -l"];
    tools.extend(peers.iter().map(|peer| peer.name()));
    tools.extend(alone.then_some("pugixml, loaded"));
    let line = |(document, row): (&Document, &Row)| {
        let mut dots = vec![Some(dot(&row.warm)), Some(dot(&document.wc))];
        dots.extend(peers.iter().map(|&peer| row.run(peer).map(dot)));
        dots.extend(alone.then(|| row.pugixml_alone()));
        (format!("{}: {}", document.name, row.query.xpath), dots)
    };
    chart::draw(&tools, &rows(documents).map(line).collect::<Vec<_>>())
}
