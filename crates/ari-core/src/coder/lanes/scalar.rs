//! The scalar kernels of the interleaved range coder. They define the results of the SIMD kernels.
//!
//! The decoder keeps, for each lane, a range and the code value's distance from its low end. A
//! symbol subtracts an offset from the distance; renormalization shifts a word in. As in rANS, the
//! encoder undoes those steps from last to first. The distance stays below the range throughout, so
//! there are no carries, and the words come out in the order in which the decoder reads them.

use super::state::{DecoderState, ForwardPass, LANES, MIN_RANGE, PerLane, ROW_BYTES, Row};
use super::table::{self, DecodeTable, EncodeTable, Entry, TOTAL, TOTAL_BITS};
use core::hint::select_unpredictable;

/// Narrows `range` to the entry's symbol, and returns how far into the old range that starts.
#[inline(always)]
fn narrow(range: &mut u32, entry: Entry) -> u32 {
    let unit = *range >> TOTAL_BITS;
    let offset = unit * table::start(entry);
    let count = table::count(entry);
    *range = select_unpredictable(count == 0, *range - offset, unit * count);
    offset
}

/// The forward pass: follows the ranges, which depend on the symbols alone.
pub fn forward(table: &EncodeTable, rows: &[Row], pass: &mut ForwardPass) {
    let mut ranges = pass.ranges.0;
    for row in rows {
        let (mut offsets, mut shifts) = ([0; LANES], 0);
        for (lane, range) in ranges.iter_mut().enumerate() {
            offsets[lane] = narrow(range, table[usize::from(row[lane])]);
            let shift = *range < MIN_RANGE;
            shifts |= u64::from(shift) << lane;
            *range <<= 16 * u32::from(shift);
        }
        pass.offsets.push(PerLane(offsets));
        pass.shifts.push(shifts);
    }
    pass.ranges = PerLane(ranges);
}

/// The backward pass: fills `code` with words from its end, and returns the lanes' initial states.
pub fn backward(pass: &ForwardPass, code: &mut [u8]) -> PerLane {
    let mut distances = [0u32; LANES];
    let mut end = code.len();
    for (offsets, &shifts) in pass.offsets.iter().zip(&pass.shifts).rev() {
        let mut left = shifts;
        while let Some(lane) = left.checked_ilog2() {
            let distance = &mut distances[lane as usize];
            end -= 2;
            code[end..end + 2].copy_from_slice(&(*distance as u16).to_le_bytes());
            *distance >>= 16;
            left ^= 1 << lane;
        }
        distances.iter_mut().zip(offsets.0).for_each(|(distance, offset)| *distance += offset);
    }
    PerLane(distances)
}

pub fn decode(
    table: &DecodeTable,
    state: &mut DecoderState,
    words: &mut &[u8],
    rows: &mut [Row],
) -> usize {
    for (done, row) in rows.iter_mut().enumerate() {
        let Some(ahead) = words.first_chunk::<ROW_BYTES>() else { return done };
        let mut used = 0;
        for (lane, symbol) in row.iter_mut().enumerate() {
            let (range, distance) = (&mut state.ranges.0[lane], &mut state.distances.0[lane]);
            let entry = table[(*distance / (*range >> TOTAL_BITS)).min(TOTAL - 1) as usize];
            *symbol = entry as u8;
            *distance -= narrow(range, entry);
            let shift = *range < MIN_RANGE;
            let word = u32::from(u16::from_le_bytes([ahead[used], ahead[used + 1]]));
            *distance = select_unpredictable(shift, *distance << 16 | word, *distance);
            *range <<= 16 * u32::from(shift);
            used += 2 * usize::from(shift);
        }
        *words = &words[used..];
    }
    rows.len()
}
