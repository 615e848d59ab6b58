//! The short header of a block that continues the model of the one before it.

use std::ops::RangeInclusive;

use ari_codec::Coding;
use ari_codec::codec::PPM;

use super::{CHECKSUM_LEN, Header, Shape};
use crate::format::varint;

/// A continuation starts with one of these. Each is two bits or more away from the other tags.
pub const TAGS: RangeInclusive<u8> = 0x10..=0x2f;
/// A shorter payload has its length in the tag. This one has the last tag, and then a number.
const LONG_PAYLOAD: usize = (*TAGS.end() - *TAGS.start()) as usize + 1;

/// The most original bytes in a continuation, or in the block that opens their run.
pub const MAX_LEN: usize = 64 << 10;
/// The most original bytes in a run, and so the most that one damaged byte of it can cost.
pub const MAX_RUN_LEN: usize = 1 << 20;

/// The model of every continuation: PPM of this order.
pub const CODING: Coding = Coding { codec: PPM.id, tuning: 12 };

/// How many numbers follow `tag`.
pub fn numbers_after(tag: u8) -> usize {
    1 + usize::from(tag == *TAGS.end())
}

/// The header but for its checksum.
pub fn lengths(shape: Shape) -> Vec<u8> {
    let mut bytes = vec![TAGS.start() + (shape.payload_len.min(LONG_PAYLOAD) - 1) as u8];
    if let Some(more) = shape.payload_len.checked_sub(LONG_PAYLOAD) {
        varint::write(more as u64, &mut bytes);
    }
    varint::write(shape.original_len as u64, &mut bytes);
    bytes
}

pub fn header_len(shape: Shape) -> usize {
    let more = shape.payload_len.checked_sub(LONG_PAYLOAD);
    1 + more.map_or(0, |more| varint::len(more as u64))
        + varint::len(shape.original_len as u64)
        + CHECKSUM_LEN
}

pub fn shape(offset: u64, original_len: usize, payload_len: usize) -> Shape {
    Shape { coding: CODING, offset, original_len, payload_len, continues: true }
}

/// Reads the header that `bytes` start with. It does not hold its `offset` in the original.
pub fn parse(mut bytes: &[u8], offset: u64) -> Option<Header> {
    let tag = bytes.split_off_first().filter(|tag| TAGS.contains(tag))?;
    let mut payload_len = usize::from(tag - TAGS.start()) + 1;
    if payload_len == LONG_PAYLOAD {
        payload_len += varint::read_at_most(&mut bytes, MAX_LEN)?;
    }
    let original_len = varint::read_at_most(&mut bytes, MAX_LEN)?;
    let content_checksum = u32::from_le_bytes(*bytes.first_chunk()?);
    (payload_len <= original_len)
        .then_some(Header { shape: shape(offset, original_len, payload_len), content_checksum })
}
