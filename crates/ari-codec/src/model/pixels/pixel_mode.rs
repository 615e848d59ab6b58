//! The mode by which each pixel was coded, which is a strong context for its neighbours.

/// Predicted by an edge, or in a flat area.
pub const EDGE: u8 = 0;
/// Predicted by a match that had been right before.
pub const MATCHED: u8 = 1;
/// Predicted by another candidate.
pub const CANDIDATE: u8 = 2;
/// Coded as a literal.
pub const LITERAL: u8 = 3;

/// The modes of the four nearest pixels, in a byte.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct NeighbourModes(pub u8);

impl NeighbourModes {
    pub const ALL_EDGE: Self = Self(0);

    #[inline(always)]
    pub fn new(w: u8, [nw, n, ne]: [u8; 3]) -> Self {
        Self(w | n << 2 | nw << 4 | ne << 6)
    }

    /// From 0 to 4.
    #[inline(always)]
    pub fn count_literals(self) -> u32 {
        (self.0 & self.0 >> 1 & 0x55).count_ones()
    }

    /// Whether it looks like a photo: half are literals, and the others may have been predicted by
    /// chance.
    #[inline(always)]
    pub fn is_noisy(self) -> bool {
        self.0 & 0xaa == 0xaa && self.count_literals() >= 2
    }

    #[inline(always)]
    pub fn is_literal_west_and_north(self) -> bool {
        self.0 & 15 == 15
    }
}
