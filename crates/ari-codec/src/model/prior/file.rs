//! Serialization of a model: the body of a prior's file, as `docs/format.md` specifies it.

use super::context_table::{Bucket, CLASSES, ContextTable, WAYS};
use super::features::{Context, FEATURES};
use super::matcher::IndexedText;
use super::model::{
    COUNT_CLASSES, GATES, MAX_CONTEXTS, MIN_CONTEXTS, PriorModel, Statistics, WEIGHT_SETS, Weights,
    sources,
};
use super::symbol::SYMBOLS;
use crate::varint;

/// The most bytes that a model with this many contexts takes, besides its context table and its
/// text.
pub const fn fixed_len(contexts: usize) -> usize {
    let weights =
        2 * GATES * CLASSES + SYMBOLS + COUNT_CLASSES + WEIGHT_SETS * sources(contexts) * CLASSES;
    4 * varint::MAX_LEN + 1 + contexts * size_of::<Context>() + weights
}

impl PriorModel {
    /// Appends the model to `bytes`.
    pub fn write(&self, bytes: &mut Vec<u8>) {
        let Statistics { contexts, successors: ContextTable { buckets, lists }, text } =
            &self.statistics;
        let Weights { gates, biases, count_weights, input_weights } = &self.weights;
        for len in [contexts.len(), buckets.len(), lists.len(), text.bytes().len()] {
            varint::write(len as u64, bytes);
        }
        bytes.push(text.separator());
        bytes.extend(contexts.as_flattened());
        bytes.extend(
            gates.as_flattened().iter().flat_map(|miss_probability| miss_probability.to_le_bytes()),
        );
        bytes.extend(
            biases
                .iter()
                .chain(count_weights)
                .chain(input_weights.as_flattened())
                .map(|&weight| weight as u8),
        );
        bytes.extend(buckets.iter().flat_map(|bucket| bucket.0).flat_map(u32::to_le_bytes));
        bytes.extend(lists.iter().flat_map(|word| word.to_le_bytes()));
        bytes.extend(text.bytes());
    }

    /// Parses untrusted bytes. Any weights and any table make a model that can code every message,
    /// so only the sizes and the features can be invalid.
    pub fn read(mut bytes: &[u8]) -> Option<Self> {
        let (most, bytes) = (bytes.len(), &mut bytes);
        let mut number = || varint::read_at_most(bytes, most);
        let (contexts, buckets, lists, text) = (number()?, number()?, number()?, number()?);
        if !(MIN_CONTEXTS..=MAX_CONTEXTS).contains(&contexts) || buckets == 0 {
            return None;
        }
        let separator = *bytes.split_off_first()?;
        let contexts: Vec<Context> = take(bytes, contexts, |context| context)?;
        if contexts.as_flattened().iter().any(|&feature| usize::from(feature) >= FEATURES) {
            return None;
        }
        let mut gate = || take(bytes, CLASSES, u16::from_le_bytes)?.try_into().ok();
        let weights = Weights {
            gates: [gate()?, gate()?],
            biases: take(bytes, SYMBOLS, i8::from_le_bytes)?.try_into().ok()?,
            count_weights: take(bytes, COUNT_CLASSES, i8::from_le_bytes)?.try_into().ok()?,
            input_weights: take(bytes, WEIGHT_SETS * sources(contexts.len()), |row| {
                row.map(|weight| weight as i8)
            })?,
        };
        let bucket = |bytes: [u8; 4 * WAYS]| {
            Bucket(bytemuck::must_cast::<_, [[u8; 4]; WAYS]>(bytes).map(u32::from_le_bytes))
        };
        let successors = ContextTable {
            buckets: take(bytes, buckets, bucket)?,
            lists: take(bytes, lists, u16::from_le_bytes)?,
        };
        let text = (bytes.len() == text).then(|| IndexedText::of_samples(bytes, separator))?;
        Some(Self { statistics: Statistics { contexts, successors, text }, weights })
    }
}

/// Moves `bytes` past `count` items.
fn take<T, const LEN: usize>(
    bytes: &mut &[u8],
    count: usize,
    item: impl Fn([u8; LEN]) -> T,
) -> Option<Vec<T>> {
    let (items, _) = bytes.split_off(..count.checked_mul(LEN)?)?.as_chunks();
    Some(items.iter().copied().map(item).collect())
}
