//! Finds long repeats at any distance, so that models spend no time on them.
//!
//! A rolling hash of the last 32 bytes picks about one place in 32 as an *anchor*. Equal stretches
//! have their anchors in the same places, so only anchors need to be remembered and looked up.

use super::layout::{MIN_REPEAT, Piece, Repeat};
use super::{Consumer, Wishes};
use crate::Fault;
use crate::filter::Content;
use crate::memory::Table;

const ANCHOR_BITS: u32 = 5;
/// Fewer anchors do where only long repeats count, and for floats, which are otherwise so quick.
const SPARSE_ANCHOR_BITS: u32 = 7;
/// A short pattern has few hashes, and perhaps no anchor among them. One is forced this often.
const MAX_GAP: usize = 256;
/// Anchors are gathered before they are looked up, so that the cache misses overlap.
const BATCH: usize = 32;
/// A gap puts the rows after it out of line with those before, which costs about a row.
const MIN_REPEAT_IN_ROWS: usize = 16 << 10;
const MIN_REPEAT_IN_COPIES: usize = 1 << 20;

static SCRAMBLED: [u32; 256] = {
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
    /// Just past the hashed bytes.
    position: u32,
    hash: u32,
}

/// Repeats in order, none overlapping another.
pub fn find(block: &[u8], regions: &[Piece], wishes: &Wishes) -> Result<Vec<Repeat>, Fault> {
    let mut table = Table::<Anchor>::zeroed((block.len() >> ANCHOR_BITS) + 64)?;
    let table = &mut table[..];
    let mut repeats: Vec<Repeat> = Vec::new();
    let (mut position, mut hash, mut region) = (0, 0, 0);
    // The last match that was too short, so that its other anchors do not measure it again.
    let mut rejected = Repeat { start: 0, len: 0, distance: 0 };
    while position < block.len() {
        let mut anchors = [Anchor::default(); BATCH];
        let ahead = &regions[regions.partition_point(|piece| piece.range.end <= position)];
        let bits = match ahead.treatment.content {
            Content::Floats(_) => SPARSE_ANCHOR_BITS,
            Content::Noise => ANCHOR_BITS,
            _ if wishes.min_repeat >= 4 << SPARSE_ANCHOR_BITS => SPARSE_ANCHOR_BITS,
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
            let measured = distance == rejected.distance && here <= rejected.end();
            if earlier.hash != anchor.hash || earlier.position == 0 || here < covered || measured {
                continue;
            }
            let mut repeat = extend(block, covered, here, distance as usize);
            region += regions[region..].partition_point(|piece| piece.range.end < here);
            let wanted = match regions[region].treatment.content {
                Content::Noise => MIN_REPEAT,
                Content::Floats(_) => 2 * MIN_REPEAT,
                Content::Table { .. } | Content::Samples(_) => {
                    MIN_REPEAT_IN_ROWS.max(wishes.min_repeat)
                }
                // The model finds these itself, and without a gap the decoder need move nothing.
                Content::Binary if wishes.consumer == Consumer::Copying => MIN_REPEAT_IN_COPIES,
                _ => wishes.min_repeat,
            };
            if repeat.len as usize >= wanted {
                if let Content::Arm64(_) = regions[region].treatment.content {
                    // The instructions on either side of the gap stay in step.
                    repeat.len &= !3;
                }
                repeats.try_reserve(1)?;
                repeats.push(repeat);
                position = position.max(repeat.end());
            } else {
                rejected = repeat;
                if wanted == MIN_REPEAT_IN_COPIES {
                    // It may still be wanted in the code that follows.
                    rejected.len = repeat.len.min(regions[region].range.end as u32 - repeat.start);
                }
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
        let found = stretch.iter().position(|&byte| {
            *hash = (*hash << 1).wrapping_add(SCRAMBLED[usize::from(byte)]);
            *hash < 1 << (32 - bits)
        });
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
    let (later, earlier) = (&block[here..], &block[here - distance..]);
    let words = later.as_chunks::<16>().0.iter().zip(earlier.as_chunks::<16>().0);
    let whole = 16 * words.take_while(|(one, other)| one == other).count();
    let rest = later[whole..]
        .iter()
        .zip(&earlier[whole..])
        .take_while(|(one, other)| one == other)
        .count();
    Repeat {
        start: start as u32,
        len: (here + whole + rest - start) as u32,
        distance: distance as u32,
    }
}
