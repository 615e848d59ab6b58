//! The name by which a patch asks for its reference.

use std::fmt;

use ari_codec::reference::{Digest, ReferenceId};

/// The length and the hash of an [`OldVersion`](crate::OldVersion)'s content.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VersionId {
    pub(crate) size: u64,
    pub(crate) digest: Digest,
}

impl VersionId {
    /// The content's length.
    pub fn size(self) -> u64 {
        self.size
    }

    /// The first 32 hexadecimal digits of the content's SHA-256, as `sha256sum` shows them.
    pub fn sha256(self) -> String {
        self.digest.iter().map(|byte| format!("{byte:02x}")).collect()
    }

    pub(crate) fn of(name: ReferenceId) -> Option<Self> {
        let ReferenceId::Full { size, digest } = name else { return None };
        Some(Self { size, digest })
    }

    pub(crate) fn full(self) -> ReferenceId {
        ReferenceId::Full { size: self.size, digest: self.digest }
    }

    pub(crate) fn brief(self) -> ReferenceId {
        ReferenceId::Brief(std::array::from_fn(|at| self.digest[at]))
    }
}

impl fmt::Display for VersionId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} bytes with SHA-256 {}", self.size, self.sha256())
    }
}
