//! The lazy parser's match finder: a bucketed hash table that keeps the last eight positions of
//! each hash.
//!
//! Positions are inserted in batches, so that the cache misses overlap. Each one's candidates are
//! kept for a while, so the parser may query them in any order.

use super::{Entries, hash, word};
use crate::Fault;
use crate::base::memory::{Table, filled};
use crate::base::simd::Isa;

/// How many bytes are hashed.
pub const STRING: usize = 5;
pub const WAYS: usize = 8;
/// Positions, the latest first.
type Bucket = [u32; WAYS];

/// The parser may query this many positions before the farthest that it has queried.
pub const BATCH: usize = 128;
/// The prefetch distance.
const PREFETCH: usize = 24;
/// Of a longer gap, only the end is inserted. A long match is still found at its source.
const MAX_GAP: usize = 512;

pub struct Buckets {
    table: Table<Bucket>,
    /// For each position, the distance minus one to each entry that was in its bucket.
    found: Vec<Bucket>,
    /// The positions before this have been inserted or skipped.
    inserted: usize,
}

impl Buckets {
    /// For `len` bytes, with at most 2 to the power of `bits` buckets.
    pub fn new(len: usize, bits: u32) -> Result<Self, Fault> {
        let table = Table::zeroed(Self::count(len, bits))?;
        Ok(Self { table, found: filled([0; WAYS], 2 * BATCH)?, inserted: 0 })
    }

    pub fn memory(len: usize, bits: u32) -> u64 {
        (Self::count(len, bits) * size_of::<Bucket>()) as u64
    }

    fn count(len: usize, bits: u32) -> usize {
        (len / WAYS).next_power_of_two().min(1 << bits)
    }

    /// The distances, up to `most`, at which the string at `at` has probably occurred.
    #[inline(always)]
    pub fn distances<I: Isa>(
        &mut self,
        isa: I,
        bytes: &[u8],
        at: usize,
        most: usize,
    ) -> impl Iterator<Item = usize> + Clone {
        while at >= self.inserted {
            let first = if at > self.inserted + MAX_GAP { at - BATCH / 2 } else { self.inserted };
            self.insert(isa, bytes, first);
        }
        let found = &self.found[at % (2 * BATCH)];
        let mut ways = isa.mask_below(*found, most as u32);
        std::iter::from_fn(move || {
            let distance = found.get(ways.trailing_zeros() as usize)? + 1;
            ways &= ways - 1;
            Some(distance as usize)
        })
    }

    #[inline(always)]
    fn insert<I: Isa>(&mut self, isa: I, bytes: &[u8], first: usize) {
        let (table, entries) = (&mut self.table[..], Entries::new(bytes.len()));
        let (found, mask) = (&mut self.found[..2 * BATCH], table.len().saturating_sub(1));
        let slot = |hash: u64| (hash >> 46) as usize & mask;
        // The last positions of the input are hashed as if zeros followed.
        let mut padded = [0; BATCH + PREFETCH + 8];
        let strings = bytes[first..].first_chunk().unwrap_or_else(|| {
            padded[..bytes.len() - first].copy_from_slice(&bytes[first..]);
            &padded
        });
        for offset in 0..BATCH {
            isa.prefetch(
                table.as_ptr().wrapping_add(slot(hash(word(strings, offset + PREFETCH), STRING))),
            );
            let (at, hash) = (first + offset, hash(word(strings, offset), STRING));
            let (bucket, entry) = (&mut table[slot(hash)], entries.entry(hash, at));
            let old = *bucket;
            found[at % (2 * BATCH)] = old.map(|old| entry.wrapping_add(!old));
            bucket[1..].copy_from_slice(&old[..WAYS - 1]);
            bucket[0] = entry;
        }
        self.inserted = first + BATCH;
    }
}
