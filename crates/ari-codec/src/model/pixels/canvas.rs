//! The sliding window: the latest pixels, row after row, with a margin around each picture.

use super::pixel::Pixel;
use crate::Fault;
use crate::base::memory::{Table, filled};

/// How far the model looks to each side, and upward.
pub const MARGIN: usize = 2;
/// The stride is recorded once for this many positions.
const STRIDE_GRAIN: usize = 128;

/// A ring buffer: when it is full it wraps to the top, and overwrites the oldest pixels.
pub struct Canvas {
    pub pixels: Table<Pixel>,
    strides: Vec<u32>,
    /// How far apart the rows of this picture lie.
    pub stride: usize,
    /// Where the next row starts.
    next: usize,
}

/// How many positions a picture takes, with its margins. A canvas needs room for one row of each.
pub fn area(width: usize, height: usize) -> u64 {
    (width + 2 * MARGIN) as u64 * (height + MARGIN) as u64
}

impl Canvas {
    pub fn new(area: usize) -> Result<Self, Fault> {
        let strides = filled(0, area.div_ceil(STRIDE_GRAIN))?;
        Ok(Self { pixels: Table::zeroed(area)?, strides, stride: 0, next: 0 })
    }

    pub fn begin_picture(&mut self, width: usize) -> Result<(), Fault> {
        if area(width, 1) > self.pixels.len() as u64 {
            return Err(Fault::Corrupt("picture too wide"));
        }
        self.stride = width + 2 * MARGIN;
        if self.next + (MARGIN + 1) * self.stride > self.pixels.len() {
            self.next = 0;
        }
        self.pixels[self.next..][..MARGIN * self.stride].fill(Pixel(0));
        self.next += MARGIN * self.stride;
        Ok(())
    }

    /// Returns where the row's left margin starts. That margin gets the first pixel of the row above,
    /// and the margin before it the last.
    pub fn begin_row(&mut self) -> usize {
        let stride = self.stride;
        if self.next + stride > self.pixels.len() {
            self.pixels.copy_within(self.next - MARGIN * stride..self.next, 0);
            self.next = MARGIN * stride;
        }
        let start = self.next;
        self.next += stride;
        let (first, last) = (self.pixels[start - stride + MARGIN], self.pixels[start - MARGIN - 1]);
        self.pixels[start - MARGIN..start].fill(last);
        self.pixels[start..start + MARGIN].fill(first);
        self.strides[start / STRIDE_GRAIN..self.next.div_ceil(STRIDE_GRAIN)].fill(stride as u32);
        start
    }

    /// The stride of the picture at `position`. Near the end of a picture it may be that of the
    /// next.
    #[inline(always)]
    pub fn stride_at(&self, position: usize) -> u32 {
        self.strides.get(position / STRIDE_GRAIN).copied().unwrap_or(0)
    }
}

/// The causal neighbours of a pixel, named by compass direction.
#[derive(Clone, Copy)]
pub struct Neighbours {
    pub w: Pixel,
    pub ww: Pixel,
    pub nww: Pixel,
    pub nw: Pixel,
    pub n: Pixel,
    pub ne: Pixel,
    pub nee: Pixel,
    pub nnw: Pixel,
    pub nn: Pixel,
    pub nne: Pixel,
    pub nnee: Pixel,
}

impl Neighbours {
    #[inline(always)]
    pub fn of(pixels: &[Pixel], position: usize, stride: usize) -> Self {
        let [ww, w] = array_at(pixels, position - 2);
        let [nww, nw, n, ne, nee] = array_at(pixels, position - stride - 2);
        let [nnw, nn, nne, nnee] = array_at(pixels, position - 2 * stride - 1);
        Self { w, ww, nww, nw, n, ne, nee, nnw, nn, nne, nnee }
    }
}

#[inline(always)]
pub fn array_at<T: Copy, const N: usize>(items: &[T], start: usize) -> [T; N] {
    let items = &items[start..start + N];
    std::array::from_fn(|at| items[at])
}

/// Predicts the continuation of a vertical or horizontal edge. Where there is neither, that is the
/// western value.
#[inline(always)]
pub fn edge_prediction<T: Copy + Eq>(w: T, nw: T, n: T) -> T {
    std::hint::select_unpredictable(w == nw, n, w)
}
