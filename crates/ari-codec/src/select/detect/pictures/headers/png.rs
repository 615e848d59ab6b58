//! Parses PNG's `IHDR` and `fcTL` chunks, for the layout of the rows that its streams inflate to.

use memchr::memmem;

use super::number;
use crate::recompress::pictures::layout::{Framing, RowLayout};
use crate::select::detect::pictures::raster::PendingRows;

/// For each pass of Adam7: its first column and row, and how far apart its columns and rows are.
const PASSES: [[usize; 4]; 7] = [
    [0, 0, 8, 8],
    [4, 0, 8, 8],
    [0, 4, 4, 8],
    [2, 0, 4, 4],
    [0, 2, 2, 4],
    [1, 0, 2, 2],
    [0, 1, 1, 2],
];

#[derive(Clone, Copy)]
pub struct PngHeader {
    width: usize,
    height: usize,
    depth: usize,
    channels: usize,
    is_interlaced: bool,
}

/// The data of the last chunk in `bytes` that has this length and name.
fn last_chunk<'a>(bytes: &'a [u8], length_and_name: &[u8; 8]) -> Option<&'a [u8]> {
    memmem::rfind(bytes, length_and_name).map(|at| &bytes[at + 8..])
}

impl PngHeader {
    /// The last header in `bytes`. Its checksum is not verified.
    pub fn last_in(bytes: &[u8]) -> Option<Self> {
        let fields = last_chunk(bytes, b"\0\0\0\x0dIHDR")?;
        let &[.., depth, colour_type, _, _, interlace] = fields.first_chunk::<13>()?;
        let channels = *[1, 0, 3, 1, 2, 0, 4].get(usize::from(colour_type))?;
        let (width, height) = (number::<4>(fields, 0, true)?, number::<4>(fields, 4, true)?);
        Some(Self { width, height, depth: depth.into(), channels, is_interlaced: interlace == 1 })
    }

    /// For the frame of an animation whose control chunk is the last in `bytes`.
    pub fn of_frame(self, bytes: &[u8]) -> Option<Self> {
        let fields = last_chunk(bytes, b"\0\0\0\x1afcTL")?;
        Some(Self {
            width: number::<4>(fields, 4, true)?,
            height: number::<4>(fields, 8, true)?,
            ..self
        })
    }

    pub fn rows(self) -> Option<PendingRows> {
        let passes = if self.is_interlaced { &PASSES[..] } else { &[[0, 0, 1, 1]] };
        let mut passes = passes.iter().filter(|&&[left, ..]| left < self.width);
        passes.try_fold(PendingRows::default(), |rows, &[left, top, across, down]| {
            let width = (self.width - left).div_ceil(across);
            let layout = RowLayout::new(width, self.channels, self.depth, Framing::Filtered)?;
            Some(rows.and(layout, self.height.saturating_sub(top).div_ceil(down)))
        })
    }
}
