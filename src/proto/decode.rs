//! Decoding: the share that holds the value names a symbol. Zoom in on that share, and repeat.

use anyhow::{Error, Result, anyhow, bail};

use super::fraction::Fraction;
use super::model::{Model, Step};
use super::number::Number;
use super::symbol;

/// Bits of information that may be decoded beyond those in the value, which has zeros from there.
const SPARE_BITS: u64 = 64;
/// Near-certain symbols use up almost no bits, so the search for an end also counts symbols.
const SPARE_SYMBOLS: u64 = 20_000;
const SYMBOLS_PER_BIT: u64 = 8;

/// A number goes on giving symbols for ever, so the decoder has to be told where to stop.
#[derive(Clone, Copy)]
pub enum Ending {
    Symbol(char),
    Length(usize),
}

/// One way to get the next symbol out of a code.
pub trait Decoder {
    /// Decodes the symbol at `place`, counted from 1.
    fn next(&mut self, model: &Model, place: usize) -> Result<Step>;
}

/// Decodes with exact fractions. It holds the value as seen from within the current interval.
pub struct ExactDecoder(pub Fraction);

impl Decoder for ExactDecoder {
    fn next(&mut self, model: &Model, place: usize) -> Result<Step> {
        take_symbol(&mut self.0, model).ok_or_else(|| in_a_gap(place))
    }
}

/// Decodes with `f64`. Rounding would yield wrong symbols without a sign, so each is checked.
pub struct FloatDecoder {
    pub value: f64,
    referee: ExactDecoder,
}

impl FloatDecoder {
    pub fn new(value: Fraction) -> Self {
        Self { value: f64::from_fraction(&value), referee: ExactDecoder(value) }
    }
}

impl Decoder for FloatDecoder {
    fn next(&mut self, model: &Model, place: usize) -> Result<Step> {
        let found = take_symbol(&mut self.value, model);
        let right = self.referee.next(model, place)?;
        if self.referee.0.is_zero() {
            // The value is the very boundary, as when someone types an interval's low end. That
            // belongs to the share above by definition, whichever way it was rounded.
            self.value = 0.0;
        } else if found != Some(right) {
            return Err(lost_precision(place, right.symbol));
        }
        Ok(right)
    }
}

fn take_symbol<N: Number>(value: &mut N, model: &Model) -> Option<Step> {
    let step = model.step_at(value.count_of(model.total))?;
    *value = value.zoomed(step.share);
    Some(step)
}

/// Calls `next` for each symbol up to the ending, and keeps the model in step.
///
/// `value_bits` is the size of the value. It bounds the search for an end that may never come.
pub fn decode(
    model: &Model,
    ending: Ending,
    value_bits: u64,
    mut next: impl FnMut(&Model, usize) -> Result<Step>,
) -> Result<Vec<Step>> {
    let mut model = model.clone();
    let mut steps: Vec<Step> = Vec::new();
    let mut information = 0.0;
    loop {
        let is_used_up = information > (value_bits + SPARE_BITS) as f64
            || steps.len() as u64 >= SPARE_SYMBOLS + SYMBOLS_PER_BIT * value_bits;
        match ending {
            Ending::Length(length) if steps.len() == length => return Ok(steps),
            Ending::Symbol(end) if steps.last().is_some_and(|last| last.symbol == end) => {
                return Ok(steps);
            }
            Ending::Symbol(end) if is_used_up => bail!(
                "the value has not reached the end symbol {} after {} symbols; check the value \
                 and the model, or decode with --length N",
                symbol::quoted(end),
                steps.len()
            ),
            _ => {}
        }
        let step = next(&model, steps.len() + 1)?;
        model.learn(step.symbol);
        information += step.share.information();
        steps.push(step);
    }
}

pub fn in_a_gap(place: usize) -> Error {
    anyhow!(
        "at symbol {place} the value falls in a gap of the model, where no symbol lies; check the \
         value, the model and where the message ends"
    )
}

pub fn lost_precision(place: usize, symbol: char) -> Error {
    anyhow!(
        "f64 can no longer tell the symbols apart at symbol {place} ({}); use --exact",
        symbol::quoted(symbol)
    )
}
