//! Runs the model over a raster, and makes its stored rows from what comes out. An encoder does so
//! too, and compares them with the original.

use super::filters;
use super::notes::Note;
use super::packing::Packing;
use crate::Fault;
use crate::base::memory::filled;
use crate::entropy::binary::BitCoder;
use crate::model::pixels::{Coder, Model, Pixel};

/// For each pixel of the widest row, besides the model's.
pub const MEMORY_PER_COLUMN: u64 = 4 * size_of::<Pixel>() as u64;

/// An encoder's `known` has the bytes of the pixels, those of any lead row first. `emit` gets each
/// stored row.
pub fn code<C: Coder>(
    model: &mut Model,
    coder: &mut C,
    note: Note,
    known: &[u8],
    mut emit: impl FnMut(&[u8]) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let (layout, len) = (note.layout, note.layout.row_len());
    let mut packing = Packing::new(layout, note.values()?)?;
    model.begin(packing.shape)?;
    let (ranks, width) =
        if C::Bits::IS_ENCODER { (packing.ranks()?, layout.width()) } else { (Vec::new(), 0) };
    let (mut known, mut pixels) = (known.chunks(len), filled(Pixel::default(), width)?);
    let mut next_row = |row: &mut [u8]| {
        if let Some(known) = known.next() {
            packing.unpack(known, &ranks, &mut pixels);
        }
        model.code_row(coder, &pixels).map(|pixels| packing.pack(pixels, row))
    };

    let mut stored = filled(0, layout.stride())?;
    if !layout.is_filtered() {
        return (0..note.height).try_for_each(|y| {
            let (row, padding) = stored.split_at_mut(len);
            next_row(row)?;
            padding.copy_from_slice(&note.frames[y * padding.len()..][..padding.len()]);
            emit(&stored)
        });
    }
    let (mut above, mut row) = (filled(0, len)?, filled(0, len)?);
    if note.has_lead {
        next_row(&mut above)?;
    }
    for &filter in note.frames {
        next_row(&mut row)?;
        stored[0] = filter;
        filters::apply(filter, &above, &row, layout.step(), &mut stored[1..]);
        emit(&stored)?;
        std::mem::swap(&mut above, &mut row);
    }
    Ok(())
}
