//! Makes the plan for a block: its regions, the filter and model for each, and its long repeats.

mod floats;
mod regions;
mod repeats;
mod routes;
mod trial;

pub use self::regions::is_code;
use super::estimate::Estimator;

use crate::payload::plan::{FilterSet, Plan, TypedRange};
use crate::{Fault, Monitor};

/// Makes plans for a block, whose content it detects only once.
pub struct Planner<'a> {
    pub block: &'a [u8],
    pub estimator: &'a Estimator,
    /// Whether it has enough machine code to be treated as programs.
    pub holds_programs: bool,
    /// By content, with no filters or routes yet.
    regions: Vec<TypedRange>,
}

/// The kind of model that codes the bytes, which decides when tables and samples are filtered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Bwt,
    /// LZ77 does well unfiltered on small tables that resemble each other, as those in programs do.
    Lz77,
    /// Context mixing has contexts of its own for tables and samples.
    ContextMixing,
}

impl Family {
    /// Shorter repeats are left for the model.
    fn min_repeat(self) -> usize {
        match self {
            Family::Bwt => 512,
            // The match models and the gate do well on all but the longest repeats.
            Family::ContextMixing => 4096,
            // Filters would make two copies of a program differ.
            Family::Lz77 => 8192,
        }
    }
}

impl<'a> Planner<'a> {
    /// Detects the kinds of content that these `filters` can name.
    pub fn new(
        block: &'a [u8],
        filters: FilterSet,
        estimator: &'a Estimator,
        monitor: &dyn Monitor,
    ) -> Result<Self, Fault> {
        let regions = regions::detect(block, filters, estimator, monitor)?;
        Ok(Self { block, estimator, holds_programs: regions::holds_programs(&regions), regions })
    }

    /// A plan for a model of this `family`. Its `filters` must name all that has been detected.
    pub fn plan(
        &self,
        family: Family,
        filters: FilterSet,
        monitor: &dyn Monitor,
    ) -> Result<Plan, Fault> {
        let &Self { block, estimator, holds_programs, .. } = self;
        let unrouted = regions::with_filters(self, family, filters, monitor)?;
        let mut regions = regions::merged(unrouted.iter().map(|it| it.region.clone()));
        let repeats = repeats::find(block, &regions, family)?;
        if filters == FilterSet::Routed {
            regions = routes::assign(block, &unrouted, &repeats, holds_programs, estimator)?;
        }
        Ok(Plan::new(regions, repeats))
    }
}
