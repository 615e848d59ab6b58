//! The three codes that the model writes side by side: answers to questions, lanes, and raw bits.

use ari_core::{BinaryDecoder, Decoder as _, Encoder as _, RangeDecoder, RangeEncoder, Span};

use crate::base::bits::{BitReader, BitWriter};
use crate::base::simd::{Isa, LANES, Row};
use crate::entropy::binary::{BitCoder, BitEncoder};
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
    fn check(&mut self) -> Result<(), Fault>;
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

/// More than the model writes to any code between two checks.
const BURST: usize = 8 << 10;

pub struct Encoder {
    bits: BitEncoder,
    lanes: RangeEncoder,
    raw: BitWriter,
    /// What has been taken from the first two, since their own buffers cannot fail to grow.
    drained: [Vec<u8>; 2],
    limit: usize,
}

impl Encoder {
    /// It gives up once the code is an eighth longer than `len`.
    pub fn new(len: usize) -> Result<Self, Fault> {
        let mut raw = BitWriter::default();
        raw.reserve(BURST)?;
        let (bits, limit) = (BitEncoder::new(Vec::new(), usize::MAX), len + len / 8 + 16);
        Ok(Self { bits, lanes: RangeEncoder::new(), raw, drained: Default::default(), limit })
    }

    pub fn finish(self) -> Result<Vec<u8>, Fault> {
        let (mut code, ends) = (Vec::new(), [self.bits.encoder.finish(), self.lanes.finish()]);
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
    fn lane<I: Isa>(&mut self, isa: I, sums: I::Floats, known: usize) -> Result<usize, Fault> {
        self.lanes.encode_span(span(isa, ends(isa, sums), known), TOTAL)?;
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
        if self.bits.encoder.buffered() + self.lanes.buffered() < BURST {
            return Ok(());
        }
        let mut len = self.raw.len();
        for (drained, more) in
            self.drained.iter_mut().zip([self.bits.encoder.drain(), self.lanes.drain()])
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

    fn check(&mut self) -> Result<(), Fault> {
        self.bits.check()
    }
}
