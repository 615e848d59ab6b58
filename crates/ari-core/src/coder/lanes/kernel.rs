//! The choice among the kernels. `scalar.rs` says what each pass does.

use super::scalar;
use super::state::{DecoderState, Notes, PerLane, Row};
use super::table::{ByCount, BySymbol};
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};
use crate::Simd;

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(Simd);

macro_rules! dispatch {
    ($kernel:expr, $pass:ident($($argument:expr),*)) => {
        match $kernel.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `Kernel::new` allows only what `Simd::detect` found.
            Simd::Avx512 => unsafe { avx512::$pass($($argument),*) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Simd::Avx2 => unsafe { avx2::$pass($($argument),*) },
            _ => scalar::$pass($($argument),*),
        }
    };
}

#[allow(unsafe_code)]
impl Kernel {
    pub fn new(wanted: Simd) -> Self {
        Self(wanted.min(Simd::detect()))
    }

    pub fn forward(self, table: &BySymbol, rows: &[Row], notes: &mut Notes) {
        dispatch!(self, forward(table, rows, notes));
    }

    /// `code` has `HEAD_BYTES`, then two bytes for each shift in the notes.
    pub fn backward(self, notes: &Notes, code: &mut [u8]) -> PerLane {
        dispatch!(self, backward(notes, code))
    }

    /// Decodes rows while `words` has `ROW_BYTES` left, and returns how many.
    pub fn decode(
        self,
        table: &ByCount,
        state: &mut DecoderState,
        words: &mut &[u8],
        rows: &mut [Row],
    ) -> usize {
        dispatch!(self, decode(table, state, words, rows))
    }
}
