//! Encodes the pieces of one step, its children and the rest, and has the result judged.

use std::ops::Range;

use super::baseline::{Baseline, Proposal};
use super::job::{Encoded, Job};
use super::{Recompressor, ascii85, pictures, records, sound};
use crate::base::monitor::SubProgress;
use crate::payload::steps::{self, Child, STEP};
use crate::recompress::StepData;
use crate::select::detect::{Detection, Scanner};
use crate::select::estimate::Cost;
use crate::{Coded, Fault, Monitor};

/// Runs the encoder of the step that `detection` is for.
pub fn encode(job: Job, detection: &Detection) -> Result<Encoded, Fault> {
    match detection {
        Detection::Pictures(rasters) => pictures::encode(job, rasters),
        Detection::Sound(spans) => sound::encode(job, spans),
        Detection::Ascii85(spans) => ascii85::encode(job, spans),
        Detection::Records(spans) => records::encode(job, spans),
    }
}

/// Codes `bytes` with the step for `detection`, which has these `pieces`. The `later` steps get the rest.
pub(super) fn propose(
    inside: Recompressor,
    bytes: &[u8],
    detection: &Detection,
    pieces: &[Range<usize>],
    later: &[Detection],
    monitor: &dyn Monitor,
) -> Result<Option<Proposal>, Fault> {
    let Recompressor { level, estimator, nesting, .. } = inside;
    let len: usize = pieces.iter().map(Range::len).sum();
    let mut stages = SubProgress::start(monitor, bytes.len() + len);
    let job = Job { bytes, effort: level.effort_of_steps(), estimator, monitor: &stages.next(len) };
    let encoded = encode(job, detection).and_then(|encoded| {
        nesting.inflate(encoded.data.children.iter().map(Vec::len).sum()).map(|()| encoded)
    });
    let Some(Encoded { step, data, kind, candidate, decode_ns, modelled }) =
        Fault::recover(encoded)?
    else {
        return Ok(None);
    };

    // Memory was reserved for the children of one step at a time.
    let (StepData { parameters, children }, for_children) =
        (data, Recompressor { allows_steps: false, ..inside });
    let share = len / children.len().max(1);
    let code = |bytes: Vec<u8>| {
        let formats = Scanner::new(level.block_size).scan(&bytes)?;
        let payload = for_children.encode(&bytes, &formats, &stages.next(share))?;
        Ok(Child { len: bytes.len(), payload })
    };
    let children = children.into_iter().map(code).collect::<Result<Vec<_>, Fault>>()?;
    let payload = steps::write(pieces, &{ parameters }, &children)?;
    let inflated: usize = children.iter().map(|child| child.len).sum();
    let nested: usize = children.into_iter().map(|child| child.payload.payload.len()).sum();
    let judged = modelled.as_ref().map_or(pieces, |modelled| &modelled.ranges);
    let cost = match &modelled {
        Some(modelled) => Cost { size: modelled.share_of(payload.len() - nested), decode_ns },
        None => Cost {
            size: payload.len(),
            decode_ns: decode_ns + level.decode_ns() * inflated as u64 / len as u64,
        },
    };

    Baseline { level, estimator, block: bytes, pieces: judged }.judge(candidate, cost, || {
        let mut coded = Coded::new(STEP.tuned(step.number), kind, len, payload);
        inside.append_rest(bytes, pieces, later, &mut coded, &stages.next(bytes.len() - len))?;
        Ok(coded)
    })
}
