//! Prediction by partial matching (Cleary and Witten, 1984). `docs/ppm.md` explains the model.
//!
//! This file holds the questions that code a byte; `tree` learns the byte afterwards.

mod answers;
mod candidates;
mod estimator;
mod evidence;
mod logistic;
mod store;
mod tree;
mod tuning;

use core::fmt;

use crate::{Decoder, Encoder, Error};
use answers::{AnswerCoder, Decoding, Encoding};
use candidates::{Candidates, Exclusions};
use estimator::{CASES, Estimator};
use evidence::{PRESENT_SITUATIONS, Recent, SEASONED_SITUATIONS, YOUNG_SITUATIONS};
use logistic::CERTAIN;
use store::{Context, ContextId, Entry};
use tree::{Outcome, Place, Tree};
use tuning::TUNING;

/// The estimators' tables, which come out of the memory first.
const TABLE_BYTES: usize =
    (SEASONED_SITUATIONS + YOUNG_SITUATIONS + PRESENT_SITUATIONS) * CASES * size_of::<i16>();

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
    recent: Recent,
    // One estimator for each question in `evidence`.
    seasoned: Estimator<SEASONED_SITUATIONS>,
    young: Estimator<YOUNG_SITUATIONS>,
    present: Estimator<PRESENT_SITUATIONS>,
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
            recent: Recent::default(),
            seasoned: Estimator::new(&TUNING.seasoned)?,
            young: Estimator::new(&TUNING.young)?,
            present: Estimator::new(&TUNING.present)?,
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

    /// Codes a byte in either direction. Most are the favourite of their longest context.
    #[inline(always)]
    fn code(&mut self, answers: &mut impl AnswerCoder) -> Result<u8, Error> {
        self.tree.make_room()?;
        let context = self.tree.store.context(self.tree.longest);
        let guess = self.tree.store.favourite(&context);
        self.tree.store.prefetch(guess.successor);
        if !self.code_guess(answers, &context, guess)? {
            return self.code_after_miss(answers);
        }
        self.tree.learn(Place { context, position: context.favourite, entry: guess }, &[]);
        self.recent.push(guess.byte, Outcome::Favourite);
        Ok(guess.byte)
    }

    /// Codes whether the byte is `guess`, the favourite of `context`.
    #[inline(always)]
    fn code_guess(
        &mut self,
        answers: &mut impl AnswerCoder,
        context: &Context,
        guess: Entry,
    ) -> Result<bool, Error> {
        if context.total >= TUNING.seasoned_total {
            let evidence = evidence::seasoned(context, guess, self.recent);
            let estimate = self.seasoned.estimate(&TUNING.seasoned, evidence);
            answers.is(guess.byte, estimate.yes).inspect(|&answer| estimate.learn(answer))
        } else {
            let suffix = self.tree.store.context(context.suffix);
            let in_suffix = self.tree.store.entry(&suffix, guess.in_suffix);
            let evidence = evidence::young(context, &suffix, guess, in_suffix, self.recent);
            let estimate = self.young.estimate(&TUNING.young, evidence);
            answers.is(guess.byte, estimate.yes).inspect(|&answer| estimate.learn(answer))
        }
    }

    /// Tries ever shorter contexts until one holds the byte.
    #[inline(never)]
    fn code_after_miss(&mut self, answers: &mut impl AnswerCoder) -> Result<u8, Error> {
        let store = &self.tree.store;
        let mut context = store.context(self.tree.longest);
        let mut exclusions = Exclusions::only(store.favourite(&context));
        let mut escaped = [ContextId::ROOT; Self::MAX_ORDER as usize + 1];
        let mut escapes = 0;
        loop {
            let suffix = store.context(context.suffix);
            let candidates = Candidates::in_context(store, &context, &exclusions);
            let position = if candidates.len == 0 {
                None
            } else if context.len == 256 {
                // No byte is left to escape to.
                answers.find(&candidates, CERTAIN)?
            } else {
                let evidence =
                    evidence::present(&context, &suffix, &candidates, escapes, self.recent);
                let estimate = self.present.estimate(&TUNING.present, evidence);
                let position = answers.find(&candidates, estimate.yes)?;
                estimate.learn(position.is_some());
                position
            };
            if let Some(position) = position {
                let entry = store.entry(&context, position);
                store.prefetch(entry.successor);
                self.tree.learn(Place { context, position, entry }, &escaped[..escapes]);
                let outcome = if escapes == 0 { Outcome::OtherEntry } else { Outcome::Escape };
                self.recent.push(entry.byte, outcome);
                return Ok(entry.byte);
            }
            exclusions.escape(store.entries(&context), store.entries(&suffix));
            escaped[escapes] = context.id;
            escapes += 1;
            if context.order == 0 {
                break;
            }
            context = suffix;
        }
        let novel = answers.find(&Candidates::novel(&exclusions), CERTAIN)?;
        let byte = novel.ok_or(Error::InconsistentModel)?;
        self.tree.learn_novel(byte, &escaped[..escapes]);
        self.recent.push(byte, Outcome::Escape);
        Ok(byte)
    }
}

impl fmt::Debug for Ppm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Ppm").finish_non_exhaustive()
    }
}
