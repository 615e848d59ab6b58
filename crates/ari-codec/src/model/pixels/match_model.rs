//! A two-dimensional match model: an earlier position whose surroundings resemble those of this
//! one.

use super::canvas::Canvas;
use super::pixel::Pixel;

const MAX_SCORE: u32 = 254;

#[derive(Clone, Copy)]
pub struct Match2d {
    /// Its position on the canvas minus the column, so that it is constant along a row.
    offset: u32,
    /// How often it has recently been right, not counting pixels that the edge predicted too.
    pub score: u32,
}

impl Match2d {
    /// No match: it lies outside every canvas.
    pub const NONE: Self = Self { offset: 1 << 30, score: 0 };
    /// From this score on it is tried before the other candidates, and can cut a span short.
    pub const TRUSTED: u32 = 8;
    pub const RANKS: usize = 8;

    #[inline(always)]
    pub fn new(position: u32, column: usize, score: u32) -> Self {
        Self { offset: position.wrapping_sub(column as u32), score }
    }

    #[inline(always)]
    pub fn position(self, column: usize) -> usize {
        self.offset.wrapping_add(column as u32) as usize
    }

    #[inline(always)]
    pub fn pixel(self, pixels: &[Pixel], column: usize) -> Option<Pixel> {
        pixels.get(self.position(column)).copied()
    }

    /// Continues the match of the pixel above, if that has a better score and fits the western
    /// pixel.
    #[inline(always)]
    pub fn inherit(&mut self, above: Self, canvas: &Canvas, column: usize, w: Pixel) {
        if above.score > self.score {
            let offset = above.offset.wrapping_add(canvas.stride_at(above.position(column)));
            let below = Self { offset, ..above };
            if below.pixel(&canvas.pixels, column - 1) == Some(w) {
                *self = below;
            }
        }
    }

    #[inline(always)]
    pub fn learn(&mut self, was_right: bool, was_edge: bool) {
        let raised = (self.score + u32::from(!was_edge)).min(MAX_SCORE);
        self.score = if was_right { raised } else { self.score / 4 };
    }

    #[inline(always)]
    pub fn rank(self) -> usize {
        (self.score + 1).ilog2() as usize % Self::RANKS
    }
}
