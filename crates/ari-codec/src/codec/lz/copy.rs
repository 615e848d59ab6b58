//! The copy kernel. A wide copy of a fixed size is far quicker than an exact one, and what it
//! spills past the match is overwritten by the next token.

use super::token::is_inside;
use crate::Fault;

/// The most that a copy writes past its end.
pub const SPILL: usize = 32;

/// Copies `len` bytes to `at` from `distance` before it. Bytes after them may change too.
#[inline(always)]
pub fn copy_wide(bytes: &mut [u8], at: usize, distance: usize, len: usize) -> Result<(), Fault> {
    if distance < len.min(SPILL) || distance > at || at + len + SPILL > bytes.len() {
        return copy_exact(bytes, at, distance, len);
    }
    bytes.copy_within(at - distance..at - distance + SPILL, at);
    let mut done = SPILL;
    while done < len {
        let to = at + done;
        bytes.copy_within(to - distance..to - distance + SPILL, to);
        done += SPILL;
    }
    Ok(())
}

/// The twin of [`copy_wide`], which changes no other byte and takes any numbers.
pub fn copy_exact(bytes: &mut [u8], at: usize, distance: usize, len: usize) -> Result<(), Fault> {
    if !is_inside(at, distance, len, bytes.len()) {
        return Err(Fault::Corrupt);
    }
    let (source, mut filled) = (at - distance, at);
    // What has been copied can be copied again, so a short pattern doubles each time.
    while filled < at + len {
        let part = (filled - source).min(at + len - filled);
        bytes.copy_within(source..source + part, filled);
        filled += part;
    }
    Ok(())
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
            for copy in [copy_wide, copy_exact] {
                let mut bytes = start.clone();
                let copied =
                    copy(&mut bytes, at, distance, len).map(|()| bytes[..at + len].to_vec());
                assert_eq!(copied.ok(), expected);
            }
        }
    }
}
