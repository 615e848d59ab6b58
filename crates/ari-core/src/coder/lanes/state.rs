//! The state of the interleaved encoder and decoder, which all kernels share.

use alloc::vec::Vec;

/// The number of interleaved coder states.
pub const LANES: usize = 64;
/// A lane whose range falls below this is renormalized by one 16-bit word.
pub const MIN_RANGE: u32 = 1 << 16;
/// The most that one row takes from the stream of words.
pub const ROW_BYTES: usize = 2 * LANES;
/// The lanes' initial states, which precede the words. The backward pass uses them as scratch space.
pub const STATE_BYTES: usize = 4 * LANES;

/// One symbol for each lane.
pub type Row = [u8; LANES];

/// One number for each lane.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct PerLane(pub [u32; LANES]);

/// What the forward pass leaves for the backward pass, row by row.
pub struct ForwardPass {
    /// Each lane's range after the last row.
    pub ranges: PerLane,
    /// How far into its lane's range each symbol starts.
    pub offsets: Vec<PerLane>,
    /// A bit for each lane that was renormalized after its symbol.
    pub shifts: Vec<u64>,
}

impl Default for ForwardPass {
    fn default() -> Self {
        Self { ranges: PerLane([u32::MAX; LANES]), offsets: Vec::new(), shifts: Vec::new() }
    }
}

impl ForwardPass {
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
