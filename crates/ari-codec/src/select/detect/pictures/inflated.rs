//! Detects which deflate streams inflate to rows of pixels, and tracks a stream's position in its rows.

use super::headers::{pdf, png};
use super::raster::PendingRows;
use crate::Fault;
use crate::recompress::deflate::{Section, WINDOW};
use crate::select::detect::checkpoint::Checkpoint;
use crate::select::detect::extents::Chunk;
use crate::select::detect::signature::Signature;

/// A stream is inflated this far at a time.
const STRIDE: usize = 256 << 10;

/// Parses the image headers that lie between the streams of a block.
#[derive(Default)]
pub struct ImageHeaders {
    /// The bytes before this have been looked at.
    from: usize,
    png: Option<png::PngHeader>,
}

impl ImageHeaders {
    /// The state for the next block, in which an animation may continue.
    pub fn carried_over(self) -> Self {
        Self { from: 0, ..self }
    }

    /// What the stream at `signature` should inflate to. It ends at `end`.
    pub fn rows(
        &mut self,
        block: &[u8],
        signature: Signature,
        end: usize,
        inflated: Option<u64>,
    ) -> Option<PendingRows> {
        let (Signature::Png { start, .. } | Signature::Stream(start)) = signature else {
            return None;
        };
        let before = block.get(std::mem::replace(&mut self.from, end)..start)?;
        let Signature::Png { chunk, .. } = signature else { return pdf::rows(before, inflated) };
        self.png = png::PngHeader::last_in(before).or(self.png);
        if chunk == Chunk::Frame { self.png?.of_frame(before)?.rows() } else { self.png?.rows() }
    }
}

/// Inflates a stream again, to find the row above some position in it. Only a picture that does not
/// fit its block or batch needs that.
pub struct RowTracker {
    pub rows: PendingRows,
    checkpoint: Checkpoint,
}

impl RowTracker {
    pub fn new(rows: PendingRows, checkpoint: Checkpoint) -> Self {
        Self { rows, checkpoint }
    }

    /// Advances to this bit of `input`, which lies between two tokens, or else as far as it can.
    pub fn seek(&mut self, input: &[u8], position: u64) -> Result<(), Fault> {
        let (Checkpoint { reader, window: plain }, mut section) =
            (&mut self.checkpoint, Section::default());
        // A reader cannot be told where to stop. So its input is cut just before, and then it goes
        // token by token.
        let before = &input[..(position / 8).min(input.len() as u64) as usize];
        for (input, enough) in [(before, STRIDE), (input, 1)] {
            reader.consume(0);
            while reader.position < position && reader.stop().is_none() && !self.rows.is_over() {
                plain.drain(..plain.len().saturating_sub(WINDOW));
                let history = plain.len();
                reader.read(input, &mut section, plain, history, enough)?;
                self.rows.pass(&plain[history..]);
            }
        }
        Ok(())
    }
}
