//! Tables, JSON, SQL dumps and logs, which [`crate::model::records`] codes field by field.
//!
//! All of this but `rebuild` is the encoder's: `detect` finds the records, `cut` their fields, `read`
//! the numbers in those, and `plan` what predicts each column.

mod cut;
mod detect;
mod plan;
#[cfg(feature = "internals")]
pub mod probes;
mod read;
mod script;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;

use self::cut::{Dialect, Passage};
use super::{Check, Effort, Gain, Parts, Site, Step, TakenApart};
use crate::base::monitor::par_map_with;
use crate::model::bwt;
use crate::model::records::{self, Depth};
use crate::{Fault, Monitor, NoProgress, varint};

pub const STEP: Step = Step {
    number: 3,
    find: |site| detect::find(site.bytes),
    take_apart,
    nests: false,
    check: Check::ByStep,
    rebuild,
    memory,
};

/// The pieces are dealt out in equal parts of up to this length, each with a model of its own.
const MAX_PART: usize = 8 << 20;
/// By their numbers in the parameters.
const DEPTHS: [Depth; 2] = [Depth::Usual, Depth::Thorough];
/// From this length on, a probe has to show that a piece is worth the time. So it does if the pieces
/// are the lesser part of their block.
const MIN_PROBED: usize = 2 << 20;
/// The probe is one part in 16, within these lengths.
const PROBES: [usize; 2] = [16 << 10, 96 << 10];

fn part_len(total: usize) -> usize {
    total.div_ceil(total.div_ceil(MAX_PART).max(1))
}

/// The most that taking apart `len` bytes needs on one thread, besides the code.
pub fn encoding_memory(len: usize, effort: Effort) -> u64 {
    let part = len.min(MAX_PART);
    let depth = if effort == Effort::Usual { Depth::Usual } else { Depth::Thorough };
    script::memory(part, depth) + part as u64
}

/// What one part has of one piece.
struct Portion {
    piece: usize,
    range: Range<usize>,
}

fn deal(lens: impl Iterator<Item = usize> + Clone) -> Vec<Vec<Portion>> {
    let (each, mut room) = (part_len(lens.clone().sum()), 0);
    let mut parts: Vec<Vec<Portion>> = Vec::new();
    for (piece, len) in lens.enumerate() {
        let mut start = 0;
        while start < len {
            if room == 0 {
                parts.push(Vec::new());
                room = each;
            }
            let (end, last) = (len.min(start + room), parts.len() - 1);
            parts[last].push(Portion { piece, range: start..end });
            (room, start) = (room - (end - start), end);
        }
    }
    parts
}

fn take_apart(
    site: Site,
    pieces: &[&[u8]],
    effort: Effort,
    monitor: &dyn Monitor,
) -> Result<TakenApart, Fault> {
    let dialects: Vec<_> = pieces.iter().map(|piece| detect::dialect_of(piece)).collect();
    let longest =
        (0..pieces.len()).max_by_key(|&piece| pieces[piece].len()).ok_or(Fault::Incompressible)?;
    let total: usize = pieces.iter().map(|piece| piece.len()).sum();
    let is_probed = pieces[longest].len() >= MIN_PROBED || 2 * total < site.bytes.len();
    if is_probed && !is_promising(pieces[longest], dialects[longest])? {
        return Err(Fault::Incompressible);
    }
    let parts = deal(pieces.iter().map(|piece| piece.len()));
    let encode = |portions: &Vec<Portion>, monitor: &dyn Monitor| {
        let text =
            join(portions.iter().map(|portion| &pieces[portion.piece][portion.range.clone()]))?;
        let passage = |portion: &Portion| Passage {
            len: portion.range.len(),
            dialect: dialects[portion.piece],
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
    let codes =
        par_map_with(monitor, encoding_memory(part_len(total), effort), &parts, encode, None)?;
    let kind = match dialects[longest] {
        Dialect::Table(_) => "table rows",
        Dialect::Sql => "SQL rows",
        Dialect::Json => "JSON records",
        Dialect::Log => "log lines",
    };
    let parameters = join(codes.iter().map(Vec::as_slice))?.into_owned();
    Ok(TakenApart { parts: Parts { parameters, children: Vec::new() }, kind, gain: Gain::OverText })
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

/// Whether the middle of `piece` is clearly shorter as records than sorted. The quickest sorting
/// stands in for the level's own, which does a little better.
fn is_promising(piece: &[u8], dialect: Dialect) -> Result<bool, Fault> {
    let len = (piece.len() / 16).clamp(PROBES[0], PROBES[1]).min(piece.len());
    let probe = &piece[(piece.len() - len) / 2..][..len];
    let code = script::encode(probe, &[Passage { len, dialect }], Depth::Usual, &NoProgress)?;
    let sorted = bwt::encode(bwt::LIGHT, &mut probe.to_vec(), Vec::new(), &NoProgress)?;
    Ok(code.len() < sorted.len() - sorted.len() / 12)
}

struct Part<'a> {
    depth: Depth,
    code: &'a [u8],
}

/// The parts that code `total` bytes.
fn read_parts(mut parameters: &[u8], total: usize) -> Result<Vec<Part<'_>>, Fault> {
    let parts = (0..total.div_ceil(MAX_PART)).map(|_| {
        let depth = DEPTHS[varint::try_read(&mut parameters, DEPTHS.len() - 1)?];
        Ok(Part { depth, code: varint::read_slice(&mut parameters)? })
    });
    let parts = parts.collect::<Result<_, Fault>>()?;
    parameters.is_empty().then_some(parts).ok_or(Fault::Corrupt("trailing bytes"))
}

fn memory(parameters: &[u8], total: usize) -> u64 {
    let parts = read_parts(parameters, total).unwrap_or_default();
    parts.iter().map(|part| records::memory(part_len(total), part.depth)).max().unwrap_or(0)
}

fn rebuild(parts: &Parts, pieces: &mut [&mut [u8]], monitor: &dyn Monitor) -> Result<(), Fault> {
    if !parts.children.is_empty() {
        return Err(Fault::Corrupt("number of children"));
    }
    let lens = pieces.iter().map(|piece| piece.len());
    let total = lens.clone().sum();
    let (codes, dealt) = (read_parts(&parts.parameters, total)?, deal(lens));
    let memory = memory(&parts.parameters, total);
    let mut unfilled: Vec<_> = pieces.iter_mut().map(|piece| &mut piece[..]).collect();
    let mut room_for =
        |portion: &Portion| unfilled[portion.piece].split_off_mut(..portion.range.len());
    let rooms =
        dealt.iter().map(|portions| portions.iter().filter_map(&mut room_for).collect::<Vec<_>>());
    let decode = |(Part { depth, code }, rooms): (Part, Vec<&mut [u8]>), monitor: &dyn Monitor| {
        let text =
            records::decode(code, rooms.iter().map(|room| room.len()).sum(), depth, monitor)?;
        let mut start = 0;
        for room in rooms {
            room.copy_from_slice(&text[start..start + room.len()]);
            start += room.len();
        }
        Ok(())
    };
    par_map_with(monitor, memory, codes.into_iter().zip(rooms), decode, None).map(drop)
}
