//! Runs the pixel model over a raster, and reconstructs its stored rows. The encoder does so too,
//! and compares them with the original.

use super::converter::PixelConverter;
use super::filters;
use super::headers::RasterHeader;
use crate::Fault;
use crate::base::memory::filled;
use crate::entropy::binary::BitCoder;
use crate::model::pixels::{Coder, Model, Pixel};

/// The memory for each pixel of the widest row, besides the model's.
pub const MEMORY_PER_COLUMN: u64 = 4 * size_of::<Pixel>() as u64;

/// For an encoder, `known` has the unfiltered rows, after the row above if that is coded. `emit`
/// receives each stored row.
pub fn code<C: Coder>(
    model: &mut Model,
    coder: &mut C,
    header: RasterHeader,
    known: &[u8],
    mut emit: impl FnMut(&[u8]) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let (layout, len) = (header.layout, header.layout.row_len());
    let mut converter = PixelConverter::new(layout, header.values()?)?;
    model.begin(converter.shape)?;
    let (ranks, width) =
        if C::Bits::IS_ENCODER { (converter.ranks()?, layout.width()) } else { (Vec::new(), 0) };
    let (mut known, mut pixels) = (known.chunks(len), filled(Pixel::default(), width)?);
    let mut next_row = |row: &mut [u8]| {
        if let Some(known) = known.next() {
            converter.read_row(known, &ranks, &mut pixels);
        }
        model.code_row(coder, &pixels).map(|pixels| converter.write_row(pixels, row))
    };

    let mut stored = filled(0, layout.stride())?;
    if !layout.is_filtered() {
        return (0..header.height).try_for_each(|y| {
            let (row, padding) = stored.split_at_mut(len);
            next_row(row)?;
            padding.copy_from_slice(&header.framing_bytes[y * padding.len()..][..padding.len()]);
            emit(&stored)
        });
    }
    let (mut above, mut row) = (filled(0, len)?, filled(0, len)?);
    if header.has_row_above {
        next_row(&mut above)?;
    }
    for &filter in header.framing_bytes {
        next_row(&mut row)?;
        stored[0] = filter;
        filters::apply(filter, &above, &row, layout.step(), &mut stored[1..]);
        emit(&stored)?;
        std::mem::swap(&mut above, &mut row);
    }
    Ok(())
}
