//! Multiplicative hashing of contexts, and range reduction to a table index.

/// Mixes `value` into a hash. The high bits of the result are the best.
#[inline(always)]
pub fn hash_combine(hash: u64, value: u32) -> u64 {
    (hash.rotate_left(23) ^ u64::from(value)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[inline]
pub fn hash_bytes(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let rest = rest.iter().fold(1, |word, &byte| word << 8 | u64::from(byte));
    let words = words.iter().map(|&word| u64::from_le_bytes(word));
    words
        .chain([rest])
        .fold(0, |hash, word| hash_combine(hash_combine(hash, word as u32), (word >> 32) as u32))
}

/// Maps `hash` to an index below `len`, by multiplication instead of division.
#[inline(always)]
pub fn slot_index(hash: u64, len: usize) -> usize {
    (((hash >> 32) * len as u64) >> 32) as usize
}
