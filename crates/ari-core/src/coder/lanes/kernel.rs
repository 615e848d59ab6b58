//! Dispatch to the scalar, AVX2 or AVX-512 kernels. `scalar.rs` defines each pass.

use super::scalar;
use super::state::{DecoderState, ForwardPass, PerLane, Row};
use super::table::{DecodeTable, EncodeTable};
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};
use crate::Simd;

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(Simd);

macro_rules! dispatch {
    ($kernel:expr, $function:ident($($argument:expr),*)) => {
        match $kernel.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `Kernel::new` allows only what `Simd::detect` found.
            Simd::Avx512 => unsafe { avx512::$function($($argument),*) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Simd::Avx2 => unsafe { avx2::$function($($argument),*) },
            _ => scalar::$function($($argument),*),
        }
    };
}

#[allow(unsafe_code)]
impl Kernel {
    pub fn new(wanted: Simd) -> Self {
        Self(wanted.min(Simd::detect()))
    }

    pub fn forward(self, table: &EncodeTable, rows: &[Row], forward_pass: &mut ForwardPass) {
        dispatch!(self, forward(table, rows, forward_pass));
    }

    /// `code` has `STATE_BYTES`, then two bytes for each renormalization in `forward_pass`.
    pub fn backward(self, forward_pass: &ForwardPass, code: &mut [u8]) -> PerLane {
        dispatch!(self, backward(forward_pass, code))
    }

    /// Decodes rows while `words` has `ROW_BYTES` left, and returns how many.
    pub fn decode(
        self,
        table: &DecodeTable,
        state: &mut DecoderState,
        words: &mut &[u8],
        rows: &mut [Row],
    ) -> usize {
        dispatch!(self, decode(table, state, words, rows))
    }
}

#[cfg(test)]
mod tests {
    use super::super::state::{LANES, MIN_RANGE, ROW_BYTES};
    use super::super::table::{self, TOTAL, TOTAL_BITS};
    use super::*;
    use crate::model::stored_counts;

    /// The vector kernels divide in floating point, and real codes seldom come this near an edge.
    #[test]
    fn every_kernel_agrees_at_the_edges_of_symbols() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut table = [0; TOTAL as usize];
        for _ in 0..1000 {
            let weights: Vec<u32> =
                (0..rng.usize(1..=256)).map(|_| (rng.u32(..5000) >> rng.u32(..13)) + 1).collect();
            table::fill_decode_table(&mut table, &stored_counts::scale(&weights, TOTAL));
            let ranges = [(); LANES].map(|()| match rng.u8(..8) {
                0 => u32::MAX,
                _ => (rng.u32(..) >> rng.u32(..17)).max(MIN_RANGE),
            });
            let distances = ranges.map(|range| {
                let edge = table::start(table[rng.usize(..table.len())]) * (range >> TOTAL_BITS);
                [edge.saturating_sub(1), edge, range - 1][rng.usize(..3)]
            });
            let words: Vec<u8> = (0..rng.usize(..3 * ROW_BYTES)).map(|_| rng.u8(..)).collect();
            let [scalar, others @ ..] = [Simd::Scalar, Simd::Avx2, Simd::Avx512].map(|simd| {
                let mut state =
                    DecoderState { ranges: PerLane(ranges), distances: PerLane(distances) };
                let (mut words, mut rows) = (&words[..], [[0; LANES]; 3]);
                let done = Kernel::new(simd).decode(&table, &mut state, &mut words, &mut rows);
                (done, rows, words, state.ranges.0, state.distances.0)
            });
            assert!(others.iter().all(|outcome| *outcome == scalar));
        }
    }
}
