//! Formats that are compressed already, cut out of a block so that a better model can code what
//! they hold. What comes out of deflate streams is coded in batches, which may hold formats again.

pub mod layout;

use self::layout::{Frame, Piece, Source};
use super::{Codec, Coding, Context, Needs, Nesting, rest};
use crate::base::monitor::Share;
use crate::recompress::{deflate, jpeg};
use crate::{Fault, Table};

/// Deflate streams and JPEG files, rebuilt bit for bit. Tuning 1 is read as 0 is. It marks a payload
/// with ISA-L's hash, so that release 1.1 refuses that by name.
pub const EMBEDDED: Codec = Codec {
    id: 8,
    name: "embedded",
    tunings: 0..=1,
    decode,
    memory: |_, _| 0,
    inspect: Some(inspect),
};

fn inspect(_: Coding, payload: &[u8], len: usize, nesting: Nesting) -> Result<Needs, Fault> {
    let nesting = nesting.inside_embedded().ok_or(Fault::Corrupt)?;
    let mut frame = Frame::read(payload, len)?;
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
    let mut frame = Frame::read(payload, original.len())?;
    let mut stage = Share::start(context.monitor, original.len());
    if let Some(inner) = frame.rest {
        let (pieces, stage) = (frame.pieces.clone(), &stage.next(frame.rest_len));
        let ranges = pieces.map(|piece| piece.range);
        rest::decode(inner, frame.rest_len, ranges, original, context.under(stage))?;
    }

    let mut places = frame.pieces.clone().filter(|piece| matches!(piece.source, Source::Deflate));
    while let Some(batch) = frame.next_batch()? {
        let (mut plain, rebuilding) = (Table::zeroed(batch.plain_len)?, batch.len / 4);
        batch.plain.decode(&mut plain, context.under(&stage.next(batch.len - rebuilding)))?;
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
            Source::Duplicate(distance) => {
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
