//! The order-0 entropy of a file and the size of its Huffman code, not counting the table.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufReader};

use crate::stream_coding::{copy_buffered, inspected};

#[derive(Clone, Copy, Default)]
pub struct Order0Bounds {
    pub entropy_bits: f64,
    pub huffman_bits: u64,
}

impl Order0Bounds {
    pub fn of(file: &File) -> io::Result<Self> {
        let mut counts = [0u64; 256];
        let counter = inspected(io::sink(), |bytes| {
            bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1)
        });
        copy_buffered(BufReader::new(file), counter)?;
        let present: Vec<u64> = counts.into_iter().filter(|&count| count > 0).collect();
        let total = present.iter().sum::<u64>() as f64;
        let costs = present.iter().map(|&count| count as f64 * (total / count as f64).log2());
        Ok(Self {
            entropy_bits: costs.fold(0.0, |sum, cost| sum + cost),
            huffman_bits: huffman_bits(&present),
        })
    }
}

/// Each merge of the two rarest subtrees adds a bit to every symbol in them.
fn huffman_bits(counts: &[u64]) -> u64 {
    if let [only] = counts {
        // No code word is shorter than a bit.
        return *only;
    }
    let mut subtrees: BinaryHeap<_> = counts.iter().copied().map(Reverse).collect();
    let mut bits = 0;
    while let (Some(Reverse(rarest)), Some(Reverse(next))) = (subtrees.pop(), subtrees.pop()) {
        bits += rarest + next;
        subtrees.push(Reverse(rarest + next));
    }
    bits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn huffman_sizes_are_those_of_optimal_codes() {
        assert_eq!(huffman_bits(&[45, 13, 12, 16, 9, 5]), 224);
        assert_eq!([huffman_bits(&[990, 10]), huffman_bits(&[7]), huffman_bits(&[])], [1000, 7, 0]);
    }
}
