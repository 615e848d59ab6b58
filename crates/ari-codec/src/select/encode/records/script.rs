//! Feeds the model of records with the fields of some text, and the recipes for their columns.

use super::parse::{ColumnParser, ParserScratch};
use super::plan::{self, ColumnPlan, SearchEffort};
use super::split::{self, Fields, Passage};
use crate::base::monitor::SubProgress;
use crate::model::records::recipe::Recipe;
use crate::model::records::template::Template;
use crate::model::records::{self, Depth, Field, ParsedNumber, RecordsCode};
use crate::select::estimate::decode_ns;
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

    fn sets_aside(&self, column: usize) -> bool {
        self.plans[column].is_free_text
    }

    fn template(&self, column: usize) -> Option<&Template> {
        Some(&self.plans[column].template)
    }

    #[inline(always)]
    fn number(&mut self, column: usize, value: &[u8]) -> Option<ParsedNumber<'_>> {
        self.parsers[column].as_mut()?.read(value, &mut self.scratch)
    }
}

/// The code of one part.
pub struct CodedPart {
    pub depth: Depth,
    pub code: RecordsCode,
    /// The nominal time to decode it, without the strings that are set aside.
    pub decode_ns: u64,
}

impl CodedPart {
    /// About what it costs with those strings, which are text.
    fn size(&self) -> usize {
        let aside = self.code.aside.iter().flatten().filter(|string| string.raw_bits.is_none());
        self.code.code.len() + aside.map(|string| string.range.len()).sum::<usize>() / 4
    }
}

/// The peak memory to code `len` bytes. The plan is made before the model is.
pub fn memory(len: usize, depth: Depth) -> u64 {
    let model = records::memory(len, depth) + 3 * len as u64;
    split::memory(len) as u64
        + model.max(plan::memory(split::max_fields(len), SearchEffort::of(depth)) as u64)
}

/// Some text to code.
#[derive(Clone, Copy)]
pub struct Script<'a> {
    /// The `passages`, end to end.
    pub text: &'a [u8],
    pub passages: &'a [Passage],
    /// Whether free text may be set aside.
    pub sets_aside: bool,
}

impl Script<'_> {
    pub fn encode(self, depth: Depth, monitor: &dyn Monitor) -> Result<CodedPart, Fault> {
        let fields = split::split(self.text, self.passages)?;
        self.code(
            &fields,
            &plan::plan(&fields, SearchEffort::of(depth), self.sets_aside)?,
            depth,
            monitor,
        )
    }

    /// The same, at whichever depth is shorter. A longer search and more contexts nearly always
    /// gain, but not each on all records, and a higher level should never lose to a lower.
    pub fn encode_thoroughly(self, monitor: &dyn Monitor) -> Result<CodedPart, Fault> {
        let fields = split::split(self.text, self.passages)?;
        let (mut stages, mut best) = (SubProgress::start(monitor, 4), None::<CodedPart>);
        for search in [Depth::Usual, Depth::Thorough] {
            let plans = plan::plan(&fields, SearchEffort::of(search), self.sets_aside)?;
            for depth in [Depth::Usual, Depth::Thorough] {
                let part = self.code(&fields, &plans, depth, &stages.next(1))?;
                best = best.filter(|best| best.size() <= part.size()).or(Some(part));
            }
        }
        best.ok_or(Fault::Incompressible)
    }

    fn code(
        self,
        fields: &Fields,
        plans: &[ColumnPlan],
        depth: Depth,
        monitor: &dyn Monitor,
    ) -> Result<CodedPart, Fault> {
        let parsers = plans.iter().map(|plan| plan.notation.map(ColumnParser::new)).collect();
        let mut feed = FieldFeed { fields, next: 0, plans, parsers, scratch: Box::default() };
        let has_aside = plans.iter().any(|plan| plan.is_free_text || !plan.template.0.is_empty());
        let code = records::encode(self.text, &mut feed, depth, has_aside, monitor)?;
        let decode_ns =
            decode_ns::FIELD * fields.len() as u64 + decode_ns::NIBBLE * code.nibbles as u64;
        Ok(CodedPart { depth, code, decode_ns })
    }
}
