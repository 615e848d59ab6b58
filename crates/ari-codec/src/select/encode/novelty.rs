//! Substring complexity: estimates how many distinct k-grams some bytes have, for several k.
//!
//! A sample of positions misses the repeats that lie between its strips. This samples by content
//! instead: it reads every byte, and keeps the k-grams whose rolling hash is small. So it sees all
//! occurrences of a k-gram or none, however far apart they are.

use std::ops::Range;

use super::bitmap::HashBitmap;
use crate::Fault;
use crate::model::common::hashing::{hash_bytes, hash_combine};

/// The values of k. Each divides the 64 bits of a Gear hash.
const LENS: [usize; 5] = [4, 8, 16, 32, 64];
/// For each, about this many k-grams are kept if all differ, and this many looked up at most.
const KEPT: usize = 16 << 10;
const LOOKED_UP: usize = 4 * KEPT;
const MIN_SPACING: usize = 4;
/// Real files have at least this share of new k-grams, by the mean of δ and the count for k = 8.
const USUAL_SHARE: f32 = 0.4;

/// The numbers of distinct k-grams.
pub struct Novelty([usize; LENS.len()]);

impl Novelty {
    /// Of the `pieces` of `block`, end to end, without those that the rest of it has too. Unless
    /// `lag` is 0, each byte stands for its difference from the byte so far before it.
    pub fn of(block: &[u8], pieces: &[Range<usize>], lag: usize) -> Result<Self, Fault> {
        let len: usize = pieces.iter().map(Range::len).sum();
        let spacing = (len / KEPT).max(block.len() / LOOKED_UP).max(MIN_SPACING);
        let new = || HashBitmap::new(2 * block.len() / spacing);
        let mut kept = [new()?, new()?, new()?, new()?, new()?];
        scan(block, pieces.iter().cloned(), lag, spacing, &mut |which, hashes| {
            hashes.iter().for_each(|&hash| _ = kept[which].insert(remix(hash)));
        });
        let ends = pieces.iter().map(|piece| piece.start).chain([block.len()]);
        let starts = [0].into_iter().chain(pieces.iter().map(|piece| piece.end));
        let rest = starts.zip(ends).map(|(start, end)| start..end);
        scan(block, rest, lag, spacing, &mut |which, hashes| {
            hashes.iter().for_each(|&hash| kept[which].remove(remix(hash)));
        });
        Ok(Self(kept.map(|kept| kept.count() * spacing)))
    }

    /// The substring complexity δ: the most k-grams per byte of k, here times 64. It follows the
    /// number of LZ77's phrases.
    fn delta(&self) -> usize {
        self.0.iter().zip(LENS).map(|(&count, len)| count * (64 / len)).max().unwrap_or(0)
    }

    /// The share of these bytes that is new, if all of a `sample` is, and they are `scale` times as
    /// long. It estimates their bits per byte as a share of the sample's, and errs low.
    ///
    /// δ overstates the gain from short repeats, which are not free, and the longest k-grams miss
    /// those altogether. So this lies between the two, at up to `excess` times δ's share.
    pub fn share(&self, sample: &Self, scale: f32, excess: f32) -> f32 {
        let share = |own: usize, sampled: usize| own as f32 / (scale * sampled.max(1) as f32);
        let [_, short, _, _, long] = std::array::from_fn(|at| share(self.0[at], sample.0[at]));
        let delta = share(self.delta(), sample.delta());
        // Less is new in a loop with noise, where each change makes many k-grams but costs few bits.
        let trust = ((delta + short) / 2.0 / USUAL_SHARE).min(1.0);
        long.min((delta + long) / 2.0).min(delta * excess * trust * trust).min(1.0)
    }
}

/// Calls `keep` with the index of k and some hashes, for one in `spacing` of the k-grams.
fn scan(
    block: &[u8],
    ranges: impl Iterator<Item = Range<usize>>,
    lag: usize,
    spacing: usize,
    keep: &mut dyn FnMut(usize, &[u64]),
) {
    let gear: [u64; 256] = std::array::from_fn(|byte| {
        let hash = hash_bytes(&[byte as u8]);
        hash_combine(hash ^ hash >> 29, 1)
    });
    let (mut hashes, limit) = ([0u64; LENS.len()], u64::MAX / spacing as u64);
    let mask = if lag == 0 { 0 } else { u8::MAX };
    // Whether a k-gram is kept is unpredictable, so they are gathered without a branch.
    const BATCH: usize = 256;
    let mut gathered = [[0; BATCH]; LENS.len()];
    for bytes in ranges.map(|range| &block[range]) {
        for (batch, earlier) in bytes[lag.min(bytes.len())..].chunks(BATCH).zip(bytes.chunks(BATCH))
        {
            let mut counts = [0; LENS.len()];
            for (byte, earlier) in batch.iter().zip(earlier) {
                let term = gear[usize::from(byte.wrapping_sub(earlier & mask))];
                for which in 0..LENS.len() {
                    hashes[which] = (hashes[which] << (64 / LENS[which])).wrapping_add(term);
                    gathered[which][counts[which] % BATCH] = hashes[which];
                    counts[which] += usize::from(hashes[which] < limit);
                }
            }
            for (which, count) in counts.into_iter().enumerate() {
                keep(which, &gathered[which][..count]);
            }
        }
    }
}

/// Spreads the bits of a hash that was kept for being small.
fn remix(hash: u64) -> u64 {
    hash_combine(hash ^ hash >> 29, 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_counts_once_and_not_at_all_if_the_rest_has_it() {
        const LEN: usize = 100_000;
        let mut noise = vec![0; LEN];
        fastrand::Rng::with_seed(1).fill(&mut noise);
        let raised = |by: u8| noise.iter().map(move |byte| byte.wrapping_add(by));
        let block: Vec<u8> = [0, 0, 0, 7].into_iter().flat_map(raised).collect();
        let of = |bytes: &[u8], from: usize, lag| {
            Novelty::of(bytes, std::slice::from_ref(&(from * LEN..bytes.len())), lag).unwrap()
        };
        let tenths = |from, lag| {
            (10.0 * of(&block, from, lag).share(&of(&noise, 0, lag), 2.0, 1.0)).round() as u32
        };
        assert_eq!([tenths(0, 0), tenths(1, 0), tenths(0, 48), tenths(1, 48)], [10, 5, 5, 0]);
    }
}
