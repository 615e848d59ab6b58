//! The end of a stream: its total length and, after several blocks, an index of them.
//!
//! A trailer follows from the blocks before it. So a reader that has seen them checks it by
//! building it again, and only a reader that starts from the end has to parse one.

use ari_codec::Coding;

use super::header::{CHECKSUM_LEN, Header, Shape};
use super::varint;

/// Starts the trailer of a stream with at most one block.
pub const SHORT_TAG: u8 = b'E';
/// Starts any other trailer.
pub const LONG_TAG: u8 = b'I';
/// Ends a long trailer. A short one ends in a number, whose last byte is below 0x80.
pub const CLOSING_TAG: u8 = 0xc9;
pub const MAX_SHORT_LEN: usize = 1 + varint::MAX_LEN;

/// A stream with more blocks has an empty index, so that writers and readers stay small.
pub const MAX_INDEXED_BLOCKS: u64 = 1 << 20;
/// The trailer's checksum, its length and the closing tag.
pub const FOOTER_LEN: usize = CHECKSUM_LEN + 4 + 1;
/// An entry has a codec, a tuning and two sizes of up to five bytes.
pub const MAX_ENTRY_LEN: usize = 12;
/// All but the entries: the tag, the total, the checksum of the contents and the footer.
pub const MAX_FIXED_LEN: usize = 1 + varint::MAX_LEN + CHECKSUM_LEN + FOOTER_LEN;
const MAX_LEN: usize = MAX_ENTRY_LEN * MAX_INDEXED_BLOCKS as usize + 32;

#[derive(Default)]
pub struct TrailerBuilder {
    total: u64,
    blocks: u64,
    /// Ties the blocks together: one from another file may fit in every other way.
    contents: crc32fast::Hasher,
    index: Vec<u8>,
    /// An index has no entries for continuations, so with one it stays empty.
    is_continued: bool,
}

impl TrailerBuilder {
    /// The length of the original so far.
    pub fn total(&self) -> u64 {
        self.total
    }

    pub fn add(&mut self, header: &Header) {
        let Shape { coding, original_len, payload_len, continues, .. } = header.shape;
        self.is_continued |= continues;
        self.total += original_len as u64;
        self.blocks += 1;
        self.contents.update(&header.content_checksum.to_le_bytes());
        if self.blocks > MAX_INDEXED_BLOCKS || self.is_continued {
            self.index = Vec::new();
            return;
        }
        self.index.extend([coding.codec, coding.tuning]);
        varint::write(original_len as u64, &mut self.index);
        varint::write(payload_len as u64, &mut self.index);
    }

    pub fn contents_checksum(&self) -> u32 {
        self.contents.clone().finalize()
    }

    pub fn finish(self) -> Vec<u8> {
        let mut bytes = short(self.total);
        if self.blocks > 1 {
            bytes[0] = LONG_TAG;
            bytes.extend(self.contents_checksum().to_le_bytes());
            bytes.extend(self.index);
            bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
            bytes.extend((bytes.len() as u32 + 5).to_le_bytes());
            bytes.push(CLOSING_TAG);
        }
        bytes
    }
}

/// The trailer of a stream with at most one block.
pub fn short(total: u64) -> Vec<u8> {
    let mut bytes = vec![SHORT_TAG];
    varint::write(total, &mut bytes);
    bytes
}

/// Whether `bytes` start as a trailer with this `total` does, of either kind.
pub fn starts_with_total(bytes: &[u8], total: u64) -> bool {
    matches!(bytes, [SHORT_TAG | LONG_TAG, rest @ ..] if varint::read(&mut &*rest) == Some(total))
}

/// The length of the long trailer that ends in `footer`, if it could be one.
pub fn long_len(footer: &[u8; FOOTER_LEN]) -> Option<usize> {
    let [_, _, _, _, len @ .., CLOSING_TAG] = *footer else { return None };
    Some(u32::from_le_bytes(len) as usize).filter(|len| (FOOTER_LEN..=MAX_LEN).contains(len))
}

pub struct LongTrailer {
    pub total: u64,
    pub contents_checksum: u32,
    /// Empty if the stream has no index.
    pub blocks: Vec<Shape>,
}

/// Reads a whole long trailer, if it is undamaged.
pub fn parse_long(bytes: &[u8]) -> Option<LongTrailer> {
    let (body, footer) = bytes.split_last_chunk::<FOOTER_LEN>()?;
    if !footer.starts_with(&crc32fast::hash(body).to_le_bytes()) {
        return None;
    }
    let mut rest = body.strip_prefix(&[LONG_TAG])?;
    let total = varint::read(&mut rest)?;
    let contents_checksum = u32::from_le_bytes(*rest.split_off(..CHECKSUM_LEN)?.first_chunk()?);
    let (mut blocks, mut offset) = (Vec::new(), 0);
    while let Some(&[codec, tuning]) = rest.split_off(..2) {
        let (original, payload) = (varint::read(&mut rest)?, varint::read(&mut rest)?);
        blocks.try_reserve(1).ok()?;
        blocks.push(Shape::checked(Coding { codec, tuning }, offset, original, payload, 0).ok()?);
        offset += original;
    }
    (rest.is_empty() && (blocks.is_empty() || offset == total)).then_some(LongTrailer {
        total,
        contents_checksum,
        blocks,
    })
}

/// The total in the short trailer that `bytes` end with, if they could end with one.
pub fn short_total(bytes: &[u8]) -> Option<u64> {
    let (_, before_last) = bytes.split_last()?;
    let tag = before_last.iter().rposition(|&byte| byte < 0x80)?;
    let total =
        varint::read_at_most(&mut bytes[tag..].strip_prefix(&[SHORT_TAG])?, super::MAX_BLOCK_SIZE);
    total.map(|total| total as u64)
}
