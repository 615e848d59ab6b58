//! An array's histogram, quantized to the square roots of its counts.
//!
//! A count's sampling error is about its square root, so all roots are equally uncertain, and finer
//! steps would store noise. Each root is coded as a residual from the array's previous histogram or
//! from its neighbour.

use ari_core::cost::Counts;
use ari_core::lanes::rows::TOTAL;

use crate::Fault;
use crate::base::bits::{BitReader, BitWriter, exp_golomb_len};
use crate::base::content::{unzigzag, zigzag};

/// Larger arrays are scaled down to this length, as the coder could not use finer counts.
const MOST: u64 = 48_000;
const MAX_ROOT: u32 = u8::MAX as u32;
const _: () = assert!(MOST.isqrt() < MAX_ROOT as u64);
/// How many Exp-Golomb orders the residuals may use.
const ORDERS: u32 = 4;

#[derive(Clone, Copy)]
pub struct SqrtHistogram {
    roots: [u8; 256],
    /// The length of the array.
    len: usize,
}

impl Default for SqrtHistogram {
    fn default() -> Self {
        Self { roots: [0; 256], len: 1 }
    }
}

impl SqrtHistogram {
    pub fn of(counts: &Counts, len: usize) -> Self {
        let root = |count: u32| {
            let scaled = 2 * u64::from(count) * MOST / (len as u64).max(MOST);
            // The root of half the count, rounded.
            scaled.isqrt().div_ceil(2).max(u64::from(count > 0)) as u8
        };
        Self { roots: counts.map(root), len }
    }

    /// These roots, rescaled to an array of `len` bytes.
    fn expected(&self, len: usize) -> [i32; 256] {
        let ratio = ((len as u64).min(MOST) << 16) / (self.len as u64).min(MOST);
        let factor = ratio.isqrt() as i32;
        self.roots.map(|root| ((i32::from(root) * factor + 128) >> 8).min(MAX_ROOT as i32))
    }

    pub fn write(&self, last: &Self, bits: &mut BitWriter) {
        let used = self.roots.iter().rposition(|&root| root > 0).unwrap_or(0) + 1;
        let changes = |from: [i32; 256]| -> Vec<u32> {
            let pairs = self.roots[..used].iter().zip(from);
            pairs.map(|(&root, from)| zigzag(i32::from(root) - from) as u32).collect()
        };
        let neighbours = std::array::from_fn(|symbol| {
            self.roots.get(symbol.wrapping_sub(1)).map_or(0, |&root| root.into())
        });
        let ways = [changes(last.expected(self.len)), changes(neighbours)];
        let size = |&choice: &u32| {
            let changes = ways[(choice / ORDERS) as usize].iter();
            changes.map(|&change| exp_golomb_len(change, choice % ORDERS)).sum::<u32>()
        };
        let choice = (0..2 * ORDERS).min_by_key(size).unwrap_or(0);
        bits.put(used as u32 - 1, 8);
        bits.put(choice, 3);
        for &change in &ways[(choice / ORDERS) as usize] {
            bits.put_exp_golomb(change, choice % ORDERS);
        }
    }

    pub fn read(last: &Self, len: usize, bits: &mut BitReader) -> Result<Self, Fault> {
        let (used, choice) = (bits.take(8) as usize + 1, bits.take(3));
        let (mut roots, mut neighbour) = ([0; 256], 0);
        for (root, expected) in roots[..used].iter_mut().zip(last.expected(len)) {
            let from = if choice < ORDERS { expected } else { neighbour };
            neighbour = from + unzigzag(bits.exp_golomb(choice % ORDERS)? as i32);
            *root = u8::try_from(neighbour).map_err(|_| Fault::Corrupt("symbol count"))?;
        }
        if neighbour == 0 { Err(Fault::Corrupt("symbol count")) } else { Ok(Self { roots, len }) }
    }

    /// The first of the most frequent symbols.
    pub fn most_frequent(&self) -> u8 {
        let most = self.roots.iter().max();
        self.roots.iter().position(|root| Some(root) == most).unwrap_or(0) as u8
    }

    /// The counts normalized to the coder's total, unless there is only one symbol.
    pub fn counts(&self) -> Option<Counts> {
        let weights = self.roots.map(|root| u32::from(root).pow(2));
        let (mut weight_left, mut total_left) = (weights.iter().sum::<u32>(), TOTAL);
        let mut counts = [0; 256];
        // Symbols whose share is below one count get one, and the others divide the rest.
        let small = weight_left / TOTAL;
        for (count, &weight) in counts.iter_mut().zip(&weights) {
            *count = u32::from(weight > 0 && weight <= small);
            (weight_left, total_left) = (weight_left - *count * weight, total_left - *count);
        }
        let scale = (u64::from(total_left) << 32) / u64::from(weight_left);
        let most_frequent = usize::from(self.most_frequent());
        // Rounding the running sum passes each error on, so that none builds up.
        let (mut due, mut given) = (1u64 << 31, 0);
        for (symbol, (count, &weight)) in counts.iter_mut().zip(&weights).enumerate() {
            if weight > small && symbol != most_frequent {
                due += u64::from(weight) * scale;
                *count = ((due >> 32) as u32).saturating_sub(given).max(1);
                given += *count;
            }
        }
        counts[most_frequent] = total_left.saturating_sub(given);
        (counts[most_frequent] < TOTAL).then_some(counts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_counts_come_back_with_every_symbol_and_the_right_total() {
        let (mut rng, mut last) = (fastrand::Rng::with_seed(1), SqrtHistogram::default());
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
            SqrtHistogram::of(&counts, len).write(&last, &mut bits);
            last = SqrtHistogram::read(&last, len, &mut BitReader::new(&bits.finish())).unwrap();
            let scaled = last.counts().unwrap();
            assert_eq!(scaled.iter().sum::<u32>(), TOTAL);
            assert_eq!(scaled.map(|count| count > 0), counts.map(|count| count > 0));
        }
    }
}
