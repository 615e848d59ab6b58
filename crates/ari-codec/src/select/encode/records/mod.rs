//! The encoder of the step for records: tables, JSON, SQL dumps and logs.
//!
//! `split` divides the text into fields, `parse` reads numbers and times from those, `plan` chooses
//! each column's predictor and contexts, and `script` feeds all that to the model.

mod parse;
mod plan;
#[cfg(feature = "internals")]
pub mod probes;
mod script;
mod split;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use self::split::Passage;
use super::job::{Encoded, Job};
use crate::base::monitor::par_map_with;
use crate::model::records::Depth;
use crate::recompress::StepData;
use crate::recompress::records::{MAX_PART, Portion, distribute, part_len};
use crate::select::detect::Span;
use crate::select::detect::records::Dialect;
use crate::select::estimate::{Candidate, Cost, decode_ns};
use crate::select::levels::Effort;
use crate::{Fault, Monitor, NoProgress, varint};

/// A piece this long has to win on a sample before it gets the time for encoding. So do pieces that
/// make up less than half of their block.
const MIN_PROBED: usize = 2 << 20;
/// Records in less than one part in this many of a block must not cause all of it to be coded twice.
const MINOR: usize = 4;

/// The peak memory to encode `len` bytes on one thread, without the code.
pub fn memory(len: usize, effort: Effort) -> u64 {
    let part = len.min(MAX_PART);
    let depth = if effort == Effort::Usual { Depth::Usual } else { Depth::Thorough };
    script::memory(part, depth) + part as u64
}

pub fn encode(job: Job, pieces: &[Span<Dialect>]) -> Result<Encoded, Fault> {
    let Job { bytes, effort, monitor, .. } = job;
    let longest =
        pieces.iter().max_by_key(|piece| piece.range.len()).ok_or(Fault::Incompressible)?;
    let total: usize = pieces.iter().map(|piece| piece.range.len()).sum();
    let is_probed = longest.range.len() >= MIN_PROBED || 2 * total < bytes.len();
    if is_probed && !wins_on_sample(job, longest)? {
        return Err(Fault::Incompressible);
    }
    let candidate = match effort {
        _ if total < bytes.len() / MINOR => Candidate::MinorRecords,
        Effort::Usual => Candidate::Records,
        // A BWT sample says too little about context mixing.
        Effort::Thorough => Candidate::Exact,
    };
    let parts = distribute(pieces.iter().map(|piece| piece.range.len()));
    let encode = |portions: &Vec<Portion>, monitor: &dyn Monitor| {
        let text =
            join(portions.iter().map(|portion| {
                &bytes[pieces[portion.piece].range.clone()][portion.range.clone()]
            }))?;
        let passage = |portion: &Portion| Passage {
            len: portion.range.len(),
            dialect: pieces[portion.piece].format,
        };
        let passages: Vec<_> = portions.iter().map(passage).collect();
        let (depth, code) = match effort {
            Effort::Usual => {
                (Depth::Usual, script::encode(&text, &passages, Depth::Usual, monitor)?)
            }
            Effort::Thorough => script::encode_thoroughly(&text, &passages, monitor)?,
        };
        let mut part = vec![depth as u8];
        varint::write_slice(&code, &mut part).map(|()| part)
    };
    let codes = par_map_with(monitor, memory(part_len(total), effort), &parts, encode, None)?;
    let kind = match longest.format {
        Dialect::Table(_) => "table rows",
        Dialect::Sql => "SQL rows",
        Dialect::Json => "JSON records",
        Dialect::Log => "log lines",
    };
    let parameters = join(codes.iter().map(Vec::as_slice))?.into_owned();
    let data = StepData { parameters, children: Vec::new() };
    Ok(Encoded { data, kind, candidate, decode_ns: decode_ns::RECORDS })
}

fn join<'a>(
    mut slices: impl ExactSizeIterator<Item = &'a [u8]> + Clone,
) -> Result<Cow<'a, [u8]>, Fault> {
    if slices.len() <= 1 {
        return Ok(slices.next().unwrap_or_default().into());
    }
    let mut joined = Vec::new();
    joined.try_reserve_exact(slices.clone().map(<[u8]>::len).sum())?;
    slices.for_each(|slice| joined.extend_from_slice(slice));
    Ok(joined.into())
}

fn wins_on_sample(job: Job, piece: &Span<Dialect>) -> Result<bool, Fault> {
    let candidate = Candidate::RecordsProbe;
    let mut text = candidate.sample_range(piece.range.clone(), 1, 0).gather(job.bytes)?;
    let passage = Passage { len: text.len(), dialect: piece.format };
    job.estimator.charge(text.len());
    let size = script::encode(&text, &[passage], Depth::Usual, &NoProgress)?.len();
    let bwt = Cost { size: job.estimator.bwt_size(&mut text)?, decode_ns: decode_ns::BWT };
    Ok(candidate.wins(Cost { size, decode_ns: decode_ns::RECORDS }, bwt))
}
