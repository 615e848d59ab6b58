//! Codes one row, and chooses at each position which tools to try.

use std::array::from_fn;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::Model;
use super::candidates::{CandidateContext, Excluded};
use super::canvas::{MARGIN, Neighbours, array_at, edge_prediction};
use super::coders::Coder;
use super::match_model::Match2d;
use super::nlms::PerChannel;
use super::pixel::{GREEN, Pixel};
use super::pixel_mode::{CANDIDATE, EDGE, LITERAL, MATCHED, NeighbourModes};
use super::samples::{PixelState, Texture};
use crate::Fault;
use crate::base::copy::common_len;
use crate::base::memory::filled;
use crate::base::simd::Isa;
use crate::entropy::binary::BitCoder;
use crate::model::common::counter::Counter;

const MIN_SPAN: usize = 4;
const MAX_SPAN: usize = 32;
/// The first candidate is coded by a single counter if it is at least this likely, in 65,536ths.
const GATE_PROBABILITY: i32 = 18_000;
/// Other candidates need this probability, and in a photo more than they would have by chance.
const MIN_PROBABILITY: i32 = 10_000;
const MAX_THRESHOLD: i32 = 62_000;
/// In a photo, candidates are tried at one position in 2 to this power. That is enough to find a
/// repeat.
const ANCHOR_BITS: u32 = 4;
const GATE_LIMIT: i32 = 1023;
/// The coder is asked whether to go on after this many pixels.
const CHECKED: usize = 64;

/// The counters for the flags that are coded without mixing.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Gates {
    spans: [[[Counter; 16]; Match2d::RANKS]; 16],
    pixels: [[[Counter; 16]; Match2d::RANKS]; 256],
}

/// What coding a row leaves for the next, by columns.
#[derive(Default)]
pub struct RowHistory {
    above: RowState,
    here: RowState,
    matches: Vec<Match2d>,
}

#[derive(Default)]
struct RowState {
    modes_by_column: Vec<u8>,
    /// The magnitudes of the residuals.
    magnitudes: Vec<PerChannel>,
}

impl RowHistory {
    pub fn new(stride: usize) -> Result<Self, Fault> {
        let marks = || {
            let modes_by_column = filled(CANDIDATE, stride + MAX_SPAN)?;
            Ok::<_, Fault>(RowState {
                modes_by_column,
                magnitudes: filled(PerChannel::default(), stride)?,
            })
        };
        Ok(Self { above: marks()?, here: marks()?, matches: filled(Match2d::NONE, stride)? })
    }

    pub fn memory(width: usize) -> u64 {
        (width * (2 + 2 * size_of::<PerChannel>() + size_of::<Match2d>())) as u64
    }

    /// Fills the margins as the canvas does.
    fn begin_row(&mut self, end: usize) {
        std::mem::swap(&mut self.above, &mut self.here);
        let Self { above, here, .. } = self;
        let (mode, magnitudes) = (above.modes_by_column[end - 1], above.magnitudes[end - 1]);
        above.modes_by_column[end..end + MARGIN].fill(mode);
        above.magnitudes[end..].fill(magnitudes);
        here.modes_by_column[..MARGIN].fill(above.modes_by_column[MARGIN]);
        here.magnitudes[..MARGIN].fill(above.magnitudes[MARGIN]);
    }

    #[inline(always)]
    fn mark(&mut self, columns: Range<usize>, mode: u8, magnitudes: PerChannel, matched: Match2d) {
        self.here.modes_by_column[columns.clone()].fill(mode);
        self.here.magnitudes[columns.clone()].fill(magnitudes);
        self.matches[columns].fill(matched);
    }

    #[inline(always)]
    fn magnitudes_near(&self, x: usize) -> PerChannel {
        let ([ww, w], [nw, n, ne, nee]) =
            (array_at(&self.here.magnitudes, x - 2), array_at(&self.above.magnitudes, x - 1));
        from_fn(|at| (w[at] + n[at]) * 0.22 + ((ww[at] + nw[at]) + (ne[at] + nee[at])) * 0.12)
    }

    /// How many pixels in the row above, from column `x` on, were predicted by an edge.
    #[inline(always)]
    fn edge_run_above(&self, x: usize) -> usize {
        let [near, far] = [0, 16].map(|skip| {
            u128::from_le_bytes(array_at(&self.above.modes_by_column, x + skip)).trailing_zeros()
                as usize
                / 8
        });
        if near < 16 { near } else { near + far }
    }
}

pub struct RowCoder<'a, C> {
    pub model: &'a mut Model,
    pub coder: &'a mut C,
    pub known: &'a [Pixel],
    /// The row's position on the canvas. Columns count from there, so the first is `MARGIN`.
    pub start: usize,
}

/// The state at the current column.
struct Cursor {
    x: usize,
    matched: Match2d,
    /// The end of a span that has failed, until its differing pixel is found.
    span_end: usize,
}

impl<C: Coder> RowCoder<'_, C> {
    #[inline(always)]
    pub fn run<I: Isa>(mut self, isa: I) -> Result<(), Fault> {
        let end = MARGIN + self.model.format.width;
        self.model.row_history.begin_row(end);
        let is_bilevel = self.model.format.is_bilevel();
        if is_bilevel {
            let Model { canvas, bilevel, .. } = &mut *self.model;
            bilevel.begin_row(&canvas.pixels[self.start - canvas.stride..self.start]);
        }
        let mut cursor = Cursor { x: MARGIN, matched: Match2d::NONE, span_end: 0 };
        while cursor.x < end {
            let stop = end.min(cursor.x + CHECKED);
            while cursor.x < stop {
                let (Model { canvas, row_history, .. }, x) = (&*self.model, cursor.x);
                cursor.matched.inherit(
                    row_history.matches[x],
                    canvas,
                    x,
                    canvas.pixels[self.start + x - 1],
                );
                let modes = NeighbourModes::new(
                    row_history.here.modes_by_column[x - 1],
                    array_at(&row_history.above.modes_by_column, x - 1),
                );
                if modes != NeighbourModes::ALL_EDGE || !self.span(&mut cursor, end) {
                    match is_bilevel {
                        true => self.bit(cursor.x, modes),
                        false => self.pixel(isa, &mut cursor, modes)?,
                    }
                    cursor.x += 1;
                }
            }
            self.coder.check()?;
        }
        Ok(())
    }

    /// Run mode: codes a flag for as many pixels as the row above and the match agree on. If that
    /// fails, the next flag covers half as many. Returns whether it coded a flag.
    #[inline(always)]
    fn span(&mut self, cursor: &mut Cursor, end: usize) -> bool {
        let (Model { canvas, row_history, gates, .. }, Cursor { x, matched, .. }) =
            (&mut *self.model, &*cursor);
        let (x, matched, stride, position) = (*x, *matched, canvas.stride, self.start + cursor.x);
        let pixels = &mut canvas.pixels[..];
        let ([nw, n], w) = (array_at(pixels, position - stride - 1), pixels[position - 1]);
        let is_search = x < cursor.span_end;
        let most = if is_search { (cursor.span_end - x) / 2 } else { end - x };
        let most = most.min(row_history.edge_run_above(x + 1));
        if most < MIN_SPAN {
            return false;
        }
        let mut expected = &pixels[position - stride..][..most];
        let (is_copy, run) = (w == nw, [w; MAX_SPAN]);
        if !is_copy {
            expected = &run[..expected.iter().take_while(|&&above| above == nw).count()];
        }
        // A match that overlaps the span has not been decoded yet.
        if matched.score >= Match2d::TRUSTED
            && position.wrapping_sub(matched.position(x)) >= MAX_SPAN
            && let Some(match_pixel) = pixels.get(matched.position(x)..)
        {
            let bytes =
                common_len(bytemuck::cast_slice(expected), bytemuck::cast_slice(match_pixel));
            expected = &expected[..bytes / size_of::<Pixel>()];
        }
        let len = expected.len();
        if len < MIN_SPAN {
            return false;
        }
        let flags = [
            is_search,
            is_copy,
            row_history.here.modes_by_column[x - 2] == EDGE,
            n == pixels[position - 2 * stride],
        ];
        let gate = &mut gates.spans[len / 4][matched.rank()][bits(flags)];
        let holds = C::Bits::IS_ENCODER && self.known[x - MARGIN..][..len] == *expected;
        let holds = self.coder.bits().code(gate.probability(), holds);
        gate.learn(holds, GATE_LIMIT);
        if holds {
            match is_copy {
                true => pixels.copy_within(position - stride..position - stride + len, position),
                false => pixels[position..position + len].fill(w),
            }
            row_history.mark(x..x + len, EDGE, PerChannel::default(), matched);
            cursor.x += len;
        } else {
            cursor.span_end = x + len;
        }

        true
    }

    #[inline(always)]
    fn bit(&mut self, x: usize, modes: NeighbourModes) {
        let (Model { canvas, row_history, bilevel, .. }, position) =
            (&mut *self.model, self.start + x);
        let known = if C::Bits::IS_ENCODER { self.known[x - MARGIN] } else { Pixel(0) };
        let neighbours = Neighbours::of(&canvas.pixels, position, canvas.stride);
        let pixel = bilevel.code(self.coder.bits(), &neighbours, x, modes, known);
        canvas.pixels[position] = pixel;
        let is_edge = pixel == edge_prediction(neighbours.w, neighbours.nw, neighbours.n);
        row_history.here.modes_by_column[x] = if is_edge { EDGE } else { LITERAL };
    }

    #[inline(always)]
    fn pixel<I: Isa>(
        &mut self,
        isa: I,
        cursor: &mut Cursor,
        modes: NeighbourModes,
    ) -> Result<(), Fault> {
        let Model { canvas, format, row_history, gates, candidate_model, samples, palette, .. } =
            &mut *self.model;
        let (x, matched, coder) = (cursor.x, &mut cursor.matched, &mut *self.coder);
        let (position, stride, pixels) = (self.start + x, canvas.stride, &mut canvas.pixels[..]);
        let known = if C::Bits::IS_ENCODER { self.known[x - MARGIN] } else { Pixel(0) };
        let ([nw, n], w) = (array_at(pixels, position - stride - 1), pixels[position - 1]);
        let (edge, mut match_pixel) = (edge_prediction(w, nw, n), matched.pixel(pixels, x));

        let is_photo = modes.is_noisy() && modes.count_literals() >= 3 && matched.score == 0;
        let first = match_pixel.filter(|_| matched.score > 0).unwrap_or(edge);
        let flags = [match_pixel == Some(edge), x < cursor.span_end, w == nw, n == nw];
        let gate = &mut gates.pixels[usize::from(modes.0)][matched.rank()][bits(flags)];
        let is_gated = !is_photo && gate.probability() > GATE_PROBABILITY;
        if is_gated && coder.bits().code(gate.probability(), first == known) {
            gate.learn(true, GATE_LIMIT);

            let kept = if w == nw {
                row_history.above.magnitudes[x]
            } else {
                row_history.here.magnitudes[x - 1]
            };
            pixels[position] = first;
            matched.learn(match_pixel == Some(first), first == edge);
            row_history.mark(
                x..x + 1,
                if first == edge { EDGE } else { MATCHED },
                decayed(kept),
                *matched,
            );
            return Ok(());
        }

        let (neighbours, magnitudes) =
            (Neighbours::of(pixels, position, stride), row_history.magnitudes_near(x));
        let (mut excluded, mut lookup, mut hit) = (Excluded::default(), None, None);
        if is_gated {
            excluded.push(first);
        }
        cursor.span_end = 0;
        let hash = w.hash(n.hash(format.is_indexed.into()));
        if !is_photo || hash >> (64 - ANCHOR_BITS) == 0 {
            let lookup = lookup.insert(candidate_model.look_up(isa, &neighbours, hash));
            lookup.improve(matched, x);
            match_pixel = matched.pixel(pixels, x);
            let by_chance =
                if modes.is_noisy() && !format.is_indexed { chance_hit(magnitudes) } else { 0 };
            let min_probability = (MIN_PROBABILITY + by_chance).min(MAX_THRESHOLD);
            let context =
                CandidateContext { matched: *matched, match_pixel, modes, min_probability };
            hit = candidate_model.code(
                coder.bits(),
                lookup,
                &neighbours,
                context,
                &mut excluded,
                known,
            );
        }
        let (pixel, new_magnitudes) = match hit {
            Some(pixel) => (pixel, decayed(magnitudes)),
            None if format.is_indexed => (
                palette.code(isa, coder, &neighbours, excluded.pixels(), known)?,
                PerChannel::default(),
            ),
            None => {
                let texture =
                    match (modes.is_literal_west_and_north(), excluded.pixels().is_empty()) {
                        _ if is_photo => Texture::Photo,
                        (true, true) => Texture::Mixed,
                        (false, false) => Texture::Abrupt,
                        _ => Texture::Synthetic,
                    };
                samples.code(
                    coder,
                    PixelState::new(isa, *format, &neighbours, magnitudes, texture),
                    known,
                )?
            }
        };

        if let Some(lookup) = &lookup {
            candidate_model.learn(lookup, pixel, position);
        }
        gate.learn(pixel == first, GATE_LIMIT);
        pixels[position] = pixel;
        let mode = match hit {
            Some(_) if pixel == edge => EDGE,
            Some(_) if match_pixel == Some(pixel) && matched.score > 0 => MATCHED,
            Some(_) => CANDIDATE,
            None if [w, nw, n, neighbours.ww, neighbours.ne].iter().all(|&near| near == pixel) => {
                EDGE
            }
            None => LITERAL,
        };
        // In the smooth parts of a photo, a match is often right by chance.
        matched.learn(
            match_pixel == Some(pixel),
            pixel == edge || is_photo && magnitudes[GREEN] < 1.0,
        );
        row_history.mark(x..x + 1, mode, new_magnitudes, *matched);
        Ok(())
    }
}

/// The magnitudes that a pixel without a residual passes on. The small term keeps them from
/// becoming subnormal.
#[inline(always)]
fn decayed(magnitudes: PerChannel) -> PerChannel {
    magnitudes.map(|size| size * 0.9 + 1e-4)
}

/// Roughly the probability, in 65,536ths, of the likeliest pixel where residuals have these
/// magnitudes.
#[inline(always)]
fn chance_hit([a, b, c, d]: PerChannel) -> i32 {
    (65_000.0 / (((a + 1.0) * (b + 1.0)) * ((c + 1.0) * (d + 1.0)))) as i32
}

#[inline(always)]
fn bits<const N: usize>(flags: [bool; N]) -> usize {
    flags.iter().fold(0, |bits, &sign| bits << 1 | usize::from(sign))
}
