//! Makes the plan for a block: which regions it has, what is done to each, and its long repeats.

mod arm64;
mod classify;
mod floats;
mod geometry;
mod regions;
mod repeats;
mod trial;
mod x86;

use crate::Fault;
use crate::payload::plan::{FilterSet, Plan};

/// What a plan is made for.
#[derive(Clone, Copy)]
pub struct PlanOptions {
    pub family: Family,
    pub filters: FilterSet,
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

impl PlanOptions {
    /// Shorter repeats are left for the model.
    fn min_repeat(self) -> usize {
        match self.family {
            Family::Sorting => 512,
            // The match models and the gate do well on all but the longest repeats.
            Family::Mixing => 4096,
            // Filters would make two copies of a program differ.
            Family::Copying => 8192,
        }
    }
}

pub fn make(block: &[u8], options: &PlanOptions) -> Result<Plan, Fault> {
    let regions = regions::regions(block, options)?;
    let repeats = repeats::find(block, &regions, options)?;
    Ok(Plan::new(regions, repeats))
}
