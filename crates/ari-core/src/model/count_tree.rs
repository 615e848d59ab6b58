//! Cumulative frequencies with O(log n) update and search: a SIMD-friendly relative of Fenwick's
//! tree.
//!
//! It is a tree with 17 branches a node. A node holds the 16 boundaries between its branches, so
//! a change is one 16-wide add a level, which compilers turn into vector instructions. Two levels
//! cover 289 symbols: the bytes and an end symbol.

use alloc::vec;
use alloc::vec::Vec;

use super::{Found, Span};

const BRANCHES: usize = 17;

/// Where each branch starts, counted from the node's own start.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(16))]
struct Node([u32; PAD + BRANCHES]);

/// Puts the 16 boundaries, which follow the first branch's zero, on a vector's alignment.
const PAD: usize = 3;

/// For each branch, all ones at the boundaries above it.
static ABOVE: [[u32; 16]; BRANCHES] = {
    let mut masks = [[0; 16]; BRANCHES];
    let mut cell = 0;
    while cell < 16 * BRANCHES {
        masks[cell / 16][cell % 16] = if cell % 16 >= cell / 16 { u32::MAX } else { 0 };
        cell += 1;
    }
    masks
};

impl Node {
    #[inline(always)]
    fn start(&self, branch: usize) -> u32 {
        self.0[PAD + branch]
    }

    #[inline(always)]
    fn branch_holding(&self, target: u32) -> usize {
        // Two steps of four ways each have less delay than moving to vector registers and back.
        let passed = |branch: usize| usize::from(self.start(branch) <= target);
        let quarter = 4 * (passed(4) + passed(8) + passed(12));
        quarter + (passed(quarter + 1) + passed(quarter + 2)) + (passed(quarter + 3) + passed(16))
    }

    #[inline(always)]
    fn add(&mut self, branch: usize, amount: u32) {
        let above = ABOVE[branch];
        for (start, mask) in self.0[PAD + 1..].iter_mut().zip(above) {
            *start += mask & amount;
        }
    }
}

#[derive(Clone, Debug)]
pub struct CountTree {
    counts: Vec<u32>,
    /// A branch for each symbol.
    leaves: Vec<Node>,
    /// The levels between, lowest first. Bytes need none.
    middle: Vec<Vec<Node>>,
    root: Node,
    total: u32,
}

impl CountTree {
    /// Gives each of `symbols` a count of 1.
    pub fn uniform(symbols: usize) -> Self {
        let leaves = vec![Node::default(); symbols.div_ceil(BRANCHES)];
        let (mut middle, mut branches) = (Vec::new(), leaves.len());
        while branches > BRANCHES {
            branches = branches.div_ceil(BRANCHES);
            middle.push(vec![Node::default(); branches]);
        }
        let mut tree =
            Self { counts: vec![1; symbols], leaves, middle, root: Node::default(), total: 0 };
        tree.rebuild();
        tree
    }

    #[inline(always)]
    pub fn total(&self) -> u32 {
        self.total
    }

    #[inline(always)]
    pub fn counts(&self) -> &[u32] {
        &self.counts
    }

    #[inline(always)]
    pub fn span(&self, symbol: usize) -> Option<Span> {
        let count = *self.counts.get(symbol)?;
        let mut index = symbol / BRANCHES;
        let mut start = self.leaves[index].start(symbol % BRANCHES);
        for level in &self.middle {
            start += level[index / BRANCHES].start(index % BRANCHES);
            index /= BRANCHES;
        }
        Some(Span { start: start + self.root.start(index), count })
    }

    #[inline(always)]
    pub fn find(&self, target: u32) -> Option<Found> {
        if target >= self.total {
            return None;
        }
        let mut index = self.root.branch_holding(target);
        let mut start = self.root.start(index);
        for level in self.middle.iter().rev() {
            let branch = level[index].branch_holding(target - start);
            start += level[index].start(branch);
            index = index * BRANCHES + branch;
        }
        let leaf = &self.leaves[index];
        let branch = leaf.branch_holding(target - start);
        let symbol = index * BRANCHES + branch;
        Some(Found {
            symbol,
            span: Span { start: start + leaf.start(branch), count: self.counts[symbol] },
        })
    }

    #[inline(always)]
    pub fn add(&mut self, symbol: usize, amount: u32) {
        let Some(count) = self.counts.get_mut(symbol) else { return };
        *count += amount;
        self.total += amount;
        let mut index = symbol / BRANCHES;
        self.leaves[index].add(symbol % BRANCHES, amount);
        for level in &mut self.middle {
            level[index / BRANCHES].add(index % BRANCHES, amount);
            index /= BRANCHES;
        }
        self.root.add(index, amount);
    }

    /// Halves every count, rounding up so that none reaches zero.
    #[cold]
    pub fn halve(&mut self) {
        self.counts.iter_mut().for_each(|count| *count = count.div_ceil(2));
        self.rebuild();
    }

    fn rebuild(&mut self) {
        fn fill(node: &mut Node, mut sizes: &[u32]) -> u32 {
            node.0[PAD..].iter_mut().fold(0, |sum, start| {
                *start = sum;
                sum + sizes.split_off_first().unwrap_or(&0)
            })
        }
        let mut sizes = alloc::borrow::Cow::from(&self.counts);
        for level in core::iter::once(&mut self.leaves).chain(&mut self.middle) {
            let nodes = level.iter_mut().zip(sizes.chunks(BRANCHES));
            sizes = nodes.map(|(node, sizes)| fill(node, sizes)).collect();
        }
        self.total = fill(&mut self.root, &sizes);
    }
}
