//! A lossless image model. One instance runs through many pictures, so each learns from those
//! before it.
//!
//! It tries the cheapest tool first, and escapes to the next if that fails or is too unlikely to
//! try:
//!
//! 1. Run mode: does a whole span equal the row above, or the pixel to the west? (`row`)
//! 2. Is this pixel the one that an edge or the two-dimensional match model predicts? (`row`,
//!    `match_model`)
//! 3. Is it one of a few candidates that followed the same neighbours before? (`candidates`)
//! 4. Otherwise it is a literal: NLMS residuals of its `samples`, or an index into a `palette`.
//!
//! Screenshots mostly end at the first two, and photos skip to the last. In a picture of two
//! colours `bilevel` replaces all but the first. Floating point is limited to what IEEE 754 defines
//! exactly, in a fixed order.

mod bilevel;
mod candidates;
mod canvas;
mod channel_candidates;
mod coders;
mod match_model;
mod nlms;
mod palette;
mod pixel;
mod pixel_mode;
mod residual;
mod row;
mod samples;

use self::bilevel::Bilevel;
use self::candidates::CandidateModel;
pub use self::canvas::area;
use self::canvas::{Canvas, MARGIN};
pub use self::coders::{Coder, Decoder, Encoder};
use self::palette::PaletteModel;
pub use self::pixel::{Pixel, PixelFormat};
use self::row::{Gates, RowCoder, RowHistory};
use self::samples::ChannelModel;
use crate::Fault;
use crate::base::simd::dispatch_wide;

pub struct Model {
    canvas: Canvas,
    format: PixelFormat,
    row_history: RowHistory,
    gates: Box<Gates>,
    candidate_model: CandidateModel,
    samples: ChannelModel,
    palette: PaletteModel,
    bilevel: Bilevel,
}

impl Model {
    /// Creates a model that finds matches among the latest pixels, up to an [`area`] of `window`.
    pub fn new(window: usize) -> Result<Self, Fault> {
        Ok(Self {
            canvas: Canvas::new(window)?,
            format: PixelFormat::default(),
            row_history: RowHistory::default(),
            gates: bytemuck::try_zeroed_box().map_err(|()| Fault::OutOfMemory)?,
            candidate_model: CandidateModel::new(window)?,
            samples: ChannelModel::new()?,
            palette: PaletteModel::new()?,
            bilevel: Bilevel::NEW,
        })
    }

    /// The memory for pictures up to `width`.
    pub fn memory(window: usize, width: usize) -> u64 {
        /// For the small tables, and for rounding the large ones to huge pages.
        const SLACK: u64 = 1 << 20;
        let canvas = window as u64 * (size_of::<Pixel>() as u64 + 1);
        let tables = CandidateModel::memory(window)
            + ChannelModel::MEMORY
            + PaletteModel::MEMORY
            + Bilevel::memory(width);
        canvas + tables + size_of::<Gates>() as u64 + RowHistory::memory(width) + SLACK
    }

    /// Starts on a picture. Fails if the window has no room for a row of it.
    pub fn begin(&mut self, format: PixelFormat) -> Result<(), Fault> {
        self.canvas.begin_picture(format.width)?;
        // The old history is freed before the new one is allocated.
        self.row_history = RowHistory::default();
        self.row_history = RowHistory::new(self.canvas.stride)?;
        self.format = format;
        if format.is_bilevel() {
            self.bilevel.begin_picture(self.canvas.stride)?;
        } else if format.is_indexed {
            self.palette.reset(format.max);
        }
        Ok(())
    }

    /// Codes the next row, and returns it as a decoder has it. Only an encoder needs `known`.
    pub fn code_row(&mut self, coder: &mut impl Coder, known: &[Pixel]) -> Result<&[Pixel], Fault> {
        let start = self.canvas.begin_row();
        let row = RowCoder { model: self, coder, known, start };
        dispatch_wide!(|isa| row.run(isa))?;
        Ok(&self.canvas.pixels[start + MARGIN..][..self.format.width])
    }
}
