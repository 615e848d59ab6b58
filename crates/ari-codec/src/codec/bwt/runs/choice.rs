//! Coding one choice among sixteen, and learning to predict it.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use crate::Fault;
use crate::simd::{Isa, LANES, Row};

const TOTAL: u32 = 1 << 20;
/// Each choice gets this many counts besides its share. Rounding in the running sums is worth less
/// than one, so no choice is ever left with none.
const FLOOR: f32 = 2.0;
const SHARED: f32 = TOTAL as f32 - FLOOR * (LANES + 1) as f32;

static FLOORS: Row = {
    let (mut row, mut lane) = ([0.0; LANES], 0);
    while lane < LANES {
        row[lane] = FLOOR * (lane + 1) as f32;
        lane += 1;
    }
    Row(row)
};

static ONE_HOT: [Row; LANES] = {
    let (mut rows, mut lane) = ([Row([0.0; LANES]); LANES], 0);
    while lane < LANES {
        rows[lane].0[lane] = 1.0;
        lane += 1;
    }
    rows
};

/// Encoding or decoding. The model passes what it knows, and goes on with what comes back.
pub trait Direction {
    /// Whether the `known` arguments mean anything.
    const KNOWS: bool;

    /// Codes a lane, given where each one's counts end.
    fn lane<I: Isa>(&mut self, isa: I, ends: I::Floats, known: usize) -> Result<usize, Fault>;
    /// Codes `count` bits, all values being equally likely.
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault>;
}

#[inline(always)]
fn span(ends: &Row, lane: usize) -> Span {
    // `ends` holds integers as bit patterns. The mask avoids a branch on lane 0.
    let whole = |lane: usize| ends.0[lane % LANES].to_bits();
    let start = whole(lane.wrapping_sub(1)) & 0u32.wrapping_sub((lane > 0).into());
    Span { start, count: whole(lane).wrapping_sub(start) }
}

/// Takes down the model's choices, to be coded a batch at a time. The coder's branches are hard to
/// predict, and would otherwise each wait on the model's long chains of arithmetic.
pub struct Dictation {
    encoder: RangeEncoder,
    steps: Vec<Step>,
}

struct Step {
    span: Span,
    total: u32,
}

impl Dictation {
    pub fn new(encoder: RangeEncoder) -> Self {
        Self { encoder, steps: Vec::new() }
    }

    /// Codes what has been taken down, and returns how many bytes the encoder holds.
    pub fn catch_up(&mut self) -> Result<usize, Fault> {
        let mut encoder = std::mem::take(&mut self.encoder);
        for Step { span, total } in self.steps.drain(..) {
            encoder.encode_span(span, total)?;
        }
        self.encoder = encoder;
        Ok(self.encoder.buffered())
    }

    pub fn finish(mut self) -> Result<Vec<u8>, Fault> {
        self.catch_up().map(|_| self.encoder.finish())
    }
}

impl Direction for Dictation {
    const KNOWS: bool = true;

    #[inline(always)]
    fn lane<I: Isa>(&mut self, isa: I, ends: I::Floats, known: usize) -> Result<usize, Fault> {
        self.steps
            .push(Step { span: span(&isa.row(isa.number_to_bits(ends)), known), total: TOTAL });
        Ok(known)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault> {
        self.steps.push(Step { span: Span { start: known, count: 1 }, total: 1 << count });
        Ok(known)
    }
}

impl Direction for RangeDecoder<&[u8]> {
    const KNOWS: bool = false;

    #[inline(always)]
    fn lane<I: Isa>(&mut self, isa: I, ends: I::Floats, _: usize) -> Result<usize, Fault> {
        // A target past the last end wraps to lane 0, whose span the decoder then refuses.
        let lane = isa.count_below(ends, (self.target(TOTAL)? + 1) as f32) % LANES;
        self.decode_span(span(&isa.row(isa.number_to_bits(ends)), lane), TOTAL)?;
        Ok(lane)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> Result<u32, Fault> {
        let value = self.target(1 << count)?;
        self.decode_span(Span { start: value, count: 1 }, 1 << count)?;
        Ok(value)
    }
}

/// A choice that has been coded.
pub struct Chosen<I: Isa> {
    pub lane: usize,
    /// What happened less what was expected: the direction in which each score should move.
    pub error: I::Floats,
}

/// Codes a lane, each being as likely as its weight is large.
#[inline(always)]
pub fn by_weight<I: Isa>(
    isa: I,
    coder: &mut impl Direction,
    weights: I::Floats,
    known: usize,
) -> Result<Chosen<I>, Fault> {
    let sums = isa.running_sums(weights);
    let scale = isa.splat(SHARED / isa.row(sums).0[LANES - 1]);
    let lane = coder.lane(isa, isa.add(isa.mul(sums, scale), isa.load(&FLOORS)), known)?;
    let expected = isa.mul(isa.mul(weights, scale), isa.splat(1.0 / SHARED));
    Ok(Chosen { lane, error: isa.sub(isa.load(&ONE_HOT[lane % LANES]), expected) })
}

/// A float's bits, read as an integer, are its logarithm to within 0.09, in these units.
const OCTAVE: f32 = (1 << 23) as f32;
const BITS_OF_ONE: f32 = 127.0 * OCTAVE;
/// Keeps weights and their ratios clear of overflow and of slow, denormal numbers.
const MAX_SCORE: f32 = 30.0;

/// Roughly 2 to the power of each score. The model learns around the roughness.
#[inline(always)]
pub fn exp2<I: Isa>(isa: I, scores: I::Floats) -> I::Floats {
    let scores = isa.min(isa.max(scores, isa.splat(-MAX_SCORE)), isa.splat(MAX_SCORE));
    isa.number_to_bits(isa.add(isa.mul(scores, isa.splat(OCTAVE)), isa.splat(BITS_OF_ONE)))
}

/// Roughly `log2(value) + offset`.
#[inline(always)]
pub fn log2<I: Isa>(isa: I, values: I::Floats, offset: f32) -> I::Floats {
    isa.add(isa.mul(isa.bits_to_number(values), isa.splat(1.0 / OCTAVE)), isa.splat(offset - 127.0))
}

/// Roughly `log2(value)`.
#[inline(always)]
pub fn scalar_log2(value: f32) -> f32 {
    value.to_bits() as i32 as f32 * (1.0 / OCTAVE) - 127.0
}
