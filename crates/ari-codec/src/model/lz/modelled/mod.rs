//! Tuning 1: each part of a token is coded in turn, by a model that learns.
//!
//! That is about ten times slower to decode than arrays are, and a good deal smaller on machine
//! code, whose literals depend on the bytes before them.

mod mixer;
mod model;

use ari_core::{Decoder, RangeDecoder, RangeEncoder};

use self::model::{Packet, PacketModel};
use super::token::Parse;
use crate::base::copy::copy_wide;
use crate::base::monitor::PROGRESS_INTERVAL;
use crate::base::simd::{self, Isa, Task};
use crate::entropy::choice::DeferredEncoder;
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
        simd::run(Encoding { encoder: self, parse })?;
        if self.coder.catch_up()? < self.limit { Ok(()) } else { Err(Fault::Incompressible) }
    }

    pub fn finish(self) -> Result<Vec<u8>, Fault> {
        self.coder.finish()
    }
}

struct Encoding<'a, 'b> {
    encoder: &'a mut Encoder<'b>,
    parse: &'a Parse,
}

impl Task for Encoding<'_, '_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let Encoder { bytes, model, coder, .. } = self.encoder;
        let (mut at, mut tokens) = (self.parse.start, self.parse.tokens.iter().peekable());
        let mut literals = 0;
        while at < self.parse.end {
            let mut packet = Packet { literal: bytes[at], ..Packet::default() };
            literals += 1;
            if let Some(token) = tokens.next_if(|token| token.literals < literals) {
                (packet.len, packet.distance, literals) = (token.len as usize, token.distance, 0);
            }
            model.code(isa, coder, &bytes[..at], packet)?;
            at += packet.len.max(1);
        }
        Ok(())
    }
}

pub fn decode(code: &[u8], bytes: &mut [u8], monitor: &dyn Monitor) -> Result<(), Fault> {
    simd::run(Decoding { code, bytes, monitor })
}

struct Decoding<'a> {
    code: &'a [u8],
    bytes: &'a mut [u8],
    monitor: &'a dyn Monitor,
}

impl Task for Decoding<'_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let Self { code, bytes, monitor } = self;
        let (mut model, mut decoder, mut at) = (PacketModel::new()?, RangeDecoder::new(code), 0);
        while at < bytes.len() {
            monitor.progress(at, bytes.len())?;
            let pause = bytes.len().min(at + PROGRESS_INTERVAL);
            while at < pause {
                let packet = model.code(isa, &mut decoder, &bytes[..at], Packet::default())?;
                if packet.len == 0 {
                    bytes[at] = packet.literal;
                } else {
                    copy_wide(bytes, at, packet.distance as usize, packet.len)?;
                }
                at += packet.len.max(1);
            }
        }
        Ok(decoder.finish()?)
    }
}
