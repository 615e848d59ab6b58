//! The `embedded` payload: deflate streams and JPEG files, cut out of a block so that a stronger
//! model can code their content. Inflated bytes are coded in batches, which may hold such formats
//! again.

mod jpegs;
pub mod layout;

use std::ops::Range;

use self::layout::{Batch, BatchPart, EmbeddedPayload, Source};
use super::{Codec, Coding, Context, Nesting, Requirements, rest};
use crate::base::monitor::{SubProgress, par_map_with};
use crate::recompress::{deflate, jpeg};
use crate::{Fault, Monitor, Table};

/// Deflate streams and JPEG files, reproduced bit for bit. All tunings are read alike. They mark
/// what release 1.1 lacks, so that it refuses that by name.
pub const EMBEDDED: Codec = Codec {
    id: 8,
    name: "embedded",
    tunings: 0..=WITH_PARTS,
    decode,
    memory: |_, _| 0,
    inspect: Some(inspect),
};

/// The tuning of a payload whose corrections name ISA-L's hash, unless [`WITH_PARTS`] applies.
pub const WITH_CRC: u8 = 1;
/// The tuning of a payload that has a batch in parts or a JPEG file in bands.
pub const WITH_PARTS: u8 = 2;

fn inspect(_: Coding, payload: &[u8], len: usize, nesting: Nesting) -> Result<Requirements, Fault> {
    let nesting = nesting.inside_embedded().ok_or(Fault::OverLimit("nesting depth"))?;
    let mut frame = EmbeddedPayload::read(payload, len)?;
    let rest = frame.rest.map(|rest| rest.inspect(frame.rest_len, nesting));
    let mut needs = rest.transpose()?.unwrap_or_default();
    for piece in frame.pieces.clone() {
        if let Source::Jpeg(code) = piece.source {
            needs.memory = needs.memory.max(jpeg::memory(code));
        }
    }
    while let Some(batch) = frame.next_batch()? {
        nesting.inflate(batch.plain_len)?;
        let mut inner = batch.plain.inspect(batch.plain_len, nesting)?;
        inner.memory = inner.memory.max(batch.len as u64 + deflate::MEMORY);
        needs.add(inner, batch.plain_len);
    }
    Ok(needs)
}

fn decode(_: Coding, payload: &[u8], original: &mut [u8], context: Context) -> Result<(), Fault> {
    let mut frame = EmbeddedPayload::read(payload, original.len())?;
    let mut stage = SubProgress::start(context.monitor, original.len());
    let (rest, rest_len, rest_stage) = (frame.rest, frame.rest_len, stage.next(frame.rest_len));
    let (ranges, mut filled) = (frame.pieces.clone().map(|piece| piece.range), Ok(()));
    let mut fill_rest = || {
        let context = context.under(&rest_stage);
        let decode = |inner| rest::decode(inner, rest_len, ranges.clone(), original, context);
        filled = rest.map_or(Ok(()), decode);
    };
    // Another thread may start on the batches meanwhile.
    let first = frame.next_batch()?;
    let memory = first.as_ref().map_or(0, memory_for);
    let work = |batch, monitor: &dyn Monitor| decode_batch(batch, context.under(monitor));
    let first_stage = stage.next(first.as_ref().map_or(0, |batch| batch.len));
    let first = par_map_with(&first_stage, memory, first, work, Some(&mut fill_rest));
    let first = filled.and(first)?;

    let places = frame.pieces.clone().filter(|piece| matches!(piece.source, Source::Deflate));
    let mut places = places.map(|piece| piece.range);
    first.into_iter().try_for_each(|parts| place(&parts, &mut places, original))?;
    while let Some(batch) = frame.next_batch()? {
        let stage = &stage.next(batch.len);
        place(&decode_batch(batch, context.under(stage))?, &mut places, original)?;
    }

    let pieces = frame.pieces.filter(|piece| !matches!(piece.source, Source::Deflate));
    let len = pieces.clone().map(|piece| piece.range.len()).sum();
    jpegs::fill(pieces, original, &stage.next(len))
}

/// The memory for [`decode_batch`]. Out of its block a payload may seem to exceed the limits, and
/// then gets no thread.
fn memory_for(batch: &Batch) -> u64 {
    let inner = batch.plain.coding.requirements(batch.plain.payload, batch.plain_len);
    let own = (batch.plain_len + batch.len) as u64 + deflate::MEMORY;
    inner.map_or(u64::MAX, |needs| needs.memory + own)
}

/// The deflate bytes of each part of `batch`.
fn decode_batch(batch: Batch, context: Context) -> Result<Vec<Vec<u8>>, Fault> {
    let (mut plain, mut stages) =
        (Table::zeroed(batch.plain_len)?, SubProgress::start(context.monitor, batch.len));
    batch.plain.decode(&mut plain, context.under(&stages.next(batch.len - batch.len / 3)))?;
    let decode_batch = |part: BatchPart<&[u8]>, monitor: &dyn Monitor| {
        deflate::decode(&plain[part.plain], part.corrections, part.len, monitor)
    };
    par_map_with(&stages.next(batch.len / 3), deflate::MEMORY, batch.parts, decode_batch, None)
}

/// Copies `parts` into the next `places`, which they must fill exactly.
fn place(
    parts: &[Vec<u8>],
    places: &mut impl Iterator<Item = Range<usize>>,
    block: &mut [u8],
) -> Result<(), Fault> {
    let mut place = 0..0;
    for mut unplaced in parts.iter().map(Vec::as_slice) {
        while !unplaced.is_empty() {
            if place.is_empty() {
                place = places.next().ok_or(Fault::Corrupt("batch length"))?;
            }
            let (bytes, later) = unplaced.split_at(place.len().min(unplaced.len()));
            block[place.start..][..bytes.len()].copy_from_slice(bytes);
            (place.start, unplaced) = (place.start + bytes.len(), later);
        }
    }
    place.is_empty().then_some(()).ok_or(Fault::Corrupt("batch length"))
}
