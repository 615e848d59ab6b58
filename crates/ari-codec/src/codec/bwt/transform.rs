//! The Burrows-Wheeler transform: the byte before each suffix, in the suffixes' sorted order.
//!
//! Rows are numbered as if the empty suffix were row 0. Its byte comes first in the output, and the
//! row of the whole text, which has no byte before it, is left out.

use libsais::BwtConstruction;

use ari_core::cost::Histogram;

use crate::Fault;
use crate::memory::Table;
use crate::monitor::Monitor;
use crate::simd::{self, Isa, Task};

/// The inverse follows up to this many chains at once, so that their cache misses overlap.
const MAX_CHAINS: usize = 64;
/// The table of a text up to this length stays in the cache, so a few long chains do as well, and
/// take fewer bytes to start.
const CACHED: usize = 256 << 10;
const MIN_CHAIN: usize = 64 << 10;
/// The chains' places in the text are a power of two apart and would evict each other from the
/// cache, so each gathers this many bytes before writing them.
const TILE: usize = 128;

fn chain_len(len: usize) -> usize {
    if len <= CACHED { MIN_CHAIN } else { len.div_ceil(MAX_CHAINS).next_power_of_two() }
}

/// How many starting rows a text of this length has.
pub fn chains(len: usize) -> usize {
    len.div_ceil(chain_len(len))
}

/// Transforms `text`, which is not empty, in place. Returns the row that starts each chain.
pub fn forward(text: &mut [u8]) -> Result<Vec<usize>, Fault> {
    let (mut suffixes, rate) = (Table::<i32>::zeroed(text.len())?, chain_len(text.len()) as i32);
    let sorted = BwtConstruction::replace_text(text)
        .with_borrowed_temporary_array_buffer(&mut suffixes)
        .single_threaded()
        .with_aux_indices(rate.into())
        .run()
        .map_err(|_| Fault::OutOfMemory)?;
    Ok(sorted.aux_indices().iter().map(|&row| row as usize).collect())
}

/// Undoes [`forward`] in place. Any bytes and any `starts` are safe; wrong ones give an error or
/// the wrong text.
pub fn inverse(bytes: &mut [u8], starts: &[usize], monitor: &dyn Monitor) -> Result<(), Fault> {
    let len = bytes.len();
    if starts.len() != chains(len) || starts.iter().any(|row| !(1..=len).contains(row)) {
        return Err(Fault::Corrupt);
    }
    simd::run(Inverse { bytes, starts, monitor })
}

struct Inverse<'a> {
    bytes: &'a mut [u8],
    starts: &'a [usize],
    monitor: &'a dyn Monitor,
}

impl Task for Inverse<'_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let Self { bytes, starts, monitor } = self;
        let len = bytes.len();
        let firsts = FirstBytes::new(bytes);
        let table = successors(bytes, starts[0], &firsts)?;
        let successors = &table[..];
        let chain_len = chain_len(len);
        let mut rows = starts.to_vec();
        let mut tiles = vec![[0; TILE]; starts.len()];
        // Where each chain should end: the next one's start, and for the last the empty suffix.
        let mut ends = [&starts[1..], &[0]].concat();
        let mut done = 0;
        while done < chain_len && !rows.is_empty() {
            let last_len = (len - (rows.len() - 1) * chain_len).min(chain_len);
            let steps = TILE.min(last_len - done);
            for step in 0..steps {
                for (row, tile) in rows.iter_mut().zip(&mut tiles) {
                    tile[step] = firsts.of_row(*row);
                    *row = successors[*row] as usize;
                    isa.prefetch(&successors[*row]);
                }
            }
            for (chain, tile) in bytes.chunks_mut(chain_len).zip(&tiles[..rows.len()]) {
                chain[done..done + steps].copy_from_slice(&tile[..steps]);
            }
            done += steps;
            if done == last_len && rows.pop() != ends.pop() {
                return Err(Fault::Corrupt);
            }
            if done % 4096 < steps {
                monitor.reach(2 * chain_len + done, 3 * chain_len)?;
            }
        }
        if rows == ends { Ok(()) } else { Err(Fault::Corrupt) }
    }
}

/// For each row, the row of the suffix one byte shorter. Suffixes that start with the same byte
/// are in the order of their rests, so the k-th of them leads to the k-th row with that byte before.
fn successors(
    bytes: &[u8],
    whole_text_row: usize,
    firsts: &FirstBytes,
) -> Result<Table<u32>, Fault> {
    let mut table = Table::zeroed(bytes.len() + 2)?;
    let successors = &mut table[..];
    // A chain that reaches the empty suffix too soon falls into an extra row, and never leaves.
    let trap = bytes.len() + 1;
    (successors[0], successors[trap]) = (trap as u32, trap as u32);
    let mut next: [u32; 256] = std::array::from_fn(|byte| firsts.starts[byte]);
    let (before, after) = bytes.split_at(whole_text_row);
    for (first_row, part) in [(0, before), (whole_text_row as u32 + 1, after)] {
        for (&byte, row) in part.iter().zip(first_row..) {
            let slot = &mut next[usize::from(byte)];
            successors[*slot as usize] = row;
            *slot += 1;
        }
    }
    Ok(table)
}

/// The first byte of each row's suffix. They are sorted, so counts tell it all.
struct FirstBytes {
    /// The first row of each byte.
    starts: [u32; 257],
    /// The first byte in each group of `1 << group_bits` rows.
    groups: Vec<u8>,
    group_bits: u32,
}

impl FirstBytes {
    fn new(bytes: &[u8]) -> Self {
        let group_bits = bytes.len().ilog2().saturating_sub(13);
        let (mut starts, mut groups) = ([1; 257], Vec::new());
        for (byte, count) in Histogram::of(bytes).counts.into_iter().enumerate() {
            starts[byte + 1] = starts[byte] + count;
            groups.resize(starts[byte + 1].div_ceil(1 << group_bits) as usize, byte as u8);
        }
        // The last byte also takes the extra row of `successors`.
        starts[256] += 1;
        groups.push(u8::MAX);
        Self { starts, groups, group_bits }
    }

    #[inline(always)]
    fn of_row(&self, row: usize) -> u8 {
        let mut byte = self.groups[row >> self.group_bits];
        while row >= self.starts[usize::from(byte) + 1] as usize {
            byte += 1;
        }
        byte
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn banana() {
        let mut bytes = *b"banana";
        assert_eq!((forward(&mut bytes), &bytes), (Ok(vec![4]), b"annbaa"));
        for wrong in [&[][..], &[0], &[7], &[2]] {
            assert_eq!(inverse(&mut bytes.clone(), wrong, &crate::Unwatched), Err(Fault::Corrupt));
        }
        assert_eq!((inverse(&mut bytes, &[4], &crate::Unwatched), &bytes), (Ok(()), b"banana"));
    }

    #[test]
    fn chains_of_every_shape_join_up() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in [1, 2, MIN_CHAIN - 1, MIN_CHAIN, MIN_CHAIN + 1, 3 * MIN_CHAIN, CACHED + 77] {
            let text: Vec<u8> = (0..len).map(|_| rng.u8(..) & rng.u8(..) & 0x83).collect();
            let mut bytes = text.clone();
            let starts = forward(&mut bytes).unwrap();
            inverse(&mut bytes, &starts, &crate::Unwatched).unwrap();
            assert!(bytes == text, "length {len}");
        }
    }
}
