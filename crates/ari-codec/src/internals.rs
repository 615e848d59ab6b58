//! Entry points that bypass the checksums, for the fuzzers and the tools in `examples/`.

use std::fmt::Debug;

use crate::codec::*;
use crate::model::cm;
use crate::model::cm::class::ContentClass;
use crate::model::cm::network::settings::ContextSet;
use crate::model::cm::tuning::{TUNINGS, Tuning};
use crate::model::{lz, pretrained};
use crate::payload::plan::{FilterSet, Plan, Route, pieces};
use crate::payload::planned::Backend;
use crate::payload::rest;
use crate::payload::steps::{self, Child};
use crate::recompress::{StepData, deflate};
use crate::select::detect::StepDetectors;
use crate::select::detect::pictures::headers::png;
use crate::select::encode::deflate::{DeflateEncoder, Inflated};
use crate::select::encode::job::Job;
use crate::select::encode::steps::encode as encode_step;
use crate::select::estimate::UNLIMITED;
use crate::select::levels::Effort;
use crate::select::models::{Model, code_planned};
use crate::select::plan::{Family, Planner};
use crate::select::pretrained::code_head;
use crate::{Coding, Context, Fault, Level, NoProgress, Scanner, store};

/// The JPEG recompressor.
pub mod jpeg {
    pub use crate::select::encode::jpeg::probes::{rebuild_forged, rewrites};
}

/// The model of records.
pub mod records {
    pub use crate::select::encode::records::probes::recodes;
}

/// The bit of a choice of tuning that asks the encoder for more effort, and leaves the tuning as it is.
const THOROUGH: u8 = 128;

fn coding(codec: &str, choice: u8) -> Coding {
    let codec = CODECS.into_iter().find(|known| known.name == codec).expect("a codec's name");
    let index = (choice & !THOROUGH) % codec.tunings.len() as u8;
    Coding { codec: codec.id, tuning: codec.tunings.start() + index }
}

/// Codes `original`, which is not empty, with any of the codec's tunings.
pub fn encode(codec: &str, tuning: u8, original: &[u8]) -> Option<Vec<u8>> {
    let effort = if tuning & THOROUGH == 0 { Effort::Usual } else { Effort::Thorough };
    let coding @ Coding { codec, tuning } = coding(codec, tuning);
    let planned = |backend, filters| {
        let planner = Planner::new(original, filters, &UNLIMITED, &NoProgress)?;
        code_planned(&planner, backend, filters, &NoProgress)
    };
    let coded = match codec {
        _ if codec == STORED.id => store(tuning, original),
        _ if codec == ORDER0.id => Model::Order0.code(original, &UNLIMITED, &NoProgress),
        _ if codec == ADAPTIVE.id => {
            Model::Adaptive(tuning).code(original, &UNLIMITED, &NoProgress)
        }
        _ if codec == PPM.id => Model::Ppm(tuning).code(original, &UNLIMITED, &NoProgress),
        _ if coding == LZ.tuned(lz::ARRAYS) => Model::Lz(8).code(original, &UNLIMITED, &NoProgress),
        _ if coding == LZ.tuned(lz::FIRST_MODELLED) => return None,
        _ if codec == SPLIT.id || codec == LZ.id => {
            let backend = Backend::of(coding);
            let routes = backend.can_route() && backend.coding(FilterSet::Routed) == coding;
            let filters = if routes { FilterSet::Routed } else { FilterSet::Extended };
            planned(backend, filters)
        }
        _ if codec == BWT.id || codec == CM.id => planned(Backend::of(coding), FilterSet::Basic),
        _ if codec == PRETRAINED.id => {
            let head_len = original.len().div_ceil(1 + usize::from(tuning / 2));
            let usual = Model::Planned(Backend::Bwt(2));
            code_head(tuning % 2, usual, original, head_len, &UNLIMITED, &NoProgress)
        }
        _ if codec == STEP.id => return step_payload(tuning, effort, original).ok(),
        _ => {
            let formats = Scanner::new(usize::MAX).scan(original).ok()?;
            Level::NUMBERED[0].encode(original, &formats, Context::new(&NoProgress))
        }
    };
    // A payload of `bwt` or `cm` is also one of `split`, and all tunings of `embedded` are read alike.
    let fits = |made: Coding| {
        made == coding
            || (codec == SPLIT.id && made.codec != LZ.id)
            || (codec == EMBEDDED.id && made.codec == codec)
    };
    coded.ok().filter(|coded| fits(coded.coding)).map(|coded| coded.payload)
}

/// The payload of step `number` for `bytes`, whether or not it pays, with its children and its rest
/// stored. If `bytes` start with a PNG's header chunk, the next says how far into the rows the others lie.
fn step_payload(number: u8, effort: Effort, bytes: &[u8]) -> Result<Vec<u8>, Fault> {
    const PNG_HEADER: usize = 21;
    let rasters = bytes.split_at_checked(PNG_HEADER).and_then(|(header, later)| {
        let (mut rows, (&passed, later)) =
            (png::PngHeader::last_in(header)?.rows()?, later.split_first()?);
        rows.pass(later.get(..passed.into())?);
        Some(rows.rasters(bytes, PNG_HEADER + 1 + usize::from(passed)))
    });
    let found = StepDetectors::default().detect(bytes.into(), rasters.unwrap_or_default())?;
    let tried = found.iter().map(|detection| (detection, detection.pieces(bytes.len())));
    let encode = |(detection, ranges)| {
        let encoded = Fault::recover(encode_step(Job::plain(bytes, effort), detection)).ok()??;
        (encoded.step.number == number).then_some((encoded.data, ranges))
    };
    let (StepData { parameters, children }, ranges) = tried
        .filter(|(_, pieces)| !pieces.is_empty())
        .find_map(encode)
        .ok_or(Fault::Incompressible)?;
    let child = |bytes: &Vec<u8>| Ok(Child { len: bytes.len(), payload: store(0, bytes)? });
    let children = children.iter().map(child).collect::<Result<Vec<_>, Fault>>()?;
    let mut payload = steps::write(&ranges, &parameters, &children)?;
    let rest = rest::gather(bytes, ranges.iter().cloned())?;
    if !rest.is_empty() {
        store(0, &rest)?.write(&mut payload)?;
    }
    Ok(payload)
}

/// Decodes `len` bytes, at least one, with any of the codec's tunings.
pub fn decode(codec: &str, tuning: u8, payload: &[u8], len: usize) -> Option<Vec<u8>> {
    let mut original = vec![0; len];
    coding(codec, tuning).decode(payload, &mut original, Context::new(&NoProgress)).ok()?;
    Some(original)
}

/// The bytes of the pretrained model's weights, trained on `samples`.
pub fn pretrain(samples: &[&[u8]]) -> Result<Vec<u8>, Fault> {
    Ok(bytemuck::bytes_of(&*pretrained::train::train(samples)?).to_vec())
}

/// Reads a plan and undoes its filters, with the rest of the payload as the modelled bytes.
pub fn unfilter(payload: &[u8], len: usize) -> Option<Vec<u8>> {
    let mut original = vec![0; len];
    let layout = pieces::PlannedPayload::read(payload, len, FilterSet::Routed).ok()?;
    let restored = pieces::restore(&layout, &mut original, |bytes, programs| {
        let given = layout.code.iter().cycle();
        bytes.iter_mut().chain(programs).zip(given).for_each(|(byte, given)| *byte = *given);
        Ok(())
    });
    restored.ok().map(|()| original)
}

/// Recompresses the deflate stream that `input` starts with, lets `change` alter the inflated bytes
/// and the corrections, and returns whether they still decode to the stream.
pub fn redeflate(input: &[u8], change: impl FnOnce(&mut Vec<u8>, &mut Vec<u8>)) -> bool {
    let encoded = DeflateEncoder::new(1 << 18, &UNLIMITED).and_then(|mut encoder| {
        let range =
            encoder.encode(input, &mut Default::default(), &mut { usize::MAX }, &NoProgress)?;
        Ok((&input[range], encoder.finish()?))
    });
    let (stream, Inflated { mut plain, mut corrections, .. }) = encoded.expect("memory");
    change(&mut plain, &mut corrections);
    let decoded = deflate::decode(&plain, &corrections, stream.len(), &NoProgress);
    stream.is_empty() || decoded.is_ok_and(|decoded| decoded == stream)
}

/// A `cm` tuning, or one with a part left out.
pub struct Variant {
    /// The part left out.
    pub without: String,
    tuning: Tuning,
}

impl Variant {
    /// The whole tuning, then a variant for each part that bears on `data`.
    pub fn all(tuning: usize, data: &[u8]) -> Vec<Self> {
        let whole = TUNINGS[tuning];
        let mut gateless = whole;
        gateless.max_miss_probability = 0;
        let mut all = vec![
            Self { without: "nothing".into(), tuning: whole },
            Self { without: "the gate".into(), tuning: gateless },
        ];
        let plan = plan_for(data);
        let kinds = plan.pieces(Route::General).map(|region| ContentClass::of(region.content));
        for kind in kinds.collect::<std::collections::BTreeSet<_>>() {
            all.extend(Self::lacking(whole, kind, "history", |set| &mut set.histories));
            all.extend(Self::lacking(whole, kind, "counter", |set| &mut set.counters));
            all.extend(Self::lacking(whole, kind, "apm", |set| &mut set.apms));
            let mixers = Self::lacking(whole, kind, "mixer", |set| &mut set.selectors);
            all.extend(
                mixers
                    .into_iter()
                    .filter(|variant| !variant.tuning.sets[kind as usize].selectors.is_empty()),
            );
        }
        all
    }

    fn lacking<T: Copy + Debug>(
        whole: Tuning,
        kind: ContentClass,
        role: &str,
        list: fn(&mut ContextSet) -> &mut &'static [T],
    ) -> Vec<Self> {
        let parts = *list(&mut { whole.sets[kind as usize] });
        let variants = (0..parts.len()).map(|place| {
            let mut tuning = whole;
            *list(&mut tuning.sets[kind as usize]) =
                [&parts[..place], &parts[place + 1..]].concat().leak();
            Self { without: format!("{kind:?} {role} {:?}", parts[place]), tuning }
        });
        variants.collect()
    }

    /// The compressed size of `data`.
    pub fn size(&self, data: &[u8]) -> usize {
        let plan = plan_for(data);
        let coded = pieces::prepare(&plan, data).and_then(|mut prepared| {
            let (regions, payload) = (plan.pieces(Route::General), prepared.payload);
            cm::encode(&self.tuning, regions, &mut prepared.modelled, payload, &NoProgress)
        });
        coded.map_or(data.len(), |payload| payload.len())
    }
}

fn plan_for(data: &[u8]) -> Plan {
    let filters = FilterSet::Extended;
    let planner = Planner::new(data, filters, &UNLIMITED, &NoProgress).expect("memory");
    planner.plan(Family::ContextMixing, filters, &NoProgress).expect("memory")
}
