//! Models the quantized DCT coefficients of a JPEG picture, in integer arithmetic.
//! `docs/how-it-works/jpeg.md` is an introduction.
//!
//! Each block is coded from its highest frequency down to DC, in three parts: its `last_diagonal`,
//! its `interior` of 7 by 7 and its `border`, which is predicted from the neighbours' edge pixels
//! as in Lepton.

mod block;
mod block_state;
mod border;
mod bytes;
pub mod frame;
mod grid;
mod history;
mod interior;
mod last_diagonal;
mod logits;
mod magnitude;
mod nlms;

use self::block::{CurrentBlock, Quantizer};
use self::block_state::BlockState;
use self::border::BorderModel;
pub use self::bytes::code_bytes;
use self::frame::{Block, Frame, MAX_COMPONENTS, MAX_MCU_ROW, QuantTable};
use self::history::History;
use self::interior::InteriorModel;
use self::last_diagonal::LastDiagonalModel;
use crate::base::simd::dispatch;
use crate::entropy::binary::BitCoder;
use crate::{Fault, Monitor};

/// The weight of the previous component's magnitudes, in 256ths. The two chroma components are
/// alike, and luma is larger than they are.
const COLOCATED_WEIGHTS: [u16; MAX_COMPONENTS] = [0, 16, 80, 80];

/// The peak memory of the model for so many blocks, without the blocks themselves.
pub const fn memory(blocks: usize) -> usize {
    // A component keeps at most twice the rows that it has in an MCU row.
    let states = 2 * if blocks < MAX_MCU_ROW { blocks } else { MAX_MCU_ROW };
    // The tables, the Huffman codes, and what rounds the blocks up to whole huge pages.
    const FIXED: usize = 5 << 20;
    states * size_of::<BlockState>() + FIXED
}

/// Encodes `blocks`, or decodes into them, which must then hold zeros. They may be only some of the
/// MCU rows, which are then coded as a picture of their own.
pub fn code_blocks<C: BitCoder>(
    coder: C,
    frame: &Frame,
    quant_tables: &[QuantTable; MAX_COMPONENTS],
    blocks: &mut [Block],
    monitor: &dyn Monitor,
) -> Result<C, Fault> {
    dispatch!(|_| code_blocks_inline(coder, frame, quant_tables, blocks, monitor))
}

/// The body of [`code_blocks`], which gains from auto-vectorization and `lzcnt`.
#[inline(always)]
pub fn code_blocks_inline<C: BitCoder>(
    mut coder: C,
    frame: &Frame,
    quant_tables: &[QuantTable; MAX_COMPONENTS],
    blocks: &mut [Block],
    monitor: &dyn Monitor,
) -> Result<C, Fault> {
    let quantizers = quant_tables.each_ref().map(Quantizer::new);
    let mut history = History::new(frame)?;
    let (mut diagonals, mut interiors, mut borders) =
        (LastDiagonalModel::new(), InteriorModel::new(), BorderModel::new());
    let mut time = 0;
    let mcu_rows = frame.mcu_rows.min(blocks.len() / frame.blocks_per_mcu_row);
    for mcu_row in 0..mcu_rows {
        monitor.progress(mcu_row, mcu_rows)?;
        for (component, geometry) in frame.components.iter().enumerate() {
            for line in 0..geometry.v_factor {
                let row = history.row(component, mcu_row, line);
                let blocks = &mut blocks[frame.row_start(geometry, mcu_row, line)..][..row.width];
                for (column, block) in blocks.iter_mut().enumerate() {
                    let neighbours = &history.neighbours(&row, column);
                    let last_diagonal =
                        diagonals.code(&mut coder, component, neighbours, block, time);
                    let mut current = CurrentBlock {
                        component,
                        quantizer: &quantizers[component],
                        neighbours,
                        outside: neighbours.magnitudes(COLOCATED_WEIGHTS[component]),
                        block,
                        state: BlockState::with_last_diagonal(last_diagonal),
                        non_zeros: 0,
                    };
                    interiors.code(&mut coder, &mut current, time);
                    borders.code(&mut coder, &mut current, time);
                    let state = current.state;
                    history.store(&row, column, state);
                    time += 1;
                }
                coder.check()?;
            }
        }
    }
    Ok(coder)
}
