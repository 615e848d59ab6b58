//! A match in two dimensions: an earlier place whose surroundings are like those of this one.

use super::canvas::Canvas;
use super::pixel::Pixel;

const MAX_SCORE: u32 = 254;

#[derive(Clone, Copy)]
pub struct Echo {
    /// Its place on the canvas less the column, so that it stays the same along a row.
    offset: u32,
    /// How much it has got right lately, of what was not plain anyway.
    pub score: u32,
}

impl Echo {
    /// It lies off every canvas.
    pub const NONE: Self = Self { offset: 1 << 30, score: 0 };
    /// From this score on it is put before other guesses, and can cut a span short.
    pub const TRUSTED: u32 = 8;
    pub const RANKS: usize = 8;

    #[inline(always)]
    pub fn new(place: u32, column: usize, score: u32) -> Self {
        Self { offset: place.wrapping_sub(column as u32), score }
    }

    #[inline(always)]
    pub fn place(self, column: usize) -> usize {
        self.offset.wrapping_add(column as u32) as usize
    }

    #[inline(always)]
    pub fn pixel(self, pixels: &[Pixel], column: usize) -> Option<Pixel> {
        pixels.get(self.place(column)).copied()
    }

    /// Goes on from the echo a row earlier, if that had done better and fits the western pixel.
    #[inline(always)]
    pub fn inherit(&mut self, above: Self, canvas: &Canvas, column: usize, w: Pixel) {
        if above.score > self.score {
            let offset = above.offset.wrapping_add(canvas.stride_at(above.place(column)));
            let below = Self { offset, ..above };
            if below.pixel(&canvas.pixels, column - 1) == Some(w) {
                *self = below;
            }
        }
    }

    #[inline(always)]
    pub fn learn(&mut self, was_right: bool, was_plain: bool) {
        let raised = (self.score + u32::from(!was_plain)).min(MAX_SCORE);
        self.score = if was_right { raised } else { self.score / 4 };
    }

    #[inline(always)]
    pub fn rank(self) -> usize {
        (self.score + 1).ilog2() as usize % Self::RANKS
    }
}
