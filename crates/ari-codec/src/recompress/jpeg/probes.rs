//! Ways for tests and fuzzers to reach what [`encode`](super::recode) would hide by giving up.

use super::outline::Outline;
use super::read::{self, ParsedJpeg};
use super::{decode, encode_unverified, write};
use crate::{Fault, NoProgress};

/// Whether the writer gives back what the reader took from `file`, if it took anything.
pub fn rewrites(file: &[u8]) -> Option<bool> {
    let ParsedJpeg { scans, margin, mut blocks, .. } = read::parse(file).ok()??;
    let Some(outline) = Outline::parse(&file[..scans.start], &margin) else { return Some(false) };
    let (blocks, mut written) = (&mut blocks[..outline.frame.blocks()], vec![0; scans.len()]);
    outline.drop_unsent_bits(blocks);
    outline.restore_unsent_bits(blocks);
    let len = write::put_together(&outline, blocks, &mut written);
    Some(len == Some(scans.len()) && written == file[scans])
}

/// Decodes a forged code for `file`. Each edit is a part, a place in two bytes, and bits to flip
/// there. Damage to a code hardly ever gets past the model, so the margin and the coefficients can
/// also be changed before they are coded. The top bits of the first part ask for bands.
pub fn rebuild_forged(file: &[u8], edits: &[[u8; 4]]) -> Option<Result<Vec<u8>, Fault>> {
    let edit = |part, bytes: &mut [u8]| {
        for &[_, low, high, flips] in edits.iter().filter(|edit| edit[0] % 4 == part) {
            let place = usize::from(u16::from_le_bytes([low, high]));
            bytes[place % bytes.len()] ^= flips;
        }
    };
    let bands = edits.first().map_or(1, |edit| 1 + usize::from(edit[0] >> 6));
    let mut parts = read::parse(file).ok()??;
    let (mut header, mut scans) = (file[..parts.scans.start].to_vec(), vec![0; parts.scans.len()]);
    edit(0, &mut parts.margin);
    edit(1, bytemuck::cast_slice_mut(&mut parts.blocks));
    let mut code = encode_unverified(&header, parts, bands, &NoProgress).ok()?;
    edit(2, &mut code);
    edit(3, &mut header);
    Some(decode(&code, &header, &mut scans, &NoProgress).map(|()| scans))
}
