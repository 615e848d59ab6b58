//! Measuring and copying LZ77 matches.
//!
//! A *wild copy*, as in LZ4 and zstd, moves a fixed number of bytes, which is far faster than an
//! exact length. The next token overwrites what it writes past the match.

use crate::Fault;

/// The most bytes that a wild copy writes past the end of its match.
pub const OVERRUN: usize = 32;

/// Whether a match at `at` and its source lie in the first `end` bytes. Decoders reject any other
/// match, so encoders check it too.
#[inline(always)]
pub fn is_inside(at: usize, distance: usize, len: usize, end: usize) -> bool {
    distance.wrapping_sub(1) < at && at + len <= end
}

/// Copies `len` bytes to `at` from `distance` before it. Bytes after them may change too.
#[inline(always)]
pub fn wild_copy(bytes: &mut [u8], at: usize, distance: usize, len: usize) -> Result<(), Fault> {
    if distance < len.min(OVERRUN) || distance > at || at + len + OVERRUN > bytes.len() {
        return copy_exact(bytes, at, distance, len);
    }
    bytes.copy_within(at - distance..at - distance + OVERRUN, at);
    let mut done = OVERRUN;
    while done < len {
        let to = at + done;
        bytes.copy_within(to - distance..to - distance + OVERRUN, to);
        done += OVERRUN;
    }
    Ok(())
}

/// As [`wild_copy`], but changes no byte outside the match.
pub fn copy_exact(bytes: &mut [u8], at: usize, distance: usize, len: usize) -> Result<(), Fault> {
    if !is_inside(at, distance, len, bytes.len()) {
        return Err(Fault::Corrupt("match out of bounds"));
    }
    let (source, mut filled) = (at - distance, at);
    // The source grows with each copy, so a short period doubles each time.
    while filled < at + len {
        let part = (filled - source).min(at + len - filled);
        bytes.copy_within(source..source + part, filled);
        filled += part;
    }
    Ok(())
}

/// The length of the common prefix.
#[inline(always)]
pub fn common_len(one: &[u8], other: &[u8]) -> usize {
    let mut len = 0;
    for (ours, theirs) in one.as_chunks().0.iter().zip(other.as_chunks().0) {
        let differing = u128::from_le_bytes(*ours) ^ u128::from_le_bytes(*theirs);
        if differing != 0 {
            return len + differing.trailing_zeros() as usize / 8;
        }
        len += 16;
    }
    len + one[len..].iter().zip(&other[len..]).take_while(|(ours, theirs)| ours == theirs).count()
}

/// How many bytes from `at` on equal those `distance` before them, looking no further than `end`.
#[inline(always)]
pub fn match_len(bytes: &[u8], at: usize, distance: usize, end: usize) -> usize {
    common_len(&bytes[at..end], &bytes[at - distance..end - distance])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_copies_do_what_a_byte_at_a_time_does_or_refuse() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let start: Vec<u8> = (0..200).map(|_| rng.u8(..)).collect();
            let (at, distance, len) = (rng.usize(..210), rng.usize(..90), rng.usize(2..110));
            let expected = ((1..=at).contains(&distance) && at + len <= 200).then(|| {
                let mut bytes = start[..at].to_vec();
                (0..len).for_each(|_| bytes.push(bytes[bytes.len() - distance]));
                bytes
            });
            for copy in [wild_copy, copy_exact] {
                let mut bytes = start.clone();
                let copied =
                    copy(&mut bytes, at, distance, len).map(|()| bytes[..at + len].to_vec());
                assert_eq!(copied.ok(), expected);
            }
        }
    }
}
