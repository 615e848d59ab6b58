//! The header in front of each block.

pub mod continuation;

use ari_codec::Coding;

use super::{MAX_BLOCK_SIZE, varint};
use crate::{Damage, Error};

/// Marks a block, so that it can be found again after damage.
pub const SYNC: [u8; 2] = [0xb7, 0x4c];
pub const CHECKSUM_LEN: usize = 4;
/// The sync bytes, the codec and the tuning.
pub const BEFORE_NUMBERS: usize = SYNC.len() + 2;
pub const NUMBERS: usize = 3;
/// The content checksum and the header's check byte.
pub const AFTER_NUMBERS: usize = CHECKSUM_LEN + 1;
pub const MAX_LEN: usize = BEFORE_NUMBERS + NUMBERS * varint::MAX_LEN + AFTER_NUMBERS;

/// What a header says of its block, and an index repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub coding: Coding,
    /// Where the block starts in its stream's original.
    pub offset: u64,
    pub original_len: usize,
    pub payload_len: usize,
    /// Whether it is a continuation, which has a short header and no checksum after it.
    pub continues: bool,
}

impl Shape {
    pub fn header_len(&self) -> usize {
        if self.continues {
            return continuation::header_len(*self);
        }
        let numbers = [self.offset, self.original_len as u64, self.payload_len as u64];
        BEFORE_NUMBERS + numbers.into_iter().map(varint::len).sum::<usize>() + AFTER_NUMBERS
    }

    /// The length of the block as stored: header, payload and checksum.
    pub fn stored_len(&self) -> usize {
        self.header_len() + self.body_len()
    }

    /// What follows the header.
    pub fn body_len(&self) -> usize {
        self.payload_len + if self.continues { 0 } else { CHECKSUM_LEN }
    }

    pub fn end(&self) -> u64 {
        self.offset + self.original_len as u64
    }

    /// Checks sizes that come from a file, where the block stands at `position`.
    pub fn checked(
        coding: Coding,
        offset: u64,
        original: u64,
        payload: u64,
        position: u64,
    ) -> Result<Self, Error> {
        let limit = MAX_BLOCK_SIZE as u64;
        if original > limit {
            return Err(Error::TooLarge { what: "a block's size", value: original, limit });
        }
        if !coding.allows_payload_len(payload, original) {
            return Err(Damage::Header.at(position));
        }
        let (original_len, payload_len) = (original as usize, payload as usize);
        Ok(Self { coding, offset, original_len, payload_len, continues: false })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub shape: Shape,
    pub content_checksum: u32,
}

impl Header {
    pub fn to_bytes(self) -> Vec<u8> {
        let Shape { coding, offset, original_len, payload_len, continues } = self.shape;
        if continues {
            let checksum = self.content_checksum.to_le_bytes();
            return [&continuation::lengths(self.shape)[..], &checksum].concat();
        }
        let mut bytes = [SYNC, [coding.codec, coding.tuning]].concat();
        for number in [offset, original_len as u64, payload_len as u64] {
            varint::write(number, &mut bytes);
        }
        bytes.extend(self.content_checksum.to_le_bytes());
        bytes.push(check_byte(&bytes));
        bytes
    }

    /// Whether `bytes` start with all of this ordinary block, as it was stored.
    pub fn is_intact(self, bytes: &[u8]) -> bool {
        let block = bytes.get(..self.shape.stored_len()).and_then(<[u8]>::split_last_chunk);
        block.is_some_and(|(covered, &stored)| crc32fast::hash(covered).to_le_bytes() == stored)
    }

    /// Reads the header that `bytes` start with; they stand at `position` in the input.
    pub fn parse(bytes: &[u8], position: u64) -> Result<Self, Error> {
        let fields = || {
            let (&[codec, tuning], mut rest) = bytes.strip_prefix(&SYNC)?.split_first_chunk()?;
            let [offset, original, payload] = [(); NUMBERS].map(|()| varint::read(&mut rest));
            let (&checksum, rest) = rest.split_first_chunk()?;
            if *rest.first()? != check_byte(&bytes[..bytes.len() - rest.len()]) {
                return None;
            }
            let shape =
                Shape::checked(Coding { codec, tuning }, offset?, original?, payload?, position);
            Some(shape.map(|shape| Self { shape, content_checksum: u32::from_le_bytes(checksum) }))
        };
        fields().unwrap_or(Err(Damage::Header.at(position)))
    }
}

/// Lets a reader trust the sizes enough to skip the payload, or to reject a chance sync.
fn check_byte(bytes: &[u8]) -> u8 {
    crc32fast::hash(bytes) as u8
}
