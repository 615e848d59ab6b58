//! What the kernels work on.

use alloc::vec::Vec;

/// How many intervals run side by side.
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
pub struct Notes {
    /// Where the forward pass has got to.
    pub ranges: PerLane,
    /// How far into its lane's range each symbol starts.
    pub offsets: Vec<PerLane>,
    /// A bit for each lane that shifted after its symbol.
    pub shifts: Vec<u64>,
}

impl Default for Notes {
    fn default() -> Self {
        Self { ranges: PerLane([u32::MAX; LANES]), offsets: Vec::new(), shifts: Vec::new() }
    }
}

impl Notes {
    pub fn clear(&mut self) {
        self.ranges = PerLane([u32::MAX; LANES]);
        self.offsets.clear();
        self.shifts.clear();
    }
}

pub struct DecoderState {
    pub ranges: PerLane,
    /// The code value minus the low end; always below the range.
    pub distances: PerLane,
}
