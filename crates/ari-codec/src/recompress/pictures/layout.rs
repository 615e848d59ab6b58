//! How the rows of a picture are stored, within the limits of the format.

use crate::{Fault, varint};

/// The widest row in pixels, which bounds the memory for one.
pub const MAX_WIDTH: usize = 1 << 17;
const MAX_PADDING: usize = 3;

/// A row is a filter's number if it has one, then its pixels, then any padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowLayout {
    /// Bits that only fill a row's last byte count as pixels.
    width: usize,
    /// Grey, grey and alpha, three colours with green in the middle, or those and alpha.
    channels: usize,
    /// The bits in a sample.
    depth: usize,
    framing: Framing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// As in PNG, with the high byte of a sample first.
    Filtered,
    BigEndian,
    /// As in BMP, where some bytes follow each row.
    LittleEndian {
        padding: usize,
    },
}

impl RowLayout {
    /// None if the format has no such rows.
    pub fn new(width: usize, channels: usize, depth: usize, framing: Framing) -> Option<Self> {
        let width = match (depth, channels) {
            (1 | 2 | 4, 1) => width.checked_next_multiple_of(8 / depth)?,
            (8 | 16, 1..=4) => width,
            _ => return None,
        };
        let layout = Self { width, channels, depth, framing };
        ((1..=MAX_WIDTH).contains(&width) && layout.padding() <= MAX_PADDING).then_some(layout)
    }

    pub fn width(self) -> usize {
        self.width
    }

    pub fn channels(self) -> usize {
        self.channels
    }

    pub fn depth(self) -> usize {
        self.depth
    }

    pub fn is_filtered(self) -> bool {
        self.framing == Framing::Filtered
    }

    pub fn is_big_endian(self) -> bool {
        matches!(self.framing, Framing::Filtered | Framing::BigEndian)
    }

    /// The distance between pixels for a filter, in bytes.
    pub fn step(self) -> usize {
        (self.channels * self.depth).div_ceil(8)
    }

    /// The bytes of a row's pixels.
    pub fn row_len(self) -> usize {
        self.width * self.channels * self.depth / 8
    }

    fn padding(self) -> usize {
        if let Framing::LittleEndian { padding } = self.framing { padding } else { 0 }
    }

    /// The bytes of a row that are not pixels: its filter type or padding.
    pub fn framing_len(self) -> usize {
        usize::from(self.is_filtered()) + self.padding()
    }

    pub fn stride(self) -> usize {
        self.row_len() + self.framing_len()
    }

    /// A stored row's pixels, and its other bytes.
    pub fn split(self, row: &[u8]) -> [&[u8]; 2] {
        if self.is_filtered() {
            [&row[1..], &row[..1]]
        } else {
            row.split_at(self.row_len()).into()
        }
    }

    pub fn write(self, headers: &mut Vec<u8>) -> Result<(), Fault> {
        let framing = match self.framing {
            Framing::Filtered => 0,
            Framing::BigEndian => 1,
            Framing::LittleEndian { padding } => 2 + padding,
        };
        varint::try_write([framing, self.depth, self.channels, self.width], headers)
    }

    pub fn read(headers: &mut &[u8]) -> Result<Self, Fault> {
        let mut number = || varint::try_read(headers, usize::MAX);
        let framing = match number()? {
            0 => Framing::Filtered,
            1 => Framing::BigEndian,
            more => Framing::LittleEndian { padding: more - 2 },
        };
        let (depth, channels, width) = (number()?, number()?, number()?);
        Self::new(width, channels, depth, framing)
            .filter(|layout| layout.width == width)
            .ok_or(Fault::Corrupt("row layout"))
    }
}
