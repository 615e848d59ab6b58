//! Rasters, and the tracking of a picture's rows from one buffer into the next.

use std::collections::VecDeque;

use crate::recompress::pictures::filters::{self, FILTERS};
use crate::recompress::pictures::layout::RowLayout;
use crate::select::detect::Span;

/// One or more whole rows of pixels, end to end.
pub type Raster = Span<RasterFormat>;

#[derive(Clone, Debug)]
pub struct RasterFormat {
    pub layout: RowLayout,
    /// The pixels that the first row's filter refers to. Empty at the top of a picture.
    pub above: Vec<u8>,
}

/// The rows that a header has declared, and that are yet to come.
#[derive(Clone, Debug, Default)]
pub struct PendingRows {
    /// An interlaced picture has up to seven.
    passes: VecDeque<InterlacePass>,
    /// The bytes of the current row that have been passed.
    begun: Vec<u8>,
    above: Vec<u8>,
}

#[derive(Clone, Copy, Debug)]
struct InterlacePass {
    layout: RowLayout,
    height: usize,
}

impl PendingRows {
    pub fn of(layout: RowLayout, height: usize) -> Self {
        Self::default().and(layout, height)
    }

    pub fn and(mut self, layout: RowLayout, height: usize) -> Self {
        self.passes.extend((height > 0).then_some(InterlacePass { layout, height }));
        self
    }

    pub fn is_over(&self) -> bool {
        self.passes.is_empty()
    }

    /// How many bytes are left.
    pub fn len(&self) -> u64 {
        let len =
            |pass: &InterlacePass| (pass.layout.stride() as u64).saturating_mul(pass.height as u64);
        self.passes.iter().map(len).fold(0, u64::saturating_add) - self.begun.len() as u64
    }

    /// Moves past the next `bytes`. A filter that does not exist ends the picture.
    pub fn pass(&mut self, mut bytes: &[u8]) {
        while let Some(InterlacePass { layout, height }) = self.passes.front_mut() {
            let (row, later) = bytes.split_at(bytes.len().min(layout.stride() - self.begun.len()));
            self.begun.extend_from_slice(row);
            bytes = later;
            if self.begun.len() < layout.stride() {
                return;
            }
            if let (true, [filter, row @ ..]) = (layout.is_filtered(), &mut self.begun[..]) {
                if *filter >= FILTERS {
                    return *self = Self::default();
                }
                self.above.resize(row.len(), 0);
                filters::undo(*filter, &self.above, row, layout.step());
                self.above.copy_from_slice(row);
            }
            self.begun.clear();
            *height -= 1;
            if *height == 0 {
                self.passes.pop_front();
                self.above.clear();
            }
        }
    }

    /// The whole rows in `bytes`, if the next ones are those from `start` on.
    pub fn rasters(&self, bytes: &[u8], mut start: usize) -> Vec<Raster> {
        let mut pending = self.clone();
        if let Some(first) = self.passes.front().filter(|_| !self.begun.is_empty()) {
            let end = bytes.len().min(start + first.layout.stride() - self.begun.len());
            pending.pass(&bytes[start..end]);
            start = end;
        }
        let mut rasters = Vec::new();
        for InterlacePass { layout, height: promised } in pending.passes {
            let rows = bytes[start..].chunks_exact(layout.stride()).take(promised);
            let height = rows.take_while(|row| !layout.is_filtered() || row[0] < FILTERS).count();
            let range = start..start + height * layout.stride();
            let format = RasterFormat { layout, above: std::mem::take(&mut pending.above) };
            start = range.end;
            rasters.extend((height > 0).then_some(Span { range, format }));
            if height < promised {
                break;
            }
        }
        rasters
    }
}
