//! Lossy hash tables, which overwrite old entries and so take constant time on any input.

use std::hint::select_unpredictable;

use crate::Fault;
use crate::base::memory::{Table, filled};
use crate::model::common::hashing::slot_index;

/// As `==`, but most fields are too short to be worth a call.
#[inline(always)]
pub fn same(one: &[u8], other: &[u8]) -> bool {
    match one.len() {
        len if len != other.len() => false,
        0..=1 => one.first() == other.first(),
        2..=3 => same_ends::<2>(one, other),
        4..=7 => same_ends::<4>(one, other),
        8..=16 => same_ends::<8>(one, other),
        _ => one == other,
    }
}

#[inline(always)]
fn same_ends<const N: usize>(one: &[u8], other: &[u8]) -> bool {
    let last = one.len() - N;
    one[..N] == other[..N] && one[last..][..N] == other[last..][..N]
}

/// The encoder's index from a hash to an item in a list. An item that it has lost is coded as new.
pub struct HashIndex(Table<[[u32; 2]; 4]>);

impl HashIndex {
    pub fn new(items: usize) -> Result<Self, Fault> {
        Table::zeroed((items / 4).max(1)).map(Self)
    }

    /// The result may be a false positive.
    #[inline]
    pub fn get(&self, hash: u64) -> Option<usize> {
        let bucket = &self.0[slot_index(hash, self.0.len())];
        // Which entry matches is unpredictable. At most one does.
        let found = bucket.iter().fold(0, |found, item| {
            select_unpredictable(item[0] == check(hash), item[1] as usize + 1, found)
        });
        found.checked_sub(1)
    }

    pub fn set(&mut self, hash: u64, value: usize) {
        let line = slot_index(hash, self.0.len());
        let bucket = &mut self.0[line];
        let gone = bucket.iter().position(|item| item[0] == check(hash)).unwrap_or(3);
        for at in (1..bucket.len()).rev() {
            bucket[at] = bucket[at - usize::from(at <= gone)];
        }
        bucket[0] = [check(hash), value as u32];
    }
}

fn check(hash: u64) -> u32 {
    (hash >> 8) as u32 | 1
}

/// The last number in each context.
pub struct LastValues(Vec<LastValue>);

#[derive(Clone, Copy, Default)]
struct LastValue {
    context: u64,
    last: i64,
}

impl LastValues {
    fn count(len: usize) -> usize {
        (len / 128).clamp(1 << 11, 1 << 16)
    }

    pub fn memory(len: usize) -> usize {
        Self::count(len) * size_of::<LastValue>()
    }

    /// For `len` bytes of records.
    pub fn new(len: usize) -> Result<Self, Fault> {
        filled(LastValue::default(), Self::count(len)).map(Self)
    }

    #[inline(always)]
    pub fn get(&self, context: u64) -> Option<i64> {
        let entry = self.0[slot_index(context, self.0.len())];
        (entry.context == context).then_some(entry.last)
    }

    #[inline(always)]
    pub fn set(&mut self, context: u64, last: i64) {
        let line = slot_index(context, self.0.len());
        self.0[line] = LastValue { context, last };
    }
}
