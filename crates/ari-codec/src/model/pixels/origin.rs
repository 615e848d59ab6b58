//! How pixels came about, which says much about how their neighbours will.

/// It lay along an edge, or in a flat area.
pub const PLAIN: u8 = 0;
/// An echo that had been right before had it.
pub const ECHOED: u8 = 1;
/// Some other guess had it.
pub const GUESSED: u8 = 2;
/// It had to be spelled out.
pub const FRESH: u8 = 3;

/// The origins of the four nearest pixels, in a byte.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Setting(pub u8);

impl Setting {
    pub const ALL_PLAIN: Self = Self(0);

    #[inline(always)]
    pub fn new(w: u8, [nw, n, ne]: [u8; 3]) -> Self {
        Self(w | n << 2 | nw << 4 | ne << 6)
    }

    /// From 0 to 4.
    #[inline(always)]
    pub fn count_fresh(self) -> u32 {
        (self.0 & self.0 >> 1 & 0x55).count_ones()
    }

    /// Whether it is as in a photo: half are fresh, and the others may have been guessed by chance.
    #[inline(always)]
    pub fn is_grainy(self) -> bool {
        self.0 & 0xaa == 0xaa && self.count_fresh() >= 2
    }

    #[inline(always)]
    pub fn is_fresh_to_west_and_north(self) -> bool {
        self.0 & 15 == 15
    }
}
