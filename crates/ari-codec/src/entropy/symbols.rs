//! The coding loops for a model that predicts whole bytes, on the range coder.

use ari_core::{Decoder, Encoder, Error, RangeDecoder, RangeEncoder};

use super::reserve_code;
use crate::Fault;
use crate::base::monitor::{Monitor, PROGRESS_INTERVAL};

#[inline(always)]
pub fn encode(
    original: &[u8],
    monitor: &dyn Monitor,
    mut encode_byte: impl FnMut(&mut RangeEncoder, u8) -> Result<(), Error>,
) -> Result<Vec<u8>, Fault> {
    let mut payload = Vec::new();
    let limit = reserve_code(&mut payload, original.len())?;
    let mut encoder = RangeEncoder::appending_to(payload);
    for (done, chunk) in original.chunks(PROGRESS_INTERVAL).enumerate() {
        monitor.progress(done * PROGRESS_INTERVAL, original.len())?;
        for &byte in chunk {
            encode_byte(&mut encoder, byte)?;
        }
        if encoder.buffered() >= limit {
            return Err(Fault::Incompressible);
        }
    }
    Ok(encoder.finish())
}

#[inline(always)]
pub fn decode(
    payload: &[u8],
    original: &mut [u8],
    monitor: &dyn Monitor,
    mut decode_byte: impl FnMut(&mut RangeDecoder<&[u8]>) -> Result<u8, Error>,
) -> Result<(), Fault> {
    let (mut decoder, len) = (RangeDecoder::new(payload), original.len());
    for (done, chunk) in original.chunks_mut(PROGRESS_INTERVAL).enumerate() {
        monitor.progress(done * PROGRESS_INTERVAL, len)?;
        for byte in chunk {
            *byte = decode_byte(&mut decoder)?;
        }
    }
    Ok(decoder.finish()?)
}
