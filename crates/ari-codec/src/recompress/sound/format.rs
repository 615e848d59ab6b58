//! PCM sample formats: width, signedness, byte order and channels.

use crate::varint;

pub const MAX_CHANNELS: usize = 64;

/// The encoding of one sample. The numbers are part of the payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PcmEncoding {
    Unsigned8 = 0,
    Signed8 = 1,
    Little16 = 2,
    Big16 = 3,
    Little24 = 4,
    Big24 = 5,
}

use PcmEncoding::*;

const ENCODINGS: [PcmEncoding; 6] = [Unsigned8, Signed8, Little16, Big16, Little24, Big24];

impl PcmEncoding {
    /// For signed samples of `width` bytes.
    pub fn signed(width: usize, is_big_endian: bool) -> Option<Self> {
        let pairs = [[Signed8; 2], [Little16, Big16], [Little24, Big24]];
        Some(pairs.get(width.checked_sub(1)?)?[usize::from(is_big_endian)])
    }

    pub fn width(self) -> usize {
        self as usize / 2 + 1
    }

    pub fn read(self, bytes: &[u8], samples: &mut [i32]) {
        for (sample, bytes) in samples.iter_mut().zip(bytes.chunks_exact(self.width())) {
            let top = match self {
                Unsigned8 => [bytes[0] ^ 0x80, 0, 0, 0],
                Signed8 => [bytes[0], 0, 0, 0],
                Little16 => [bytes[1], bytes[0], 0, 0],
                Big16 => [bytes[0], bytes[1], 0, 0],
                Little24 => [bytes[2], bytes[1], bytes[0], 0],
                Big24 => [bytes[0], bytes[1], bytes[2], 0],
            };
            *sample = i32::from_be_bytes(top) >> (32 - 8 * self.width());
        }
    }

    pub fn write(self, samples: &[i32], bytes: &mut [u8]) {
        for (sample, bytes) in samples.iter().zip(bytes.chunks_exact_mut(self.width())) {
            let [low, middle, high, _] = sample.to_le_bytes();
            match self {
                Unsigned8 => bytes[0] = low ^ 0x80,
                Signed8 => bytes[0] = low,
                Little16 => bytes.copy_from_slice(&[low, middle]),
                Big16 => bytes.copy_from_slice(&[middle, low]),
                Little24 => bytes.copy_from_slice(&[low, middle, high]),
                Big24 => bytes.copy_from_slice(&[high, middle, low]),
            }
        }
    }
}

/// Formats are ordered as their numbers are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SampleFormat {
    channels: usize,
    pub encoding: PcmEncoding,
}

impl SampleFormat {
    pub fn new(encoding: PcmEncoding, channels: usize) -> Option<Self> {
        (1..=MAX_CHANNELS).contains(&channels).then_some(Self { channels, encoding })
    }

    pub fn channels(self) -> usize {
        self.channels
    }

    /// The bytes of one sample from each channel.
    pub fn frame(self) -> usize {
        self.channels * self.encoding.width()
    }

    pub fn to_number(self) -> usize {
        8 * self.channels + self.encoding as usize
    }

    pub fn read(bytes: &mut &[u8]) -> Option<Self> {
        let number = varint::read_at_most(bytes, usize::MAX)?;
        Self::new(*ENCODINGS.get(number % 8)?, number / 8)
    }
}
