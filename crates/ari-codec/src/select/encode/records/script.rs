//! Feeds the model of records with the fields of some text, and the recipes for their columns.

use super::parse::{ColumnParser, ParserScratch};
use super::plan::{self, ColumnPlan, SearchEffort};
use super::split::{self, Fields, Passage};
use crate::base::monitor::SubProgress;
use crate::model::records::recipe::Recipe;
use crate::model::records::{self, Depth, Field, ParsedNumber};
use crate::{Fault, Monitor};

struct FieldFeed<'a> {
    fields: &'a Fields<'a>,
    next: usize,
    plans: &'a [ColumnPlan],
    parsers: Vec<Option<ColumnParser>>,
    scratch: Box<ParserScratch>,
}

impl<'a> records::FieldSource<'a> for FieldFeed<'a> {
    #[inline(always)]
    fn next_field(&mut self) -> Field<'a> {
        self.next += 1;
        self.fields.get(self.next - 1).unwrap_or_default()
    }

    fn recipe(&self, column: usize) -> &Recipe {
        &self.plans[column].recipe
    }

    #[inline(always)]
    fn number(&mut self, column: usize, value: &[u8]) -> Option<ParsedNumber<'_>> {
        self.parsers[column].as_mut()?.read(value, &mut self.scratch)
    }
}

/// The peak memory to code `len` bytes. The plan is made before the model is.
pub fn memory(len: usize, depth: Depth) -> u64 {
    let model = records::memory(len, depth) + 2 * len as u64;
    split::memory(len) as u64
        + model.max(plan::memory(split::max_fields(len), SearchEffort::of(depth)) as u64)
}

/// Codes `text`, which is the `passages` end to end.
pub fn encode(
    text: &[u8],
    passages: &[Passage],
    depth: Depth,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let fields = split::split(text, passages)?;
    code(text, &fields, &plan::plan(&fields, SearchEffort::of(depth)), depth, monitor)
}

/// The same, at whichever depth is shorter. A longer search and more contexts nearly always gain,
/// but not each on all records, and a higher level should never lose to a lower.
pub fn encode_thoroughly(
    text: &[u8],
    passages: &[Passage],
    monitor: &dyn Monitor,
) -> Result<(Depth, Vec<u8>), Fault> {
    let (fields, mut stages) = (split::split(text, passages)?, SubProgress::start(monitor, 4));
    let mut best: Option<(Depth, Vec<u8>)> = None;
    for search in [Depth::Usual, Depth::Thorough] {
        let plans = plan::plan(&fields, SearchEffort::of(search));
        for depth in [Depth::Usual, Depth::Thorough] {
            let code = code(text, &fields, &plans, depth, &stages.next(1))?;
            best = best.filter(|(_, best)| best.len() <= code.len()).or(Some((depth, code)));
        }
    }
    best.ok_or(Fault::Incompressible)
}

fn code(
    text: &[u8],
    fields: &Fields,
    plans: &[ColumnPlan],
    depth: Depth,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let parsers = plans.iter().map(|plan| plan.notation.map(ColumnParser::new)).collect();
    let mut script = FieldFeed { fields, next: 0, plans, parsers, scratch: Box::default() };
    records::encode(text, &mut script, depth, monitor)
}
