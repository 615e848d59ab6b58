//! The ID by which a stream refers to its prior: the CRC-32 of its file.

use std::fmt;

/// The checksum of a [`Prior`](crate::Prior)'s file. It is shown as eight hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PriorId(u32);

impl PriorId {
    pub(crate) fn from_bytes(bytes: [u8; 4]) -> Self {
        Self(u32::from_le_bytes(bytes))
    }

    pub(crate) fn to_bytes(self) -> [u8; 4] {
        self.0.to_le_bytes()
    }
}

impl From<PriorId> for u32 {
    fn from(id: PriorId) -> Self {
        id.0
    }
}

impl fmt::Display for PriorId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:08x}", self.0)
    }
}
