//! A Bloom filter with one hash function, for counting distinct items.

use crate::Fault;
use crate::base::memory::filled;
use crate::model::common::hashing::slot_index;

/// Collisions make a count about 3% too low when the bitmap has all its items.
const BITS_PER_ITEM: usize = 16;

pub struct HashBitmap(Vec<u64>);

impl HashBitmap {
    pub fn new(items: usize) -> Result<Self, Fault> {
        filled(0, items * BITS_PER_ITEM / 64 + 1).map(Self)
    }

    /// Returns whether `hash` is new. Only its high half counts.
    #[inline]
    pub fn insert(&mut self, hash: u64) -> bool {
        let bit = slot_index(hash, 64 * self.0.len());
        let before = self.0[bit / 64];
        self.0[bit / 64] |= 1 << (bit % 64);
        before != self.0[bit / 64]
    }

    #[inline]
    pub fn remove(&mut self, hash: u64) {
        let bit = slot_index(hash, 64 * self.0.len());
        self.0[bit / 64] &= !(1 << (bit % 64));
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }
}
