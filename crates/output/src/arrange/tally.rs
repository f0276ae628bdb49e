//! Each distinct row once, with its count.

use arbdb_base::{Counts, Resources, Result, Share, Tally, TallyOrder};

use super::View;
use super::pack::{Nodes, Packing};
use super::stage::Stage;
use crate::print::Form;

pub(super) struct Tallier(Tally);

impl Tallier {
    pub fn new(resources: &Resources) -> Self {
        Self(Tally::new(resources, resources.share(Share::AllRows)))
    }

    pub fn packing(view: View) -> Packing {
        let table = View::table(view.with_document);
        // Brackets tell subtrees apart that have the same words.
        let form = view.form.filter(|&form| form == Form::Brackets).or(table.form);
        Packing::new("tally", View { form, ..table }, Nodes::Forgotten)
    }

    pub fn finish(self) -> Result<Counts> {
        self.0.finish(TallyOrder::Commonest)
    }
}

impl Stage for Tallier {
    fn take(&mut self, record: &[u8], times: u64) -> Result<()> {
        self.0.add(record, times)
    }
}
