//! Says whether a query streams, before any input is seen.
//!
//! That depends on the input, so the proof is tried on the dumps that the query suggests: a document
//! element and its records, with any of the query's names.

use std::fmt;

use arbdb_store::{Kind, Label, Level};
use arbdb_tmnf::{Move, Name};

use super::places::{Places, axis_of};
use super::proof::Cause;
use super::scene::Scene;
use super::{Course, Locality, Shown};

/// No more of a query's names are tried.
const NAMES: usize = 24;
const IMPORTED: &str = "imported into a temporary database first";

impl fmt::Display for Locality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "# raw input: ")?;
        let how = match self.course {
            Course::Whole if self.shown == Shown::Everything => {
                return writeln!(f, "{IMPORTED}, since this output needs all of it");
            }
            Course::Whole => return writeln!(f, "{IMPORTED}, since {}", Cause::Collection),
            Course::Serial => "",
            Course::Folded(_) => ", and folded",
        };
        let elements = self.elements();
        let pairs = elements.iter().flat_map(|root| elements.iter().map(move |own| (root, own)));
        let verdicts: Vec<_> = pairs.map(|(root, record)| self.try_dump(root, record)).collect();
        let has_results = |verdict: &Result<Places, _>| verdict.is_ok_and(|at| !at.is_empty());
        let cause = verdicts.iter().find_map(|verdict| verdict.err());
        let streaming = verdicts.iter().position(has_results);
        if let (None, Some(cause)) = (streaming, cause) {
            return writeln!(f, "each document is {IMPORTED}, since {cause}");
        }
        write!(f, "streamed as it arrives{how}, since the query looks only within records")?;
        writeln!(f, " and at their ancestors' names and attributes")?;
        let root = streaming.unwrap_or(0) / elements.len();
        for (record, verdict) in elements.iter().zip(&verdicts[root * elements.len()..]) {
            if let Err(cause) = verdict {
                let name = &record.name;
                writeln!(
                    f,
                    "# but the parent of each <{name}> is {IMPORTED} if it is large, since {cause}"
                )?;
            }
        }
        Ok(())
    }
}

impl Locality {
    /// An element that the query does not name, and then those that it does.
    fn elements(&self) -> Vec<Label> {
        let named = self.tests.iter().filter(|(kind, _)| *kind == Kind::Element);
        let mut labels = vec![Label::new(Kind::Element, "*")];
        labels.extend(named.filter_map(|(_, name)| {
            let (name, uri) = match name {
                Name::Any | Name::Id | Name::Passing(_) => return None,
                Name::Written(name) | Name::Local(name) => (name.clone(), ""),
                Name::Prefix(prefix) => (format!("{prefix}:*"), ""),
                Name::Expanded { uri, local } => (local.clone().unwrap_or("*".into()), &**uri),
            };
            Some(Label { uri: uri.into(), ..Label::new(Kind::Element, name) })
        }));
        labels[1..].sort_by(|one, other| (&one.name, &one.uri).cmp(&(&other.name, &other.uri)));
        labels.truncate(NAMES);
        labels
    }

    fn try_dump(&self, root: &Label, record: &Label) -> Result<Places, Cause> {
        let document = Level::new(Label::new(Kind::Document, "").into());
        let mut root = Level::new(Label { top: true, ..root.clone() }.into());
        root.earlier.add(&record.clone().into(), 1);
        let levels = [document, root];
        // A stream cannot know that only more such records will come.
        self.prove(&Scene::cut(&levels, None, self.characters))?;
        self.prove(&Scene::cut(&levels, Some(record), self.characters))
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::Move(step) => match axis_of(step) {
                Move::Following => "the query looks at what follows a record",
                Move::Preceding => "the query looks at what precedes a record",
                Move::FollowingSibling | Move::PrecedingSibling => {
                    "the query looks at the siblings of a record, or counts them"
                }
                _ => "the query looks from an ancestor into other records",
            },
            Self::Content => "the content of an ancestor of the records is read",
            Self::Root => "a record's result depends on a search of its whole document",
            Self::Join => "the query joins nodes of different records",
            Self::Collection => "the results depend on all of the input together",
            Self::Path => "a path counts the records before it",
            Self::Order => "a result may be reached from several records",
        })
    }
}
