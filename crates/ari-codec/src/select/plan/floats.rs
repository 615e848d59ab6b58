//! Decides whether floats are coded in byte planes, or repeat or vary smoothly enough for a model.

use std::collections::HashMap;
use std::ops::Range;

use ari_core::cost::{FRACTION_BITS, log2};

use crate::Fault;
use crate::base::content::{Content, Floats};
use crate::payload::plan::{RegionType, Transform};
use crate::select::detect::content::geometry;
use crate::select::estimate::{Candidate, Cost, Estimator, decode_ns};
use crate::transform::floats;

/// Floats are judged in spans of this size. Fewer than [`MIN_LEN`] bytes are not worth judging.
pub const SPAN: usize = 4 << 20;
const MIN_LEN: usize = 32 << 10;

pub fn judge(
    block: &[u8],
    span: Range<usize>,
    layout: Floats,
    estimator: &Estimator,
) -> Result<Content, Fault> {
    if span.len() < MIN_LEN {
        return Ok(Content::Binary);
    }
    let (whole, width) = (layout.whole(span.start, span.len()), layout.width);
    let whole = span.start + whole.start..span.start + whole.end;
    let sample = Candidate::FloatsByBwt.sample_range(whole.clone(), 8, 0);
    let in_planes = floats::estimate(width, &sample.gather(block)?)?;
    let planes = |size| Cost { size, decode_ns: decode_ns::ORDER0 };
    let modelled = |size| Cost { size, decode_ns: decode_ns::BWT };
    let planes_bits = sample.scale(8 * in_planes, width);
    let symbol_bits = bits_as_symbols(&block[whole], width, planes_bits as u64) as usize;
    if Candidate::FloatsAsSymbols.wins(modelled(symbol_bits), planes(planes_bits)) {
        return Ok(Content::Binary);
    }
    let middle = span.start + span.len() / 2;
    let seen = geometry::detect(block, middle..span.end.min(middle + (128 << 10)), None);
    let table = match seen {
        Content::Table { stride } if stride <= 64 => seen,
        _ => Content::Table { stride: width },
    };
    let mut alternatives = vec![
        RegionType::plain(Content::Binary),
        RegionType { transform: Transform::Differences, ..RegionType::plain(table) },
    ];
    if let Content::Samples(_) = seen {
        alternatives
            .push(RegionType { transform: Transform::Differences, ..RegionType::plain(seen) });
    }
    let (mut best, mut least) = (Content::Floats(layout), in_planes);
    for region_type in alternatives {
        let size = estimator.bwt_size(&mut sample.filtered(block, region_type.filter())?)?;
        if size < least && Candidate::FloatsByBwt.wins(modelled(size), planes(in_planes)) {
            (best, least) = (region_type.content, size);
        }
    }
    Ok(best)
}

/// The bits per number under a model that learns whole numbers as symbols, if a new one costs
/// `new_bits`. One hash value in 64 is sampled, so that every occurrence of a sampled number is
/// counted.
fn bits_as_symbols(numbers: &[u8], width: usize, new_bits: u64) -> u64 {
    let mut counts = HashMap::<u64, u32>::new();
    let mut count = |number: u64| {
        if number.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 58 == 0 {
            *counts.entry(number).or_default() += 1;
        }
    };
    match width {
        4 => {
            numbers.as_chunks().0.iter().for_each(|&bytes| count(u32::from_le_bytes(bytes).into()))
        }
        8 => numbers.as_chunks().0.iter().for_each(|&bytes| count(u64::from_le_bytes(bytes))),
        _ => {}
    }
    let all = log2((numbers.len() / width) as u32);
    let bits =
        |&count: &u32| new_bits + ((u64::from(count - 1) * (all - log2(count))) >> FRACTION_BITS);
    let seen: u64 = counts.values().map(|&count| u64::from(count)).sum();
    counts.values().map(bits).sum::<u64>().checked_div(seen).unwrap_or(new_bits)
}
