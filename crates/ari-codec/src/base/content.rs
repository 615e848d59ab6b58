//! The kinds of content that a region of a block can hold, and their parameters.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Incompressible: it is stored.
    Noise,
    Text,
    Binary,
    X86(Mode),
    Arm64(Origin),
    /// Records of a fixed length.
    Table {
        stride: usize,
    },
    /// An image or a sound.
    Samples(Samples),
    /// Floating-point numbers, which are split into byte planes and not modelled.
    Floats(Floats),
}

/// A range of a block, and what it holds.
pub struct Region {
    pub range: Range<usize>,
    pub content: Content,
}

/// The layout of uncompressed image or audio samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Samples {
    /// Bytes in a sample: 1 or 2.
    pub width: usize,
    /// Samples in a pixel or frame: 1 to 4.
    pub channels: usize,
    /// Bytes in an image row; 0 for a sound.
    pub row: usize,
    pub big_endian: bool,
    /// Whether two-byte samples start at odd positions in the block.
    pub odd: bool,
}

impl Samples {
    /// Bytes from one sample to the next of its channel.
    pub fn frame(self) -> usize {
        self.width * self.channels
    }

    /// How many bytes into a sample the block's byte at `position` is.
    pub fn phase(self, position: usize) -> usize {
        (position + usize::from(self.odd)) & (self.width - 1)
    }

    #[inline(always)]
    pub fn read(self, bytes: &[u8], at: usize) -> i32 {
        match (self.width, self.big_endian) {
            (1, _) => bytes[at].into(),
            (_, false) => u16::from_le_bytes([bytes[at], bytes[at + 1]]).into(),
            (_, true) => u16::from_be_bytes([bytes[at], bytes[at + 1]]).into(),
        }
    }

    #[inline(always)]
    pub fn write(self, bytes: &mut [u8], at: usize, value: i32) {
        match (self.width, self.big_endian) {
            (1, _) => bytes[at] = value as u8,
            (_, false) => bytes[at..at + 2].copy_from_slice(&(value as u16).to_le_bytes()),
            (_, true) => bytes[at..at + 2].copy_from_slice(&(value as u16).to_be_bytes()),
        }
    }

    /// The whole samples among `len` bytes that start at `position` in the block.
    pub fn whole(self, position: usize, len: usize) -> Range<usize> {
        let start = self.phase(position).min(len);
        start..len - (len - start) % self.width
    }

    /// Sign-extends `value` from the width of a sample.
    #[inline(always)]
    pub fn wrapped(self, value: i32) -> i32 {
        if self.width == 1 { (value as i8).into() } else { (value as i16).into() }
    }
}

/// The processor mode of x86 code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Bits32,
    /// Data is addressed relative to the instruction pointer as well.
    Bits64,
}

/// ARM64's `ADRP` counts in pages of this size.
pub const PAGE: usize = 4096;

/// Where ARM64 code's pages start in the block, modulo [`PAGE`]. Instructions are aligned to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin(pub usize);

impl Origin {
    /// How many bytes into an instruction the block's byte at `position` is.
    pub fn phase(self, position: usize) -> usize {
        position.wrapping_sub(self.0) % 4
    }
}

/// Little-endian numbers of any format that has the sign on top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Floats {
    /// Bytes in each: 2, 4 or 8.
    pub width: usize,
    /// Where they start in the block, modulo the width.
    pub phase: usize,
}

impl Floats {
    /// The whole numbers among `len` bytes that start at `position` in the block.
    pub fn whole(self, position: usize, len: usize) -> Range<usize> {
        let start = (self.phase.wrapping_sub(position) % self.width).min(len);
        start..len - (len - start) % self.width
    }
}

/// Zigzag encoding: maps the residuals 0, -1, 1, -2.. to 0, 1, 2, 3..
#[inline(always)]
pub fn zigzag(residual: i32) -> i32 {
    residual << 1 ^ residual >> 31
}

#[inline(always)]
pub fn unzigzag(value: i32) -> i32 {
    value >> 1 ^ -(value & 1)
}
