//! An order-k finite-context model: one adaptive model for each context, with no escapes.

use alloc::vec::Vec;

use super::{Found, Model, Span};
use crate::{Adaptive, Error};

/// Bounds the table of contexts at 64 MB.
const MAX_CONTEXTS: u64 = 1 << 24;

/// Predicts each symbol from the `k` before it, with separate counts for every such context.
///
/// A context takes memory (about 10 bytes a symbol of the alphabet) only once it has occurred.
#[derive(Clone, Debug)]
pub struct OrderK {
    /// The first is never updated: it stands in for every context not yet seen.
    models: Vec<Adaptive>,
    /// For each context, its index in `models`.
    model_indexes: Vec<u32>,
    /// The last `k` symbols as the digits of one number.
    context: usize,
    current: usize,
}

impl OrderK {
    /// Starts every context as a copy of `initial`. There may be up to 2^24 contexts.
    pub fn new(order: u32, initial: Adaptive) -> Result<Self, Error> {
        let contexts = (initial.counts().len() as u64).saturating_pow(order);
        Error::check_range("the number of contexts", contexts, 1..=MAX_CONTEXTS)?;
        let model_indexes = alloc::vec![0; contexts as usize];
        Ok(Self { models: alloc::vec![initial], model_indexes, context: 0, current: 0 })
    }
}

impl Model for OrderK {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.models[self.current].total()
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Option<Span> {
        self.models[self.current].span(symbol)
    }

    #[inline(always)]
    fn find(&self, target: u32) -> Option<Found> {
        self.models[self.current].find(target)
    }

    #[inline(always)]
    fn update(&mut self, symbol: usize) {
        let symbols = self.models[0].counts().len();
        if symbol >= symbols {
            return;
        }
        if self.current == 0 {
            self.current = self.models.len();
            self.model_indexes[self.context] = self.current as u32;
            self.models.push(self.models[0].clone());
        }
        self.models[self.current].update(symbol);
        let digits = self.context as u64 * symbols as u64 + symbol as u64;
        self.context = (digits % self.model_indexes.len() as u64) as usize;
        self.current = self.model_indexes[self.context] as usize;
    }
}
