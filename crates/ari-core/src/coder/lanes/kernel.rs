//! What the kernels share, and the choice among them. `scalar.rs` says what each pass does.

use alloc::vec::Vec;

use super::scalar;
use super::table::{ByCount, BySymbol};
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};
use crate::Simd;

pub const LANES: usize = 64;
/// A lane whose range falls below this moves on by one 16-bit word.
pub const MIN_RANGE: u32 = 1 << 16;
/// The most that one row takes from the stream of words.
pub const ROW_BYTES: usize = 2 * LANES;
/// Room that the backward pass may scribble on, in front of the words.
pub const HEAD_BYTES: usize = 4 * LANES;

/// One symbol for each lane.
pub type Row = [u8; LANES];

/// One number for each lane.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct PerLane(pub [u32; LANES]);

/// What the forward pass leaves for the backward pass, row by row.
#[derive(Default)]
pub struct Notes {
    /// How far into its lane's range each symbol starts.
    pub offsets: Vec<PerLane>,
    /// A bit for each lane that shifted after its symbol.
    pub shifts: Vec<u64>,
}

pub struct DecoderState {
    pub ranges: PerLane,
    /// The code value minus the low end; always below the range.
    pub distances: PerLane,
}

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

    /// `code` has [`HEAD_BYTES`], then two bytes for each shift in the notes.
    pub fn backward(self, notes: &Notes, code: &mut [u8]) -> PerLane {
        dispatch!(self, backward(notes, code))
    }

    /// Decodes rows while `words` has [`ROW_BYTES`] left, and returns how many.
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
