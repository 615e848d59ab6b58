//! The kinds of data that are told apart, and how a plan names them.

use super::arm64::{Origin, PAGE};
use super::columns::Columns;
use super::floats::Floats;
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
    Arm64(Origin),
    /// Records of a fixed length.
    Table {
        stride: usize,
    },
    /// An image or a sound.
    Samples(Samples),
    /// Not modelled, but coded in planes.
    Floats(Floats),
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
    /// x86 code goes through the later of its two filters.
    Calls,
}

/// The treatments that a codec's plans may name. A codec keeps the one that it was released with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Vocabulary {
    First,
    /// With ARM64 code, floats and the later filter for x86.
    Second,
    /// With [`Route::Programs`] too.
    Routed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Treatment {
    pub content: Content,
    pub reshaping: Reshaping,
    pub route: Route,
}

/// Which model a region goes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    General,
    /// One for machine code and the data beside it.
    Programs,
}

/// Added to the number of a treatment whose route is [`Route::Programs`].
const PROGRAMS: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    None,
    Addresses(Mode),
    Calls(Mode),
    Arm64(Origin),
    Columns(Columns),
    Residuals(Samples),
}

impl Treatment {
    pub fn plain(content: Content) -> Self {
        Self { content, reshaping: Reshaping::None, route: Route::General }
    }

    pub fn filter(self) -> Filter {
        match (self.content, self.reshaping) {
            (Content::X86(mode), Reshaping::Calls) => Filter::Calls(mode),
            (Content::Arm64(origin), _) => Filter::Arm64(origin),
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

    /// The first that has this treatment.
    pub fn vocabulary(self) -> Vocabulary {
        match (self.content, self.reshaping) {
            _ if self.route == Route::Programs => Vocabulary::Routed,
            (Content::Arm64(_) | Content::Floats(_), _) | (_, Reshaping::Calls) => {
                Vocabulary::Second
            }
            _ => Vocabulary::First,
        }
    }

    pub fn write(self, bytes: &mut Vec<u8>) {
        let start = bytes.len();
        match self.content {
            Content::Floats(Floats { width, phase }) => bytes.extend([13, (width + phase) as u8]),
            Content::Noise => bytes.push(0),
            Content::Text => bytes.push(1),
            Content::Binary => bytes.push(2),
            Content::X86(mode) => {
                let first = if self.reshaping == Reshaping::Calls { 10 } else { 3 };
                bytes.push(first + u8::from(mode == Mode::Bits64));
            }
            Content::Arm64(origin) => {
                bytes.push(12);
                varint::write(origin.0 as u64, bytes);
            }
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
        if self.route == Route::Programs {
            bytes[start] += PROGRAMS;
        }
    }

    pub fn read(bytes: &mut &[u8]) -> Option<Self> {
        let number = *bytes.split_off_first()?;
        let (kind, route) =
            (number % PROGRAMS, if number < PROGRAMS { Route::General } else { Route::Programs });
        let content = match kind {
            0 => Content::Noise,
            1 => Content::Text,
            2 => Content::Binary,
            3 | 10 => Content::X86(Mode::Bits32),
            4 | 11 => Content::X86(Mode::Bits64),
            12 => Content::Arm64(Origin(varint::read_at_most(bytes, PAGE - 1)?)),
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
            13 => {
                let sum =
                    usize::from(*bytes.split_off_first().filter(|sum| (2..16).contains(*sum))?);
                let width = 1 << sum.ilog2();
                Content::Floats(Floats { width, phase: sum - width })
            }
            _ => return None,
        };
        let reshaping = match kind {
            6 => Reshaping::Columns,
            7 | 9 => Reshaping::Differences,
            10 | 11 => Reshaping::Calls,
            _ => Reshaping::None,
        };
        let is_modelled = !matches!(content, Content::Noise | Content::Floats(_));
        (is_modelled || route == Route::General).then_some(Self { content, reshaping, route })
    }
}
