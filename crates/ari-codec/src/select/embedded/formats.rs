//! What a scanner has found in a block.

use std::ops::Range;

use super::extents::Extents;
use crate::MAX_BLOCK_SIZE;
use crate::payload::{Nesting, max_inflated};
use crate::recompress::deflate::{self, Bookmark, Recorder};
use crate::recompress::jpeg;
use crate::recompress::pictures::{self, Raster, Upcoming};
use crate::recompress::sound::Sequel;
use crate::recompress::{Effort, records};

/// Streams that make up less than one part in this many are not worth a copy of the block.
const LEAST_SHARE: usize = 512;
/// For the record of one extent, here and in the layout.
const MEMORY_PER_EXTENT: u64 = 192;

// The largest photo, with four buffers of the default block size, leaves a thread within 512 MB.
const _: () = assert!(jpeg::MAX_MEMORY + 4 * (32 << 20) < 512_000_000);

/// The embedded formats in one block. The default has none.
#[derive(Default)]
pub struct Formats {
    pub(super) streams: Vec<Stream>,
    pub(super) duplicates: Vec<Duplicate>,
    pub(super) photos: Vec<Photo>,
    /// How many extents all these have.
    pub(super) extents: usize,
    /// How many bytes of the block the streams take, and how many they inflate to.
    pub(super) deflated: usize,
    pub(super) inflated: u64,
    /// Whether there are signatures of formats in what they inflate to, or may be in a step's children.
    pub(super) nests: bool,
    /// Whether some step has pieces there, or in the block itself.
    pub(super) has_steps: bool,
    /// The recording that the block starts in the middle of, and likewise for what a resumed stream
    /// inflates to, from the start of its window.
    pub(super) sequel: Option<Sequel>,
    pub(super) inflated_sequel: Option<Sequel>,
    /// Whether any stream inflates to rows of pixels.
    pub(super) has_pictures: bool,
    /// The rows of an uncompressed picture that began in an earlier block.
    pub(super) rasters: Vec<Raster>,
    /// Whether even the least stream is worth opening, as it is when all around it is copied.
    pub(super) opens_any: bool,
    pub(super) block_len: usize,
    pub(super) batch_size: usize,
}

#[derive(Clone)]
pub struct Stream {
    pub extents: Extents,
    /// How many bytes it inflates to.
    pub inflated: u64,
    /// Where it stands, if it began in an earlier block.
    pub resumed: Option<Box<Bookmark>>,
    /// The rows of pixels that it should inflate to from there.
    pub rows: Option<Box<Upcoming>>,
}

/// A stream with the same bytes as an earlier one.
#[derive(Clone)]
pub struct Duplicate {
    pub range: Range<usize>,
    pub distance: usize,
}

/// A JPEG file.
#[derive(Clone)]
pub struct Photo {
    pub start: usize,
    /// What it takes to recode.
    pub memory: u64,
}

impl Formats {
    /// Whether the block is best left as it is.
    pub fn is_empty(&self) -> bool {
        !self.has_pieces() && !self.has_steps
    }

    /// Whether there is enough for a payload of `embedded`.
    pub(super) fn has_pieces(&self) -> bool {
        let is_enough = self.opens_any || self.deflated > self.block_len / LEAST_SHARE;
        !self.photos.is_empty() || is_enough && !self.streams.is_empty()
    }

    /// A scan does not see what lies inside a stream that lies inside another.
    pub(super) fn may_have_steps(&self) -> bool {
        self.has_steps || self.has_pictures || self.nests
    }

    /// Leaves the formats inside streams as they are, which takes much less memory.
    pub fn forgo_nesting(&mut self) {
        (self.nests, self.has_steps, self.has_pictures) = (false, false, false);
    }

    /// The most that packing takes besides the block and its payload, given what the inner coding
    /// takes for a length.
    pub(crate) fn memory(&self, effort: Effort, inner: impl Fn(usize) -> u64) -> u64 {
        let nests = self.nests;
        let (layers, inflated) = match nests {
            true => (Nesting::MAX_DEPTH as u64, max_inflated(self.block_len)),
            false => (1, self.inflated),
        };
        let (batch, block) = (self.batch_capacity(inflated), self.block_len);
        let longest = batch.max(block);
        // Each layer holds a batch and a payload, and the last a copy of what is no format. A
        // stream in chunks is gathered.
        let buffers = (2 * layers - 1) * batch as u64 + (longest + self.deflated) as u64;
        // A step holds its children, and beside them the pieces as they are rebuilt.
        let buffers = buffers + if self.has_steps { 2 * longest as u64 } else { 0 };
        let lists = layers * deflate::MEMORY + self.extents as u64 * MEMORY_PER_EXTENT;
        let nested_photo = if nests { self.nested_photo_memory() } else { 0 };
        // The photos come first. Each is rebuilt for the check, beside its code.
        let photos = self.photos.iter().map(|photo| photo.memory + 2 * block as u64).max();
        let pieces = longest.min(self.max_step_len());
        let step = pictures::encoding_memory(pieces).max(records::encoding_memory(pieces, effort));
        let step = if self.may_have_steps() { step } else { 0 };
        (inner(longest).max(nested_photo).max(step) + buffers).max(photos.unwrap_or(0)) + lists
    }

    /// The most bytes that a step may take apart at once. A scan cannot see how many lie in a stream
    /// inside another, and a small archive should not need the memory for a whole batch of them.
    pub(super) fn max_step_len(&self) -> usize {
        const GROWTH: u64 = 32;
        (GROWTH * self.inflated.max(self.block_len as u64)).min(MAX_BLOCK_SIZE as u64) as usize
    }

    /// What a photo inside a stream may take. A scan cannot see those, so it is what sorting a
    /// batch takes anyway.
    pub(super) fn nested_photo_memory(&self) -> u64 {
        5 * self.batch_capacity(max_inflated(self.block_len)) as u64
    }

    /// The room for a batch, when `inflated` bytes are still to come.
    pub(super) fn batch_capacity(&self, inflated: u64) -> usize {
        (inflated + 2 * Recorder::MIN_ROOM as u64).min(self.batch_size as u64) as usize
    }
}
