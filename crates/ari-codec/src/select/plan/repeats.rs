//! Long-range match finder, so that models spend no time on long repeats.
//!
//! A Gear rolling hash of the last 32 bytes picks about one position in 32 as a content-defined
//! *anchor*. Equal data has equal anchors, so only anchors need to be stored and looked up.

use super::Family;
use crate::Fault;
use crate::base::content::Content;
use crate::base::copy::match_len;
use crate::base::memory::Table;
use crate::payload::plan::{MIN_REPEAT, Repeat, TypedRange};

const ANCHOR_BITS: u32 = 5;
/// Fewer anchors do where only long repeats count, and for floats, which are otherwise so quick.
const SPARSE_ANCHOR_BITS: u32 = 7;
/// A short pattern has few hashes, and perhaps no anchor among them. One is forced this often.
const MAX_GAP: usize = 256;
/// Anchors are gathered before they are looked up, so that the cache misses overlap.
const BATCH: usize = 32;
/// A gap puts the rows after it out of line with those before, which costs about a row.
const MIN_REPEAT_IN_ROWS: usize = 16 << 10;
const MIN_REPEAT_FOR_LZ77: usize = 1 << 20;
/// Matches that prove too short may add up to this many times the bytes passed.
const REJECTED_PER_BYTE: u64 = 32;

static GEAR: [u32; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        let mixed = (byte as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        table[byte] = ((mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) as u32;
        byte += 1;
    }
    table
};

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Anchor {
    /// The position just past the hashed bytes.
    position: u32,
    hash: u32,
}

/// Matches that were too short. Each has many anchors, and measuring it from every one of them
/// would take time in the square of its length.
struct Rejected {
    /// The last such match for each hash of the distance.
    by_distance: [Repeat; 256],
    /// The sum of all their lengths.
    measured: u64,
}

impl Rejected {
    fn new() -> Self {
        Self { by_distance: [Repeat { start: 0, len: 0, distance: 0 }; 256], measured: 0 }
    }

    fn slot(distance: u32) -> usize {
        (distance.wrapping_mul(0x9e37_79b1) >> 24) as usize
    }

    /// Whether the match at `here` is one of these, or there is no time to measure it. A long one
    /// has later anchors, and is measured backward from them.
    fn rules_out(&self, here: usize, distance: u32) -> bool {
        let known = self.by_distance[Self::slot(distance)];
        distance == known.distance && here <= known.end()
            || self.measured > REJECTED_PER_BYTE * here as u64 + MIN_REPEAT_FOR_LZ77 as u64
    }

    /// Records a match whose anchors up to `end` are to be skipped.
    fn add(&mut self, repeat: Repeat, end: usize) {
        self.measured += u64::from(repeat.len);
        let len = repeat.len.min(end as u32 - repeat.start);
        self.by_distance[Self::slot(repeat.distance)] = Repeat { len, ..repeat };
    }
}

/// Repeats in order, none overlapping another.
pub fn find(block: &[u8], regions: &[TypedRange], family: Family) -> Result<Vec<Repeat>, Fault> {
    let mut table = Table::<Anchor>::zeroed((block.len() >> ANCHOR_BITS) + 64)?;
    let table = &mut table[..];
    let mut repeats: Vec<Repeat> = Vec::new();
    let (mut position, mut hash, mut region) = (0, 0, 0);
    let mut rejected = Rejected::new();
    while position < block.len() {
        let mut anchors = [Anchor::default(); BATCH];
        let ahead = &regions[regions.partition_point(|piece| piece.range.end <= position)];
        let bits = match ahead.region_type.content {
            Content::Floats(_) => SPARSE_ANCHOR_BITS,
            Content::Noise => ANCHOR_BITS,
            _ if family.min_repeat() >= 4 << SPARSE_ANCHOR_BITS => SPARSE_ANCHOR_BITS,
            _ => ANCHOR_BITS,
        };
        let count = gather(block, bits, &mut position, &mut hash, &mut anchors);
        let earlier = anchors.map(|anchor| {
            let slot =
                (u64::from(anchor.hash.wrapping_mul(0x9e37_79b1)) * table.len() as u64) >> 32;
            std::mem::replace(&mut table[slot as usize], anchor)
        });
        for (anchor, earlier) in anchors[..count].iter().zip(earlier) {
            let (here, covered) =
                (anchor.position as usize, repeats.last().map_or(0, |last| last.end()));
            let distance = anchor.position.wrapping_sub(earlier.position);
            let is_match = earlier.hash == anchor.hash && earlier.position > 0;
            if !is_match || here < covered || rejected.rules_out(here, distance) {
                continue;
            }
            let mut repeat = extend(block, covered, here, distance as usize);
            region += regions[region..].partition_point(|piece| piece.range.end < here);
            let wanted = match regions[region].region_type.content {
                Content::Noise => MIN_REPEAT,
                Content::Floats(_) => 2 * MIN_REPEAT,
                Content::Table { .. } | Content::Samples(_) => {
                    MIN_REPEAT_IN_ROWS.max(family.min_repeat())
                }
                // The model finds these itself, and without a gap the decoder need move nothing.
                Content::Binary if family == Family::Lz77 => MIN_REPEAT_FOR_LZ77,
                _ => family.min_repeat(),
            };
            if repeat.len as usize >= wanted {
                if let Content::Arm64(_) = regions[region].region_type.content {
                    // This keeps the instructions on either side of the gap aligned.
                    repeat.len &= !3;
                }
                repeats.try_reserve(1)?;
                repeats.push(repeat);
                position = position.max(repeat.end());
            } else {
                // It may still be wanted in the region that follows.
                rejected.add(repeat, regions[region].range.end);
            }
        }
    }
    Ok(repeats)
}

/// Moves on until `anchors` is full or the block ends, and returns how many it found.
fn gather(
    block: &[u8],
    bits: u32,
    position: &mut usize,
    hash: &mut u32,
    anchors: &mut [Anchor; BATCH],
) -> usize {
    let mut count = 0;
    while count < BATCH && *position < block.len() {
        let stretch = &block[*position..block.len().min(*position + MAX_GAP)];
        let mut is_anchor = |byte: &u8| {
            *hash = (*hash << 1).wrapping_add(GEAR[usize::from(*byte)]);
            *hash < 1 << (32 - bits)
        };
        // Eight at a time, for the compiler to unroll.
        let (eights, rest) = stretch.as_chunks::<8>();
        let mut eights = eights.iter().zip((0..).step_by(8));
        let found = eights
            .find_map(|(eight, first)| Some(first + eight.iter().position(&mut is_anchor)?))
            .or_else(|| Some(stretch.len() - rest.len() + rest.iter().position(is_anchor)?));
        *position += found.map_or(stretch.len(), |at| at + 1);
        anchors[count] = Anchor { position: *position as u32, hash: *hash };
        count += 1;
    }
    count
}

/// The whole match around `here`, reaching back no further than `floor`.
fn extend(block: &[u8], floor: usize, here: usize, distance: usize) -> Repeat {
    let start = (floor.max(distance)..here).rfind(|&at| block[at] != block[at - distance]);
    let start = start.map_or(floor.max(distance), |at| at + 1);
    let end = here + match_len(block, here, distance, block.len());
    Repeat { start: start as u32, len: (end - start) as u32, distance: distance as u32 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::payload::plan::RegionType;

    fn found(block: &[u8], content: Content) -> Vec<Repeat> {
        let whole = TypedRange { range: 0..block.len(), region_type: RegionType::plain(content) };
        find(block, &[whole], Family::Bwt).unwrap()
    }

    #[test]
    fn a_repeat_is_found_whole_from_the_length_that_its_content_asks_for() {
        let mut rng = fastrand::Rng::with_seed(1);
        let table = Content::Table { stride: 8 };
        for (content, least) in
            [(Content::Noise, MIN_REPEAT), (Content::Binary, 512), (table, 16_384)]
        {
            let mut hits = 0;
            for len in [least - 1, least].repeat(20) {
                let mut block: Vec<u8> = (0..50_000).map(|_| rng.u8(2..)).collect();
                block.copy_within(100..100 + len, 30_000);
                (block[29_999], block[30_000 + len]) = (0, 0);
                let (repeats, distance) = (found(&block, content), 29_900);
                let planted = Repeat { start: 30_000, len: least as u32, distance };
                assert!(repeats.is_empty() || repeats == [planted], "{repeats:?}");
                hits += repeats.len();
            }
            // A short one may have no anchor, or lose it to a later one.
            assert!(hits >= if least == MIN_REPEAT { 4 } else { 15 }, "{content:?}: {hits}");
        }
    }

    #[test]
    fn repeats_are_true_in_order_and_cover_patterns() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut block = vec![0];
        while block.len() < 1 << 20 {
            let distance = 1 + (rng.usize(..block.len()) >> rng.u32(..20));
            (0..rng.usize(..20_000)).for_each(|_| block.push(block[block.len() - distance]));
            block.extend((0..rng.usize(..100)).map(|_| rng.u8(..)));
        }
        let (mut end, mut covered) = (0, 0);
        for repeat in found(&block, Content::Noise) {
            let (start, distance) = (repeat.start as usize, repeat.distance as usize);
            assert!(start >= end && repeat.len as usize >= MIN_REPEAT);
            assert!(block[start..repeat.end()] == block[start - distance..repeat.end() - distance]);
            (end, covered) = (repeat.end(), covered + repeat.len as usize);
        }
        assert!(covered > block.len() / 10 * 9, "{covered}");
    }

    #[test]
    fn a_short_match_is_measured_once_whatever_comes_between() {
        let mut rejected = Rejected::new();
        rejected.add(Repeat { start: 5000, len: 4000, distance: 5000 }, 8000);
        rejected.add(Repeat { start: 6000, len: 40, distance: 300 }, 8000);
        let asked = [(8000, 5000), (8001, 5000), (6040, 300), (6041, 300), (7000, 4999)];
        let answers = asked.map(|(here, distance)| rejected.rules_out(here, distance));
        assert_eq!(answers, [true, false, true, false, false]);
    }

    #[test]
    fn short_matches_at_ever_new_distances_run_out_of_time() {
        let mut rejected = Rejected::new();
        for distance in 1..=33 {
            rejected.add(Repeat { start: 100, len: 1 << 20, distance }, 2 << 20);
        }
        assert!(rejected.rules_out((1 << 20) - 1, 99));
        assert!(!rejected.rules_out(1 << 20, 99));
    }
}
