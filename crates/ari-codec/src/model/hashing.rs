//! From contexts to places in tables.

/// Adds `value` to a hash, of which the high bits are the best.
#[inline(always)]
pub fn scramble(hash: u64, value: u32) -> u64 {
    (hash.rotate_left(23) ^ u64::from(value)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The place for `hash` in a table of `len` lines.
#[inline(always)]
pub fn line(hash: u64, len: usize) -> usize {
    (((hash >> 32) * len as u64) >> 32) as usize
}
