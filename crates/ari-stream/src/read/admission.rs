//! What decoding a block takes, as far as its header and its payload tell.

use std::ops::RangeInclusive;

use ari_codec::Coding;
use ari_codec::codec::{LZ, ORDER0, PATCH, STORED};

use crate::format::block::Block;
use crate::format::header::Shape;
use crate::options::Resources;
use crate::{Damage, Error, OldVersion};

/// A payload up to this length may be read under a lower limit on memory, to learn what it needs. The
/// default level writes none that is longer.
const MAX_UNCHECKED_PAYLOAD: usize = 32 << 20;
/// A block of no more bytes is decoded in about a millisecond.
const BRIEF_BLOCK: usize = 32 << 10;
/// A shorter block does not repay handing it to another thread, and three longer ones take much memory.
const OVERLAPPED: RangeInclusive<usize> = 256 << 10..=16 << 20;

pub fn is_brief(shape: Shape) -> bool {
    shape.original_len <= BRIEF_BLOCK
}

/// Whether decoding takes little longer than reading and writing, so that it pays to overlap them.
pub fn is_worth_overlapping(shape: Shape) -> bool {
    [LZ.id, ORDER0.id, STORED.id].contains(&shape.coding.codec)
        && OVERLAPPED.contains(&shape.original_len)
}

fn buffers(shape: Shape) -> u64 {
    (shape.payload_len + shape.original_len) as u64
}

/// The least memory that the block needs. It fails if that is over the limit.
pub fn memory_by_header(shape: Shape, resources: &Resources) -> Result<u64, Error> {
    let model = shape.coding.decoding_memory(shape.original_len);
    let nests_payloads = model == 0 && shape.coding.codec != STORED.id;
    // Only its payload tells what such a block takes, and a refusal should state all of that.
    if !nests_payloads || shape.payload_len > MAX_UNCHECKED_PAYLOAD {
        resources.check_memory(model + buffers(shape))?;
    }
    Ok(model + buffers(shape))
}

/// All the memory that the block at `position` needs. It fails if the block cannot be decoded.
pub fn memory_by_payload(
    block: &Block,
    position: u64,
    resources: &Resources,
) -> Result<u64, Error> {
    let shape = block.header.shape;
    let needs = shape.coding.requirements(&block.payload, shape.original_len);
    let needs = needs.map_err(|fault| Error::from_fault(fault, Damage::Payload.at(position)))?;
    if let Some(Coding { codec, tuning }) = needs.unknown {
        return Err(Error::UnknownCodec { codec, tuning });
    }
    let reference = resources.old.as_ref().filter(|_| shape.coding.codec == PATCH.id);
    let memory = needs.memory + buffers(shape) + reference.map_or(0, OldVersion::memory);
    resources.check_memory(memory).map(|()| memory)
}

/// The same with the block's `sources`, which are decoded one by one and kept. `own` is without them.
pub fn memory_with_sources(
    own: u64,
    sources: &[Block],
    resources: &Resources,
) -> Result<u64, Error> {
    let (mut peak, mut kept) = (own, 0);
    for source in sources {
        match memory_by_payload(source, 0, resources) {
            Err(error) if error.is_damage() => {}
            memory => peak = peak.max(memory?),
        }
        kept += buffers(source.header.shape);
    }
    resources.check_memory(peak + kept).map(|()| peak + kept)
}
