//! The coding direction as a trait, so that each model is written once for encoder and decoder.

use super::cdf::Alphabet;
use super::error::{Error, Problem};
use crate::{Decoder, Encoder, Model};

/// Walks through a batch, and hands over the distribution of each symbol in turn.
pub trait CodeBatch {
    fn code_batch(&self, direction: &mut impl Direction) -> Result<(), Error>;
}

pub trait Direction {
    /// The length of the batch.
    fn symbols(&self) -> usize;

    /// Codes the symbol at `index`. The model numbers the alphabet from 0.
    fn code(&mut self, index: usize, alphabet: Alphabet, model: impl Model) -> Result<(), Error>;

    /// How far to move through `found` parameters for each symbol: 0 if one serves all.
    fn stride(&self, name: &'static str, found: usize) -> Result<usize, Error> {
        match self.symbols() {
            symbols if found == symbols => Ok(1),
            _ if found == 1 => Ok(0),
            symbols => Err(Problem::Length { name, found, symbols }.into()),
        }
    }
}

pub struct Encoding<'a, E> {
    pub encoder: &'a mut E,
    pub symbols: &'a [i32],
}

impl<E: Encoder> Direction for Encoding<'_, E> {
    fn symbols(&self) -> usize {
        self.symbols.len()
    }

    #[inline(always)]
    fn code(
        &mut self,
        index: usize,
        alphabet: Alphabet,
        mut model: impl Model,
    ) -> Result<(), Error> {
        let number =
            alphabet.offset_of(self.symbols[index]).map_err(|problem| problem.at(index))?;
        self.encoder.encode(&mut model, number).map_err(|error| Problem::Coder(error).at(index))
    }
}

pub struct Decoding<'a, D> {
    pub decoder: &'a mut D,
    pub symbols: &'a mut [i32],
}

impl<D: Decoder> Direction for Decoding<'_, D> {
    fn symbols(&self) -> usize {
        self.symbols.len()
    }

    #[inline(always)]
    fn code(
        &mut self,
        index: usize,
        alphabet: Alphabet,
        mut model: impl Model,
    ) -> Result<(), Error> {
        let number = self.decoder.decode(&mut model);
        let number = number.map_err(|error| Problem::Coder(error).at(index))?;
        self.symbols[index] = alphabet.lowest + number as i32;
        Ok(())
    }
}
