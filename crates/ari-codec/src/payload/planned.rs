//! The `bwt`, `cm`, `lz` and `split` payloads, which start with a plan. They differ in the model
//! that codes what the plan leaves, and in the region types that the plan may use.

use super::plan::pieces::{self, Filtered, PlannedPayload};
use super::plan::{FilterSet, Plan, Route};
use super::{Codec, Coded, Coding, Nesting, Requirements};
use crate::base::finding::OTHER;
use crate::base::monitor::SubProgress;
use crate::model::cm::tuning::TUNINGS;
use crate::model::{bwt, cm, lz};
use crate::{Fault, Finding, Monitor, varint};

/// A model and its tuning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Bwt(u8),
    Cm(u8),
    Lz(u8),
}
use Backend::{Bwt, Cm, Lz};

/// The Burrows-Wheeler transform.
pub const BWT: Codec = Codec {
    id: 4,
    name: "bwt",
    tunings: 0..=bwt::TUNINGS - 1,
    decode: |coding, payload, original, context| decode(coding, payload, original, context.monitor),
    memory: |coding, len| match Backend::of(coding) {
        Bwt(_) => bwt::memory(len),
        Cm(tuning) => cm::memory(&TUNINGS[usize::from(tuning)], len),
        Lz(_) => lz::decoding_memory(len),
    },
    inspect: Some(inspect),
};
/// Context mixing.
pub const CM: Codec = Codec { id: 5, name: "cm", tunings: 0..=TUNINGS.len() as u8 - 1, ..BWT };
/// LZ77.
pub const LZ: Codec = Codec { id: 6, name: "lz", tunings: lz::ARRAYS..=lz::MODELLED, ..BWT };
/// `bwt` or `cm` with all region types, and with programs going to `lz`.
pub const SPLIT: Codec = Codec { id: 7, name: "split", tunings: 0..=SPLITS.len() as u8 - 1, ..BWT };

/// By the tuning of `split`.
const SPLITS: [Backend; 12] =
    [Bwt(0), Bwt(1), Bwt(2), Bwt(3), Cm(0), Cm(1), Cm(2), Bwt(4), Bwt(5), Bwt(6), Bwt(7), Cm(3)];

impl Backend {
    /// `coding` is one of the four codecs here.
    pub fn of(Coding { codec, tuning }: Coding) -> Self {
        match codec {
            _ if codec == BWT.id => Bwt(tuning),
            _ if codec == CM.id => Cm(tuning),
            _ if codec == LZ.id => Lz(tuning),
            _ => SPLITS[usize::from(tuning)],
        }
    }

    /// The oldest coding that has this model and these `filters`.
    pub fn coding(self, filters: FilterSet) -> Coding {
        match (self, SPLITS.iter().position(|&split| split == self)) {
            (_, Some(tuning)) if filters > FilterSet::Basic => SPLIT.tuned(tuning as u8),
            (Bwt(tuning), _) => BWT.tuned(tuning),
            (Cm(tuning), _) => CM.tuned(tuning),
            (Lz(tuning), _) => LZ.tuned(tuning),
        }
    }
}

fn filter_set(coding: Coding) -> FilterSet {
    match coding.codec {
        codec if codec == SPLIT.id => FilterSet::Routed,
        codec if codec == LZ.id => FilterSet::Extended,
        _ => FilterSet::Basic,
    }
}

/// Codes `original` as `plan` says. `effort` is for whatever goes to `lz`.
pub fn encode(
    plan: &Plan,
    backend: Backend,
    effort: &lz::Effort,
    original: &[u8],
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let Filtered { mut payload, mut modelled, programs, mut findings } =
        pieces::prepare(plan, original)?;
    let mut note = |route, len, coded_len| {
        findings.push(Finding { kind: plan.describe(route), len, coded_len });
    };
    // Programs take about twice as long.
    let mut stages = SubProgress::start(monitor, 2 * programs.len() + modelled.len());
    if !programs.is_empty() {
        let stage = &stages.next(2 * programs.len());
        let code = lz::encode(lz::MODELLED, effort, &programs, Vec::new(), stage)?;
        note(Route::Programs, programs.len(), code.len());
        varint::write_slice(&code, &mut payload)?;
    }
    drop(programs);
    let (before, stage) = (payload.len(), &stages.next(modelled.len()));
    let payload = match backend {
        Bwt(tuning) => bwt::encode(tuning, &mut modelled, payload, stage),
        Cm(tuning) => {
            let (tuning, regions) = (&TUNINGS[usize::from(tuning)], plan.pieces(Route::General));
            cm::encode(tuning, regions, &mut modelled, payload, stage)
        }
        Lz(tuning) => lz::encode(tuning, effort, &modelled, payload, stage),
    }?;
    note(Route::General, modelled.len(), payload.len() - before);
    findings.retain(|finding| finding.len + finding.coded_len > 0);
    Ok(Coded { coding: backend.coding(plan.filter_set()), payload, findings })
}

fn inspect(coding: Coding, payload: &[u8], len: usize, _: Nesting) -> Result<Requirements, Fault> {
    let PlannedPayload { plan, code, .. } = PlannedPayload::read(payload, len, filter_set(coding))?;
    if let Bwt(tuning) = Backend::of(coding) {
        bwt::Header::read(tuning, code, plan.modelled_len(Route::General))?;
    }
    Ok(Requirements::default())
}

/// As [`encode`] for LZ77 with static tables and an empty plan, but without copying `original`.
pub fn encode_unplanned(
    effort: &lz::Effort,
    original: &[u8],
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let plan = Plan::plain(original.len()).to_bytes()?;
    let payload = lz::encode(lz::ARRAYS, effort, original, plan, monitor)?;
    Ok(Coded::new(LZ.tuned(lz::ARRAYS), OTHER, original.len(), payload))
}

fn decode(
    coding: Coding,
    payload: &[u8],
    original: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let layout = PlannedPayload::read(payload, original.len(), filter_set(coding))?;
    pieces::restore(&layout, original, |bytes, programs| {
        let mut stages = SubProgress::start(monitor, programs.len() + bytes.len());
        if !programs.is_empty() {
            let stage = &stages.next(programs.len());
            lz::decode(lz::MODELLED, layout.programs, programs, stage)?;
        }
        let (code, stage) = (layout.code, &stages.next(bytes.len()));
        match Backend::of(coding) {
            Bwt(tuning) => bwt::decode(tuning, code, bytes, stage),
            Cm(tuning) => {
                let regions = layout.plan.pieces(Route::General);
                cm::decode(&TUNINGS[usize::from(tuning)], regions, code, bytes, stage)
            }
            Lz(tuning) => lz::decode(tuning, code, bytes, stage),
        }
    })
}
