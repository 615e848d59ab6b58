//! The model's representation of a pixel, and the format of a picture.

use bytemuck::{Pod, Zeroable};

pub const CHANNELS: usize = 4;
pub const TRANSPARENCY: usize = 0;
pub const GREEN: usize = 1;
pub const RED: usize = 2;
pub const BLUE: usize = 3;

/// Four 16-bit channels, from the lowest: opaque minus alpha, green or grey, and red and blue minus
/// green. So a colour is the same whichever channels its picture has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Pixel(pub u64);

impl Pixel {
    #[inline(always)]
    pub fn new(channels: [u16; CHANNELS]) -> Self {
        Self(channels.iter().rfold(0, |bits, &channel| bits << 16 | u64::from(channel)))
    }

    #[inline(always)]
    pub fn channel(self, channel: usize) -> u16 {
        (self.0 >> (16 * channel)) as u16
    }

    #[inline(always)]
    pub fn channels(self) -> [u16; CHANNELS] {
        let channels: [u16; CHANNELS] = bytemuck::must_cast(self.0.to_le_bytes());
        channels.map(u16::from_le)
    }

    /// Its top bits depend on all of `self` and of `earlier`.
    #[inline(always)]
    pub fn hash(self, earlier: u64) -> u64 {
        (earlier.rotate_left(23) ^ self.0).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
}

/// What the pixels of one picture are like.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PixelFormat {
    pub width: usize,
    pub has_alpha: bool,
    pub has_colour: bool,
    /// No sample is greater.
    pub max: u16,
    /// Whether it has one channel, below 256, in which near values need not look alike, as with a
    /// palette.
    pub is_indexed: bool,
}

impl PixelFormat {
    pub fn is_bilevel(self) -> bool {
        self.is_indexed && self.max == 1
    }
}
