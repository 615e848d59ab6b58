//! Prediction by partial matching (PPM; Cleary and Witten, 1984), with exclusion, secondary escape
//! estimation and Shkarin's information inheritance. See `docs/how-it-works/ppm.md`.
//!
//! This file codes a byte; `tree` updates the contexts afterwards.

mod arena;
mod candidates;
mod direction;
mod features;
mod logistic;
mod see;
mod tree;
mod tuning;

use core::fmt;

use crate::{Decoder, Encoder, Error};
use arena::{Context, ContextId, Entry};
use candidates::{Candidates, Exclusions};
use direction::{Decoding, Direction, Encoding};
use features::{ESCAPE_INPUTS, MATURE_INPUTS, RecentHistory, SPARSE_INPUTS};
use logistic::TOTAL;
use see::{SLOTS, See};
use tree::{Match, Outcome, Tree};
use tuning::TUNING;

/// The size of the SEE tables, which count against `memory`.
const TABLE_BYTES: usize =
    (MATURE_INPUTS + SPARSE_INPUTS + ESCAPE_INPUTS) * SLOTS * size_of::<i16>();

/// Leaves room beside the tables for the most that one byte can add at the highest order.
const MIN_MEMORY: u64 = 1 << 18;

/// Keeps the tree within the largest allocation that a 32-bit machine allows.
const MAX_MEMORY: u64 = 1 << 31;

/// Predicts each byte from the longest run of preceding bytes that has occurred before.
///
/// ```
/// use ari_core::{Decoder, Encoder, Ppm, RangeDecoder, RangeEncoder};
///
/// let message = b"how much wood would a woodchuck chuck if a woodchuck could chuck wood";
///
/// let mut model = Ppm::new(Ppm::DEFAULT_ORDER, 16 << 20)?;
/// let mut encoder = RangeEncoder::new();
/// for &byte in message {
///     model.encode(&mut encoder, byte)?;
/// }
/// let code = encoder.finish();
/// assert!(code.len() < message.len());
///
/// let mut model = Ppm::new(Ppm::DEFAULT_ORDER, 16 << 20)?;
/// let mut decoder = RangeDecoder::new(&code[..]);
/// for &byte in message {
///     assert_eq!(model.decode(&mut decoder)?, byte);
/// }
/// decoder.finish()?;
/// # Ok::<(), ari_core::Error>(())
/// ```
///
/// The coder must take totals up to 2^16. The range coder does, and so does the bit coder with 17
/// count bits or more, such as [`Precision::FULL`](crate::Precision::FULL).
pub struct Ppm {
    tree: Tree,
    recent: RecentHistory,
    // One estimator for each flag in `features`.
    mature: See<MATURE_INPUTS>,
    sparse: See<SPARSE_INPUTS>,
    escape: See<ESCAPE_INPUTS>,
}

impl Ppm {
    /// An order that suits most data.
    pub const DEFAULT_ORDER: u32 = 6;

    /// The highest order.
    pub const MAX_ORDER: u32 = 16;

    /// Starts a model that looks back up to `order` bytes, from 1 to [`Ppm::MAX_ORDER`].
    ///
    /// It grows on demand up to `memory` bytes, from 256 KiB to 2 GiB, and then forgets its
    /// contexts and starts again. The decoder needs the same `order` and `memory`.
    pub fn new(order: u32, memory: usize) -> Result<Self, Error> {
        Error::check_range("the order", order.into(), 1..=Self::MAX_ORDER.into())?;
        Error::check_range("the memory", memory as u64, MIN_MEMORY..=MAX_MEMORY)?;
        Ok(Self {
            tree: Tree::new(order as u8, memory - TABLE_BYTES)?,
            recent: RecentHistory::default(),
            mature: See::new(&TUNING.mature)?,
            sparse: See::new(&TUNING.sparse)?,
            escape: See::new(&TUNING.escape)?,
        })
    }

    /// Codes `byte`, then learns it.
    ///
    /// After [`Error::OutOfMemory`] nothing has been coded and the call may be repeated. After an
    /// error from the encoder the message cannot go on.
    #[inline]
    pub fn encode(&mut self, encoder: &mut impl Encoder, byte: u8) -> Result<(), Error> {
        self.code(&mut Encoding { encoder, byte }).map(drop)
    }

    /// Decodes a byte, then learns it. Errors are as for [`Ppm::encode`].
    #[inline]
    pub fn decode(&mut self, decoder: &mut impl Decoder) -> Result<u8, Error> {
        self.code(&mut Decoding { decoder })
    }

    /// Codes a byte in either direction. Most are the most probable symbol (MPS) of their longest
    /// context.
    #[inline(always)]
    fn code(&mut self, direction: &mut impl Direction) -> Result<u8, Error> {
        self.tree.reserve_byte()?;
        let context = self.tree.arena.context(self.tree.longest);
        let predicted = self.tree.arena.mps(&context);
        self.tree.arena.prefetch(predicted.successor);
        if !self.code_mps_flag(direction, &context, predicted)? {
            return self.code_after_miss(direction);
        }
        self.tree.update(Match { context, position: context.mps, entry: predicted }, &[]);
        self.recent.push(predicted.byte, Outcome::Mps);
        Ok(predicted.byte)
    }

    /// Codes whether the byte is `predicted`, the MPS of `context`.
    #[inline(always)]
    fn code_mps_flag(
        &mut self,
        direction: &mut impl Direction,
        context: &Context,
        predicted: Entry,
    ) -> Result<bool, Error> {
        if context.total >= TUNING.mature_total {
            let features = features::mature(context, predicted, self.recent);
            let estimate = self.mature.estimate(&TUNING.mature, features);
            direction
                .code_is_mps(predicted.byte, estimate.probability)
                .inspect(|&flag| estimate.update(flag))
        } else {
            let suffix = self.tree.arena.context(context.suffix);
            let in_suffix = self.tree.arena.entry(&suffix, predicted.in_suffix);
            let features = features::sparse(context, &suffix, predicted, in_suffix, self.recent);
            let estimate = self.sparse.estimate(&TUNING.sparse, features);
            direction
                .code_is_mps(predicted.byte, estimate.probability)
                .inspect(|&flag| estimate.update(flag))
        }
    }

    /// Tries ever shorter contexts until one holds the byte.
    #[inline(never)]
    fn code_after_miss(&mut self, direction: &mut impl Direction) -> Result<u8, Error> {
        let arena = &self.tree.arena;
        let mut context = arena.context(self.tree.longest);
        let mut exclusions = Exclusions::only(arena.mps(&context));
        let mut escaped = [ContextId::ROOT; Self::MAX_ORDER as usize + 1];
        let mut escapes = 0;
        loop {
            let suffix = arena.context(context.suffix);
            let candidates = Candidates::in_context(arena, &context, &exclusions);
            let position = if candidates.len == 0 {
                None
            } else if context.len == 256 {
                // No byte is left to escape to.
                direction.find(&candidates, TOTAL)?
            } else {
                let features =
                    features::escape(&context, &suffix, &candidates, escapes, self.recent);
                let estimate = self.escape.estimate(&TUNING.escape, features);
                let position = direction.find(&candidates, estimate.probability)?;
                estimate.update(position.is_some());
                position
            };
            if let Some(position) = position {
                let entry = arena.entry(&context, position);
                arena.prefetch(entry.successor);
                self.tree.update(Match { context, position, entry }, &escaped[..escapes]);
                let outcome = if escapes == 0 { Outcome::OtherEntry } else { Outcome::Escape };
                self.recent.push(entry.byte, outcome);
                return Ok(entry.byte);
            }
            exclusions.escape(arena.entries(&context), arena.entries(&suffix));
            escaped[escapes] = context.id;
            escapes += 1;
            if context.order == 0 {
                break;
            }
            context = suffix;
        }
        let novel = direction.find(&Candidates::novel(&exclusions), TOTAL)?;
        let byte = novel.ok_or(Error::InconsistentModel)?;
        self.tree.update_novel(byte, &escaped[..escapes]);
        self.recent.push(byte, Outcome::Escape);
        Ok(byte)
    }
}

impl fmt::Debug for Ppm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Ppm").finish_non_exhaustive()
    }
}
