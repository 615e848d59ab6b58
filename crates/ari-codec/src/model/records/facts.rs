//! What the values so far tell about the next.

use super::recipe::{Attribute, Operand, log_quantize};
use super::text::Span;
use crate::model::common::hashing::hash_combine;

/// What a column tells the others about its latest value.
#[derive(Clone, Copy, Default)]
pub struct ColumnState {
    aspects: [u32; 4],
    pub span: Span,
    /// These stay as they are while values are no numbers.
    latest: i64,
    difference: i64,
}

impl ColumnState {
    pub fn attribute(&self, attribute: Attribute) -> u32 {
        self.aspects[attribute as usize]
    }

    pub fn operand(&self, operand: Operand) -> i64 {
        if operand == Operand::Latest { self.latest } else { self.difference }
    }

    /// Takes in a number with some `hash`.
    #[inline]
    pub fn note_number(&mut self, hash: u32, number: i64, predicted: i64) {
        (self.latest, self.difference) = (number, number.wrapping_sub(self.latest));
        let residual = number.wrapping_sub(predicted);
        self.aspects =
            [hash, log_quantize(number, 2), residual as u32, 2 + log_quantize(residual, 0)];
    }

    /// The same for any other value.
    #[inline]
    pub fn note_text(&mut self, hash: u32) {
        self.aspects = [hash, hash, hash, u32::from(hash != self.attribute(Attribute::Value))];
    }
}

/// What the last few values were, in whichever columns.
#[derive(Clone, Copy, Default)]
pub struct Recent {
    /// The last one's hash.
    pub value: u32,
    /// A byte of each of the last eight hashes.
    hashes: u64,
    /// A byte for each of the last four.
    pub surprises: u32,
}

impl Recent {
    #[inline]
    pub fn push(&mut self, facts: &ColumnState) {
        self.value = facts.attribute(Attribute::Value);
        self.hashes = self.hashes << 8 | u64::from(self.value >> 24);
        self.surprises = self.surprises << 8 | facts.attribute(Attribute::Surprise) & 0xff;
    }

    /// A hash of the last `count` values.
    pub fn values(self, count: u32) -> u32 {
        (hash_combine(self.hashes << (64 - 8 * count), self.value) >> 32) as u32
    }
}
