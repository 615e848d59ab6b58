//! The state of each column after its latest value, from which contexts are hashed.

use super::recipe::{Attribute, Operand, log_quantize};
use super::text::Span;
use crate::model::common::hashing::hash_combine;

/// The attributes of a column's latest value.
#[derive(Clone, Copy, Default)]
pub struct ColumnState {
    attributes: [u32; 4],
    pub span: Span,
    /// These two are unchanged by values that are not numbers.
    latest: i64,
    difference: i64,
}

impl ColumnState {
    pub fn attribute(&self, attribute: Attribute) -> u32 {
        self.attributes[attribute as usize]
    }

    pub fn operand(&self, operand: Operand) -> i64 {
        if operand == Operand::Latest { self.latest } else { self.difference }
    }

    /// Records a number with some `hash`.
    #[inline]
    pub fn note_number(&mut self, hash: u32, number: i64, predicted: i64) {
        (self.latest, self.difference) = (number, number.wrapping_sub(self.latest));
        let residual = number.wrapping_sub(predicted);
        self.attributes =
            [hash, log_quantize(number, 2), residual as u32, 2 + log_quantize(residual, 0)];
    }

    /// Records any other value.
    #[inline]
    pub fn note_text(&mut self, hash: u32) {
        self.attributes = [hash, hash, hash, u32::from(hash != self.attribute(Attribute::Value))];
    }
}

/// What the last few values were, in whichever columns.
#[derive(Clone, Copy, Default)]
pub struct RecentValues {
    /// The last one's hash.
    pub value: u32,
    /// A byte of each of the last eight hashes.
    hashes: u64,
    /// A byte for each of the last four.
    pub surprises: u32,
}

impl RecentValues {
    #[inline]
    pub fn push(&mut self, states: &ColumnState) {
        self.value = states.attribute(Attribute::Value);
        self.hashes = self.hashes << 8 | u64::from(self.value >> 24);
        self.surprises = self.surprises << 8 | states.attribute(Attribute::Surprise) & 0xff;
    }

    /// A hash of the last `count` values.
    pub fn values(self, count: u32) -> u32 {
        (hash_combine(self.hashes << (64 - 8 * count), self.value) >> 32) as u32
    }
}
