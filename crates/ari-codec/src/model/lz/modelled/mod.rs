//! Tuning 1: each field of a token is coded by an adaptive model, as in LZMA, but a nibble at a
//! time.
//!
//! That is about ten times slower to decode than arrays are, and a good deal smaller on machine
//! code, whose literals depend on the bytes before them.

mod mixer;
mod model;

use ari_core::{Decoder, RangeDecoder, RangeEncoder};

use self::model::{Packet, PacketModel};
use super::token::Parse;
use crate::base::copy::wild_copy;
use crate::base::monitor::PROGRESS_INTERVAL;
use crate::base::simd::{Isa, dispatch_wide};
use crate::entropy::nibble::DeferredEncoder;
use crate::entropy::reserve_code;
use crate::{Fault, Monitor};

pub struct Encoder<'a> {
    bytes: &'a [u8],
    model: PacketModel,
    coder: DeferredEncoder,
    limit: usize,
}

impl<'a> Encoder<'a> {
    /// The code will be appended to `payload`.
    pub fn new(bytes: &'a [u8], mut payload: Vec<u8>) -> Result<Self, Fault> {
        let limit = reserve_code(&mut payload, bytes.len())?;
        let coder = DeferredEncoder::new(RangeEncoder::appending_to(payload));
        Ok(Self { bytes, model: PacketModel::new()?, coder, limit })
    }

    pub fn push(&mut self, parse: &Parse) -> Result<(), Fault> {
        let Self { bytes, model, coder, .. } = self;
        dispatch_wide!(|isa| {
            let (mut at, mut tokens) = (parse.start, parse.tokens.iter().peekable());
            let mut literals = 0;
            while at < parse.end {
                let mut packet = Packet { literal: bytes[at], ..Packet::default() };
                literals += 1;
                if let Some(token) = tokens.next_if(|token| token.literals < literals) {
                    (packet.len, packet.distance, literals) =
                        (token.len as usize, token.distance, 0);
                }
                model.code(isa, coder, &bytes[..at], packet)?;
                at += packet.len.max(1);
            }
            Ok::<_, Fault>(())
        })?;
        if self.coder.flush()? < self.limit { Ok(()) } else { Err(Fault::Incompressible) }
    }

    pub fn finish(self) -> Result<Vec<u8>, Fault> {
        self.coder.finish()
    }
}

pub fn decode(code: &[u8], bytes: &mut [u8], monitor: &dyn Monitor) -> Result<(), Fault> {
    dispatch_wide!(|isa| decode_on(isa, code, bytes, monitor))
}

#[inline(always)]
fn decode_on(
    isa: impl Isa,
    code: &[u8],
    bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let (mut model, mut decoder, mut at) = (PacketModel::new()?, RangeDecoder::new(code), 0);
    while at < bytes.len() {
        monitor.progress(at, bytes.len())?;
        let pause = bytes.len().min(at + PROGRESS_INTERVAL);
        while at < pause {
            let packet = model.code(isa, &mut decoder, &bytes[..at], Packet::default())?;
            if packet.len == 0 {
                bytes[at] = packet.literal;
            } else {
                wild_copy(bytes, at, packet.distance as usize, packet.len)?;
            }
            at += packet.len.max(1);
        }
    }
    Ok(decoder.finish()?)
}
