//! Goes along a row, and chooses at each place which questions to ask.

use std::array::from_fn;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::Model;
use super::canvas::{Around, MARGIN, along_edge, several};
use super::coders::Coder;
use super::echo::Echo;
use super::guesses::{Evidence, Refused};
use super::origin::{ECHOED, FRESH, GUESSED, PLAIN, Setting};
use super::pixel::{GREEN, Pixel};
use super::predictor::Quad;
use super::samples::{Mood, Spelling};
use crate::Fault;
use crate::base::copy::common_len;
use crate::base::memory::filled;
use crate::base::simd::Isa;
use crate::entropy::binary::BitCoder;
use crate::model::common::counter::Counter;

const MIN_SPAN: usize = 4;
const MAX_SPAN: usize = 32;
/// These are chances, in 65,536ths. The first guess goes through a gate if it is this likely.
const GATE_CHANCE: i32 = 18_000;
/// Other guesses need this much, and in a photo more than they would have by luck.
const LEAST_CHANCE: i32 = 10_000;
const SURE_CHANCE: i32 = 62_000;
/// In a photo, guesses are tried at one place in 2 to this power. That is enough to find a repeat.
const ANCHOR_BITS: u32 = 4;
const GATE_MEMORY: i32 = 1023;
/// The coder is asked whether to go on after this many pixels.
const CHECKED: usize = 64;

/// The questions that one counter answers, with no mixing.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Gates {
    spans: [[[Counter; 16]; Echo::RANKS]; 16],
    pixels: [[[Counter; 16]; Echo::RANKS]; 256],
}

/// What coding a row leaves for the next, by columns.
#[derive(Default)]
pub struct RowHistory {
    above: Marks,
    here: Marks,
    echoes: Vec<Echo>,
}

#[derive(Default)]
struct Marks {
    origins: Vec<u8>,
    /// Those of the errors.
    sizes: Vec<Quad>,
}

impl RowHistory {
    pub fn new(stride: usize) -> Result<Self, Fault> {
        let marks = || {
            let origins = filled(GUESSED, stride + MAX_SPAN)?;
            Ok::<_, Fault>(Marks { origins, sizes: filled(Quad::default(), stride)? })
        };
        Ok(Self { above: marks()?, here: marks()?, echoes: filled(Echo::NONE, stride)? })
    }

    pub fn memory(width: usize) -> u64 {
        (width * (2 + 2 * size_of::<Quad>() + size_of::<Echo>())) as u64
    }

    /// Fills the margins as the canvas does.
    fn begin_row(&mut self, end: usize) {
        std::mem::swap(&mut self.above, &mut self.here);
        let Self { above, here, .. } = self;
        let (origin, sizes) = (above.origins[end - 1], above.sizes[end - 1]);
        above.origins[end..end + MARGIN].fill(origin);
        above.sizes[end..].fill(sizes);
        here.origins[..MARGIN].fill(above.origins[MARGIN]);
        here.sizes[..MARGIN].fill(above.sizes[MARGIN]);
    }

    #[inline(always)]
    fn mark(&mut self, columns: Range<usize>, origin: u8, sizes: Quad, echo: Echo) {
        self.here.origins[columns.clone()].fill(origin);
        self.here.sizes[columns.clone()].fill(sizes);
        self.echoes[columns].fill(echo);
    }

    #[inline(always)]
    fn sizes_near(&self, x: usize) -> Quad {
        let ([ww, w], [nw, n, ne, nee]) =
            (several(&self.here.sizes, x - 2), several(&self.above.sizes, x - 1));
        from_fn(|at| (w[at] + n[at]) * 0.22 + ((ww[at] + nw[at]) + (ne[at] + nee[at])) * 0.12)
    }

    /// How many pixels in the row above are plain, from column `x` on.
    #[inline(always)]
    fn plain_above(&self, x: usize) -> usize {
        let [near, far] = [0, 16].map(|skip| {
            u128::from_le_bytes(several(&self.above.origins, x + skip)).trailing_zeros() as usize
                / 8
        });
        if near < 16 { near } else { near + far }
    }
}

pub struct RowTask<'a, C> {
    pub model: &'a mut Model,
    pub coder: &'a mut C,
    pub known: &'a [Pixel],
    /// The row's place on the canvas. Columns count from there, so the first is `MARGIN`.
    pub start: usize,
}

/// Where the work on a row stands.
struct Spot {
    x: usize,
    echo: Echo,
    /// The end of a span that has failed, until its odd pixel is found.
    span_end: usize,
}

impl<C: Coder> RowTask<'_, C> {
    #[inline(always)]
    pub fn run<I: Isa>(mut self, isa: I) -> Result<(), Fault> {
        let end = MARGIN + self.model.shape.width;
        self.model.row_history.begin_row(end);
        let is_bilevel = self.model.shape.is_bilevel();
        if is_bilevel {
            let Model { canvas, bilevel, .. } = &mut *self.model;
            bilevel.begin_row(&canvas.pixels[self.start - canvas.stride..self.start]);
        }
        let mut spot = Spot { x: MARGIN, echo: Echo::NONE, span_end: 0 };
        while spot.x < end {
            let stop = end.min(spot.x + CHECKED);
            while spot.x < stop {
                let (Model { canvas, row_history, .. }, x) = (&*self.model, spot.x);
                spot.echo.inherit(
                    row_history.echoes[x],
                    canvas,
                    x,
                    canvas.pixels[self.start + x - 1],
                );
                let setting = Setting::new(
                    row_history.here.origins[x - 1],
                    several(&row_history.above.origins, x - 1),
                );
                if setting != Setting::ALL_PLAIN || !self.span(&mut spot, end) {
                    match is_bilevel {
                        true => self.bit(spot.x, setting),
                        false => self.pixel(isa, &mut spot, setting)?,
                    }
                    spot.x += 1;
                }
            }
            self.coder.check()?;
        }
        Ok(())
    }

    /// Asks about as many pixels as the row above and the echo leave in no doubt. If they are not all
    /// as expected, it asks about half as many next time. Returns whether it has asked.
    #[inline(always)]
    fn span(&mut self, spot: &mut Spot, end: usize) -> bool {
        let (Model { canvas, row_history, gates, .. }, Spot { x, echo, .. }) =
            (&mut *self.model, &*spot);
        let (x, echo, stride, place) = (*x, *echo, canvas.stride, self.start + spot.x);
        let pixels = &mut canvas.pixels[..];
        let ([nw, n], w) = (several(pixels, place - stride - 1), pixels[place - 1]);
        let is_search = x < spot.span_end;
        let most = if is_search { (spot.span_end - x) / 2 } else { end - x };
        let most = most.min(row_history.plain_above(x + 1));
        if most < MIN_SPAN {
            return false;
        }
        let mut expected = &pixels[place - stride..][..most];
        let (is_copy, run) = (w == nw, [w; MAX_SPAN]);
        if !is_copy {
            expected = &run[..expected.iter().take_while(|&&above| above == nw).count()];
        }
        // An echo that overlaps the span is yet to be painted.
        if echo.score >= Echo::TRUSTED
            && place.wrapping_sub(echo.place(x)) >= MAX_SPAN
            && let Some(echoed) = pixels.get(echo.place(x)..)
        {
            let bytes = common_len(bytemuck::cast_slice(expected), bytemuck::cast_slice(echoed));
            expected = &expected[..bytes / size_of::<Pixel>()];
        }
        let len = expected.len();
        if len < MIN_SPAN {
            return false;
        }
        let signs = [
            is_search,
            is_copy,
            row_history.here.origins[x - 2] == PLAIN,
            n == pixels[place - 2 * stride],
        ];
        let gate = &mut gates.spans[len / 4][echo.rank()][bits(signs)];
        let holds = C::Bits::IS_ENCODER && self.known[x - MARGIN..][..len] == *expected;
        let holds = self.coder.bits().code(gate.probability(), holds);
        gate.learn(holds, GATE_MEMORY);
        if holds {
            match is_copy {
                true => pixels.copy_within(place - stride..place - stride + len, place),
                false => pixels[place..place + len].fill(w),
            }
            row_history.mark(x..x + len, PLAIN, Quad::default(), echo);
            spot.x += len;
        } else {
            spot.span_end = x + len;
        }

        true
    }

    #[inline(always)]
    fn bit(&mut self, x: usize, setting: Setting) {
        let (Model { canvas, row_history, bilevel, .. }, place) =
            (&mut *self.model, self.start + x);
        let known = if C::Bits::IS_ENCODER { self.known[x - MARGIN] } else { Pixel(0) };
        let around = Around::of(&canvas.pixels, place, canvas.stride);
        let pixel = bilevel.code(self.coder.bits(), &around, x, setting, known);
        canvas.pixels[place] = pixel;
        let is_plain = pixel == along_edge(around.w, around.nw, around.n);
        row_history.here.origins[x] = if is_plain { PLAIN } else { FRESH };
    }

    #[inline(always)]
    fn pixel<I: Isa>(&mut self, isa: I, spot: &mut Spot, setting: Setting) -> Result<(), Fault> {
        let Model { canvas, shape, row_history, gates, guesser, samples, indices, .. } =
            &mut *self.model;
        let (x, echo, coder) = (spot.x, &mut spot.echo, &mut *self.coder);
        let (place, stride, pixels) = (self.start + x, canvas.stride, &mut canvas.pixels[..]);
        let known = if C::Bits::IS_ENCODER { self.known[x - MARGIN] } else { Pixel(0) };
        let ([nw, n], w) = (several(pixels, place - stride - 1), pixels[place - 1]);
        let (plain, mut echoed) = (along_edge(w, nw, n), echo.pixel(pixels, x));

        let is_photo = setting.is_grainy() && setting.count_fresh() >= 3 && echo.score == 0;
        let first = echoed.filter(|_| echo.score > 0).unwrap_or(plain);
        let signs = [echoed == Some(plain), x < spot.span_end, w == nw, n == nw];
        let gate = &mut gates.pixels[usize::from(setting.0)][echo.rank()][bits(signs)];
        let is_gated = !is_photo && gate.probability() > GATE_CHANCE;
        if is_gated && coder.bits().code(gate.probability(), first == known) {
            gate.learn(true, GATE_MEMORY);

            let kept =
                if w == nw { row_history.above.sizes[x] } else { row_history.here.sizes[x - 1] };
            pixels[place] = first;
            echo.learn(echoed == Some(first), first == plain);
            row_history.mark(
                x..x + 1,
                if first == plain { PLAIN } else { ECHOED },
                faded(kept),
                *echo,
            );
            return Ok(());
        }

        let (around, sizes) = (Around::of(pixels, place, stride), row_history.sizes_near(x));
        let (mut refused, mut round, mut guessed) = (Refused::default(), None, None);
        if is_gated {
            refused.push(first);
        }
        spot.span_end = 0;
        let hash = w.hash(n.hash(shape.is_indexed.into()));
        if !is_photo || hash >> (64 - ANCHOR_BITS) == 0 {
            let round = round.insert(guesser.recall(isa, &around, hash));
            round.improve(echo, x);
            echoed = echo.pixel(pixels, x);
            let by_luck = if setting.is_grainy() && !shape.is_indexed { luck(sizes) } else { 0 };
            let least_chance = (LEAST_CHANCE + by_luck).min(SURE_CHANCE);
            let evidence = Evidence { echo: *echo, echoed, setting, least_chance };
            guessed = guesser.code(coder.bits(), round, &around, evidence, &mut refused, known);
        }
        let (pixel, left_sizes) = match guessed {
            Some(pixel) => (pixel, faded(sizes)),
            None if shape.is_indexed => {
                (indices.code(isa, coder, &around, refused.pixels(), known)?, Quad::default())
            }
            None => {
                let mood = match (setting.is_fresh_to_west_and_north(), refused.pixels().is_empty())
                {
                    _ if is_photo => Mood::Photo,
                    (true, true) => Mood::Mixed,
                    (false, false) => Mood::Startled,
                    _ => Mood::Drawn,
                };
                samples.code(coder, Spelling::new(isa, *shape, &around, sizes, mood), known)?
            }
        };

        if let Some(round) = &round {
            guesser.learn(round, pixel, place);
        }
        gate.learn(pixel == first, GATE_MEMORY);
        pixels[place] = pixel;
        let origin = match guessed {
            Some(_) if pixel == plain => PLAIN,
            Some(_) if echoed == Some(pixel) && echo.score > 0 => ECHOED,
            Some(_) => GUESSED,
            None if [w, nw, n, around.ww, around.ne].iter().all(|&near| near == pixel) => PLAIN,
            None => FRESH,
        };
        // In the smooth parts of a photo, an echo is often right by luck.
        echo.learn(echoed == Some(pixel), pixel == plain || is_photo && sizes[GREEN] < 1.0);
        row_history.mark(x..x + 1, origin, left_sizes, *echo);
        Ok(())
    }
}

/// What a pixel that had no error passes on. The small term keeps it clear of denormal numbers.
#[inline(always)]
fn faded(sizes: Quad) -> Quad {
    sizes.map(|size| size * 0.9 + 1e-4)
}

/// Roughly the chance, in 65,536ths, of the likeliest pixel where errors have these sizes.
#[inline(always)]
fn luck([a, b, c, d]: Quad) -> i32 {
    (65_000.0 / (((a + 1.0) * (b + 1.0)) * ((c + 1.0) * (d + 1.0)))) as i32
}

#[inline(always)]
fn bits<const N: usize>(signs: [bool; N]) -> usize {
    signs.iter().fold(0, |bits, &sign| bits << 1 | usize::from(sign))
}
