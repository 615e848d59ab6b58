//! A probability that learns: the running average of the bits seen.

use bytemuck::{Pod, Zeroable};

use crate::entropy::logistic;

/// The probability less one half, in the top 22 bits; the number of bits seen, in the low 10.
/// All zeros is therefore a counter that knows nothing.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub struct Counter(pub i32);

const MAX_SEEN: i32 = 1023;

/// `65536 / (seen + 1.5)`: each bit counts as much as every one before it.
static RATES: [u16; MAX_SEEN as usize + 1] = {
    let (mut rates, mut seen) = ([0; MAX_SEEN as usize + 1], 0);
    while seen < rates.len() {
        rates[seen] = (131_072 / (2 * seen + 3)) as u16;
        seen += 1;
    }
    rates
};

/// Two mixer inputs that speak for one prediction.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(4))]
pub struct Opinion {
    /// Dominates when the prediction is nearly sure.
    pub logit: i16,
    /// Tells more when it is not.
    pub lean: i16,
}

impl Counter {
    /// A first guess that is worth `seen` bits.
    pub const fn guess(probability: i32, seen: i32) -> Self {
        Self((probability - 32_768) << 16 | seen)
    }

    #[inline(always)]
    pub fn probability(self) -> i32 {
        (self.0 >> 16) + 32_768
    }

    #[inline(always)]
    pub fn seen(self) -> i32 {
        self.0 & MAX_SEEN
    }

    #[inline(always)]
    pub fn opinion(self) -> Opinion {
        Opinion { logit: logistic::logit(self.probability()) as i16, lean: (self.0 >> 22) as i16 }
    }

    /// After `memory` bits, up to 1023, the rate stops falling and old bits fade.
    #[inline(always)]
    pub fn learn(&mut self, bit: bool, memory: i32) {
        let target = (i32::from(bit) << 22) - i32::from(bit) - (1 << 21);
        let gap = i64::from(target - (self.0 >> 10));
        let step = ((gap * i64::from(RATES[self.seen() as usize])) >> 16) as i32;
        self.0 = self.0.wrapping_add(step << 10) + i32::from(self.seen() < memory);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_counter_finds_the_frequency_and_never_wraps() {
        let after = |bit: fn(u32) -> bool| {
            let mut counter = Counter::default();
            (0..50_000).for_each(|step| counter.learn(bit(step), MAX_SEEN));
            counter.probability()
        };
        assert!((after(|step| step % 4 == 0) - 16_384).abs() < 200);
        assert!(after(|_| true) > 65_500 && after(|_| false) < 36);
    }
}
