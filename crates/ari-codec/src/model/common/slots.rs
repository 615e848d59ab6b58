//! Hash tables of context statistics, in which one cache line serves four coded bits.
//!
//! Four levels of the binary decomposition have 15 nodes, numbered from 1 at the root. A *slot*
//! holds a bit history or a counter for each. Check bits detect collisions.

use bytemuck::{Pod, Zeroable};

use super::counter::Counter;
use super::hashing::slot_index;

pub const SLOT_NODES: usize = 16;

pub type HistorySlot = [u8; SLOT_NODES];

const WAYS: usize = 3;

/// One cache line of a three-way set-associative table of bit histories.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Bucket {
    checks: [u16; 8],
    pub slots: [HistorySlot; WAYS],
}

/// The cache lines in a page of memory. Tables are a whole number of pages.
pub const PAGE_LINES: usize = 64;

/// Where a context's slots are. All lie in one page, so that only the first misses the TLB.
#[derive(Clone, Copy, Default)]
pub struct Address {
    first_line: u32,
    check: u32,
}

impl Address {
    #[inline(always)]
    pub fn new(hash: u64, lines: usize) -> Self {
        Self { first_line: slot_index(hash, lines) as u32, check: (hash >> 16) as u32 }
    }

    /// The cache line for the subtree whose root is the node `split`.
    #[inline(always)]
    pub fn line(self, split: usize) -> usize {
        self.first_line as usize ^ ((split + split / PAGE_LINES * 5) % PAGE_LINES)
    }

    #[inline(always)]
    pub fn check(self, split: usize) -> u32 {
        self.check ^ split as u32
    }
}

impl Bucket {
    /// Finds the slot with this check. On a miss it clears and takes the one whose root has the
    /// shortest history.
    #[inline(always)]
    pub fn find_or_replace(&mut self, check: u32) -> usize {
        // Hits and misses are unpredictable, so this is branchless.
        let check = check as u16;
        let rank = |way: usize| {
            let priority =
                if self.checks[way] == check { 0 } else { 1 + usize::from(self.slots[way][1]) };
            priority << 2 | way
        };
        let best = rank(0).min(rank(1)).min(rank(2));
        let way = (best & 3).min(WAYS - 1);
        let kept = 0u128.wrapping_sub((best < 4).into());
        self.slots[way] = (u128::from_ne_bytes(self.slots[way]) & kept).to_ne_bytes();
        self.checks[way] = check;
        way
    }
}

/// One slot of counters. The check takes the place of node 0.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct CounterSlot(pub [Counter; SLOT_NODES]);

impl CounterSlot {
    /// A copy of the counters if the check matches, and fresh ones otherwise.
    #[inline(always)]
    pub fn matching(&self, check: u32) -> Self {
        let check = check as i32;
        let kept = -i32::from(self.0[0].0 == check);
        let mut counters = *self;
        counters.0.iter_mut().for_each(|counter| counter.0 &= kept);
        counters.0[0] = Counter(check);
        counters
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_context_evicts_the_one_that_has_seen_least() {
        let mut bucket = Bucket::zeroed();
        let ways = [(1, 9), (2, 4), (3, 7)].map(|(context, history)| {
            let way = bucket.find_or_replace(context);
            bucket.slots[way][1] = history;
            way
        });
        assert_eq!(bucket.find_or_replace(4), ways[1]);
        assert_eq!(bucket.find_or_replace(1), ways[0]);
        assert_eq!(ways.map(|way| bucket.slots[way][1]), [9, 0, 7]);
    }
}
