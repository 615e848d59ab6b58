//! Order-0 cost estimates from histograms.

use ari_core::cost::{Counts, FRACTION_BITS, Histogram, log2};

#[inline(always)]
pub fn add_to(sum: &mut Counts, counts: &Counts) {
    sum.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
}

pub fn sum(histograms: &[Counts]) -> Counts {
    let mut sum = [0; 256];
    histograms.iter().for_each(|counts| add_to(&mut sum, counts));
    sum
}

/// The estimated size of arrays with these histograms, including the histograms.
pub fn bytes_of(arrays: &[Counts]) -> u64 {
    arrays.iter().map(array_bytes).sum()
}

fn array_bytes(counts: &Counts) -> u64 {
    let present = counts.iter().filter(|&&count| count > 0).count() as u64;
    if present == 0 { 0 } else { Histogram { counts: *counts }.entropy_bytes() + 20 + present / 3 }
}

/// The price of one bit.
pub const BIT: u32 = 16;

/// The price of each symbol. One that has not occurred is expensive, but not ruled out.
pub fn prices_of(counts: &Counts) -> [u32; 256] {
    let whole = log2(4 * counts.iter().sum::<u32>() + 256);
    let price = |count: u32| ((whole - log2(4 * count + 1)) * u64::from(BIT)) >> FRACTION_BITS;
    counts.map(|count| (price(count) as u32).min(13 * BIT))
}
