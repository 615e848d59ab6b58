//! The encoder of the steps for records: tables, JSON, SQL dumps and logs.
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
use std::ops::Range;

use self::script::{CodedPart, Script};
use self::split::Passage;
use super::bitmap::HashBitmap;
use super::job::{Encoded, Job, Modelled};
use crate::base::monitor::par_map_with;
use crate::model::common::hashing::hash_bytes;
use crate::model::records::{Bypassed, Depth};
use crate::recompress::StepData;
use crate::recompress::records::{MAX_PART, Portion, STEP, STEP_WITH_TEXT, distribute, part_len};
use crate::select::detect::Span;
use crate::select::detect::records::Dialect;
use crate::select::estimate::{Candidate, Cost, decode_ns};
use crate::select::levels::Effort;
use crate::{Fault, Monitor, NoProgress, varint};

/// A piece this long has to win on a sample before it gets the time for encoding. So do pieces that
/// make up less than half of their block.
const MIN_PROBED: usize = 2 << 20;
/// Shorter records take little time under the model of strings, and a second codec learns little.
const MIN_WITH_ASIDE: usize = 768 << 10;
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
    let sets_aside = total >= MIN_WITH_ASIDE;
    if is_probed && !wins_on_sample(job, longest, sets_aside)? {
        return Err(Fault::Incompressible);
    }
    let is_minor = total < bytes.len() / MINOR;
    let candidate = if is_minor { Candidate::MinorRecords } else { Candidate::Records };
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
        let script = Script { text: &text, passages: &passages, sets_aside };
        match effort {
            Effort::Usual => script.encode(Depth::Usual, monitor),
            Effort::Thorough => script.encode_thoroughly(monitor),
        }
    };
    let codes = par_map_with(monitor, memory(part_len(total), effort), &parts, encode, None)?;
    let kind = match longest.format {
        Dialect::Table(_) => "table rows",
        Dialect::Sql => "SQL rows",
        Dialect::Json => "JSON records",
        Dialect::Log => "log lines",
    };
    let has_text = codes.iter().any(|part| part.code.aside.is_some());
    let (mut parameters, mut division) = (Vec::new(), Division::default());
    for (CodedPart { depth, code, .. }, portions) in codes.iter().zip(&parts) {
        let ranges = portions.iter().map(|portion| {
            let start = pieces[portion.piece].range.start;
            start + portion.range.start..start + portion.range.end
        });
        let aside_len = division.add(bytes, ranges, code.aside.as_deref().unwrap_or_default())?;
        let stated = code.aside.as_ref().map_or(0, |_| aside_len + 1);
        varint::try_write(
            &[*depth as usize, stated][..1 + usize::from(has_text)],
            &mut parameters,
        )?;
        varint::write_slice(&code.code, &mut parameters)?;
    }
    let Division { aside, modelled } = division;
    let time: u64 = codes.iter().map(|part| part.decode_ns).sum();
    Ok(Encoded {
        step: if has_text { &STEP_WITH_TEXT } else { &STEP },
        data: StepData {
            parameters,
            children: Vec::from_iter((!aside.is_empty()).then_some(aside)),
        },
        kind,
        candidate,
        decode_ns: time / modelled.ranges.iter().map(Range::len).sum::<usize>().max(1) as u64,
        modelled: Some(modelled),
    })
}

/// Some records, divided into the strings that are set aside, random identifiers, and all else.
#[derive(Default)]
struct Division {
    aside: Vec<u8>,
    modelled: Modelled,
}

impl Division {
    /// Adds a part, whose text is these `ranges` of `bytes`, and returns how much it has set aside.
    /// No field lies in two ranges.
    fn add(
        &mut self,
        bytes: &[u8],
        ranges: impl Iterator<Item = Range<usize>>,
        strings: &[Bypassed],
    ) -> Result<usize, Fault> {
        let (before, mut passed) = (self.aside.len(), 0);
        self.aside.try_reserve_exact(strings.iter().map(|string| string.range.len() + 1).sum())?;
        self.modelled.ranges.try_reserve(strings.len() + ranges.size_hint().0)?;
        // An identifier whose middle or end has come before may cost the ordinary codec less.
        let mut seen = HashBitmap::new(2 * strings.len())?;
        let mut is_random = |identifier: &[u8]| {
            let last = identifier.len().saturating_sub(8);
            let starts = std::iter::once(last).chain((last > 1).then_some(last / 2));
            starts
                .map(|start| &identifier[start..][..identifier.len() - last])
                .all(|gram| seen.insert(hash_bytes(gram)))
        };
        let mut strings = strings.iter().peekable();
        for range in ranges {
            let (mut start, place) = (range.start, |at: u32| range.start + at as usize - passed);
            while let Some(string) = strings.next_if(|it| place(it.range.end) <= range.end) {
                let own = place(string.range.start)..place(string.range.end);
                match string.raw_bits {
                    Some(_) if !is_random(&bytes[own.clone()]) => continue,
                    Some(bits) => self.modelled.raw_bits += u64::from(bits),
                    None => {
                        self.aside.extend_from_slice(&bytes[own.clone()]);
                        self.aside.push(0);
                    }
                }
                self.modelled.ranges.push(start..own.start);
                start = own.end;
            }
            self.modelled.ranges.push(start..range.end);
            passed += range.len();
        }
        strings.next().map_or(Ok(self.aside.len() - before), |_| Err(Fault::SelfCheck("free text")))
    }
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

fn wins_on_sample(job: Job, piece: &Span<Dialect>, sets_aside: bool) -> Result<bool, Fault> {
    let candidate = Candidate::RecordsProbe;
    let text = &candidate.sample_range(piece.range.clone(), 1, 0).gather(job.bytes)?;
    let passages = &[Passage { len: text.len(), dialect: piece.format }];
    job.estimator.charge(text.len());
    let part = Script { text, passages, sets_aside }.encode(Depth::Usual, &NoProgress)?;
    let mut division = Division::default();
    division.add(text, std::iter::once(0..text.len()), &part.code.aside.unwrap_or_default())?;
    let mut modelled = join(division.modelled.ranges.iter().map(|range| &text[range.clone()]))?;
    let own = Cost {
        size: division.modelled.share_of(part.code.code.len()),
        decode_ns: part.decode_ns / modelled.len().max(1) as u64,
    };
    let bwt = Cost { size: job.estimator.bwt_size(modelled.to_mut())?, decode_ns: decode_ns::BWT };
    Ok(candidate.wins(own, bwt))
}
