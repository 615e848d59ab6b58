//! Takes places in lists, and numbers, apart into choices among sixteen.

use super::mixer::{Hint, Hints, MAX_HINTS, Mixer, Question, STAGES, after};
use crate::Fault;
use crate::entropy::nibble::NibbleCoder;
use crate::model::common::hashing::hash_combine;

/// A kind of choice. Each has its own weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Edge,
    Recipe,
    Value,
    NumberFormat,
    Loan,
    /// Any choice but the first of a place.
    Nibble,
    Length,
    Digit,
    /// A digit that the contexts do not see.
    LoneDigit,
    HighNibble,
    LowNibble,
}

const _: () = assert!((Stage::LowNibble as usize) < STAGES);

impl Stage {
    /// Keeps the contexts of different stages apart.
    pub fn seed(self) -> u64 {
        hash_combine(0, self as u32 + 1)
    }
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// From this place in the list.
    Listed(usize),
    New,
    /// From another list.
    Borrowed,
    /// It is the latest of the source column.
    Copied,
}

/// How many more choices follow each first one that starts a place.
const NIBBLES: [u32; 13] = [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 3, 4];
const WITH_NIBBLES: u16 = 0x1f00;
/// The lowest place for each.
const STARTS: [usize; 14] = {
    let (mut starts, mut lane) = ([0; 14], 0);
    while lane < NIBBLES.len() {
        starts[lane + 1] = starts[lane] + (1 << (4 * NIBBLES[lane]));
        lane += 1;
    }
    starts
};
/// The most that one list holds.
pub const MAX_LISTED: usize = 1 << 16;
const _: () = assert!(MAX_LISTED <= STARTS[NIBBLES.len()]);

impl Origin {
    /// The first choice, and the number that the others spell.
    #[inline(always)]
    fn split(self) -> (usize, usize) {
        match self {
            Self::Listed(place) => {
                let lane =
                    place.min(8) + STARTS[9..13].iter().filter(|&&start| start <= place).count();
                (lane, place - STARTS[lane])
            }
            Self::New => (13, 0),
            Self::Borrowed => (14, 0),
            Self::Copied => (15, 0),
        }
    }
}

/// A likely place, and how far it has been right.
#[derive(Clone, Copy)]
pub struct Guess {
    pub place: usize,
    pub trust: u8,
}

pub type Guesses = [Option<Guess>; MAX_HINTS];

/// The first choice of a residual is 0 for zero, or tells the sign and how many digits follow, up to
/// this many. The greatest says that a second choice adds to them.
const SHORT: usize = 7;
const NO_NUMBER: usize = 15;
const WITH_DIGITS: u16 = 0x7ffe;
pub const MAX_DIGITS: usize = 19;

pub static POWERS_OF_TEN: [u64; MAX_DIGITS + 1] = {
    let (mut powers, mut exponent) = ([1; MAX_DIGITS + 1], 1);
    while exponent <= MAX_DIGITS {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

pub fn digits(number: u64) -> usize {
    number.checked_ilog10().map_or(0, |exponent| exponent as usize + 1)
}

pub struct Symbols<'a, C> {
    pub coder: C,
    pub mixer: Mixer<'a>,
}

impl<C: NibbleCoder> Symbols<'_, C> {
    #[inline(always)]
    pub fn choose(&mut self, question: &Question, known: usize) -> Result<usize, Fault> {
        self.mixer.choose(&mut self.coder, question, known)
    }

    pub fn origin(
        &mut self,
        stage: Stage,
        column: usize,
        contexts: &[u64],
        guesses: Guesses,
        known: Origin,
    ) -> Result<Origin, Fault> {
        let (known_lane, known_rest) = known.split();
        let (mut hints, mut rests) = (Hints::default(), [0; MAX_HINTS]);
        for input in 0..MAX_HINTS {
            let Some(Guess { place, trust }) = guesses[input] else { continue };
            let (lane, rest) = Origin::Listed(place).split();
            (hints[input], rests[input]) = (Some(Hint { lane: lane as u8, trust }), rest);
        }
        let mut question = Question {
            stage: stage as usize,
            column,
            contexts,
            prefix: 0,
            hints,
            goes_on: WITH_NIBBLES,
        };
        let first = self.choose(&question, known_lane)?;
        let Some(&nibbles) = NIBBLES.get(first) else {
            return Ok([Origin::New, Origin::Borrowed, Origin::Copied][first - NIBBLES.len()]);
        };
        let (mut rest, mut last) = (0, first);
        question.stage = Stage::Nibble as usize;
        for nibble in (0..nibbles).rev() {
            // A guess counts for as long as it has been right.
            for (hint, guess) in question.hints.iter_mut().zip(rests) {
                *hint = match *hint {
                    Some(Hint { lane, trust }) if usize::from(lane) == last => {
                        Some(Hint { lane: (guess >> (4 * nibble) & 15) as u8, trust })
                    }
                    _ => None,
                };
            }
            question.prefix = after(question.prefix, last);
            question.goes_on = if nibble > 0 { u16::MAX } else { 0 };
            last = self.choose(&question, known_rest >> (4 * nibble) & 15)?;
            rest = rest << 4 | last;
        }
        Ok(Origin::Listed(STARTS[first] + rest))
    }

    /// Codes a number up to [`MAX_LISTED`].
    pub fn count(
        &mut self,
        stage: Stage,
        column: usize,
        contexts: &[u64],
        known: usize,
    ) -> Result<usize, Fault> {
        match self.origin(stage, column, contexts, Guesses::default(), Origin::Listed(known))? {
            Origin::Listed(count) => Ok(count),
            _ => Err(Fault::Corrupt("count")),
        }
    }

    /// Codes a residual in decimal, since people round to tens. None says that there is no number.
    /// The first context is the column alone. The contexts see `precision` digits at most.
    pub fn residual(
        &mut self,
        Estimate { column, contexts, predicted, precision }: Estimate,
        known: Option<i64>,
    ) -> Result<Option<i64>, Fault> {
        let magnitude = known.map_or(0, i64::unsigned_abs);
        let known_len = digits(magnitude);
        let lane = known.map_or(NO_NUMBER, |it| known_len.min(SHORT) + SHORT * usize::from(it < 0));
        let (stage, hints) = (Stage::Length as usize, Hints::default());
        let mut question =
            Question { stage, column, contexts, prefix: u32::MAX, hints, goes_on: WITH_DIGITS };
        let lane = self.choose(&question, lane)?;
        if lane == 0 || lane == NO_NUMBER {
            return Ok((lane == 0).then_some(0));
        }
        question.prefix = after(question.prefix, lane);
        let (is_negative, mut len) = (lane > SHORT, (lane - 1) % SHORT + 1);
        if len == SHORT {
            let more = self.choose(&question, known_len.saturating_sub(SHORT))?;
            (len, question.prefix) = (len + more, after(question.prefix, more));
        }
        if len > MAX_DIGITS {
            return Err(Fault::Corrupt("too many digits"));
        }

        let (mut sum, mut is_familiar) = (0u64, true);
        question.stage = Stage::Digit as usize;
        for place in (0..len).rev() {
            let power = POWERS_OF_TEN[place];
            let known = if C::IS_ENCODER { (magnitude / power % 10) as usize } else { 0 };
            let digit = if is_familiar {
                // What follows digits that are new here has nothing to go by.
                is_familiar = len - place < precision
                    && (len - place < 2 || self.mixer.has_seen(contexts[0], question.prefix));
                question.goes_on = if is_familiar && place > 0 { u16::MAX } else { 0 };
                let digit = self.choose(&question, known)?;
                question.prefix = after(question.prefix, digit);
                digit
            } else {
                // The last digits of a round number make up for those of the prediction.
                let beneath = if place < 6 { predicted.unsigned_abs() / power % 10 } else { 0 };
                let site = (len << 10 | place << 5) as u32
                    | (beneath as u32) << 1
                    | u32::from(is_negative);
                let (stage, contexts) = (Stage::LoneDigit as usize, &contexts[..1]);
                self.choose(
                    &Question { stage, contexts, prefix: site, goes_on: 0, ..question },
                    known,
                )?
            };
            if digit > 9 {
                return Err(Fault::Corrupt("digit"));
            }
            sum = 10 * sum + digit as u64;
        }
        Ok(Some(if is_negative { sum.wrapping_neg() } else { sum } as i64))
    }
}

/// What is known before a residual.
#[derive(Clone, Copy)]
pub struct Estimate<'a> {
    pub column: usize,
    pub contexts: &'a [u64],
    pub predicted: i64,
    pub precision: usize,
}
