//! The coding direction as a trait, so that the model is written once for encoder and decoder.
//!
//! The encoder derives each flag from the byte and writes it; the decoder reads it. `probability` is
//! that of a set flag, out of [`TOTAL`].

use super::candidates::Candidates;
use super::logistic::TOTAL;
use crate::{Decoder, Encoder, Error, Span};

pub trait Direction {
    /// Codes whether the byte is `predicted`.
    fn code_is_mps(&mut self, predicted: u8, probability: u32) -> Result<bool, Error>;

    /// Codes whether the byte is among the candidates and, if so, at which position.
    fn find(&mut self, candidates: &Candidates, probability: u32) -> Result<Option<u8>, Error>;
}

#[inline(always)]
fn flag_span(flag: bool, probability: u32) -> Span {
    if flag {
        Span { start: 0, count: probability }
    } else {
        Span { start: probability, count: TOTAL - probability }
    }
}

pub struct Encoding<'a, E> {
    pub encoder: &'a mut E,
    pub byte: u8,
}

impl<E: Encoder> Direction for Encoding<'_, E> {
    #[inline(always)]
    fn code_is_mps(&mut self, predicted: u8, probability: u32) -> Result<bool, Error> {
        self.encoder.encode_span(flag_span(self.byte == predicted, probability), TOTAL)?;
        Ok(self.byte == predicted)
    }

    #[inline(always)]
    fn find(&mut self, candidates: &Candidates, probability: u32) -> Result<Option<u8>, Error> {
        let candidate = candidates.find(|byte, _| byte == self.byte);
        self.encoder.encode_span(flag_span(candidate.is_some(), probability), TOTAL)?;
        let Some(candidate) = candidate else { return Ok(None) };
        self.encoder.encode_span(candidate.span, candidates.total)?;
        Ok(Some(candidate.position))
    }
}

pub struct Decoding<'a, D> {
    pub decoder: &'a mut D,
}

impl<D: Decoder> Decoding<'_, D> {
    #[inline(always)]
    fn decode_flag(&mut self, probability: u32) -> Result<bool, Error> {
        let flag = self.decoder.target(TOTAL)? < probability;
        self.decoder.decode_span(flag_span(flag, probability), TOTAL)?;
        Ok(flag)
    }
}

impl<D: Decoder> Direction for Decoding<'_, D> {
    #[inline(always)]
    fn code_is_mps(&mut self, _: u8, probability: u32) -> Result<bool, Error> {
        self.decode_flag(probability)
    }

    #[inline(always)]
    fn find(&mut self, candidates: &Candidates, probability: u32) -> Result<Option<u8>, Error> {
        if !self.decode_flag(probability)? {
            return Ok(None);
        }
        let target = self.decoder.target(candidates.total)?;
        let candidate = candidates.find(|_, end| target < end).ok_or(Error::InconsistentModel)?;
        self.decoder.decode_span(candidate.span, candidates.total)?;
        Ok(Some(candidate.position))
    }
}
