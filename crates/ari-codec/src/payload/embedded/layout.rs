//! The syntax of the `embedded` payload: the list of pieces, the rest, and the batches.

use std::ops::Range;

use super::EMBEDDED;
use crate::payload::{Coded, Inner};
use crate::recompress::deflate::WINDOW;
use crate::{Fault, varint};

/// The most inflated bytes in one batch.
pub const MAX_BATCH: usize = 64 << 20;
/// The most parts in one batch.
pub const MAX_PARTS: usize = 64;
/// The first byte of a batch of several parts. Any other batch starts with its length, which is not
/// 0.
const PARTED: u8 = 0;
/// A piece's kind is packed into one number with its length.
const KINDS: usize = 4;

/// A range of the block that is not coded with the rest.
#[derive(Clone)]
pub struct Piece<Code> {
    pub range: Range<usize>,
    pub source: Source<Code>,
}

#[derive(Clone)]
pub enum Source<Code> {
    /// The next bytes that the batches give.
    Deflate,
    /// The same bytes as this far back.
    Duplicate(usize),
    Jpeg(Code),
}

/// Starts a payload with `pieces`, which are in order and disjoint.
pub fn write_pieces(pieces: &[Piece<Vec<u8>>]) -> Result<Vec<u8>, Fault> {
    let (mut payload, mut end) = (Vec::new(), 0);
    varint::try_write([pieces.len()], &mut payload)?;
    for Piece { range, source } in pieces {
        let (gap, len) = (range.start - end, range.len() * KINDS);
        match source {
            Source::Deflate => varint::try_write([gap, len], &mut payload)?,
            Source::Duplicate(distance) => {
                varint::try_write([gap, len + 1, *distance], &mut payload)?
            }
            Source::Jpeg(code) => {
                varint::try_write([gap, len + 2], &mut payload)?;
                varint::write_slice(code, &mut payload)?;
            }
        }
        end = range.end;
    }
    Ok(payload)
}

/// Reads the pieces one by one, so that a list of any length takes no memory.
#[derive(Clone)]
pub struct Pieces<'a> {
    unread: &'a [u8],
    count: usize,
    end: usize,
    block_len: usize,
}

impl<'a> Pieces<'a> {
    fn read(&mut self) -> Result<Piece<&'a [u8]>, Fault> {
        let start = self.end + varint::try_read(&mut self.unread, self.block_len - self.end)?;
        let number =
            varint::try_read(&mut self.unread, (self.block_len - start) * KINDS + KINDS - 1)?;
        let len = number / KINDS;
        let source = match number % KINDS {
            0 => Source::Deflate,
            1 => Source::Duplicate(varint::try_read(&mut self.unread, start)?),
            2 => Source::Jpeg(varint::read_slice(&mut self.unread)?),
            _ => return Err(Fault::Corrupt("piece type")),
        };
        if len == 0 || matches!(source, Source::Duplicate(distance) if distance < len) {
            return Err(Fault::Corrupt("piece length"));
        }
        self.end = start + len;
        Ok(Piece { range: start..self.end, source })
    }
}

impl<'a> Iterator for Pieces<'a> {
    type Item = Piece<&'a [u8]>;

    fn next(&mut self) -> Option<Self::Item> {
        self.count = self.count.checked_sub(1)?;
        // `EmbeddedPayload::read` has read them all before.
        self.read().ok()
    }
}

/// Deflate streams, or runs of them, whose inflated bytes are compressed together.
pub struct Batch<'a> {
    /// How many bytes of the block they fill.
    pub len: usize,
    pub plain_len: usize,
    pub parts: Vec<BatchPart<&'a [u8]>>,
    pub plain: Inner<'a>,
}

/// Runs of a batch that have corrections of their own, so that threads can share the work.
pub struct BatchPart<Code> {
    /// How many bytes of the block they fill.
    pub len: usize,
    /// Their inflated bytes. A window at their start may overlap the end of the part before.
    pub plain: Range<usize>,
    pub corrections: Code,
}

impl Batch<'_> {
    pub fn write(
        parts: &[BatchPart<Vec<u8>>],
        plain: &Coded,
        payload: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        if parts.len() > 1 {
            varint::try_write([PARTED.into(), parts.len()], payload)?;
        }
        let mut end = None;
        for BatchPart { len, plain, corrections } in parts {
            if let Some(end) = end.replace(plain.end) {
                varint::try_write([end - plain.start], payload)?;
            }
            varint::try_write([*len, plain.len()], payload)?;
            varint::write_slice(corrections, payload)?;
        }
        plain.write(payload)
    }
}

/// A payload whose pieces are known to be valid.
pub struct EmbeddedPayload<'a> {
    pub pieces: Pieces<'a>,
    /// The bytes that are in no piece, if there are any.
    pub rest: Option<Inner<'a>>,
    pub rest_len: usize,
    batches: &'a [u8],
    /// How many bytes the batches that are unread must fill.
    unfilled: usize,
}

impl<'a> EmbeddedPayload<'a> {
    pub fn read(mut payload: &'a [u8], block_len: usize) -> Result<Self, Fault> {
        let count = varint::try_read(&mut payload, block_len)?;
        let pieces = Pieces { unread: payload, count, end: 0, block_len };
        let (mut checked, mut rest_len, mut unfilled) = (pieces.clone(), block_len, 0);
        for _ in 0..count {
            let Piece { range, source } = checked.read()?;
            rest_len -= range.len();
            unfilled += if matches!(source, Source::Deflate) { range.len() } else { 0 };
        }
        let rest = (rest_len > 0).then(|| Inner::read(&mut checked.unread)).transpose()?;
        if rest.is_some_and(|rest| rest.coding.codec == EMBEDDED.id) {
            return Err(Fault::Corrupt("nested rest"));
        }
        Ok(Self { pieces, rest, rest_len, batches: checked.unread, unfilled })
    }

    pub fn next_batch(&mut self) -> Result<Option<Batch<'a>>, Fault> {
        let payload = &mut self.batches;
        if self.unfilled == 0 && payload.is_empty() {
            return Ok(None);
        }
        let mut count = Some(1);
        if let [PARTED, rest @ ..] = *payload {
            *payload = rest;
            count = varint::read_at_most(payload, MAX_PARTS).filter(|&count| count > 1);
        }
        let (mut parts, mut plain_len, unfilled) = (Vec::new(), 0, self.unfilled);
        for number in 0..count.ok_or(Fault::OverLimit("parts"))? {
            let overlap =
                if number > 0 { varint::try_read(payload, plain_len.min(WINDOW))? } else { 0 };
            let (len, start) = (varint::try_read(payload, self.unfilled)?, plain_len - overlap);
            let plain = start..start + varint::try_read(payload, MAX_BATCH - start)?;
            if len == 0 || plain.end <= plain_len {
                return Err(Fault::Corrupt("part length"));
            }
            (self.unfilled, plain_len) = (self.unfilled - len, plain.end);
            parts.push(BatchPart { len, plain, corrections: varint::read_slice(payload)? });
        }
        Ok(Some(Batch {
            len: unfilled - self.unfilled,
            plain_len,
            parts,
            plain: Inner::read(payload)?,
        }))
    }
}
