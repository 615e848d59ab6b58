//! A model as bytes: the body of a prior's file, as `docs/format.md` specifies it.

use super::followers::{Bucket, CLASSES, Followers, WAYS};
use super::model::{
    FAMILIARITIES, GATES, Knowledge, MAX_CONTEXTS, MIN_CONTEXTS, PriorModel, SITUATIONS, Weights,
    voters,
};
use super::recall::Text;
use super::symbol::SYMBOLS;
use super::terms::{Context, TERMS};
use crate::varint;

/// The most that a model with this many contexts takes besides its followers and its text.
pub const fn fixed_len(contexts: usize) -> usize {
    let weights =
        2 * GATES * CLASSES + SYMBOLS + FAMILIARITIES + SITUATIONS * voters(contexts) * CLASSES;
    4 * varint::MAX_LEN + 1 + contexts * size_of::<Context>() + weights
}

impl PriorModel {
    /// Appends the model to `bytes`.
    pub fn write(&self, bytes: &mut Vec<u8>) {
        let Knowledge { contexts, followers: Followers { buckets, lists }, text } = &self.knowledge;
        let Weights { gates, biases, familiar, votes } = &self.weights;
        for len in [contexts.len(), buckets.len(), lists.len(), text.bytes().len()] {
            varint::write(len as u64, bytes);
        }
        bytes.push(text.separator());
        bytes.extend(contexts.as_flattened());
        bytes.extend(gates.as_flattened().iter().flat_map(|risk| risk.to_le_bytes()));
        bytes.extend(
            biases.iter().chain(familiar).chain(votes.as_flattened()).map(|&weight| weight as u8),
        );
        bytes.extend(buckets.iter().flat_map(|bucket| bucket.0).flat_map(u32::to_le_bytes));
        bytes.extend(lists.iter().flat_map(|word| word.to_le_bytes()));
        bytes.extend(text.bytes());
    }

    /// Reads bytes that are not trusted. Any weights and any table make a model that can code
    /// every message, so only the sizes and the terms can be wrong.
    pub fn read(mut bytes: &[u8]) -> Option<Self> {
        let (most, bytes) = (bytes.len(), &mut bytes);
        let mut number = || varint::read_at_most(bytes, most);
        let (contexts, buckets, lists, text) = (number()?, number()?, number()?, number()?);
        if !(MIN_CONTEXTS..=MAX_CONTEXTS).contains(&contexts) || buckets == 0 {
            return None;
        }
        let separator = *bytes.split_off_first()?;
        let contexts: Vec<Context> = take(bytes, contexts, |context| context)?;
        if contexts.as_flattened().iter().any(|&term| usize::from(term) >= TERMS) {
            return None;
        }
        let mut gate = || take(bytes, CLASSES, u16::from_le_bytes)?.try_into().ok();
        let weights = Weights {
            gates: [gate()?, gate()?],
            biases: take(bytes, SYMBOLS, i8::from_le_bytes)?.try_into().ok()?,
            familiar: take(bytes, FAMILIARITIES, i8::from_le_bytes)?.try_into().ok()?,
            votes: take(bytes, SITUATIONS * voters(contexts.len()), |row| {
                row.map(|weight| weight as i8)
            })?,
        };
        let bucket = |bytes: [u8; 4 * WAYS]| {
            Bucket(bytemuck::must_cast::<_, [[u8; 4]; WAYS]>(bytes).map(u32::from_le_bytes))
        };
        let followers = Followers {
            buckets: take(bytes, buckets, bucket)?,
            lists: take(bytes, lists, u16::from_le_bytes)?,
        };
        let text = (bytes.len() == text).then(|| Text::of_samples(bytes, separator))?;
        Some(Self { knowledge: Knowledge { contexts, followers, text }, weights })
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
