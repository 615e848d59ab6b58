//! Recodes JPEG files, and rebuilds them bit for bit. `docs/jpeg.md` explains how.
//!
//! `read` undoes a file's Huffman coding, which leaves coefficients and an `outline` of all else.
//! `model` codes the coefficients with the binary coder, and `write` does the Huffman coding again.

mod bands;
mod huffman;
mod notes;
mod outline;
mod places;
#[cfg(any(test, feature = "internals"))]
pub mod probes;
mod read;
mod scan;
mod segments;
#[cfg(test)]
mod tests;
mod write;

use ari_core::BinaryDecoder;

use self::outline::Outline;
pub use self::read::{ParsedJpeg, parse};
use self::segments::Segments;
use crate::base::memory::filled;
use crate::base::monitor::SubProgress;
use crate::entropy::binary::BitEncoder;
use crate::model::jpeg as model;
use crate::model::jpeg::frame::{Block, MAX_BLOCKS};
use crate::{Fault, Monitor, Table, varint};

/// The most that [`decode`] takes besides its arguments.
pub const MAX_MEMORY: u64 = Sizes { header: 0, margin: MAX_MARGIN, blocks: MAX_BLOCKS }.memory();

const MAX_MARGIN: usize = 8 << 20;
/// Starts a code in bands. Any other starts with the length of a header, which is not 0.
const BANDED: u8 = 0;

/// The code for the scans of the file that `bytes` start with, given its `parts`; none if it does
/// not gain. It has been rebuilt and compared. The header before the scans is left to the caller:
/// it is much like those of other files, and may hold a thumbnail. Threads can share up to
/// `bands` bands, at most 16.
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
    let ParsedJpeg { scans, lens, margin, mut blocks } = parts;
    let outline = Outline::parse(header, &margin).ok_or(Fault::Corrupt("JPEG markers"))?;
    let sizes =
        Sizes { header: header.len(), margin: margin.len(), blocks: outline.frame.blocks() };
    // A block takes at least a bit, but a file may end before it gets to some components.
    if sizes.blocks == 0 || sizes.blocks / 32 >= scans.len() || sizes.margin > MAX_MARGIN {
        return Err(Fault::Incompressible);
    }
    outline.drop_unsent_bits(&mut blocks);
    let (head, is_banded) = (sizes.write(), bands > 1);
    let mut code = if is_banded { Vec::new() } else { head.clone() };
    // The coder cannot report a lack of memory, so it gets its room now.
    code.try_reserve_exact(scans.len())?;
    let mut coder = BitEncoder::new(code, scans.len());
    model::code_bytes(&mut coder, &mut margin.clone())?;
    if is_banded {
        code = [vec![BANDED], head].concat();
        varint::write_slice(&coder.encoder.finish(), &mut code)?;
        varint::try_write(&lens[..lens.len().min(outline.sections.len()) - 1], &mut code)?;
        bands::encode(&outline, &mut blocks, bands, scans.len(), &mut code, monitor)?;
    } else {
        code = model::code_blocks(coder, &outline.frame, &outline.steps, &mut blocks, monitor)?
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
    let (mut decoder, mut margin) = (BinaryDecoder::new(first), filled(0, sizes.margin)?);
    model::code_bytes(&mut decoder, &mut margin)?;
    let outline = Outline::parse(header, &margin).filter(|it| it.frame.blocks() == sizes.blocks);
    let outline = outline.ok_or(Fault::Corrupt("JPEG markers"))?;
    let mut blocks = Table::zeroed(sizes.blocks)?;
    let mut lens = Vec::new();
    if is_banded {
        decoder.finish()?;
        for _ in 1..outline.sections.len() {
            lens.push(varint::try_read(&mut code, original.len())?);
        }
        bands::decode(&outline, &mut blocks, code, monitor)?;
    } else {
        model::code_blocks(decoder, &outline.frame, &outline.steps, &mut blocks, monitor)?
            .finish()?;
    }
    outline.restore_unsent_bits(&mut blocks);
    write::fill(&outline, &blocks, &lens, original, monitor)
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
    Some(Sizes { header: 0, margin: bytes.len().min(MAX_MARGIN), blocks: frame.blocks() }.memory())
}

/// The numbers that a code starts with.
struct Sizes {
    header: usize,
    margin: usize,
    blocks: usize,
}

impl Sizes {
    fn write(&self) -> Vec<u8> {
        let mut code = Vec::new();
        for size in [self.header, self.margin, self.blocks] {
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
            margin: size(256, MAX_MARGIN)?,
            blocks: size(256, MAX_BLOCKS)?,
        })
    }

    const fn memory(self) -> u64 {
        (self.margin + self.blocks * size_of::<Block>() + model::memory(self.blocks)) as u64
    }
}
