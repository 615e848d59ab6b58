//! A block as it is stored: a header, a payload and a checksum.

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

    /// The bytes to store, in order. The payload is not copied.
    pub fn into_pieces(self) -> Vec<Vec<u8>> {
        if self.header.shape.continues {
            // One piece, so that a line takes one write.
            return vec![[self.header.to_bytes(), self.payload].concat()];
        }
        let checksum = self.checksum();
        vec![self.header.to_bytes(), self.payload, checksum.into()]
    }
}
