//! Decides whether floats go in planes, or repeat or vary smoothly enough to be worth a model.

use std::collections::HashMap;
use std::ops::Range;

use ari_core::cost::{FRACTION_BITS, log2};

use super::geometry;
use super::trial::{Sample, Trial};
use crate::Fault;
use crate::filter::floats::{self, Floats};
use crate::filter::{Content, Reshaping, Treatment};

/// Floats are judged in spans of this size. Fewer than [`MIN_LEN`] bytes are not worth judging.
pub const SPAN: usize = 4 << 20;
const MIN_LEN: usize = 32 << 10;

pub fn judge(
    block: &[u8],
    span: Range<usize>,
    layout: Floats,
    trial: Trial,
) -> Result<Content, Fault> {
    if span.len() < MIN_LEN {
        return Ok(Content::Binary);
    }
    let (whole, width) = (layout.whole(span.start, span.len()), layout.width);
    let whole = span.start + whole.start..span.start + whole.end;
    let strip = (span.len() / 256).clamp(2 << 10, 8 << 10) / 8 * 8;
    let mut sample = Sample::new(block, whole.clone(), strip, width)?;
    let in_planes = floats::estimate(width, sample.filtered(Treatment::plain(Content::Binary)))?;
    let planes_bits = (8 * in_planes * width / sample.len()) as u64;
    if bits_as_words(&block[whole], width, planes_bits) * 8 < planes_bits * 7 {
        return Ok(Content::Binary);
    }
    let middle = span.start + span.len() / 2;
    let seen = geometry::detect(block, middle..span.end.min(middle + (128 << 10)), None);
    let table = match seen {
        Content::Table { stride } if stride <= 64 => seen,
        _ => Content::Table { stride: width },
    };
    let mut rivals = vec![
        Treatment::plain(Content::Binary),
        Treatment { reshaping: Reshaping::Differences, ..Treatment::plain(table) },
    ];
    if let Content::Samples(_) = seen {
        rivals.push(Treatment { reshaping: Reshaping::Differences, ..Treatment::plain(seen) });
    }
    let (mut best, mut least) = (Content::Floats(layout), in_planes);
    for rival in rivals {
        let size = trial(sample.filtered(rival))?;
        if size < least {
            (best, least) = (rival.content, size);
        }
    }
    Ok(best)
}

/// What a number would cost a model that learns them as words, if a new one costs `new_bits`.
/// Those with one hash in 64 stand for all, so that each of them is counted every time.
fn bits_as_words(numbers: &[u8], width: usize, new_bits: u64) -> u64 {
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
