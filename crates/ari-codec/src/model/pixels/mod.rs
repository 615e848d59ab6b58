//! The model of pixels. One runs through many pictures, so each learns from those before it.
//!
//! It asks the cheapest question first, and goes on only if the answer is no, or is not worth asking:
//!
//! 1. Does a whole span go on as the row above, or as the pixel to the west? (`row`)
//! 2. Is this pixel the one that an edge, or a match in two dimensions, suggests? (`row`, `echo`)
//! 3. Is it one of a few others that came after the same neighbours? (`guesses`)
//! 4. Then it is spelled out, as `samples` or as one of the `indices` into a palette.
//!
//! Screenshots end mostly at the first two, and photos skip to the last. In a picture of two colours
//! `bilevel` takes the place of all but the first. The floating point is only what
//! IEEE 754 defines to the last bit, in a fixed order.

mod bilevel;
mod canvas;
mod coders;
mod echo;
mod guesses;
mod hints;
mod indices;
mod origin;
mod pixel;
mod predictor;
mod residual;
mod row;
mod samples;

use self::bilevel::Bilevel;
pub use self::canvas::area;
use self::canvas::{Canvas, MARGIN};
pub use self::coders::{Coder, Decoder, Encoder};
use self::guesses::Guesser;
use self::indices::Indices;
pub use self::pixel::{Pixel, PixelFormat};
use self::row::{Gates, RowHistory, RowTask};
use self::samples::Samples;
use crate::Fault;
use crate::base::simd::dispatch;

pub struct Model {
    canvas: Canvas,
    shape: PixelFormat,
    row_history: RowHistory,
    gates: Box<Gates>,
    guesser: Guesser,
    samples: Samples,
    indices: Indices,
    bilevel: Bilevel,
}

impl Model {
    /// It finds matches among the latest pixels, as far as their [`area`] is `window`.
    pub fn new(window: usize) -> Result<Self, Fault> {
        Ok(Self {
            canvas: Canvas::new(window)?,
            shape: PixelFormat::default(),
            row_history: RowHistory::default(),
            gates: bytemuck::try_zeroed_box().map_err(|()| Fault::OutOfMemory)?,
            guesser: Guesser::new(window)?,
            samples: Samples::new()?,
            indices: Indices::new()?,
            bilevel: Bilevel::NEW,
        })
    }

    /// What it takes for pictures up to `width`.
    pub fn memory(window: usize, width: usize) -> u64 {
        /// For the small tables, and for rounding the large ones to huge pages.
        const SLACK: u64 = 1 << 20;
        let canvas = window as u64 * (size_of::<Pixel>() as u64 + 1);
        let tables =
            Guesser::memory(window) + Samples::MEMORY + Indices::MEMORY + Bilevel::memory(width);
        canvas + tables + size_of::<Gates>() as u64 + RowHistory::memory(width) + SLACK
    }

    /// Starts on a picture. Fails if the window has no room for a row of it.
    pub fn begin(&mut self, shape: PixelFormat) -> Result<(), Fault> {
        self.canvas.begin_picture(shape.width)?;
        // The old one goes first.
        self.row_history = RowHistory::default();
        self.row_history = RowHistory::new(self.canvas.stride)?;
        self.shape = shape;
        if shape.is_bilevel() {
            self.bilevel.begin_picture(self.canvas.stride)?;
        } else if shape.is_indexed {
            self.indices.reset(shape.max);
        }
        Ok(())
    }

    /// Codes the next row, and returns it as a decoder has it. Only an encoder needs `known`.
    pub fn code_row(&mut self, coder: &mut impl Coder, known: &[Pixel]) -> Result<&[Pixel], Fault> {
        let start = self.canvas.begin_row();
        let row = RowTask { model: self, coder, known, start };
        dispatch!(wide | isa | row.run(isa))?;
        Ok(&self.canvas.pixels[start + MARGIN..][..self.shape.width])
    }
}
