//! From original bytes to a checksummed block, and back.

use std::io::{self, Write};

use super::header::{Header, Shape};
use crate::codec::{self, Coding, Fault};
use crate::memory::Table;
use crate::monitor::Monitor;
use crate::{Damage, Error};

/// A block as it is stored.
pub struct Block {
    pub header: Header,
    pub payload: Vec<u8>,
}

impl Block {
    /// Codes `original`, or stores it if that is no larger.
    pub fn pack(
        coding: Coding,
        offset: u64,
        original: &[u8],
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        let attempt = |coding: Coding| {
            let payload = coding.encode(original, monitor)?;
            let shape =
                Shape { coding, offset, original_len: original.len(), payload_len: payload.len() };
            Ok(Self {
                header: Header { shape, content_checksum: crc32fast::hash(original) },
                payload,
            })
        };
        let coded = attempt(coding).and_then(|block| {
            if block.payload.len() < original.len() {
                Ok(block)
            } else {
                Err(Fault::Incompressible)
            }
        });
        let packed = match coded {
            Err(Fault::Incompressible) => attempt(codec::stored_coding(original)),
            other => other,
        };
        packed.map_err(|fault| fault.into_error(Error::VerifyFailed { offset }))
    }

    /// Decodes the block, which stands at `position` in the input, and checks the result.
    pub fn unpack(&self, position: u64, monitor: &Monitor) -> Result<Table<u8>, Error> {
        let Shape { coding, original_len, .. } = self.header.shape;
        let decoded = Table::zeroed(original_len).and_then(|mut original| {
            coding.decode(&self.payload, &mut original, monitor).map(|()| original)
        });
        let original = decoded.map_err(|fault| fault.into_error(Damage::Payload.at(position)))?;
        if crc32fast::hash(&original) != self.header.content_checksum {
            return Err(Damage::ContentChecksum.at(position));
        }
        Ok(original)
    }

    /// The checksum of the header and payload, which follows them.
    pub fn checksum(&self) -> [u8; 4] {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&self.header.to_bytes());
        hasher.update(&self.payload);
        hasher.finalize().to_le_bytes()
    }

    pub fn write_to(&self, writer: &mut impl Write) -> io::Result<()> {
        writer.write_all(&self.header.to_bytes())?;
        writer.write_all(&self.payload)?;
        writer.write_all(&self.checksum())
    }
}
