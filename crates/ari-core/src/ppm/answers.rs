//! All that differs between encoding and decoding.
//!
//! The model puts questions about the next byte. The encoder answers from the byte and writes the
//! answer; the decoder reads it. `yes` is the probability of yes, out of [`CERTAIN`].

use super::candidates::Candidates;
use super::logistic::CERTAIN;
use crate::{Decoder, Encoder, Error, Span};

pub trait AnswerCoder {
    /// Codes whether the byte is `guess`.
    fn is(&mut self, guess: u8, yes: u32) -> Result<bool, Error>;

    /// Codes whether the byte is among the candidates and, if so, at which position.
    fn find(&mut self, candidates: &Candidates, yes: u32) -> Result<Option<u8>, Error>;
}

#[inline(always)]
fn answer_span(answer: bool, yes: u32) -> Span {
    if answer { Span { start: 0, count: yes } } else { Span { start: yes, count: CERTAIN - yes } }
}

pub struct Encoding<'a, E> {
    pub encoder: &'a mut E,
    pub byte: u8,
}

impl<E: Encoder> AnswerCoder for Encoding<'_, E> {
    #[inline(always)]
    fn is(&mut self, guess: u8, yes: u32) -> Result<bool, Error> {
        self.encoder.encode_span(answer_span(self.byte == guess, yes), CERTAIN)?;
        Ok(self.byte == guess)
    }

    #[inline(always)]
    fn find(&mut self, candidates: &Candidates, yes: u32) -> Result<Option<u8>, Error> {
        let pick = candidates.find(|byte, _| byte == self.byte);
        self.encoder.encode_span(answer_span(pick.is_some(), yes), CERTAIN)?;
        let Some(pick) = pick else { return Ok(None) };
        self.encoder.encode_span(pick.span, candidates.total)?;
        Ok(Some(pick.position))
    }
}

pub struct Decoding<'a, D> {
    pub decoder: &'a mut D,
}

impl<D: Decoder> Decoding<'_, D> {
    #[inline(always)]
    fn answer(&mut self, yes: u32) -> Result<bool, Error> {
        let answer = self.decoder.target(CERTAIN)? < yes;
        self.decoder.decode_span(answer_span(answer, yes), CERTAIN)?;
        Ok(answer)
    }
}

impl<D: Decoder> AnswerCoder for Decoding<'_, D> {
    #[inline(always)]
    fn is(&mut self, _: u8, yes: u32) -> Result<bool, Error> {
        self.answer(yes)
    }

    #[inline(always)]
    fn find(&mut self, candidates: &Candidates, yes: u32) -> Result<Option<u8>, Error> {
        if !self.answer(yes)? {
            return Ok(None);
        }
        let target = self.decoder.target(candidates.total)?;
        let pick = candidates.find(|_, end| target < end).ok_or(Error::InconsistentModel)?;
        self.decoder.decode_span(pick.span, candidates.total)?;
        Ok(Some(pick.position))
    }
}
