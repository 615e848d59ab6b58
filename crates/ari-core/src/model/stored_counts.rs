//! Normalization of a frequency table to a total, and its serialized form.
//!
//! Stored, it is a string of Elias gamma codes, high bit first: the number of symbols; then for
//! each non-zero count, the change in its bit length from the last one, and its bits below the
//! leading 1. A bit length of 0 is followed by the length of the run of zero counts.

use alloc::vec::Vec;

use crate::Error;
use crate::bit_io::{BitReader, BitWriter};

/// Counts in the same proportions that add up to `total`, which is at least the number of
/// non-zero counts.
pub fn scale(counts: &[u32], total: u32) -> Vec<u32> {
    let mut by_count: Vec<usize> = (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect();
    by_count.sort_by_key(|&symbol| counts[symbol]);
    let mut unscaled: u64 = counts.iter().map(|&count| u64::from(count)).sum();
    let mut left = u64::from(total);
    let mut scaled = alloc::vec![0; counts.len()];
    // Rare symbols go first, so that what rounding gives them is taken evenly from the rest.
    for (done, &symbol) in by_count.iter().enumerate() {
        let count = u64::from(counts[symbol]);
        let still_to_come = (by_count.len() - done - 1) as u64;
        let share = ((count * left + unscaled / 2) / unscaled).clamp(1, left - still_to_come);
        scaled[symbol] = share as u32;
        left -= share;
        unscaled -= count;
    }
    scaled
}

pub fn to_bytes(counts: &[u32]) -> Vec<u8> {
    let mut writer = BitWriter::default();
    writer.put_gamma(counts.len() as u32);
    let mut last_length = 0;
    for run in counts.chunk_by(|&a, &b| a == 0 && b == 0) {
        let length = u32::BITS - run[0].leading_zeros();
        // 1, 2, 3, 4, 5.. stand for changes of 0, +1, -1, +2, -2..
        let change = length.abs_diff(last_length);
        writer.put_gamma(2 * change + u32::from(length <= last_length));
        if length == 0 {
            writer.put_gamma(run.len() as u32);
        } else {
            writer.put((run[0] ^ 1 << (length - 1)).into(), length - 1);
            last_length = length;
        }
    }
    writer.finish()
}

pub fn from_bytes(bytes: &mut &[u8], max_symbols: usize) -> Result<Vec<u32>, Error> {
    let mut reader = BitReader::new(bytes);
    let symbols = reader.gamma()? as usize;
    if symbols > max_symbols {
        return Err(Error::Corrupt);
    }
    let mut counts = Vec::new();
    let mut last_length = 0u32;
    while counts.len() < symbols {
        let code = reader.gamma()?;
        let change = (code / 2) as i32;
        match last_length.checked_add_signed(if code % 2 == 0 { change } else { -change }) {
            Some(0) => match reader.gamma()? as usize {
                run if run <= symbols - counts.len() => counts.resize(counts.len() + run, 0),
                _ => return Err(Error::Corrupt),
            },
            Some(length @ 1..=32) => {
                counts.push(reader.with_implicit_one(length - 1)?);
                last_length = length;
            }
            _ => return Err(Error::Corrupt),
        }
    }
    *bytes = reader.rest();
    Ok(counts)
}
