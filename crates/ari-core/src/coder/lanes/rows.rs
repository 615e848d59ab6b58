//! Interleaved coding of many short arrays, each under counts of its own. They share the lanes'
//! initial states, which would outweigh them. For `ari-codec`, and no part of the API.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::kernel::Kernel;
use super::state::{DecoderState, ForwardPass};
pub use super::state::{LANES, Row};
use super::table::DecodeTable;
pub use super::table::TOTAL;
use super::{segment, table};
use crate::cost::Counts;
use crate::{Error, Simd};

/// The lanes are flushed after this many rows, which bounds the memory of the forward pass.
const SEGMENT_ROWS: usize = 1 << 14;

pub struct RowEncoder {
    kernel: Kernel,
    pass: ForwardPass,
    code: Vec<u8>,
}

impl Default for RowEncoder {
    fn default() -> Self {
        Self { kernel: Kernel::new(Simd::detect()), pass: ForwardPass::default(), code: Vec::new() }
    }
}

impl RowEncoder {
    /// `counts` total [`TOTAL`], and are not zero for any byte in `rows`.
    pub fn encode(&mut self, counts: &Counts, mut rows: &[Row]) -> Result<(), Error> {
        check(counts)?;
        // Growing by steps would copy the offsets, and touch twice the memory.
        self.pass.offsets.try_reserve_exact(SEGMENT_ROWS - self.pass.offsets.len())?;
        while !rows.is_empty() {
            let (now, later) = rows.split_at(rows.len().min(SEGMENT_ROWS - self.pass.shifts.len()));
            segment::forward(self.kernel, counts, now, &mut self.pass)?;
            if self.pass.shifts.len() == SEGMENT_ROWS {
                segment::write(self.kernel, &mut self.pass, &mut self.code)?;
            }
            rows = later;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<u8>, Error> {
        if !self.pass.shifts.is_empty() {
            segment::write(self.kernel, &mut self.pass, &mut self.code)?;
        }
        Ok(self.code)
    }
}

pub struct RowDecoder<'a> {
    kernel: Kernel,
    code: &'a [u8],
    table: Box<DecodeTable>,
    state: Option<DecoderState>,
    /// The rows that the current segment still has.
    left: usize,
}

impl<'a> RowDecoder<'a> {
    pub fn new(code: &'a [u8]) -> Self {
        let table = Box::new([0; TOTAL as usize]);
        Self { kernel: Kernel::new(Simd::detect()), code, table, state: None, left: SEGMENT_ROWS }
    }

    pub fn decode(&mut self, counts: &Counts, mut rows: &mut [Row]) -> Result<(), Error> {
        check(counts)?;
        table::fill_decode_table(&mut self.table, counts);
        while !rows.is_empty() {
            let state = match &mut self.state {
                Some(state) => state,
                none => none.insert(segment::start(&mut self.code)?),
            };
            let (now, later) = rows.split_at_mut(rows.len().min(self.left));
            segment::read(self.kernel, &self.table, state, &mut self.code, now)?;
            self.left -= now.len();
            if self.left == 0 {
                segment::end(state)?;
                (self.state, self.left) = (None, SEGMENT_ROWS);
            }
            rows = later;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), Error> {
        self.state.as_ref().map_or(Ok(()), segment::end)?;
        if self.code.is_empty() { Ok(()) } else { Err(Error::TrailingData) }
    }
}

/// The kernels need two symbols or more.
fn check(counts: &Counts) -> Result<(), Error> {
    let fits = counts.iter().all(|&count| count < TOTAL) && counts.iter().sum::<u32>() == TOTAL;
    if fits { Ok(()) } else { Err(Error::Corrupt) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_under_changing_counts_cross_the_ends_of_segments() {
        let mut rng = fastrand::Rng::with_seed(1);
        let arrays = [(7, 3), (200, SEGMENT_ROWS - 3), (0, 1), (90, SEGMENT_ROWS + 5)].map(
            |(first, len)| {
                let mut counts = [0; 256];
                counts[usize::from(first)..][..4].copy_from_slice(&[1000, 3000, 95, 1]);
                let row = |_| core::array::from_fn(|_| first + rng.u8(..4));
                (counts, (0..len).map(row).collect::<Vec<Row>>())
            },
        );
        let code_with = |simd| {
            let mut encoder = RowEncoder { kernel: Kernel::new(simd), ..Default::default() };
            arrays.iter().for_each(|(counts, rows)| encoder.encode(counts, rows).unwrap());
            encoder.finish().unwrap()
        };
        let code = code_with(Simd::Scalar);
        for simd in [Simd::Scalar, Simd::Avx2, Simd::Avx512] {
            assert!(code_with(simd) == code);
            let mut decoder = RowDecoder { kernel: Kernel::new(simd), ..RowDecoder::new(&code) };
            for (counts, rows) in &arrays {
                let mut restored = vec![[0; LANES]; rows.len()];
                decoder.decode(counts, &mut restored).unwrap();
                assert!(restored == *rows);
            }
            decoder.finish().unwrap();
        }
    }
}
