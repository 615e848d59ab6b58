//! The three codes that the model writes side by side: answers to questions, lanes, and raw bits.

use ari_core::{BinaryDecoder, Decoder as _, Encoder as _, RangeDecoder, RangeEncoder, Span};

use crate::base::bits::{BitReader, BitWriter};
use crate::base::simd::{Isa, LANES, Row};
use crate::entropy::binary::{BitCoder, BitEncoder};
use crate::entropy::reserve_code;
use crate::{Fault, varint};

const TOTAL: u32 = 1 << 16;

/// Each lane has 2 counts besides its share, so that rounding leaves it some.
static FLOORS: Row = {
    let (mut row, mut lane) = ([0.0; LANES], 0);
    while lane < LANES {
        row[lane] = 2.0 * (lane + 1) as f32;
        lane += 1;
    }
    Row(row)
};

/// Encoding or decoding. The model passes what it knows, and goes on with what comes back.
pub trait Coder {
    type Bits: BitCoder;

    fn bits(&mut self) -> &mut Self::Bits;
    /// Codes a lane, given the running sums of their chances, which end at 1 or just under.
    fn lane<I: Isa>(&mut self, isa: I, sums: I::Floats, known: usize) -> Result<usize, Fault>;
    /// Codes up to 31 bits, all values being equally likely.
    fn raw(&mut self, count: u32, known: u32) -> u32;
    /// Fails if there is no point in going on.
    fn check(&self) -> Result<(), Fault>;
}

#[inline(always)]
fn ends<I: Isa>(isa: I, sums: I::Floats) -> I::Floats {
    isa.add(isa.mul(sums, isa.splat((TOTAL - 3 * LANES as u32) as f32)), isa.load(&FLOORS))
}

#[inline(always)]
fn span<I: Isa>(isa: I, ends: I::Floats, lane: usize) -> Span {
    let ends = isa.row(isa.number_to_bits(ends)).0;
    let start = ends[lane.wrapping_sub(1) % LANES].to_bits() * u32::from(lane > 0);
    Span { start, count: ends[lane % LANES].to_bits().wrapping_sub(start) }
}

pub struct Encoder {
    bits: BitEncoder,
    lanes: RangeEncoder,
    raw: BitWriter,
    limit: usize,
}

impl Encoder {
    /// Sets aside room for the code of `len` bytes of pixels, since growing could fail.
    pub fn new(len: usize) -> Result<Self, Fault> {
        let (mut bits, mut lanes, mut raw) = (Vec::new(), Vec::new(), BitWriter::default());
        let limit = reserve_code(&mut bits, len)?;
        reserve_code(&mut lanes, len)?;
        raw.reserve_exact(lanes.capacity())?;
        Ok(Self {
            bits: BitEncoder::new(bits, limit),
            lanes: RangeEncoder::appending_to(lanes),
            raw,
            limit,
        })
    }

    fn len(&self) -> usize {
        self.bits.encoder.buffered() + self.lanes.buffered() + self.raw.len()
    }

    pub fn finish(self) -> Result<Vec<u8>, Fault> {
        let mut code = Vec::new();
        varint::write_slice(&self.bits.encoder.finish(), &mut code)?;
        varint::write_slice(&self.lanes.finish(), &mut code)?;
        code.try_reserve_exact(self.raw.len() + 1)?;
        code.extend(self.raw.finish());
        Ok(code)
    }
}

impl Coder for Encoder {
    type Bits = BitEncoder;

    #[inline(always)]
    fn bits(&mut self) -> &mut BitEncoder {
        &mut self.bits
    }

    #[inline(always)]
    fn lane<I: Isa>(&mut self, isa: I, sums: I::Floats, known: usize) -> Result<usize, Fault> {
        self.lanes.encode_span(span(isa, ends(isa, sums), known), TOTAL)?;
        Ok(known)
    }

    #[inline(always)]
    fn raw(&mut self, count: u32, known: u32) -> u32 {
        self.raw.put(known, count);
        known
    }

    fn check(&self) -> Result<(), Fault> {
        if self.len() < self.limit { Ok(()) } else { Err(Fault::Incompressible) }
    }
}

pub struct Decoder<'a> {
    bits: BinaryDecoder<&'a [u8]>,
    lanes: RangeDecoder<&'a [u8]>,
    raw: BitReader<'a>,
}

impl<'a> Decoder<'a> {
    pub fn new(mut code: &'a [u8]) -> Result<Self, Fault> {
        Ok(Self {
            bits: BinaryDecoder::new(varint::read_slice(&mut code)?),
            lanes: RangeDecoder::new(varint::read_slice(&mut code)?),
            raw: BitReader::new(code),
        })
    }

    pub fn finish(self) -> Result<(), Fault> {
        self.bits.finish()?;
        self.lanes.finish()?;
        self.raw.finish()
    }
}

impl<'a> Coder for Decoder<'a> {
    type Bits = BinaryDecoder<&'a [u8]>;

    #[inline(always)]
    fn bits(&mut self) -> &mut Self::Bits {
        &mut self.bits
    }

    #[inline(always)]
    fn lane<I: Isa>(&mut self, isa: I, sums: I::Floats, _: usize) -> Result<usize, Fault> {
        let ends = ends(isa, sums);
        // One past the last end wraps to lane 0, whose span lacks the count.
        let lane = isa.count_below(ends, (self.lanes.target(TOTAL)? + 1) as f32) % LANES;
        self.lanes.decode_span(span(isa, ends, lane), TOTAL)?;
        Ok(lane)
    }

    #[inline(always)]
    fn raw(&mut self, count: u32, _: u32) -> u32 {
        self.raw.take(count)
    }

    fn check(&self) -> Result<(), Fault> {
        self.bits.check()
    }
}
