//! Lossless JPEG recompression, as in packJPG and Lepton. See `docs/how-it-works/jpeg.md`.
//!
//! A file is stored as its DCT coefficients, which `model::jpeg` codes, and a `structure` of all
//! else. From these `write` restores the Huffman coding bit for bit.

pub mod bands;
pub mod coefficient_mask;
pub mod deviations;
pub mod huffman;
pub mod scan;
pub mod segments;
pub mod structure;
#[cfg(test)]
mod tests;
pub mod write;

use ari_core::BinaryDecoder;

use self::structure::Structure;
use crate::base::memory::filled;
use crate::model::jpeg as model;
use crate::model::jpeg::frame::{Block, MAX_BLOCKS};
use crate::{Fault, Monitor, Table, varint};

/// The most that [`decode`] takes besides its arguments.
pub const MAX_MEMORY: u64 =
    Sizes { header: 0, side_info: MAX_SIDE_INFO, blocks: MAX_BLOCKS }.memory();

pub const MAX_SIDE_INFO: usize = 8 << 20;
/// Starts a code in bands. Any other starts with the length of a header, which is not 0.
pub const BANDED: u8 = 0;

/// Fills `original` from a code that is not trusted. The file's header is at the end of `before`.
pub fn decode(
    mut code: &[u8],
    before: &[u8],
    original: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let is_banded = is_banded(code);
    let sizes = Sizes::read(&mut code).ok_or(Fault::OverLimit("JPEG sizes"))?;
    let first = if is_banded { varint::read_slice(&mut code)? } else { code };
    let header_start = before.len().checked_sub(sizes.header);
    let header = &before[header_start.ok_or(Fault::Corrupt("JPEG header length"))?..];
    let (mut decoder, mut side_info) = (BinaryDecoder::new(first), filled(0, sizes.side_info)?);
    model::code_bytes(&mut decoder, &mut side_info)?;
    let structure =
        Structure::parse(header, &side_info).filter(|it| it.frame.blocks() == sizes.blocks);
    let structure = structure.ok_or(Fault::Corrupt("JPEG markers"))?;
    let mut blocks = Table::zeroed(sizes.blocks)?;
    let mut lens = Vec::new();
    if is_banded {
        decoder.finish()?;
        for _ in 1..structure.scan_records.len() {
            lens.push(varint::try_read(&mut code, original.len())?);
        }
        bands::decode(&structure, &mut blocks, code, monitor)?;
    } else {
        structure.code_blocks(decoder, &mut blocks, monitor)?.finish()?;
    }
    structure.restore_unsent_bits(&mut blocks);
    write::fill(&structure, &blocks, &lens, original, monitor)
}

/// Whether `code` is in bands, which release 1.1 cannot read.
pub fn is_banded(code: &[u8]) -> bool {
    code.first() == Some(&BANDED)
}

/// How many of the bytes before its scans [`decode`] reads.
pub fn header_len(mut code: &[u8]) -> usize {
    Sizes::read(&mut code).map_or(0, |sizes| sizes.header)
}

/// The most that [`decode`] takes for `code`, besides its arguments: at most [`MAX_MEMORY`].
pub fn memory(mut code: &[u8]) -> u64 {
    Sizes::read(&mut code).map_or(0, Sizes::memory)
}

/// The numbers that a code starts with.
pub struct Sizes {
    pub header: usize,
    pub side_info: usize,
    pub blocks: usize,
}

impl Sizes {
    pub fn write(&self) -> Vec<u8> {
        let mut code = Vec::new();
        for size in [self.header, self.side_info, self.blocks] {
            varint::write(size as u64, &mut code);
        }
        code
    }

    /// A short code may not ask for much time or memory. A picture so blank that it breaks these
    /// limits is mostly repeats, which other codecs do well on.
    fn read(code: &mut &[u8]) -> Option<Self> {
        let len = code.len();
        *code = code.strip_prefix(&[BANDED]).unwrap_or(code);
        let mut size = |per_byte: usize, most: usize| {
            varint::read_at_most(code, len.saturating_mul(per_byte).min(most))
        };
        Some(Self {
            header: size(1 << 16, usize::MAX)?,
            side_info: size(256, MAX_SIDE_INFO)?,
            blocks: size(256, MAX_BLOCKS)?,
        })
    }

    pub const fn memory(self) -> u64 {
        (self.side_info + self.blocks * size_of::<Block>() + model::memory(self.blocks)) as u64
    }
}
