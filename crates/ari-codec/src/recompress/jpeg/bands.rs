//! Splits a picture into bands of MCU rows that are coded independently, so that threads can share
//! the work.

use ari_core::BinaryDecoder;

use super::structure::Structure;
use crate::base::monitor::par_map_with;
use crate::entropy::binary::BitEncoder;
use crate::model::jpeg as model;
use crate::model::jpeg::frame::Block;
use crate::{Fault, Monitor, varint};

pub const MAX_BANDS: usize = 16;
/// A block takes about as long as this many coefficients that are not 0.
const WORK_PER_BLOCK: usize = 4;
/// The work in an MCU row is estimated from one block in this many.
const SAMPLED: usize = 7;

/// Appends up to `count` bands to `code`. None may take `limit` bytes.
pub fn encode(
    structure: &Structure,
    blocks: &mut [Block],
    count: usize,
    limit: usize,
    code: &mut Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let heights =
        heights(&blocks[..structure.frame.blocks()], structure.frame.blocks_per_mcu_row, count);
    let encode = |band: &mut [Block], monitor: &dyn Monitor| {
        // The coder cannot report a lack of memory, so it gets its room now.
        let mut code = Vec::new();
        code.try_reserve_exact(limit)?;
        let coder = model::code_blocks(
            BitEncoder::new(code, limit),
            &structure.frame,
            &structure.steps,
            band,
            monitor,
        )?;
        let mut code = coder.encoder.finish();
        code.shrink_to_fit();
        Ok(code)
    };
    let (bands, memory) =
        (cut(structure, blocks, &heights)?, model::memory(structure.frame.blocks()));
    let codes = par_map_with(monitor, (memory + limit) as u64, bands, encode, None)?;
    heights.into_iter().zip(codes).try_for_each(|(height, band)| {
        varint::try_write([height], code)?;
        varint::write_slice(&band, code)
    })
}

/// Fills `blocks` from all of `code`.
pub fn decode(
    structure: &Structure,
    blocks: &mut [Block],
    mut code: &[u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let (mut heights, mut codes, mut left) = (Vec::new(), Vec::new(), structure.frame.mcu_rows);
    while left > 0 && heights.len() < MAX_BANDS {
        let height = varint::try_read(&mut code, left)?;
        heights.push(height);
        codes.push(varint::read_slice(&mut code)?);
        left -= height;
    }
    if left > 0 || !code.is_empty() || heights.contains(&0) {
        return Err(Fault::Corrupt("JPEG band table"));
    }
    let decode = |(band, code), monitor: &dyn Monitor| {
        Ok(model::code_blocks(
            BinaryDecoder::new(code),
            &structure.frame,
            &structure.steps,
            band,
            monitor,
        )?
        .finish()?)
    };
    let (bands, memory) =
        (cut(structure, blocks, &heights)?, model::memory(structure.frame.blocks()));
    par_map_with(monitor, memory as u64, bands.into_iter().zip(codes), decode, None).map(drop)
}

/// The MCU rows in each of up to `count` bands that take about equally long.
fn heights(blocks: &[Block], blocks_per_mcu_row: usize, count: usize) -> Vec<usize> {
    let work = |block: &Block| WORK_PER_BLOCK + block.iter().filter(|&&value| value != 0).count();
    let work = |mcu_row: &[Block]| mcu_row.iter().step_by(SAMPLED).map(work).sum::<usize>();
    let mcu_rows: Vec<usize> = blocks.chunks(blocks_per_mcu_row).map(work).collect();
    let (total, mut heights) = (mcu_rows.iter().sum::<usize>(), Vec::new());
    let (mut start, mut seen) = (0, 0);
    for (end, work) in (1..).zip(mcu_rows) {
        seen += work;
        if seen * count >= total * (heights.len() + 1) {
            heights.push(end - std::mem::replace(&mut start, end));
        }
    }
    heights
}

fn cut<'a>(
    structure: &Structure,
    mut blocks: &'a mut [Block],
    heights: &[usize],
) -> Result<Vec<&'a mut [Block]>, Fault> {
    let band = |height| blocks.split_off_mut(..height * structure.frame.blocks_per_mcu_row);
    heights.iter().map(band).collect::<Option<_>>().ok_or(Fault::Corrupt("JPEG band height"))
}
