//! What lies in and behind damage: the blocks that it has cost, and the streams that follow it.

use std::io::{Read, Seek};
use std::ops::Range;

use crate::format::STREAM_HEADER;
use crate::read::blocks::{BlockReader, Located, Sequel};
use crate::read::protected::parts_by_search;
use crate::read::search::{find, find_header};
use crate::{BlockInfo, DecodeOptions, Error, MAX_BLOCK_SIZE};

/// Beyond the start of a block that was cut, the next stream begins within this many bytes.
const REACH_OF_A_CUT: u64 = MAX_BLOCK_SIZE as u64 + (1 << 10);
/// How many streams in a row may be cut as well.
const TRIED_STREAMS: usize = 64;

/// A block that cannot be decoded, or several in a row whose headers are gone.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BadBlock {
    /// Where it starts in the file.
    pub position: u64,
    /// The part of the original that it held.
    pub original: Range<u64>,
}

/// Divides a loss among the blocks whose headers can be read between its good neighbours.
pub fn bad_blocks<R: Read + Seek>(
    reader: &mut BlockReader<R>,
    lost: Range<u64>,
    before: Option<&BlockInfo>,
    after: Option<&BlockInfo>,
) -> Result<Vec<BadBlock>, Error> {
    let end_of = |block: &BlockInfo| block.position + block.compressed_size();
    let mut position = before.map_or(STREAM_HEADER.len() as u64, end_of);
    let end = after.map_or_else(|| reader.measure(), |block| Ok(block.position))?;
    let stream_start = |block: &BlockInfo| block.offset - block.shape.offset;
    let (mut blocks, mut offset, mut from) = (Vec::new(), lost.start, position);
    let mut base = before.map_or(0, stream_start);
    while let Some(Located { header, position: found, .. }) = find_header(reader, from..end)? {
        from = found + 1;
        // It is of the stream so far, of a new one, or of the next good block's.
        let bases = [base, offset].into_iter().chain(after.map(stream_start));
        let range_from = |base: u64| {
            base.saturating_add(header.shape.offset)..base.saturating_add(header.shape.end())
        };
        let fits =
            |&base: &u64| offset <= range_from(base).start && range_from(base).end <= lost.end;
        let Some(fitting) = bases.into_iter().find(fits) else { continue };
        let original = range_from(fitting);
        blocks.extend(
            (offset < original.start)
                .then_some(BadBlock { position, original: offset..original.start }),
        );
        (base, offset, position) =
            (fitting, original.end, found + header.shape.stored_len() as u64);
        blocks.try_reserve(2)?;
        blocks.push(BadBlock { position: found, original });
    }
    blocks.extend((offset < lost.end).then_some(BadBlock { position, original: offset..lost.end }));
    Ok(blocks)
}

/// Where a whole stream starts soon after the place at which decoding `input` gave `error`, as when
/// a writer was killed and another appended. Only its structure is checked. No part of the API.
pub fn whole_stream_after(
    input: impl Read + Seek,
    error: &Error,
    options: &DecodeOptions,
) -> Result<Option<u64>, Error> {
    let mut reader = BlockReader::new(input, Sequel::of_file(options));
    let len = reader.measure()?;
    let mut from = match *error {
        Error::Damaged { position, .. } | Error::TrailingData { position } => position,
        // A block that was cut can seem to reach over all that was appended.
        Error::Truncated { .. } => last_header(&mut reader),
        _ => return Ok(None),
    };
    let mut parts = None;
    for _ in 0..TRIED_STREAMS {
        let near = from.max(1)..len.min(from + REACH_OF_A_CUT);
        let Some(start) = find(&mut reader, near, &STREAM_HEADER, |_| true)? else { break };
        reader.jump(start)?;
        if !reaches_its_end(&mut reader) {
            from = start + 1;
            continue;
        }
        // Frames invert their bytes, so what is stored inverted in them, as an index is, shows.
        let parts = match &parts {
            Some(parts) => parts,
            None => parts.insert(parts_by_search(&mut reader, &mut Vec::new(), u64::MAX)?),
        };
        match parts.iter().find(|part| part.frames.is_some() && part.stored.contains(&start)) {
            Some(frames) => from = frames.stored.end,
            None => return Ok(Some(start)),
        }
    }
    Ok(None)
}

/// The place of the last header that can be reached from the front.
fn last_header<R: Read + Seek>(reader: &mut BlockReader<R>) -> u64 {
    let mut last = 0;
    while let Ok(Some(located)) = reader.next_header_before(u64::MAX) {
        last = located.position;
        if reader.skip_body(&located.header).is_err() {
            break;
        }
    }
    last
}

/// Whether the stream at the reader's place has all its headers and its trailer.
fn reaches_its_end<R: Read + Seek>(reader: &mut BlockReader<R>) -> bool {
    let next_stream = reader.streams + 2;
    loop {
        match reader.next_header_before(u64::MAX) {
            _ if reader.streams >= next_stream => return true,
            Ok(Some(located)) if reader.skip_body(&located.header).is_ok() => {}
            Ok(None) | Err(Error::TrailingData { .. }) => return true,
            _ => return false,
        }
    }
}
