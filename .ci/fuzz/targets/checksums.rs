//! Makes the checksums of an edited `.ari` file fit again, as a forger would.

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

fn checksum(bytes: &[u8]) -> [u8; 4] {
    crc32fast::hash(bytes).to_le_bytes()
}

/// `bytes` start with the block.
fn forge_block(bytes: &mut [u8]) -> Option<()> {
    // The payload's length is the last of three numbers.
    let mut numbers = bytes.get(4..)?.split_inclusive(|&byte| byte < 0x80);
    let [offset, original_len, payload_len] = [numbers.next()?, numbers.next()?, numbers.next()?];
    let content = 4 + offset.len() + original_len.len() + payload_len.len();
    let (check, payload) = (content + 4, content + 5);
    let payload_len =
        payload_len.iter().rfold(0, |value, &byte| value << 7 | usize::from(byte & 0x7f));
    let end = payload.saturating_add(payload_len);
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
