//! One chunk: a byte that gives its kind and its number of pieces, then what that kind needs.

use alloc::vec::Vec;

use super::kernel::Kernel;
use super::state::{LANES, Notes};
use super::table::{self, TOTAL};
use super::{MAX_PIECES, PIECE, run};
use crate::cost::Histogram;
use crate::model::stored_counts;
use crate::{Decoder, Encoder, Error, Fixed, RangeDecoder, RangeEncoder};

/// The bytes as they are.
const RAW: u8 = 0;
/// One byte, repeated.
const RUN: u8 = 1;
/// Counts, each lane's first distance, the words, and any bytes short of a row.
const INTERLEAVED: u8 = 2;
/// Counts, a 3-byte length, and one range coder's code: slower, but with no heads to pay for and
/// finer counts. It serves short or very skewed chunks.
const SERIAL: u8 = 3;

/// Of each lane's four-byte head, about three say nothing.
const LANE_WASTE: u64 = 3 * LANES as u64;
/// The lanes may cost this fraction more than one coder would, as the price of speed.
const TOLERATED_LOSS: u64 = 40;

pub fn encode(
    kernel: Kernel,
    data: &[u8],
    histogram: &Histogram,
    notes: &mut Notes,
    code: &mut Vec<u8>,
) -> Result<(), Error> {
    // A symbol costs under three bytes.
    code.try_reserve(3 * data.len() + 2048)?;
    let start = code.len();
    let header = |kind: u8| kind << 4 | data.len().div_ceil(PIECE) as u8;
    if histogram.counts[usize::from(data[0])] as usize == data.len() {
        code.extend([header(RUN), data[0]]);
    } else {
        let counts = stored_counts::scale(&histogram.counts, TOTAL);
        let ideal = histogram.entropy_bytes();
        if histogram.bytes_under(&counts) + LANE_WASTE <= ideal + ideal / TOLERATED_LOSS {
            code.push(header(INTERLEAVED));
            encode_interleaved(kernel, data, &counts, notes, code)?;
        } else {
            code.push(header(SERIAL));
            encode_serial(data, histogram, code)?;
        }
    }
    if code.len() - start > data.len() {
        code.truncate(start);
        code.push(header(RAW));
        code.extend_from_slice(data);
    }
    Ok(())
}

/// Fills the front of `data`, and returns how much of it.
pub fn decode(kernel: Kernel, code: &mut &[u8], data: &mut [u8]) -> Result<usize, Error> {
    let header = take(code, 1)?[0];
    let pieces = usize::from(header & 0xf);
    if !(1..=MAX_PIECES.min(data.len().div_ceil(PIECE))).contains(&pieces) {
        return Err(Error::Corrupt);
    }
    let len = data.len().min(pieces * PIECE);
    let data = &mut data[..len];
    match header >> 4 {
        RAW => data.copy_from_slice(take(code, len)?),
        RUN => data.fill(take(code, 1)?[0]),
        INTERLEAVED => decode_interleaved(kernel, code, data)?,
        SERIAL => decode_serial(code, data)?,
        _ => return Err(Error::Corrupt),
    }
    Ok(len)
}

fn take<'a>(code: &mut &'a [u8], len: usize) -> Result<&'a [u8], Error> {
    code.split_off(..len).ok_or(Error::Truncated)
}

fn encode_interleaved(
    kernel: Kernel,
    data: &[u8],
    counts: &[u32],
    notes: &mut Notes,
    code: &mut Vec<u8>,
) -> Result<(), Error> {
    let (rows, tail) = data.as_chunks();
    run::note(kernel, counts, rows, notes)?;
    code.extend(stored_counts::to_bytes(counts));
    run::write(kernel, notes, code)?;
    code.extend_from_slice(tail);
    Ok(())
}

fn decode_interleaved(kernel: Kernel, code: &mut &[u8], data: &mut [u8]) -> Result<(), Error> {
    let counts = stored_counts::from_bytes(code, 256)?;
    if counts.iter().map(|&count| u64::from(count)).sum::<u64>() != u64::from(TOTAL) {
        return Err(Error::Corrupt);
    }
    let mut state = run::start(code)?;
    let (rows, tail) = data.as_chunks_mut();
    let mut table = [0; TOTAL as usize];
    table::fill_by_count(&mut table, &counts);
    run::read(kernel, &table, &mut state, code, rows)?;
    tail.copy_from_slice(take(code, tail.len())?);
    run::end(&state)
}

fn encode_serial(data: &[u8], histogram: &Histogram, code: &mut Vec<u8>) -> Result<(), Error> {
    // A power of two saves a division, and counts finer than the data's own are of no use.
    let total = 1 << data.len().ilog2().max(8);
    let mut model = Fixed::from_counts(&stored_counts::scale(&histogram.counts, total))?;
    code.extend(model.to_bytes());
    code.extend([0; 3]);
    let start = code.len();
    let mut encoder = RangeEncoder::appending_to(core::mem::take(code));
    data.iter().try_for_each(|&byte| encoder.encode(&mut model, byte.into()))?;
    *code = encoder.finish();
    let len = (code.len() - start).to_le_bytes();
    code[start - 3..start].copy_from_slice(&len[..3]);
    Ok(())
}

fn decode_serial(code: &mut &[u8], data: &mut [u8]) -> Result<(), Error> {
    let counts = stored_counts::from_bytes(code, 256)?;
    let mut model = Fixed::from_counts(&counts).map_err(|_| Error::Corrupt)?;
    let len = take(code, 3)?.iter().rfold(0, |len, &byte| len << 8 | usize::from(byte));
    let mut decoder = RangeDecoder::new(take(code, len)?);
    for byte in data {
        *byte = decoder.decode(&mut model)? as u8;
    }
    decoder.finish()
}
