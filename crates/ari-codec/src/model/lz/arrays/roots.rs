//! An array's counts, stored as their rounded square roots.
//!
//! By chance alone a count is off by about its root, so every root is off by about the same, and
//! finer steps than that would store noise. Each is written as a change from the array's last one.

use ari_core::cost::Counts;
use ari_core::lanes::rows::TOTAL;

use crate::Fault;
use crate::base::bits::{BitReader, BitWriter, number_bits};
use crate::base::content::{fold, unfold};

/// Larger arrays are scaled down to this, as the lanes could not use finer counts.
const MOST: u64 = 48_000;
const MAX_ROOT: u32 = u8::MAX as u32;
const _: () = assert!(MOST.isqrt() < MAX_ROOT as u64);
/// The codes that the changes may be written in.
const ORDERS: u32 = 4;

#[derive(Clone, Copy)]
pub struct Roots {
    roots: [u8; 256],
    /// Of the array that they describe.
    len: usize,
}

impl Default for Roots {
    fn default() -> Self {
        Self { roots: [0; 256], len: 1 }
    }
}

impl Roots {
    pub fn of(counts: &Counts, len: usize) -> Self {
        let root = |count: u32| {
            let scaled = 2 * u64::from(count) * MOST / (len as u64).max(MOST);
            // The root of half the count, rounded.
            scaled.isqrt().div_ceil(2).max(u64::from(count > 0)) as u8
        };
        Self { roots: counts.map(root), len }
    }

    /// What these would be for an array of `len` bytes with the same shares.
    fn expected(&self, len: usize) -> [i32; 256] {
        let ratio = ((len as u64).min(MOST) << 16) / (self.len as u64).min(MOST);
        let factor = ratio.isqrt() as i32;
        self.roots.map(|root| ((i32::from(root) * factor + 128) >> 8).min(MAX_ROOT as i32))
    }

    pub fn write(&self, last: &Self, bits: &mut BitWriter) {
        let used = self.roots.iter().rposition(|&root| root > 0).unwrap_or(0) + 1;
        let changes = |from: [i32; 256]| -> Vec<u32> {
            let pairs = self.roots[..used].iter().zip(from);
            pairs.map(|(&root, from)| fold(i32::from(root) - from) as u32).collect()
        };
        let neighbours = std::array::from_fn(|symbol| {
            self.roots.get(symbol.wrapping_sub(1)).map_or(0, |&root| root.into())
        });
        let ways = [changes(last.expected(self.len)), changes(neighbours)];
        let size = |&choice: &u32| {
            let changes = ways[(choice / ORDERS) as usize].iter();
            changes.map(|&change| number_bits(change, choice % ORDERS)).sum::<u32>()
        };
        let choice = (0..2 * ORDERS).min_by_key(size).unwrap_or(0);
        bits.put(used as u32 - 1, 8);
        bits.put(choice, 3);
        for &change in &ways[(choice / ORDERS) as usize] {
            bits.put_number(change, choice % ORDERS);
        }
    }

    pub fn read(last: &Self, len: usize, bits: &mut BitReader) -> Result<Self, Fault> {
        let (used, choice) = (bits.take(8) as usize + 1, bits.take(3));
        let (mut roots, mut neighbour) = ([0; 256], 0);
        for (root, expected) in roots[..used].iter_mut().zip(last.expected(len)) {
            let from = if choice < ORDERS { expected } else { neighbour };
            neighbour = from + unfold(bits.number(choice % ORDERS)? as i32);
            *root = u8::try_from(neighbour).map_err(|_| Fault::Corrupt("symbol count"))?;
        }
        if neighbour == 0 { Err(Fault::Corrupt("symbol count")) } else { Ok(Self { roots, len }) }
    }

    /// The first of the commonest.
    pub fn commonest(&self) -> u8 {
        let most = self.roots.iter().max();
        self.roots.iter().position(|root| Some(root) == most).unwrap_or(0) as u8
    }

    /// Counts for the lanes, unless there is only one symbol.
    pub fn counts(&self) -> Option<Counts> {
        let weights = self.roots.map(|root| u32::from(root).pow(2));
        let (mut weight_left, mut total_left) = (weights.iter().sum::<u32>(), TOTAL);
        let mut counts = [0; 256];
        // Those that are due less than one get one; the others share what that leaves.
        let small = weight_left / TOTAL;
        for (count, &weight) in counts.iter_mut().zip(&weights) {
            *count = u32::from(weight > 0 && weight <= small);
            (weight_left, total_left) = (weight_left - *count * weight, total_left - *count);
        }
        let scale = (u64::from(total_left) << 32) / u64::from(weight_left);
        let commonest = usize::from(self.commonest());
        // Rounding the running sum passes each error on, so that none builds up.
        let (mut due, mut given) = (1u64 << 31, 0);
        for (symbol, (count, &weight)) in counts.iter_mut().zip(&weights).enumerate() {
            if weight > small && symbol != commonest {
                due += u64::from(weight) * scale;
                *count = ((due >> 32) as u32).saturating_sub(given).max(1);
                given += *count;
            }
        }
        counts[commonest] = total_left.saturating_sub(given);
        (counts[commonest] < TOTAL).then_some(counts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_counts_come_back_with_every_symbol_and_the_right_total() {
        let (mut rng, mut last) = (fastrand::Rng::with_seed(1), Roots::default());
        for _ in 0..5000 {
            let (levels, used) =
                ([(); 3].map(|()| rng.u32(..4000) >> rng.u32(..12)), rng.usize(..=256));
            let mut counts: Counts =
                std::array::from_fn(
                    |symbol| if symbol < used { levels[rng.usize(..3)] } else { 0 },
                );
            counts[rng.usize(..128)] += 1;
            counts[rng.usize(128..256)] += 1 << rng.u32(..18);
            let len = counts.iter().sum::<u32>() as usize;
            let mut bits = BitWriter::default();
            Roots::of(&counts, len).write(&last, &mut bits);
            last = Roots::read(&last, len, &mut BitReader::new(&bits.finish())).unwrap();
            let scaled = last.counts().unwrap();
            assert_eq!(scaled.iter().sum::<u32>(), TOTAL);
            assert_eq!(scaled.map(|count| count > 0), counts.map(|count| count > 0));
        }
    }
}
