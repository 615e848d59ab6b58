//! Tells the model the fields of some text, and the plans for their columns.

use super::parse::{Desk, Reader};
use super::plan::{self, Budget, ColumnPlan};
use super::split::{self, Fields, Passage};
use crate::base::monitor::SubProgress;
use crate::model::records::recipe::Recipe;
use crate::model::records::{self, Depth, Field, ParsedNumber};
use crate::{Fault, Monitor};

struct Script<'a> {
    fields: &'a Fields<'a>,
    next: usize,
    plans: &'a [ColumnPlan],
    readers: Vec<Option<Reader>>,
    desk: Box<Desk>,
}

impl<'a> records::FieldSource<'a> for Script<'a> {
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
        self.readers[column].as_mut()?.read(value, &mut self.desk)
    }
}

/// The most that coding `len` bytes takes. The plan is made before the model is.
pub fn memory(len: usize, depth: Depth) -> u64 {
    let model = records::memory(len, depth) + 2 * len as u64;
    split::memory(len) as u64
        + model.max(plan::memory(split::max_fields(len), Budget::of(depth)) as u64)
}

/// Codes `text`, which is the `passages` end to end.
pub fn encode(
    text: &[u8],
    passages: &[Passage],
    depth: Depth,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let fields = split::split(text, passages)?;
    code(text, &fields, &plan::plan(&fields, Budget::of(depth)), depth, monitor)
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
        let plans = plan::plan(&fields, Budget::of(search));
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
    let readers = plans.iter().map(|plan| plan.notation.map(Reader::new)).collect();
    let mut script = Script { fields, next: 0, plans, readers, desk: Box::default() };
    records::encode(text, &mut script, depth, monitor)
}
