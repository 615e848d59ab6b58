//! The three streams that the model writes side by side: binary-coded flags, range-coded nibbles,
//! and raw bits.

use ari_core::{BinaryDecoder, Decoder as _, Encoder as _, RangeDecoder, RangeEncoder, Span};

use crate::base::bits::{BitReader, BitWriter};
use crate::base::simd::{F32x16, Isa, LANES};
use crate::entropy::binary::{BitCoder, BitEncoder};
use crate::{Fault, varint};

const TOTAL: u32 = 1 << 16;

/// Each symbol has 2 counts besides its share, so that rounding never leaves it with none.
static FLOORS: F32x16 = {
    let (mut row, mut symbol) = ([0.0; LANES], 0);
    while symbol < LANES {
        row[symbol] = 2.0 * (symbol + 1) as f32;
        symbol += 1;
    }
    F32x16(row)
};

/// Encodes or decodes. Each method returns the value, which an encoder takes from `known`.
pub trait Coder {
    type Bits: BitCoder;

    fn bits(&mut self) -> &mut Self::Bits;
    /// Codes a nibble, given its CDF, which ends at 1 or just under.
    fn nibble<I: Isa>(&mut self, isa: I, cdf: I::Floats, known: usize) -> Result<usize, Fault>;
    /// Codes up to 31 bits, all values being equally likely.
    fn raw(&mut self, count: u32, known: u32) -> u32;
    /// Fails if an encoder has reached its size limit, or a decoder has run out of input.
    fn check(&mut self) -> Result<(), Fault>;
}

#[inline(always)]
fn ends<I: Isa>(isa: I, cdf: I::Floats) -> I::Floats {
    isa.add(isa.mul(cdf, isa.splat((TOTAL - 3 * LANES as u32) as f32)), isa.load(&FLOORS))
}

#[inline(always)]
fn span<I: Isa>(isa: I, ends: I::Floats, symbol: usize) -> Span {
    let ends = isa.store(isa.truncate_to_bits(ends)).0;
    let start = ends[symbol.wrapping_sub(1) % LANES].to_bits() * u32::from(symbol > 0);
    Span { start, count: ends[symbol % LANES].to_bits().wrapping_sub(start) }
}

/// More than the model writes to any code between two checks.
const BURST: usize = 8 << 10;

pub struct Encoder {
    bits: BitEncoder,
    nibbles: RangeEncoder,
    raw: BitWriter,
    /// The bytes drained from the first two coders, whose own buffers cannot grow fallibly.
    drained: [Vec<u8>; 2],
    limit: usize,
}

impl Encoder {
    /// Creates an encoder that gives up once the code is an eighth longer than `len`.
    pub fn new(len: usize) -> Result<Self, Fault> {
        let mut raw = BitWriter::default();
        raw.reserve(BURST)?;
        let (bits, limit) = (BitEncoder::new(Vec::new(), usize::MAX), len + len / 8 + 16);
        Ok(Self { bits, nibbles: RangeEncoder::new(), raw, drained: Default::default(), limit })
    }

    pub fn finish(self) -> Result<Vec<u8>, Fault> {
        let (mut code, ends) = (Vec::new(), [self.bits.encoder.finish(), self.nibbles.finish()]);
        for (drained, end) in self.drained.into_iter().zip(ends) {
            varint::try_write([drained.len() + end.len()], &mut code)?;
            code.try_reserve_exact(drained.len() + end.len())?;
            code.extend(drained);
            code.extend(end);
        }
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
    fn nibble<I: Isa>(&mut self, isa: I, cdf: I::Floats, known: usize) -> Result<usize, Fault> {
        self.nibbles.encode_span(span(isa, ends(isa, cdf), known), TOTAL)?;
        Ok(known)
    }

    #[inline(always)]
    fn raw(&mut self, count: u32, known: u32) -> u32 {
        self.raw.put(known, count);
        known
    }

    #[inline]
    fn check(&mut self) -> Result<(), Fault> {
        self.raw.reserve(BURST)?;
        if self.bits.encoder.buffered() + self.nibbles.buffered() < BURST {
            return Ok(());
        }
        let mut len = self.raw.len();
        for (drained, more) in
            self.drained.iter_mut().zip([self.bits.encoder.drain(), self.nibbles.drain()])
        {
            drained.try_reserve(more.len())?;
            drained.extend(more);
            len += drained.len();
        }
        if len < self.limit { Ok(()) } else { Err(Fault::Incompressible) }
    }
}

pub struct Decoder<'a> {
    bits: BinaryDecoder<&'a [u8]>,
    nibbles: RangeDecoder<&'a [u8]>,
    raw: BitReader<'a>,
}

impl<'a> Decoder<'a> {
    pub fn new(mut code: &'a [u8]) -> Result<Self, Fault> {
        Ok(Self {
            bits: BinaryDecoder::new(varint::read_slice(&mut code)?),
            nibbles: RangeDecoder::new(varint::read_slice(&mut code)?),
            raw: BitReader::new(code),
        })
    }

    pub fn finish(self) -> Result<(), Fault> {
        self.bits.finish()?;
        self.nibbles.finish()?;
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
    fn nibble<I: Isa>(&mut self, isa: I, cdf: I::Floats, _: usize) -> Result<usize, Fault> {
        let ends = ends(isa, cdf);
        // A count past the last interval wraps to symbol 0, whose interval lacks it.
        let symbol = isa.count_below(ends, (self.nibbles.target(TOTAL)? + 1) as f32) % LANES;
        self.nibbles.decode_span(span(isa, ends, symbol), TOTAL)?;
        Ok(symbol)
    }

    #[inline(always)]
    fn raw(&mut self, count: u32, _: u32) -> u32 {
        self.raw.take(count)
    }

    fn check(&mut self) -> Result<(), Fault> {
        self.bits.check()
    }
}
