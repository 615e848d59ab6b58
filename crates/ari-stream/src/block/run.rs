//! A *run* is a short block and the continuations that follow it. One PPM model learns them all, so a
//! flushed line is predicted from the lines before it.

use ari_codec::codec::{LONG, PATCH};
use ari_codec::{Fault, Table};
use ari_core::{Decoder, Encoder, Ppm, RangeDecoder, RangeEncoder};

use crate::format::block::Block;
use crate::format::continuation::{self, CODING, MAX_LEN, MAX_RUN_LEN};
use crate::format::header::{Header, Shape};
use crate::{Damage, Error};

/// The model starts afresh when it has grown to this, so it is part of the format.
const MODEL_MEMORY: usize = 16 << 20;

/// Codes continuations in one direction. After an error it is of no more use.
pub struct Run {
    /// The first block's original, until the model has learned it. Most blocks have no continuation.
    opening: Vec<u8>,
    model: Option<Box<Ppm>>,
    len: usize,
    /// Where the run ends in its stream's original.
    end: u64,
    /// The last block's checksum. The next one's goes on from it, which ties them together.
    checksum: u32,
}

impl Run {
    /// The most that a run takes, with one continuation's buffers.
    pub const MEMORY: u64 = (MODEL_MEMORY + 8 * MAX_LEN) as u64;

    /// The run that an ordinary block opens, if it is short enough and holds no delta.
    pub fn after(header: &Header, original: &[u8]) -> Option<Self> {
        let is_plain = ![PATCH.id, LONG.id].contains(&header.shape.coding.codec);
        (is_plain && original.len() <= MAX_LEN).then(|| Self {
            opening: original.to_vec(),
            model: None,
            len: original.len(),
            end: header.shape.end(),
            checksum: header.content_checksum,
        })
    }

    /// How many original bytes it holds.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether the format allows a continuation of `len` bytes next.
    pub fn has_room(&self, len: usize) -> bool {
        len <= MAX_LEN && self.len + len <= MAX_RUN_LEN
    }

    /// The continuation for `original`, which is not empty and has room.
    pub fn encode(&mut self, original: &[u8]) -> Result<Block, Fault> {
        let code = encode(self.model()?, original)?;
        let payload = if code.len() < original.len() { code } else { original.to_vec() };
        let shape = continuation::shape(self.end, original.len(), payload.len());
        let content_checksum = self.add(shape, &payload, original);
        Ok(Block { header: Header { shape, content_checksum }, payload })
    }

    /// Decodes and checks the continuation that stands at `position` in the input.
    pub fn decode(&mut self, block: &Block, position: u64) -> Result<Table<u8>, Error> {
        let Header { shape, content_checksum } = block.header;
        if shape.offset != self.end || !self.has_room(shape.original_len) {
            return Err(Damage::Sequence.at(position));
        }
        let original = self
            .decode_payload(&block.payload, shape.original_len)
            .map_err(|fault| Error::from_fault(fault, Damage::Payload.at(position)))?;
        if self.add(shape, &block.payload, &original) != content_checksum {
            return Err(Damage::ContentChecksum.at(position));
        }
        Ok(original)
    }

    fn decode_payload(&mut self, payload: &[u8], len: usize) -> Result<Table<u8>, Fault> {
        let (model, mut original) = (self.model()?, Table::zeroed(len)?);
        if payload.len() == len {
            encode(model, payload)?;
            original.copy_from_slice(payload);
            return Ok(original);
        }
        let mut decoder = RangeDecoder::new(payload);
        for byte in original.iter_mut() {
            *byte = model.decode(&mut decoder)?;
        }
        decoder.finish()?;
        Ok(original)
    }

    fn model(&mut self) -> Result<&mut Ppm, Fault> {
        let model = match self.model.take() {
            Some(model) => model,
            None => {
                let mut model = Box::new(Ppm::new(CODING.tuning.into(), MODEL_MEMORY)?);
                encode(&mut model, &std::mem::take(&mut self.opening))?;
                model
            }
        };
        Ok(self.model.insert(model))
    }

    /// Moves past a continuation, and returns its checksum.
    fn add(&mut self, shape: Shape, payload: &[u8], original: &[u8]) -> u32 {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        for bytes in [&continuation::lengths(shape), payload, original] {
            hasher.update(bytes);
        }
        self.checksum = hasher.finalize();
        self.len += original.len();
        self.end = shape.end();
        self.checksum
    }
}

/// Coding is also how the model learns bytes that need no code.
fn encode(model: &mut Ppm, original: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut encoder = RangeEncoder::new();
    original.iter().try_for_each(|&byte| model.encode(&mut encoder, byte))?;
    Ok(encoder.finish())
}
