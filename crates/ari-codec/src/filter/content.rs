//! The kinds of data that are told apart, and how a plan names them.

use super::columns::Columns;
use super::x86::Mode;
use crate::varint;

/// The longest record, and the longest image row, in bytes.
pub const MAX_STRIDE: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Not worth modelling: it is stored.
    Noise,
    Text,
    Binary,
    X86(Mode),
    /// Records of a fixed length.
    Table {
        stride: usize,
    },
    /// An image or a sound.
    Samples(Samples),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Samples {
    /// Bytes in a sample: 1 or 2.
    pub width: usize,
    /// Samples in a pixel or frame: 1 to 4.
    pub channels: usize,
    /// Bytes in an image row; 0 for a sound.
    pub row: usize,
    pub big_endian: bool,
    /// Two-byte samples start at odd places in the block.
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

    /// Of `len` bytes from `position` in the block, the part that holds whole samples.
    pub fn whole(self, position: usize, len: usize) -> std::ops::Range<usize> {
        let start = self.phase(position).min(len);
        start..len - (len - start) % self.width
    }

    /// `value` as the nearest to zero that is equal to it in a sample's bits.
    #[inline(always)]
    pub fn wrapped(self, value: i32) -> i32 {
        if self.width == 1 { (value as i8).into() } else { (value as i16).into() }
    }
}

/// How far the bytes are rearranged for a model that does not know their content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reshaping {
    None,
    /// A table goes column by column.
    Columns,
    /// So does a table, as differences; samples become errors of a prediction.
    Differences,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Treatment {
    pub content: Content,
    pub reshaping: Reshaping,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    None,
    Addresses(Mode),
    Columns(Columns),
    Residuals(Samples),
}

impl Treatment {
    pub fn plain(content: Content) -> Self {
        Self { content, reshaping: Reshaping::None }
    }

    pub fn filter(self) -> Filter {
        match (self.content, self.reshaping) {
            (Content::X86(mode), _) => Filter::Addresses(mode),
            (_, Reshaping::None) => Filter::None,
            (Content::Table { stride }, reshaping) => Filter::Columns(Columns {
                stride,
                differences: reshaping == Reshaping::Differences,
            }),
            (Content::Samples(samples), _) => Filter::Residuals(samples),
            _ => Filter::None,
        }
    }

    pub fn write(self, bytes: &mut Vec<u8>) {
        match self.content {
            Content::Noise => bytes.push(0),
            Content::Text => bytes.push(1),
            Content::Binary => bytes.push(2),
            Content::X86(Mode::Bits32) => bytes.push(3),
            Content::X86(Mode::Bits64) => bytes.push(4),
            Content::Table { stride } => {
                bytes.push(5 + self.reshaping as u8);
                varint::write(stride as u64, bytes);
            }
            Content::Samples(Samples { width, channels, row, big_endian, odd }) => {
                bytes.push(8 + u8::from(self.reshaping != Reshaping::None));
                let order = u8::from(odd) << 4 | u8::from(big_endian) << 3;
                bytes.push(order | (width as u8 - 1) << 2 | (channels as u8 - 1));
                varint::write(row as u64, bytes);
            }
        }
    }

    pub fn read(bytes: &mut &[u8]) -> Option<Self> {
        let kind = *bytes.split_off_first()?;
        let content = match kind {
            0 => Content::Noise,
            1 => Content::Text,
            2 => Content::Binary,
            3 => Content::X86(Mode::Bits32),
            4 => Content::X86(Mode::Bits64),
            5..=7 => Content::Table {
                stride: varint::read_at_most(bytes, MAX_STRIDE).filter(|&stride| stride > 1)?,
            },
            8 | 9 => {
                let layout = usize::from(*bytes.split_off_first().filter(|&&layout| layout < 32)?);
                let (width, channels) = ((layout >> 2 & 1) + 1, (layout & 3) + 1);
                let fits = |&row: &usize| row == 0 || row >= 3 * width * channels;
                let row = varint::read_at_most(bytes, MAX_STRIDE).filter(fits)?;
                Content::Samples(Samples {
                    width,
                    channels,
                    row,
                    big_endian: layout & 8 != 0,
                    odd: layout & 16 != 0,
                })
            }
            _ => return None,
        };
        let reshaping = match kind {
            6 => Reshaping::Columns,
            7 | 9 => Reshaping::Differences,
            _ => Reshaping::None,
        };
        Some(Self { content, reshaping })
    }
}
