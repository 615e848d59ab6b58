//! A segment of interleaved code: the lanes' initial states, then their renormalization words. The
//! counts may change between rows.

use alloc::vec::Vec;

use super::kernel::Kernel;
use super::state::{DecoderState, ForwardPass, LANES, PerLane, ROW_BYTES, Row, STATE_BYTES};
use super::table::{self, DecodeTable};
use crate::Error;

/// Adds `rows` to the segment. `counts` total [`table::TOTAL`].
pub fn forward(
    kernel: Kernel,
    counts: &[u32],
    rows: &[Row],
    pass: &mut ForwardPass,
) -> Result<(), Error> {
    pass.offsets.try_reserve(rows.len())?;
    pass.shifts.try_reserve(rows.len())?;
    kernel.forward(&table::encode_table(counts), rows, pass);
    Ok(())
}

/// Runs the backward pass, appends the segment to `code`, and clears `pass`.
pub fn write(kernel: Kernel, pass: &mut ForwardPass, code: &mut Vec<u8>) -> Result<(), Error> {
    let head = code.len();
    let words: usize = pass.shifts.iter().map(|shifts| shifts.count_ones() as usize).sum();
    code.try_reserve(STATE_BYTES + 2 * words)?;
    code.resize(head + STATE_BYTES + 2 * words, 0);
    let distances = kernel.backward(pass, &mut code[head..]);
    code[head..][..STATE_BYTES].copy_from_slice(distances.0.map(u32::to_le_bytes).as_flattened());
    pass.clear();
    Ok(())
}

pub fn start(code: &mut &[u8]) -> Result<DecoderState, Error> {
    let (states, _) = code.split_off(..STATE_BYTES).ok_or(Error::Truncated)?.as_chunks();
    let distances = PerLane(core::array::from_fn(|lane| u32::from_le_bytes(states[lane])));
    // Once below its range, a distance stays so whatever words follow.
    if distances.0.contains(&u32::MAX) {
        return Err(Error::Corrupt);
    }
    Ok(DecoderState { ranges: PerLane([u32::MAX; LANES]), distances })
}

pub fn read(
    kernel: Kernel,
    table: &DecodeTable,
    state: &mut DecoderState,
    code: &mut &[u8],
    rows: &mut [Row],
) -> Result<(), Error> {
    let done = kernel.decode(table, state, code, rows);
    if done < rows.len() {
        // Kernels look a whole row ahead, so they get the last few words from a padded copy.
        let mut padded = [0; 2 * ROW_BYTES];
        padded[..code.len()].copy_from_slice(code);
        let mut words = &padded[..];
        kernel.decode(table, state, &mut words, &mut rows[done..]);
        code.split_off(..padded.len() - words.len()).ok_or(Error::Truncated)?;
    }
    Ok(())
}

pub fn end(state: &DecoderState) -> Result<(), Error> {
    // The encoder began its backward pass from zero.
    if state.distances.0 == [0; LANES] { Ok(()) } else { Err(Error::Corrupt) }
}
