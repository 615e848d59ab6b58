//! Whether bytes that no record accounts for are the *remains* of a stream.
//!
//! A reader may pass over such bytes, as damaged frames or as foreign data, only if they have none of
//! the signs here. Otherwise a whole stream could be lost in silence.

use super::frame::FRAME_MAGIC;
use super::header::{Header, SYNC};
use super::{MAGIC, MAX_BLOCK_OVERHEAD, STREAM_HEADER, member_index, resembles, trailer};

/// The first bytes of the headers that [`starts_with_header`] accepts.
pub const HEADER_STARTS: [u8; 2] = [MAGIC[0], SYNC[0]];

/// Whether `bytes` start with the intact header of a plain stream or of an ordinary block.
pub fn starts_with_header(bytes: &[u8]) -> bool {
    bytes.starts_with(&STREAM_HEADER) || Header::parse(bytes, 0).is_ok()
}

/// The same, or with the magic number of a frame or an index.
pub fn starts_with_record(bytes: &[u8]) -> bool {
    starts_with_header(bytes)
        || bytes.starts_with(&FRAME_MAGIC)
        || bytes.starts_with(&member_index::INDEX_MAGIC)
}

/// Where plain headers start in the first `len` of `bytes`.
pub fn headers(bytes: &[u8], len: usize) -> impl Iterator<Item = usize> {
    let starts = memchr::memchr2_iter(HEADER_STARTS[0], HEADER_STARTS[1], &bytes[..len]);
    starts.filter(|&at| starts_with_header(&bytes[at..]))
}

/// Whether `bytes` start with a stream's header that is cut, or has one wrong byte.
pub fn starts_as_stream(bytes: &[u8]) -> bool {
    bytes == &MAGIC[..2] || resembles(bytes, STREAM_HEADER)
}

/// Whether `len` bytes, of which these are the `last`, end as a trailer or an index does. Noise does
/// so once in about 256 times, since a short trailer has no checksum.
pub fn ends_as_stream(last: &[u8], len: u64) -> bool {
    // The closing tags follow the highest byte of a length.
    matches!(last, [.., 0, trailer::CLOSING_TAG | member_index::CLOSING_TAG])
        || short_total(last, len).is_some()
}

/// The total in the short trailer that ends `len` bytes, of which these are the `last`, if a block of
/// that size can fill the rest.
pub fn short_total(last: &[u8], len: u64) -> Option<u64> {
    trailer::short_total(last).filter(|_| short_stream_len(last) >= Some(len))
}

/// The most bytes that a stream can take if these are its `last`, and are a short trailer.
pub fn short_stream_len(last: &[u8]) -> Option<u64> {
    trailer::short_total(last).map(|total| total + 2 * MAX_BLOCK_OVERHEAD)
}

/// Whether `bytes`, with any padding after them, have any sign of a stream.
pub fn are_remains(bytes: &[u8]) -> bool {
    let ends = |bytes: &[u8]| ends_as_stream(bytes, bytes.len() as u64);
    let mut starts = memchr::memchr2_iter(HEADER_STARTS[0], HEADER_STARTS[1], bytes);
    starts_as_stream(bytes)
        || ends(bytes)
        || ends(unpadded(bytes))
        || starts.any(|at| starts_with_record(&bytes[at..]))
}

/// `bytes` without the zeros that they end with.
pub fn unpadded(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |at| at + 1)]
}
