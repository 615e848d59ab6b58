//! Lossless JPEG recompression, as in packJPG and Lepton. `docs/jpeg.md` is an introduction.
//!
//! `read` undoes a file's Huffman coding, which leaves the DCT coefficients and a `structure` of
//! all else. `model::jpeg` codes the coefficients, and `write` restores the Huffman coding bit for
//! bit.

mod bands;
mod coefficient_mask;
mod deviations;
mod huffman;
#[cfg(any(test, feature = "internals"))]
pub mod probes;
mod read;
mod scan;
mod segments;
mod structure;
#[cfg(test)]
mod tests;
mod write;

use ari_core::BinaryDecoder;

pub use self::read::{ParsedJpeg, parse};
use self::segments::Segments;
use self::structure::Structure;
use crate::base::memory::filled;
use crate::base::monitor::SubProgress;
use crate::entropy::binary::BitEncoder;
use crate::model::jpeg as model;
use crate::model::jpeg::frame::{Block, MAX_BLOCKS};
use crate::{Fault, Monitor, Table, varint};

/// The most that [`decode`] takes besides its arguments.
pub const MAX_MEMORY: u64 =
    Sizes { header: 0, side_info: MAX_SIDE_INFO, blocks: MAX_BLOCKS }.memory();

const MAX_SIDE_INFO: usize = 8 << 20;
/// Starts a code in bands. Any other starts with the length of a header, which is not 0.
const BANDED: u8 = 0;

/// The code for the scans of the file that `bytes` start with, or `None` if it does not gain. It
/// has been decoded and compared. The header before the scans is left to the caller: it is much
/// like those of other files, and may hold a thumbnail. Threads can share up to `bands` bands, at
/// most 16.
pub fn encode(
    bytes: &[u8],
    parts: ParsedJpeg,
    bands: usize,
    monitor: &dyn Monitor,
) -> Result<Option<Vec<u8>>, Fault> {
    let (range, header) = (parts.scans.clone(), &bytes[..parts.scans.start]);
    let mut passes = SubProgress::start(monitor, 2 * range.len());
    let checked =
        encode_unverified(header, parts, bands, &passes.next(range.len())).and_then(|code| {
            let mut rebuilt = filled(0, range.len())?;
            decode(&code, header, &mut rebuilt, &passes.next(range.len()))?;
            (rebuilt == bytes[range.clone()]).then_some(code).ok_or(Fault::SelfCheck("JPEG scans"))
        });
    Ok(Fault::recover(checked)?.filter(|code| code.len() < range.len()))
}

fn encode_unverified(
    header: &[u8],
    parts: ParsedJpeg,
    bands: usize,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let ParsedJpeg { scans, lens, side_info, mut blocks } = parts;
    let structure = Structure::parse(header, &side_info).ok_or(Fault::Corrupt("JPEG markers"))?;
    let sizes = Sizes {
        header: header.len(),
        side_info: side_info.len(),
        blocks: structure.frame.blocks(),
    };
    // A block takes at least a bit, but a file may end before it gets to some components.
    if sizes.blocks == 0 || sizes.blocks / 32 >= scans.len() || sizes.side_info > MAX_SIDE_INFO {
        return Err(Fault::Incompressible);
    }
    structure.drop_unsent_bits(&mut blocks);
    let (head, is_banded) = (sizes.write(), bands > 1);
    let mut code = if is_banded { Vec::new() } else { head.clone() };
    // The coder cannot report a lack of memory, so it gets its room now.
    code.try_reserve_exact(scans.len())?;
    let mut coder = BitEncoder::new(code, scans.len());
    model::code_bytes(&mut coder, &mut side_info.clone())?;
    if is_banded {
        code = [vec![BANDED], head].concat();
        varint::write_slice(&coder.encoder.finish(), &mut code)?;
        varint::try_write(&lens[..lens.len().min(structure.sections.len()) - 1], &mut code)?;
        bands::encode(&structure, &mut blocks, bands, scans.len(), &mut code, monitor)?;
    } else {
        code = model::code_blocks(coder, &structure.frame, &structure.steps, &mut blocks, monitor)?
            .encoder
            .finish();
    }
    code.shrink_to_fit();
    Ok(code)
}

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
    let header = &before
        [before.len().checked_sub(sizes.header).ok_or(Fault::Corrupt("JPEG header length"))?..];
    let (mut decoder, mut side_info) = (BinaryDecoder::new(first), filled(0, sizes.side_info)?);
    model::code_bytes(&mut decoder, &mut side_info)?;
    let structure =
        Structure::parse(header, &side_info).filter(|it| it.frame.blocks() == sizes.blocks);
    let structure = structure.ok_or(Fault::Corrupt("JPEG markers"))?;
    let mut blocks = Table::zeroed(sizes.blocks)?;
    let mut lens = Vec::new();
    if is_banded {
        decoder.finish()?;
        for _ in 1..structure.sections.len() {
            lens.push(varint::try_read(&mut code, original.len())?);
        }
        bands::decode(&structure, &mut blocks, code, monitor)?;
    } else {
        model::code_blocks(decoder, &structure.frame, &structure.steps, &mut blocks, monitor)?
            .finish()?;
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

/// The most that [`encode`] takes for `bytes`, besides twice the file's length: at most
/// [`MAX_MEMORY`]. Moves `bytes` past what it reads of the header, and is None if that is not
/// understood.
pub fn encoding_memory(bytes: &mut &[u8]) -> Option<u64> {
    let frame = Segments::new().first_scan(bytes)?.frame;
    Some(
        Sizes { header: 0, side_info: bytes.len().min(MAX_SIDE_INFO), blocks: frame.blocks() }
            .memory(),
    )
}

/// The numbers that a code starts with.
struct Sizes {
    header: usize,
    side_info: usize,
    blocks: usize,
}

impl Sizes {
    fn write(&self) -> Vec<u8> {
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

    const fn memory(self) -> u64 {
        (self.side_info + self.blocks * size_of::<Block>() + model::memory(self.blocks)) as u64
    }
}
