//! A block as it is stored: a header, a payload and a checksum.

use std::io::{self, Write};

use super::header::Header;

pub struct Block {
    pub header: Header,
    pub payload: Vec<u8>,
}

impl Block {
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
