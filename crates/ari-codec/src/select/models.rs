//! The ordinary codec: chooses a model's tuning and plan for a block, and codes it.

use ari_core::lanes;

use super::estimate::{Candidate, Cost, Estimator, decode_ns};
use super::plan::{Family, Planner, is_code};
use crate::base::content::Content;
use crate::base::finding::OTHER;
use crate::model::{adaptive, bwt, lz, ppm};
use crate::payload::plan::{FilterSet, Plan, RegionType, Route};
use crate::payload::planned::{self, Backend, LZ};
use crate::payload::simple::{ADAPTIVE, ORDER0, PPM, store};
use crate::{Coded, Coding, Fault, Monitor, NoProgress};

/// The BWT of a shorter block is too quick to gain from threads.
const MIN_PARTED: usize = 2 << 20;
const LIGHTEST_CONTEXT_MIXING: u8 = 0;
/// Context mixing is checked against this tuning of the BWT, that of the highest level below it.
const BELOW_CONTEXT_MIXING: u8 = 3;
/// Where data shrinks more times than this, as a tar's headers do, a sample only shows that LZ77 learns
/// sooner. The BWT is quick there, so it is tried too.
const MAX_TRUSTED_RATIO: usize = 16;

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
                let short = lz::encoding_memory(&lz::FOR_DATA, len.min(effort(number).few_bytes()));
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
            Self::Planned(Backend::Bwt(tuning)) => Self::Planned(bwt_suited_to(tuning, len)),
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
            Self::Planned(backend) => {
                // The lightest BWT cannot spare LZ77's time, and context mixing seldom needs it.
                let filters =
                    if backend.can_route() { FilterSet::Routed } else { FilterSet::Extended };
                let planner = &Planner::new(block, filters, estimator, monitor)?;
                let coded = code_planned(planner, backend, filters, monitor)?;
                return match backend {
                    Backend::Cm(tuning) => unless_lower_level_wins(planner, tuning, coded),
                    _ => Ok(coded),
                };
            }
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
    let plan = match effort {
        lz::Effort::Greedy => return planned::encode_unplanned(effort, block, monitor),
        _ if effort.wants_plan() => {
            let filters = FilterSet::Extended;
            Planner::new(block, filters, estimator, monitor)?.plan(
                Family::Lz77,
                filters,
                monitor,
            )?
        }
        // The copy that this makes lies in huge pages, which repays it.
        _ => Plan::plain(block.len()),
    };
    planned::encode(&plan, Backend::Lz(lz::ARRAYS), effort, block, monitor)
}

/// Codes the planner's block under a plan that has only these `filters`.
pub fn code_planned(
    planner: &Planner,
    backend: Backend,
    filters: FilterSet,
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let family = match backend {
        Backend::Bwt(_) => Family::Bwt,
        Backend::Cm(_) => Family::ContextMixing,
        Backend::Lz(_) => Family::Lz77,
    };
    carry_out(planner, &planner.plan(family, filters, monitor)?, backend, monitor)
}

/// Codes the planner's block under `plan`. Two models each have to learn on their own, and neither
/// finds matches in the other's bytes, so a short block is also tried under the one that has most of it.
fn carry_out(
    &Planner { block, estimator, holds_programs, .. }: &Planner,
    plan: &Plan,
    backend: Backend,
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let [general, routed] = [Route::General, Route::Lz77].map(|route| plan.modelled_len(route));
    let effort = if holds_programs { &lz::FOR_PROGRAMS } else { &lz::FOR_DATA };
    let encode =
        |plan: &Plan, backend, monitor| planned::encode(plan, backend, effort, block, monitor);
    let one_model = if routed > general { Backend::Lz(lz::MODELLED) } else { backend };
    let under_one_model = |monitor| {
        let unrouted = |region_type: RegionType| match region_type.content {
            Content::Table { .. } | Content::Samples(_) if routed > general => {
                RegionType::plain(Content::Binary)
            }
            _ => RegionType { route: Route::General, ..region_type },
        };
        encode(&plan.with_types(unrouted), one_model, monitor)
    };
    let without_code = block.len() - routed_len(plan, is_code);
    let is_tried = Candidate::OneModel.is_tried(without_code, block.len());
    let mut best = match general {
        0 if routed > 0 => under_one_model(monitor)?,
        _ => encode(plan, backend, monitor)?,
    };
    if is_tried && routed > 0 && general > 0 {
        estimator.charge(block.len());
        best = winner(Candidate::OneModel, Fault::recover(under_one_model(&NoProgress))?, best);
    }
    if is_tried && routed > general && best.payload.len() < block.len() / MAX_TRUSTED_RATIO {
        estimator.charge(block.len());
        let plan = plan.with_types(|region| RegionType { route: Route::General, ..region });
        best = winner(Candidate::Exact, Fault::recover(encode(&plan, backend, &NoProgress))?, best);
    }
    Ok(best)
}

/// Returns `mixed`, the block's code under a `tuning` of context mixing, unless a lower level's is
/// smaller. That happens on tables with many near-duplicates, which only LZ77's repeat distances follow
/// well. The lightest tuning can lose on anything but machine code.
fn unless_lower_level_wins(planner: &Planner, tuning: u8, mixed: Coded) -> Result<Coded, Fault> {
    let plan = planner.plan(Family::Bwt, FilterSet::Routed, &NoProgress)?;
    let all = plan.modelled_len(Route::General) + plan.modelled_len(Route::Lz77);
    let in_doubt = match tuning {
        LIGHTEST_CONTEXT_MIXING => all - routed_len(&plan, is_code),
        _ => routed_len(&plan, |content| content == Content::Binary),
    };
    if !Candidate::LowerLevel.is_tried(in_doubt, all) {
        return Ok(mixed);
    }
    planner.estimator.charge(planner.block.len());
    let backend = bwt_suited_to(BELOW_CONTEXT_MIXING, planner.block.len());
    let lower = Fault::recover(carry_out(planner, &plan, backend, &NoProgress))?;
    Ok(winner(Candidate::LowerLevel, lower, mixed))
}

/// How many bytes of the `wanted` content go to LZ77.
fn routed_len(plan: &Plan, wanted: fn(Content) -> bool) -> usize {
    let pieces = plan.pieces(Route::Lz77).filter(|piece| wanted(piece.content));
    pieces.map(|piece| piece.range.len()).sum()
}

/// The candidate's `own` code of a block if there is one and it wins, and otherwise the `baseline`.
fn winner(candidate: Candidate, own: Option<Coded>, baseline: Coded) -> Coded {
    let cost = |coded: &Coded| Cost {
        size: coded.payload.len(),
        decode_ns: Model::Planned(Backend::of(coded.coding)).decode_ns(),
    };
    own.filter(|own| candidate.wins(cost(own), cost(&baseline))).unwrap_or(baseline)
}

/// A long block's BWT is coded in partitions.
fn bwt_suited_to(tuning: u8, len: usize) -> Backend {
    Backend::Bwt(if tuning < bwt::MODELS && len >= MIN_PARTED {
        tuning + bwt::MODELS
    } else {
        tuning
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::select::estimate::UNLIMITED;

    #[test]
    fn the_lightest_context_mixing_never_loses_to_the_bwt_on_text() {
        // Long words over a small alphabet need longer contexts than this tuning has.
        let mut rng = fastrand::Rng::with_seed(1);
        let words: Vec<[u8; 10]> = (0..100).map(|_| [0; 10].map(|_| rng.u8(b'a'..=b'c'))).collect();
        let block: Vec<u8> = (0..10_000).flat_map(|_| words[rng.usize(..words.len())]).collect();
        let [mixed, lower] =
            [Backend::Cm(LIGHTEST_CONTEXT_MIXING), Backend::Bwt(BELOW_CONTEXT_MIXING)]
                .map(|it| Model::Planned(it).code(&block, &UNLIMITED, &NoProgress).unwrap());
        assert_eq!((mixed.coding, mixed.payload.len()), (lower.coding, lower.payload.len()));
    }

    #[test]
    fn what_shrinks_much_under_lz77_is_tried_under_the_bwt_too() {
        let takes_bwt = |odds: u32| {
            // A Markov source, which branches once in `odds` letters.
            let (mut rng, mut state) = (fastrand::Rng::with_seed(1), 0);
            let letter = |_| {
                state = (state * 5 + 1 + u32::from(rng.u32(..odds) == 0)) % 256;
                b'a' + (state % 23) as u8
            };
            let block: Vec<u8> = (0..100_000).map(letter).collect();
            let planner = Planner::new(&block, FilterSet::Routed, &UNLIMITED, &NoProgress).unwrap();
            let plan = Plan::plain(block.len())
                .with_types(|region| RegionType { route: Route::Lz77, ..region });
            let coded = carry_out(&planner, &plan, Backend::Bwt(2), &NoProgress).unwrap();
            matches!(Backend::of(coded.coding), Backend::Bwt(_))
        };
        assert_eq!([64, 2].map(takes_bwt), [true, false]);
    }
}
