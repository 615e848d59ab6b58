//! Predicts and codes the coefficients of a picture, with integers only.
//!
//! This file walks the picture. Each block is coded in three parts: its `reach`, its `interior`
//! and its `border`, from the finest detail down to the mean. Every number in these files is part
//! of the format.

mod block;
mod border;
mod bytes;
pub mod frame;
mod grid;
mod history;
mod interior;
mod magnitude;
mod odds;
mod predictor;
mod reach;
mod trace;

use self::block::{Current, Quantizer};
use self::border::BorderModel;
pub use self::bytes::code_bytes;
use self::frame::{Block, Frame, MAX_COMPONENTS, MAX_STRIP, Steps};
use self::history::History;
use self::interior::InteriorModel;
use self::reach::ReachModel;
use self::trace::Trace;
use crate::base::simd::dispatch;
use crate::entropy::binary::BitCoder;
use crate::{Fault, Monitor};

/// How much a component's misses tell about the next one's, in 256ths. The two colours are alike,
/// and the brightness is larger than they are.
const GUIDE_WEIGHTS: [u16; MAX_COMPONENTS] = [0, 16, 80, 80];

/// The most that coding so many blocks takes, besides them.
pub const fn memory(blocks: usize) -> usize {
    // A component keeps at most twice the rows that it has in a strip.
    let traces = 2 * if blocks < MAX_STRIP { blocks } else { MAX_STRIP };
    // The tables, the Huffman codes, and what rounds the blocks up to whole huge pages.
    const FIXED: usize = 5 << 20;
    traces * size_of::<Trace>() + FIXED
}

/// Encodes `blocks`, or decodes into them, which must then hold zeros. They may be only some of the
/// strips, which are then coded as a picture of their own.
pub fn code_blocks<C: BitCoder>(
    coder: C,
    frame: &Frame,
    steps: &[Steps; MAX_COMPONENTS],
    blocks: &mut [Block],
    monitor: &dyn Monitor,
) -> Result<C, Fault> {
    dispatch!(|_| code_blocks_inline(coder, frame, steps, blocks, monitor))
}

/// The body of [`code_blocks`], which gains from auto-vectorization and `lzcnt`.
#[inline(always)]
pub fn code_blocks_inline<C: BitCoder>(
    mut coder: C,
    frame: &Frame,
    steps: &[Steps; MAX_COMPONENTS],
    blocks: &mut [Block],
    monitor: &dyn Monitor,
) -> Result<C, Fault> {
    let quantizers = steps.each_ref().map(Quantizer::new);
    let mut history = History::new(frame)?;
    let (mut reaches, mut interiors, mut borders) =
        (ReachModel::new(), InteriorModel::new(), BorderModel::new());
    let mut age = 0;
    let strips = frame.strips.min(blocks.len() / frame.blocks_per_strip);
    for strip in 0..strips {
        monitor.progress(strip, strips)?;
        for (component, shape) in frame.components.iter().enumerate() {
            for line in 0..shape.down {
                let row = history.row(component, strip, line);
                let blocks = &mut blocks[frame.row_start(shape, strip, line)..][..row.width];
                for (column, block) in blocks.iter_mut().enumerate() {
                    let neighbours = &history.neighbours(&row, column);
                    let reach = reaches.code(&mut coder, component, neighbours, block, age);
                    let mut current = Current {
                        component,
                        quantizer: &quantizers[component],
                        neighbours,
                        outside: neighbours.misses(GUIDE_WEIGHTS[component]),
                        block,
                        trace: Trace::reaching(reach),
                        non_zeros: 0,
                    };
                    interiors.code(&mut coder, &mut current, age);
                    borders.code(&mut coder, &mut current, age);
                    let trace = current.trace;
                    history.keep(&row, column, trace);
                    age += 1;
                }
                coder.check()?;
            }
        }
    }
    Ok(coder)
}
