//! Step 3: tables, JSON, SQL dumps and logs, which [`crate::model::records`] codes field by field. The
//! parameters hold the code of each part. There are no children.

use std::ops::Range;

use super::{Step, StepData};
use crate::base::monitor::par_map_with;
use crate::model::records::{self, Depth};
use crate::{Fault, Monitor, varint};

pub const STEP: Step = Step { number: 3, decode, memory };

/// The pieces are divided into equal parts of up to this length, each with a model of its own.
pub const MAX_PART: usize = 8 << 20;
/// The model's depths, by their numbers in the parameters.
pub const DEPTHS: [Depth; 2] = [Depth::Usual, Depth::Thorough];

pub fn part_len(total: usize) -> usize {
    total.div_ceil(total.div_ceil(MAX_PART).max(1))
}

/// The range of one piece that falls in one part.
pub struct Portion {
    pub piece: usize,
    pub range: Range<usize>,
}

pub fn distribute(lens: impl Iterator<Item = usize> + Clone) -> Vec<Vec<Portion>> {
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

struct RecordsPart<'a> {
    depth: Depth,
    code: &'a [u8],
}

/// The parts that code `total` bytes.
fn read_parts(mut parameters: &[u8], total: usize) -> Result<Vec<RecordsPart<'_>>, Fault> {
    let parts = (0..total.div_ceil(MAX_PART)).map(|_| {
        let depth = DEPTHS[varint::try_read(&mut parameters, DEPTHS.len() - 1)?];
        Ok(RecordsPart { depth, code: varint::read_slice(&mut parameters)? })
    });
    let parts = parts.collect::<Result<_, Fault>>()?;
    parameters.is_empty().then_some(parts).ok_or(Fault::Corrupt("trailing bytes"))
}

fn memory(parameters: &[u8], total: usize) -> u64 {
    let parts = read_parts(parameters, total).unwrap_or_default();
    parts.iter().map(|part| records::memory(part_len(total), part.depth)).max().unwrap_or(0)
}

fn decode(data: &StepData, pieces: &mut [&mut [u8]], monitor: &dyn Monitor) -> Result<(), Fault> {
    if !data.children.is_empty() {
        return Err(Fault::Corrupt("number of children"));
    }
    let lens = pieces.iter().map(|piece| piece.len());
    let total = lens.clone().sum();
    let (codes, portions) = (read_parts(&data.parameters, total)?, distribute(lens));
    let memory = memory(&data.parameters, total);
    let mut unfilled: Vec<_> = pieces.iter_mut().map(|piece| &mut piece[..]).collect();
    let mut target_for =
        |portion: &Portion| unfilled[portion.piece].split_off_mut(..portion.range.len());
    let targets = portions
        .iter()
        .map(|portions| portions.iter().filter_map(&mut target_for).collect::<Vec<_>>());
    let decode = |(RecordsPart { depth, code }, targets): (RecordsPart, Vec<&mut [u8]>),
                  monitor: &dyn Monitor| {
        let text =
            records::decode(code, targets.iter().map(|room| room.len()).sum(), depth, monitor)?;
        let mut start = 0;
        for room in targets {
            room.copy_from_slice(&text[start..start + room.len()]);
            start += room.len();
        }
        Ok(())
    };
    par_map_with(monitor, memory, codes.into_iter().zip(targets), decode, None).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_are_equal_and_within_their_limit() {
        let lens = |pieces: &[usize]| -> Vec<usize> {
            let parts = distribute(pieces.iter().copied());
            parts.iter().map(|part| part.iter().map(|portion| portion.range.len()).sum()).collect()
        };
        assert_eq!(lens(&[MAX_PART - 16, 16]), [MAX_PART]);
        assert_eq!(lens(&[MAX_PART - 16, 17]), [MAX_PART / 2 + 1, MAX_PART / 2]);
        assert!(
            read_parts(&[1, 0], MAX_PART).is_ok() && read_parts(&[1, 0], MAX_PART + 1).is_err()
        );
        assert!(read_parts(&[2, 0], 16).is_err() && read_parts(&[0, 0, 0, 0], MAX_PART).is_err());
    }
}
