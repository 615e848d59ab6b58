//! Arithmetic coders, and the traits that connect them to models.

pub mod binary;
pub mod bit;
mod interval;
pub mod lanes;
pub mod range;

use alloc::vec::{Drain, Vec};

use crate::{Error, Model, Span};

/// Turns symbols into bytes. After an error nothing has been coded, and the encoder is still good.
pub trait Encoder {
    /// Codes one choice: the counts in `span`, out of `total`.
    fn encode_span(&mut self, span: Span, total: u32) -> Result<(), Error>;

    /// Removes the bytes that no later symbol can change. Call it now and then to code a message
    /// of any length in constant memory.
    fn drain(&mut self) -> Drain<'_, u8>;

    /// Ends the message and returns the bytes not yet drained.
    fn finish(self) -> Vec<u8>
    where
        Self: Sized;

    /// Codes `symbol` under `model`, then lets the model learn it.
    #[inline(always)]
    fn encode<M: Model + ?Sized>(&mut self, model: &mut M, symbol: usize) -> Result<(), Error> {
        let span = model.span(symbol).ok_or(Error::UnknownSymbol { symbol })?;
        self.encode_span(span, model.total())?;
        model.update(symbol);
        Ok(())
    }
}

/// Turns bytes back into symbols.
pub trait Decoder {
    /// The count below `total` that the code points at. Follow it with [`Decoder::decode_span`].
    fn target(&mut self, total: u32) -> Result<u32, Error>;

    /// Moves past the choice that holds the last target: the counts in `span`, out of `total`.
    fn decode_span(&mut self, span: Span, total: u32) -> Result<(), Error>;

    /// Checks that the data ends where the message does.
    fn finish(self) -> Result<(), Error>
    where
        Self: Sized;

    /// Decodes a symbol under `model`, then lets the model learn it.
    #[inline(always)]
    fn decode<M: Model + ?Sized>(&mut self, model: &mut M) -> Result<usize, Error> {
        let total = model.total();
        let found = model.find(self.target(total)?).ok_or(Error::InconsistentModel)?;
        self.decode_span(found.span, total)?;
        model.update(found.symbol);
        Ok(found.symbol)
    }

    /// Yields symbols up to the `end` symbol, which is left out, or up to the first error.
    fn decode_until<M: Model + ?Sized>(
        &mut self,
        model: &mut M,
        end: usize,
    ) -> impl Iterator<Item = Result<usize, Error>> {
        let mut done = false;
        core::iter::from_fn(move || {
            let next = (!done).then(|| self.decode(model)).filter(|next| *next != Ok(end));
            done = !matches!(next, Some(Ok(_)));
            next
        })
    }
}

/// An empty span or too large a total would collapse the interval, and the message with it.
#[inline(always)]
fn check_span(span: Span, total: u32, limit: u32) -> Result<(), Error> {
    check_total(total, limit)?;
    if span.count == 0 {
        Err(Error::ZeroCount)
    } else if u64::from(span.start) + u64::from(span.count) > u64::from(total) {
        Err(Error::InconsistentModel)
    } else {
        Ok(())
    }
}

#[inline(always)]
fn check_total(total: u32, limit: u32) -> Result<(), Error> {
    match total {
        0 => Err(Error::ZeroCount),
        _ if total > limit => Err(Error::TotalTooLarge { total: total.into(), limit }),
        _ => Ok(()),
    }
}
