//! Hash tables that find what a context has seen. One cache line serves four bits.
//!
//! Four levels of a tree have 15 nodes, numbered from 1 at the top.
//! A *slot* has a bit history or a counter for each node. Contexts are told apart by check bits.

use bytemuck::{Pod, Zeroable};

use super::counter::Counter;
use super::hashing::slot_index;

pub const SLOT_NODES: usize = 16;

pub type Histories = [u8; SLOT_NODES];

const WAYS: usize = 3;

/// Three slots of bit histories.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Bucket {
    checks: [u16; 8],
    pub slots: [Histories; WAYS],
}

/// A page of memory. Tables are a whole number of these.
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

    /// The line for the subtree at `split`.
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
    /// The slot of the context with this check. A new one evicts whichever has seen least.
    #[inline(always)]
    pub fn claim(&mut self, check: u32) -> usize {
        // Whether a context is new is a coin toss, so this is written without branches.
        let check = check as u16;
        let keenness = |way: usize| {
            let reluctance =
                if self.checks[way] == check { 0 } else { 1 + usize::from(self.slots[way][1]) };
            reluctance << 2 | way
        };
        let best = keenness(0).min(keenness(1)).min(keenness(2));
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
pub struct Counters(pub [Counter; SLOT_NODES]);

impl Counters {
    /// The counters of the context with this check; fresh ones if another has the slot.
    #[inline(always)]
    pub fn claimed(&self, check: u32) -> Self {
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
            let way = bucket.claim(context);
            bucket.slots[way][1] = history;
            way
        });
        assert_eq!(bucket.claim(4), ways[1]);
        assert_eq!(bucket.claim(1), ways[0]);
        assert_eq!(ways.map(|way| bucket.slots[way][1]), [9, 0, 7]);
    }
}
