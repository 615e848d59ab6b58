//! Recognises floats, and decides whether they go in planes, or repeat or vary smoothly enough to
//! be worth a model.

use std::collections::HashMap;
use std::ops::Range;

use ari_core::cost::{FRACTION_BITS, log2};

use super::geometry;
use super::trial::{Sample, sorted_size};
use crate::Fault;
use crate::base::content::{Content, Floats};
use crate::payload::plan::{RegionType, Reshaping};
use crate::transform::floats;

/// Floats are judged in spans of this size. Fewer than [`MIN_LEN`] bytes are not worth judging.
pub const SPAN: usize = 4 << 20;
const MIN_LEN: usize = 32 << 10;

/// The numbers in `window`, which starts at `position`, if their top bytes keep to a few values
/// that exponents could have, and the bytes below those do not.
pub fn detect(window: &[u8], position: usize) -> Option<Floats> {
    let mut counts = [[0u16; 128]; 8];
    let words = window.as_chunks::<8>().0.iter().step_by(3).take(1 << 12);
    let total = words.len() as u32;
    for word in words {
        counts
            .iter_mut()
            .zip(word)
            .for_each(|(counts, &byte)| counts[usize::from(byte & 0x7f)] += 1);
    }
    // Zeros are left out of account, as weights may be pruned.
    let pairs = |counts: &[u16]| counts.iter().map(|&count| u32::from(count).pow(2)).sum::<u32>();
    let sum = |counts: &[u16]| counts.iter().map(|&count| u32::from(count)).sum::<u32>();
    let is_top = |place: usize| {
        let (top, below) = (&counts[place], &counts[(place + 7) % 8][1..]);
        let (present, likely) = (sum(&top[1..]), sum(&top[0x08..0x68]));
        present * 2 > total
            && likely * 8 > present * 7
            && pairs(&top[1..]) * 40 > present.pow(2)
            && sum(below) * 2 > present
            && pairs(below) * 2 < pairs(&top[1..])
    };
    let tops: Vec<usize> = (0..8).filter(|&place| total >= 128 && is_top(place)).collect();
    let width = [8, 4, 0, 2].get(tops.len().checked_sub(1)?).copied().filter(|&width| width > 0)?;
    let evenly = tops.iter().all(|top| top % width == tops[0] % width);
    evenly.then_some(Floats { width, phase: (position + tops[0] + 1) % width })
}

pub fn judge(block: &[u8], span: Range<usize>, layout: Floats) -> Result<Content, Fault> {
    if span.len() < MIN_LEN {
        return Ok(Content::Binary);
    }
    let (whole, width) = (layout.whole(span.start, span.len()), layout.width);
    let whole = span.start + whole.start..span.start + whole.end;
    let strip = (span.len() / 256).clamp(2 << 10, 8 << 10) / 8 * 8;
    let mut sample = Sample::new(block, whole.clone(), strip, width)?;
    let in_planes = floats::estimate(width, sample.filtered(RegionType::plain(Content::Binary)))?;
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
        RegionType::plain(Content::Binary),
        RegionType { reshaping: Reshaping::Differences, ..RegionType::plain(table) },
    ];
    if let Content::Samples(_) = seen {
        rivals.push(RegionType { reshaping: Reshaping::Differences, ..RegionType::plain(seen) });
    }
    let (mut best, mut least) = (Content::Floats(layout), in_planes);
    for rival in rivals {
        let size = sorted_size(sample.filtered(rival))?;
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
