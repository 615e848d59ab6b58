//! The format of a chunk: a header byte with its mode and its length in units, then the payload.

use alloc::vec::Vec;

use super::kernel::Kernel;
use super::state::{ForwardPass, LANES};
use super::table::{self, TOTAL};
use super::{CHUNK_UNIT, MAX_UNITS, segment};
use crate::cost::Histogram;
use crate::model::stored_counts;
use crate::{Decoder, Encoder, Error, Fixed, RangeDecoder, RangeEncoder};

/// The bytes as they are.
const RAW: u8 = 0;
/// One byte, repeated.
const RUN: u8 = 1;
/// Counts, each lane's initial state, the words, and any bytes short of a row.
const INTERLEAVED: u8 = 2;
/// Counts, a 3-byte length, and one range coder's code: slower, but with no lane states to store and
/// finer counts. It serves short or very skewed chunks.
const SERIAL: u8 = 3;

/// Of each lane's four bytes of initial state, about three carry no information.
const FLUSH_OVERHEAD: u64 = 3 * LANES as u64;
/// For their speed, the lanes may exceed the entropy by one part in this many.
const MAX_LOSS_DIVISOR: u64 = 40;

pub fn encode(
    kernel: Kernel,
    data: &[u8],
    histogram: &Histogram,
    pass: &mut ForwardPass,
    code: &mut Vec<u8>,
) -> Result<(), Error> {
    // A symbol costs under three bytes.
    code.try_reserve(3 * data.len() + 2048)?;
    let start = code.len();
    let header = |mode: u8| mode << 4 | data.len().div_ceil(CHUNK_UNIT) as u8;
    if histogram.counts[usize::from(data[0])] as usize == data.len() {
        code.extend([header(RUN), data[0]]);
    } else {
        let counts = stored_counts::scale(&histogram.counts, TOTAL);
        let ideal = histogram.entropy_bytes();
        if histogram.bytes_under(&counts) + FLUSH_OVERHEAD <= ideal + ideal / MAX_LOSS_DIVISOR {
            code.push(header(INTERLEAVED));
            encode_interleaved(kernel, data, &counts, pass, code)?;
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
    let units = usize::from(header & 0xf);
    if !(1..=MAX_UNITS.min(data.len().div_ceil(CHUNK_UNIT))).contains(&units) {
        return Err(Error::Corrupt);
    }
    let len = data.len().min(units * CHUNK_UNIT);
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
    pass: &mut ForwardPass,
    code: &mut Vec<u8>,
) -> Result<(), Error> {
    let (rows, tail) = data.as_chunks();
    segment::forward(kernel, counts, rows, pass)?;
    code.extend(stored_counts::to_bytes(counts));
    segment::write(kernel, pass, code)?;
    code.extend_from_slice(tail);
    Ok(())
}

fn decode_interleaved(kernel: Kernel, code: &mut &[u8], data: &mut [u8]) -> Result<(), Error> {
    let counts = stored_counts::from_bytes(code, 256)?;
    if counts.iter().map(|&count| u64::from(count)).sum::<u64>() != u64::from(TOTAL) {
        return Err(Error::Corrupt);
    }
    let mut state = segment::start(code)?;
    let (rows, tail) = data.as_chunks_mut();
    let mut table = [0; TOTAL as usize];
    table::fill_decode_table(&mut table, &counts);
    segment::read(kernel, &table, &mut state, code, rows)?;
    tail.copy_from_slice(take(code, tail.len())?);
    segment::end(&state)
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
