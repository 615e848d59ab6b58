//! The decoder, and the check of a payload's limits that comes before it.

use super::layout::{Frame, Piece, Source};
use super::{CODING, MAX_DEPTH, Stage, max_inflated};
use crate::codec::Needs;
use crate::codec::coded::Inner;
use crate::filter::{deflate, jpeg};
use crate::memory::Table;
use crate::{Fault, Monitor};

/// What decoding `len` bytes takes. Fails if the payload nests too deep or inflates too far.
pub fn needs(payload: &[u8], len: usize) -> Result<Needs, Fault> {
    frame_needs(payload, len, MAX_DEPTH, &mut max_inflated(len))
}

fn frame_needs(
    payload: &[u8],
    len: usize,
    depth: usize,
    allowance: &mut u64,
) -> Result<Needs, Fault> {
    let depth = depth.checked_sub(1).ok_or(Fault::Corrupt)?;
    let mut frame = Frame::read(payload, len)?;
    let mut needs = match &frame.rest {
        Some(rest) => rest.coding.needs(rest.payload, frame.rest_len)?,
        None => Needs::default(),
    };
    for piece in frame.pieces.clone() {
        if let Source::Jpeg(code) = piece.source {
            needs.memory = needs.memory.max(jpeg::memory(code));
        }
    }
    while let Some(batch) = frame.next_batch()? {
        *allowance = allowance.checked_sub(batch.plain_len as u64).ok_or(Fault::Corrupt)?;
        let inner = match batch.plain {
            Inner { coding: CODING, payload } => {
                frame_needs(payload, batch.plain_len, depth, allowance)
            }
            Inner { coding, payload } => coding.needs(payload, batch.plain_len),
        }?;
        let rebuilding = batch.len as u64 + deflate::MEMORY;
        needs.memory = needs.memory.max(batch.plain_len as u64 + inner.memory.max(rebuilding));
        needs.unknown = needs.unknown.or(inner.unknown);
    }
    Ok(needs)
}

/// Decodes a whole block.
pub fn unpack(payload: &[u8], original: &mut [u8], monitor: &dyn Monitor) -> Result<(), Fault> {
    needs(payload, original.len())?;
    unpack_frame(payload, original, monitor)
}

/// The limits are the block's, and were checked for all depths at once. An inner frame may well
/// inflate further than a block of its own length could.
fn unpack_frame(payload: &[u8], original: &mut [u8], monitor: &dyn Monitor) -> Result<(), Fault> {
    let mut frame = Frame::read(payload, original.len())?;
    let mut stage = Stage::first(monitor, original.len());
    if let Some(rest) = &frame.rest {
        // From the end of the block, each gap can move to its place without covering a later one.
        let (mut unmoved, mut end) = (original.len() - frame.rest_len, 0);
        rest.coding.decode(rest.payload, &mut original[unmoved..], &stage.next(frame.rest_len))?;
        for Piece { range, .. } in frame.pieces.clone() {
            let gap = range.start - end;
            original.copy_within(unmoved..unmoved + gap, end);
            (unmoved, end) = (unmoved + gap, range.end);
        }
    }

    let mut places = frame.pieces.clone().filter(|piece| matches!(piece.source, Source::Deflate));
    while let Some(batch) = frame.next_batch()? {
        let (mut plain, inner) = (Table::zeroed(batch.plain_len)?, batch.plain);
        let rebuilding = batch.len / 4;
        let decoding = &stage.next(batch.len - rebuilding);
        match inner.coding {
            CODING => unpack_frame(inner.payload, &mut plain, decoding)?,
            coding => coding.decode(inner.payload, &mut plain, decoding)?,
        }
        let streams =
            deflate::rebuild(&plain, batch.corrections, batch.len, &stage.next(rebuilding))?;
        let mut unplaced = &streams[..];
        while !unplaced.is_empty() {
            let place = &mut original[places.next().ok_or(Fault::Corrupt)?.range];
            place.copy_from_slice(unplaced.split_off(..place.len()).ok_or(Fault::Corrupt)?);
        }
    }

    for Piece { range, source } in frame.pieces {
        match source {
            Source::Deflate => {}
            Source::Twin(distance) => {
                original.copy_within(range.start - distance..range.end - distance, range.start);
            }
            Source::Jpeg(code) => {
                let (before, scans) = original[..range.end].split_at_mut(range.start);
                jpeg::rebuild(code, before, scans, &stage.next(range.len()))?;
            }
        }
    }
    Ok(())
}
