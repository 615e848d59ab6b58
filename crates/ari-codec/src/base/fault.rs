//! The error type of this crate.

/// Why encoding or decoding a block failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The payload is invalid. The text says what was wrong in it.
    Corrupt(&'static str),
    /// The named limit of the format is exceeded. To a decoder that is invalid input, and an encoder
    /// chooses another coding.
    OverLimit(&'static str),
    /// An encoder could not reproduce the named data from its own output. That is a bug.
    SelfCheck(&'static str),
    /// The payload would be no shorter than the original.
    Incompressible,
    /// An allocation failed.
    OutOfMemory,
    /// The monitor asked for the work to stop.
    Cancelled,
    /// The reference could not be read. This is the operating system's error number.
    Unreadable(Option<i32>),
}

impl Fault {
    /// Turns the failure of an encoder's attempt into `None` if another coding may still succeed.
    ///
    /// An encoder decodes only its own output, so there `Corrupt` is a failed self-check too. Tests
    /// and debug builds panic on one, so that the fallback cannot hide the bug.
    pub(crate) fn recover<T>(attempt: Result<T, Self>) -> Result<Option<T>, Self> {
        match attempt {
            Err(Self::OverLimit(_) | Self::Incompressible) => Ok(None),
            Err(Self::SelfCheck(what) | Self::Corrupt(what)) if cfg!(debug_assertions) => {
                panic!("an encoder failed its self-check: {what}")
            }
            Err(Self::SelfCheck(_) | Self::Corrupt(_)) => Ok(None),
            attempt => attempt.map(Some),
        }
    }
}

impl From<ari_core::Error> for Fault {
    fn from(error: ari_core::Error) -> Self {
        match error {
            ari_core::Error::OutOfMemory => Self::OutOfMemory,
            _ => Self::Corrupt("entropy code"),
        }
    }
}

impl From<std::collections::TryReserveError> for Fault {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::OutOfMemory
    }
}
