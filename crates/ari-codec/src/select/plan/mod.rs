//! Makes the plan for a block: which regions it has, what is done to each, and its long repeats.

mod floats;
mod regions;
mod repeats;
mod trial;

use super::estimate::Estimator;
use crate::base::content::Content;
use crate::payload::plan::{FilterSet, Piece, Plan, RegionType, Repeat};
use crate::{Fault, Monitor};

/// What a plan is made for.
#[derive(Clone, Copy)]
pub struct PlanOptions<'a> {
    pub family: Family,
    pub filters: FilterSet,
    pub estimator: &'a Estimator,
}

/// The sort of model that the bytes go to, which decides when tables and samples are rearranged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Sorting,
    /// It does well on small tables that resemble each other, as those in programs do.
    Copying,
    /// It knows tables and samples itself.
    Mixing,
}

impl Family {
    /// Shorter repeats are left for the model.
    fn min_repeat(self) -> usize {
        match self {
            Family::Sorting => 512,
            // The match models and the gate do well on all but the longest repeats.
            Family::Mixing => 4096,
            // Filters would make two copies of a program differ.
            Family::Copying => 8192,
        }
    }
}

/// Those of any length that a plan can have.
pub fn long_repeats(block: &[u8]) -> Result<Vec<Repeat>, Fault> {
    let whole = Piece { range: 0..block.len(), region_type: RegionType::plain(Content::Noise) };
    repeats::find(block, &[whole], Family::Sorting)
}

pub fn make(block: &[u8], options: &PlanOptions, monitor: &dyn Monitor) -> Result<Plan, Fault> {
    let regions = regions::regions(block, options, monitor)?;
    let repeats = repeats::find(block, &regions, options.family)?;
    Ok(Plan::new(regions, repeats))
}
