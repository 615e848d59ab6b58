//! A fair choice among more samples than training needs.

use std::collections::BinaryHeap;

/// More than this adds time, and little that a prior has room for.
const CAPACITY: usize = 8 << 20;
/// What a sample counts for besides its bytes, so that tiny ones are bounded too.
const OVERHEAD: usize = 8;

/// The samples to train on. Each draws a lot, and the lowest lots stay.
#[derive(Default)]
pub struct Samples {
    kept: BinaryHeap<Drawn>,
    load: usize,
    offered: u64,
    /// The lowest lot that has had to go. A short sample must not slip in above it.
    bar: Option<u64>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Drawn {
    lot: u64,
    bytes: Box<[u8]>,
}

/// The output function of the SplitMix64 generator.
fn lot(number: u64) -> u64 {
    let lot = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let lot = (lot ^ lot >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let lot = (lot ^ lot >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    lot ^ lot >> 31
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
        let lot = lot(self.offered);
        if self.bar.is_some_and(|bar| lot > bar) {
            return;
        }
        self.kept.push(Drawn { lot, bytes: bytes.into() });
        self.load += without_newline(bytes).len() + OVERHEAD;
        while self.load > CAPACITY
            && let Some(highest) = self.kept.pop()
        {
            self.load -= without_newline(&highest.bytes).len() + OVERHEAD;
            self.bar = Some(highest.lot);
        }
    }

    /// How many have been offered.
    pub fn offered(&self) -> u64 {
        self.offered
    }

    /// Those that stayed, shuffled.
    pub fn kept(&self) -> Vec<&[u8]> {
        let mut kept: Vec<&Drawn> = self.kept.iter().collect();
        kept.sort_unstable();
        kept.into_iter().map(|drawn| &*drawn.bytes).collect()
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
