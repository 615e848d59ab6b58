//! Two baselines for the length of a code: the information content and the Huffman code length.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::model::{Count, Model, Step};

/// The message's information under the model, in bits: -log2 of its interval's width.
pub fn information(steps: &[Step]) -> f64 {
    steps.iter().fold(0.0, |sum, step| sum + step.range.information())
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Subtree {
    count: Count,
    /// How many of the message's symbols are leaves of this subtree.
    uses: usize,
}

/// The message's length in a Huffman code for the model. A model that adapts or has gaps has no
/// such code to compare with.
pub fn huffman_bits(model: &Model, steps: &[Step]) -> Option<usize> {
    if model.adaptive || model.unused() > 0 {
        return None;
    }
    let mut uses = BTreeMap::new();
    for step in steps {
        *uses.entry(step.symbol).or_insert(0) += 1;
    }
    let leaf = |Step { symbol, range }| {
        Reverse(Subtree { count: range.count(), uses: uses.get(&symbol).copied().unwrap_or(0) })
    };
    let mut forest: BinaryHeap<_> = model.choices().map(leaf).collect();
    let mut bits = 0;
    while let (Some(Reverse(first)), Some(Reverse(second))) = (forest.pop(), forest.pop()) {
        // Joining two subtrees puts one more bit before every codeword in them.
        let joined = Subtree { count: first.count + second.count, uses: first.uses + second.uses };
        bits += joined.uses;
        forest.push(Reverse(joined));
    }
    Some(bits)
}
