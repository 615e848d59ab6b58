//! Detects which deflate streams inflate to rows of pixels, and tracks a stream's position in its rows.

use super::headers::{pdf, png};
use super::raster::Upcoming;
use crate::Fault;
use crate::recompress::deflate::{Section, WINDOW};
use crate::select::detect::checkpoint::Bookmark;
use crate::select::detect::extents::Chunk;
use crate::select::detect::signature::Signature;

/// A stream is inflated this far at a time.
const STRIDE: usize = 256 << 10;

/// Reads the headers that lie between the streams of a block.
#[derive(Default)]
pub struct Headers {
    /// The bytes before this have been looked at.
    from: usize,
    png: Option<png::Header>,
}

impl Headers {
    /// For the next block, in which an animation may go on.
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
    ) -> Option<Upcoming> {
        let (Signature::Png { start, .. } | Signature::Stream(start)) = signature else {
            return None;
        };
        let before = block.get(std::mem::replace(&mut self.from, end)..start)?;
        let Signature::Png { chunk, .. } = signature else { return pdf::rows(before, inflated) };
        self.png = png::Header::last_in(before).or(self.png);
        if chunk == Chunk::Frame { self.png?.of_frame(before)?.rows() } else { self.png?.rows() }
    }
}

/// Inflates a stream once more, for the row above a place in it. Only a picture that does not fit
/// its block or batch needs that.
pub struct Follower {
    pub rows: Upcoming,
    bookmark: Bookmark,
}

impl Follower {
    pub fn new(rows: Upcoming, bookmark: Bookmark) -> Self {
        Self { rows, bookmark }
    }

    /// Goes on to this bit of `input`, which lies between two tokens, or else as far as it can.
    pub fn seek(&mut self, input: &[u8], position: u64) -> Result<(), Fault> {
        let (Bookmark { reader, window: plain }, mut section) =
            (&mut self.bookmark, Section::default());
        // A reader cannot be told where to stop. So it is starved just before, and then goes by tokens.
        let before = &input[..(position / 8).min(input.len() as u64) as usize];
        for (input, enough) in [(before, STRIDE), (input, 1)] {
            reader.forget(0);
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
