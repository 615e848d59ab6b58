//! The memory that recompressing a block reserves, and the limits that keep it within that.

use super::{pictures, records};
use crate::MAX_BLOCK_SIZE;
use crate::payload::{Nesting, max_inflated};
use crate::recompress::{deflate, jpeg};
use crate::select::detect::Formats;
use crate::select::levels::Effort;

/// For the record of one extent, here and in the layout.
const MEMORY_PER_EXTENT: u64 = 192;

// The largest photo, with four buffers of the default block size, leaves a thread within 512 MB.
const _: () = assert!(jpeg::MAX_MEMORY + 4 * (32 << 20) < 512_000_000);

/// The most that packing takes besides the block and its payload, given what the inner coding
/// takes for a length.
pub fn total(formats: &Formats, effort: Effort, inner: impl Fn(usize) -> u64) -> u64 {
    let nests = formats.nests;
    let (layers, inflated) = match nests {
        true => (Nesting::MAX_DEPTH as u64, max_inflated(formats.block_len)),
        false => (1, formats.inflated),
    };
    let (batch, block) = (formats.batch_capacity(inflated), formats.block_len);
    let longest = batch.max(block);
    // Each layer holds a batch and a payload, and the last a copy of what is no format. A
    // stream in chunks is gathered.
    let buffers = (2 * layers - 1) * batch as u64 + (longest + formats.deflated) as u64;
    // A step holds its children, and beside them the pieces as they are rebuilt.
    let buffers = buffers + if formats.has_steps { 2 * longest as u64 } else { 0 };
    let lists = layers * deflate::MEMORY + formats.extents as u64 * MEMORY_PER_EXTENT;
    let nested_photo = if nests { nested_photo_memory(formats) } else { 0 };
    // The photos come first. Each is rebuilt for the check, beside its code.
    let photos = formats.photos.iter().map(|photo| photo.memory + 2 * block as u64).max();
    let pieces = longest.min(max_step_len(formats));
    let step = pictures::memory(pieces).max(records::memory(pieces, effort));
    let step = if formats.may_have_steps() { step } else { 0 };
    (inner(longest).max(nested_photo).max(step) + buffers).max(photos.unwrap_or(0)) + lists
}

/// The most bytes that a step may take apart at once. A scan cannot see how many lie in a stream
/// inside another, and a small archive should not need the memory for a whole batch of them.
pub fn max_step_len(formats: &Formats) -> usize {
    const GROWTH: u64 = 32;
    (GROWTH * formats.inflated.max(formats.block_len as u64)).min(MAX_BLOCK_SIZE as u64) as usize
}

/// What a photo inside a stream may take. A scan cannot see those, so it is what sorting a
/// batch takes anyway.
pub fn nested_photo_memory(formats: &Formats) -> u64 {
    5 * formats.batch_capacity(max_inflated(formats.block_len)) as u64
}
