//! The ordinary codec: chooses a model's tuning and plan for a block, and codes it.

use ari_core::lanes;

use super::estimate::{Candidate, Cost, Estimator, decode_ns};
use super::plan::{self, Family, PlanOptions};
use crate::base::finding::OTHER;
use crate::model::{adaptive, bwt, lz, ppm};
use crate::payload::plan::{FilterSet, Plan};
use crate::payload::planned::{self, Backend, LZ, SPLIT};
use crate::payload::simple::{ADAPTIVE, ORDER0, PPM, store};
use crate::{Coded, Coding, Fault, Monitor, NoProgress};

/// The BWT of a shorter block is too quick to gain from threads.
const MIN_PARTED: usize = 2 << 20;
/// A block up to this length, with a code up to this length, is tried both split and whole.
const MAX_TRIED_WHOLE: usize = 1 << 20;
const MAX_TRIED_CODE: usize = 24 << 10;

/// A model as a level asks for it. A block may get a tuning that suits its length better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    Order0,
    /// These two carry their order.
    Adaptive(u8),
    Ppm(u8),
    /// The effort, as an index into [`lz::EFFORTS`].
    Lz(u8),
    Planned(Backend),
}

impl Model {
    pub fn coding(self) -> Coding {
        match self {
            Self::Order0 => ORDER0.tuned(0),
            Self::Adaptive(order) => ADAPTIVE.tuned(order),
            Self::Ppm(order) => PPM.tuned(order),
            Self::Lz(_) => LZ.tuned(lz::ARRAYS),
            Self::Planned(backend) => backend.coding(FilterSet::Basic),
        }
    }

    /// The model's nominal time to decode a byte.
    pub fn decode_ns(self) -> u64 {
        match self {
            Self::Order0 | Self::Lz(_) => decode_ns::ORDER0,
            Self::Planned(Backend::Lz(_)) => decode_ns::MODELLED_LZ77,
            Self::Adaptive(_) | Self::Planned(Backend::Bwt(_)) => decode_ns::BWT,
            Self::Ppm(_) | Self::Planned(Backend::Cm(_)) => decode_ns::CONTEXT_MIXING,
        }
    }

    /// The peak memory to code `len` bytes, without them and the payload.
    pub fn memory(self, len: usize) -> u64 {
        match self {
            Self::Lz(number) => {
                let short =
                    lz::encoding_memory(&lz::FOR_PROGRAMS, len.min(effort(number).few_bytes()));
                lz::encoding_memory(effort(number), len).max(short)
            }
            _ => self.coding().decoding_memory(len),
        }
    }

    /// Codes `block`, which is not empty, or stores it if that is no longer.
    pub fn code_or_store(
        self,
        block: &[u8],
        estimator: &Estimator,
        monitor: &dyn Monitor,
    ) -> Result<Coded, Fault> {
        match self.suited_to(block.len()).code(block, estimator, monitor) {
            Ok(coded) if coded.payload.len() < block.len() => return Ok(coded),
            Ok(_) | Err(Fault::Incompressible) => {}
            Err(fault) => return Err(fault),
        }
        store(0, block)
    }

    fn suited_to(self, len: usize) -> Self {
        match self {
            Self::Planned(Backend::Bwt(tuning)) if tuning < bwt::MODELS && len >= MIN_PARTED => {
                Self::Planned(Backend::Bwt(tuning + bwt::MODELS))
            }
            Self::Lz(number) if len < effort(number).few_bytes() => {
                Self::Planned(Backend::Lz(lz::MODELLED))
            }
            _ => self,
        }
    }

    pub fn code(
        self,
        block: &[u8],
        estimator: &Estimator,
        monitor: &dyn Monitor,
    ) -> Result<Coded, Fault> {
        let mut payload = Vec::new();
        match self {
            Self::Order0 => lanes::encode(block, &mut payload)?,
            Self::Adaptive(order) => payload = adaptive::encode(order, block, monitor)?,
            Self::Ppm(order) => payload = ppm::encode(order, block, monitor)?,
            Self::Lz(number) => return code_lz77(effort(number), block, estimator, monitor),
            Self::Planned(backend) => return split_if_it_pays(backend, block, estimator, monitor),
        }
        Ok(Coded::new(self.coding(), OTHER, block.len(), payload))
    }
}

fn effort(number: u8) -> &'static lz::Effort {
    &lz::EFFORTS[usize::from(number)]
}

fn code_lz77(
    effort: &lz::Effort,
    block: &[u8],
    estimator: &Estimator,
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let options = PlanOptions { family: Family::Lz77, filters: FilterSet::Extended, estimator };
    let plan = match effort {
        lz::Effort::Greedy => return planned::encode_unplanned(effort, block, monitor),
        _ if effort.wants_plan() => plan::make(block, &options, monitor)?,
        // The copy that this makes lies in huge pages, which repays it.
        _ => Plan::plain(block.len()),
    };
    planned::encode(&plan, Backend::Lz(lz::ARRAYS), effort, block, monitor)
}

/// Codes `block` under a plan that has only these `filters`.
pub fn code_planned(
    backend: Backend,
    filters: FilterSet,
    block: &[u8],
    estimator: &Estimator,
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let family = match backend {
        Backend::Bwt(_) => Family::Bwt,
        Backend::Cm(_) => Family::ContextMixing,
        Backend::Lz(_) => Family::Lz77,
    };
    let plan = plan::make(block, &PlanOptions { family, filters, estimator }, monitor)?;
    planned::encode(&plan, backend, &lz::FOR_PROGRAMS, block, monitor)
}

/// The BWT learns faster than the LZ77 model for programs, so a short block tries both.
fn split_if_it_pays(
    backend: Backend,
    block: &[u8],
    estimator: &Estimator,
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let filters = match backend {
        // The lightest BWT cannot spare the time, and context mixing does better on programs
        // itself.
        Backend::Bwt(tuning) if !bwt::is_light(tuning) => FilterSet::Routed,
        _ => FilterSet::Extended,
    };
    let split = code_planned(backend, filters, block, estimator, monitor)?;
    let is_short = block.len() <= MAX_TRIED_WHOLE && split.payload.len() <= MAX_TRIED_CODE;
    if split.coding.codec != SPLIT.id || !matches!(backend, Backend::Bwt(_)) || !is_short {
        return Ok(split);
    }
    estimator.charge(block.len());
    let whole = code_planned(backend, FilterSet::Basic, block, estimator, &NoProgress);
    let cost = |coded: &Coded, decode_ns| Cost { size: coded.payload.len(), decode_ns };
    let own = cost(&split, decode_ns::MODELLED_LZ77);
    let stands = |whole: &Coded| !Candidate::Exact.wins(own, cost(whole, decode_ns::BWT));
    Ok(Fault::recover(whole)?.filter(stands).unwrap_or(split))
}
