//! Content-defined chunking, and the hashes that an index stores so that its stream can be a patch's
//! reference without being decoded.
//!
//! A Gear rolling hash picks the boundaries, so equal data is cut alike wherever it lies.

use ari_codec::GEAR;
use ari_codec::reference::Digest;
use sha2::{Digest as _, Sha256};

use super::varint;

const MIN_LEN: usize = 16 << 10;
const MAX_LEN: usize = 256 << 10;
/// A chunk ends where this many leading bits of the rolling hash are zero.
const BOUNDARY_BITS: u32 = 15;
/// The rolling hash covers this many bytes.
const WINDOW: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunk {
    pub len: usize,
    /// Bits of the rolling hash at its end. They locate a chunk that has changed elsewhere.
    pub anchor: u32,
    pub digest: Digest,
}

impl Chunk {
    pub fn write(self, bytes: &mut Vec<u8>) {
        varint::write(self.len as u64, bytes);
        bytes.extend(self.anchor.to_le_bytes());
        bytes.extend(self.digest);
    }

    pub fn read(bytes: &mut &[u8]) -> Option<Self> {
        let len = varint::read_at_most(bytes, MAX_LEN).filter(|&len| len > 0)?;
        let anchor = u32::from_le_bytes(varint::read_array(bytes)?);
        Some(Self { len, anchor, digest: varint::read_array(bytes)? })
    }

    /// Whether its content chose its end, rather than the limit on its length.
    pub fn ends_at_anchor(self) -> bool {
        self.len < MAX_LEN
    }
}

pub fn digest(hasher: Sha256) -> Digest {
    let hash = hasher.finalize();
    std::array::from_fn(|at| hash[at])
}

/// Rolls `hash` over `bytes` until its leading `bits` are zero, and returns after how many that was.
pub fn roll_to_anchor(hash: &mut u64, bytes: &[u8], bits: u32) -> Option<usize> {
    let (mut rolled, limit) = (*hash, u64::MAX >> bits);
    let found = bytes.iter().position(|&byte| {
        rolled = (rolled << 1).wrapping_add(GEAR[usize::from(byte)]);
        rolled <= limit
    });
    *hash = rolled;
    found.map(|at| at + 1)
}

#[derive(Default)]
pub struct Chunker {
    len: usize,
    rolling: u64,
    hasher: Sha256,
}

impl Chunker {
    /// Consumes `bytes` up to the end of the next chunk, or all of them if none ends.
    pub fn next(&mut self, bytes: &mut &[u8]) -> Option<Chunk> {
        let room = &bytes[..bytes.len().min(MAX_LEN - self.len)];
        // Earlier bytes have left the hash by the time that it counts.
        let mut len = (MIN_LEN - WINDOW).saturating_sub(self.len).min(room.len());
        let is_ended = loop {
            let found = roll_to_anchor(&mut self.rolling, &room[len..], BOUNDARY_BITS);
            len = found.map_or(room.len(), |found| len + found);
            if found.is_none() || self.len + len >= MIN_LEN {
                break found.is_some() || self.len + len == MAX_LEN;
            }
        };
        self.hasher.update(&room[..len]);
        (self.len, *bytes) = (self.len + len, &bytes[len..]);
        is_ended.then(|| self.finish()).flatten()
    }

    /// Ends the current chunk, unless it is empty.
    pub fn finish(&mut self) -> Option<Chunk> {
        let Self { len, rolling, hasher } = std::mem::take(self);
        (len > 0).then(|| Chunk { len, anchor: (rolling >> 16) as u32, digest: digest(hasher) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chunks<'a>(pieces: impl Iterator<Item = &'a [u8]>) -> Vec<Chunk> {
        let (mut chunker, mut chunks) = (Chunker::default(), Vec::new());
        for mut piece in pieces {
            chunks.extend(std::iter::from_fn(|| chunker.next(&mut piece)));
        }
        chunks.into_iter().chain(chunker.finish()).collect()
    }

    #[test]
    fn boundaries_depend_on_the_content_alone() {
        let mut data = vec![0; 2 << 20];
        fastrand::Rng::with_seed(1).fill(&mut data[600_000..]);
        let whole = chunks([&data[..]].into_iter());
        assert_eq!(whole.iter().map(|chunk| chunk.len).sum::<usize>(), data.len());
        assert!(whole[0].len == MAX_LEN && whole.len() > 12);
        assert_eq!(chunks(data.chunks(4099)), whole);
        let shifted = chunks([&data[700_001..]].into_iter());
        assert!(whole.ends_with(&shifted[2..]));
    }
}
