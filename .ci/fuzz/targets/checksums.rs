//! Makes the checksums of an edited `.ari` file fit again, as a forger would.

use std::ops::Range;

const SYNC: [u8; 2] = [0xb7, 0x4c];
const STORED: u8 = 0;
const CLOSING_TAG: u8 = 0xc9;

/// Treats whatever looks like a block or a long trailer.
pub fn forge(file: &mut [u8]) {
    for at in 0..file.len() {
        if file[at..].starts_with(&SYNC) {
            forge_block(&mut file[at..]);
        } else if file[at] == CLOSING_TAG {
            forge_trailer(&mut file[..=at]);
        }
    }
}

/// Recomputes the checksum that a block or a frame ends with.
pub fn reseal(bytes: &mut [u8]) {
    let (covered, stored) = bytes.split_last_chunk_mut().unwrap();
    *stored = checksum(covered);
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    crc32fast::hash(bytes).to_le_bytes()
}

/// Where the payload lies in `bytes`, which start with a block.
pub fn payload_range(bytes: &[u8]) -> Option<Range<usize>> {
    // The payload's length is the last of three numbers.
    let mut numbers = bytes.get(4..)?.split_inclusive(|&byte| byte < 0x80);
    let [offset, original_len, payload_len] = [numbers.next()?, numbers.next()?, numbers.next()?];
    let start = 4 + offset.len() + original_len.len() + payload_len.len() + 5;
    let len = payload_len.iter().rfold(0, |value, &byte| value << 7 | usize::from(byte & 0x7f));
    Some(start..start.saturating_add(len))
}

/// `bytes` start with the block.
fn forge_block(bytes: &mut [u8]) -> Option<()> {
    let Range { start: payload, end } = payload_range(bytes)?;
    let (content, check) = (payload - 5, payload - 1);
    if let (STORED, Some(original)) = (bytes[2], bytes.get(payload..end)) {
        let sum = checksum(original);
        bytes[content..check].copy_from_slice(&sum);
    }
    bytes[check] = checksum(&bytes.get(..=check)?[..check])[0];
    let (covered, later) = bytes.split_at_mut_checked(end)?;
    *later.first_chunk_mut()? = checksum(covered);
    Some(())
}

/// `bytes` end with the trailer.
fn forge_trailer(bytes: &mut [u8]) -> Option<()> {
    let &[len @ .., _] = bytes.last_chunk::<5>()?;
    let start = bytes.len().checked_sub(u32::from_le_bytes(len) as usize)?;
    let (covered, footer) = bytes[start..].split_last_chunk_mut::<9>()?;
    footer[..4].copy_from_slice(&checksum(covered));
    Some(())
}
