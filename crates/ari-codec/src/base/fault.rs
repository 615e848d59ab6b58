//! The one error of this crate.

/// Why a codec gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// No encoder wrote this payload.
    Corrupt,
    /// The payload would be no shorter than the original.
    Incompressible,
    /// The system refused memory.
    OutOfMemory,
    /// Nobody wants the result any more.
    Cancelled,
    /// The older version could not be read. This is the system's number for the error.
    Unreadable(Option<i32>),
}

impl From<ari_core::Error> for Fault {
    fn from(error: ari_core::Error) -> Self {
        if error == ari_core::Error::OutOfMemory { Self::OutOfMemory } else { Self::Corrupt }
    }
}

impl From<std::collections::TryReserveError> for Fault {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::OutOfMemory
    }
}
