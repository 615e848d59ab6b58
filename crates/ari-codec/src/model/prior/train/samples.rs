//! Reservoir sampling: a uniform choice among more samples than training needs.

use std::collections::BinaryHeap;

/// More than this adds time, and little that a prior has room for.
const CAPACITY: usize = 8 << 20;
/// What a sample counts for besides its bytes, so that tiny ones are bounded too.
const OVERHEAD: usize = 8;

/// The samples to train on. Each gets a pseudo-random key, and the lowest keys stay.
#[derive(Default)]
pub struct Samples {
    kept: BinaryHeap<Keyed>,
    load: usize,
    offered: u64,
    /// The lowest key that has been evicted. A short sample must not enter above it.
    threshold: Option<u64>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Keyed {
    key: u64,
    bytes: Box<[u8]>,
}

/// The output function of the SplitMix64 generator.
fn key(number: u64) -> u64 {
    let key = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let key = (key ^ key >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let key = (key ^ key >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    key ^ key >> 31
}

pub fn without_newline(sample: &[u8]) -> &[u8] {
    sample.strip_suffix(b"\n").unwrap_or(sample)
}

impl Samples {
    /// A longer sample counts as several of this length.
    pub const MAX_LEN: usize = 16 << 10;

    /// Offers one more.
    pub fn add(&mut self, sample: &[u8]) {
        if sample.is_empty() {
            self.draw(sample);
        }
        sample.chunks(Self::MAX_LEN).for_each(|piece| self.draw(piece));
    }

    fn draw(&mut self, bytes: &[u8]) {
        self.offered += 1;
        let key = key(self.offered);
        if self.threshold.is_some_and(|threshold| key > threshold) {
            return;
        }
        self.kept.push(Keyed { key, bytes: bytes.into() });
        self.load += without_newline(bytes).len() + OVERHEAD;
        while self.load > CAPACITY
            && let Some(highest) = self.kept.pop()
        {
            self.load -= without_newline(&highest.bytes).len() + OVERHEAD;
            self.threshold = Some(highest.key);
        }
    }

    /// How many have been offered.
    pub fn offered(&self) -> u64 {
        self.offered
    }

    /// Those that stayed, shuffled.
    pub fn kept(&self) -> Vec<&[u8]> {
        let mut kept: Vec<&Keyed> = self.kept.iter().collect();
        kept.sort_unstable();
        kept.into_iter().map(|keyed| &*keyed.bytes).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn too_many_samples_are_thinned_evenly() {
        let mut samples = Samples::default();
        (0..30_000).for_each(|number| samples.add(&[(number / 10_000) as u8; 1016]));
        let kept = samples.kept();
        assert_eq!((samples.offered(), kept.len()), (30_000, CAPACITY / 1024));
        for third in 0..3 {
            let count = kept.iter().filter(|sample| sample[0] == third).count();
            assert!(count.abs_diff(kept.len() / 3) < 150, "{count}");
        }
    }
}
