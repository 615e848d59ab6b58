use std::io;

use ari_codec::Fault;

use crate::{PriorId, VersionId};

/// Why a stream could not be written or read. Positions count bytes of compressed input.
///
/// The `Read` and `Write` adapters wrap it in an [`io::Error`]; `Error::from` unwraps it again.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The reader or the writer underneath failed.
    #[error(transparent)]
    Io(io::Error),
    /// The input does not start as an `.ari` stream does.
    #[error("not an .ari file{}", looks_like.map(|kind| format!(": it looks like {kind}")).unwrap_or_default())]
    NotAri {
        /// What it seems to be instead, such as "gzip data" or "an empty file".
        looks_like: Option<&'static str>,
    },
    /// The stream or the prior is of a later version of the format.
    #[error("format version {version} is unknown to this release")]
    UnknownVersion {
        /// The version in the stream's header.
        version: u8,
    },
    /// A block was coded in a way that came after this release.
    #[error("codec {codec} with tuning {tuning} is unknown to this release")]
    UnknownCodec {
        /// The codec's number.
        codec: u8,
        /// The tuning's number.
        tuning: u8,
    },
    /// The input ends inside a stream.
    #[error("truncated: the data ends at byte {position}, before its end marker")]
    Truncated {
        /// The length of the input.
        position: u64,
    },
    /// A check failed.
    #[error("damaged at byte {position}: {damage}")]
    Damaged {
        /// Where the damaged block or marker starts.
        position: u64,
        /// Which check it was.
        damage: Damage,
    },
    /// Something other than a stream follows a stream.
    #[error("unexpected data at byte {position}, after the end of the stream")]
    TrailingData {
        /// Where it starts.
        position: u64,
    },
    /// A size lies beyond what the format or this crate allows.
    #[error("{what} is {value}, beyond the limit of {limit}")]
    TooLarge {
        /// Which size.
        what: &'static str,
        /// The size stated.
        value: u64,
        /// The largest allowed.
        limit: u64,
    },
    /// One block alone needs more memory than the options allow.
    #[error("needs {} MiB of memory, but the limit is {}", needed.div_ceil(1 << 20), whole_units(*limit))]
    MemoryLimit {
        /// Bytes needed.
        needed: u64,
        /// Bytes allowed.
        limit: u64,
    },
    /// The original is longer than the options allow.
    #[error("the output would pass the limit of {limit} bytes")]
    OutputLimit {
        /// Bytes allowed.
        limit: u64,
    },
    /// The caller has cancelled the work.
    #[error("cancelled")]
    Cancelled,
    /// The system refused memory.
    #[error("out of memory")]
    OutOfMemory,
    /// A setting lies outside its range.
    #[error("{what} must be from {min} to {max}, not {value}")]
    OutOfRange {
        /// What was set.
        what: &'static str,
        /// The value given.
        value: u64,
        /// The smallest value allowed.
        min: u64,
        /// The largest value allowed.
        max: u64,
    },
    /// A block that was just coded did not decode to its original.
    #[error("verification failed for the block at byte {offset} of the original")]
    VerifyFailed {
        /// Where the block starts in the original.
        offset: u64,
    },
    /// A block was coded with a prior, and none was given.
    #[error("needs the prior {needed}, and none was given")]
    MissingPrior {
        /// The one that the block names.
        needed: PriorId,
    },
    /// A block was coded with another prior than the one given.
    #[error("wrong prior: needs {needed}, but was given {given}")]
    WrongPrior {
        /// The one that the block names.
        needed: PriorId,
        /// The one in the options.
        given: PriorId,
    },
    /// The bytes do not start as a prior's file does.
    #[error("not a prior")]
    NotPrior,
    /// A prior's file is not as it was written.
    #[error("the prior is damaged or truncated")]
    DamagedPrior,
    /// No message has this bare code under the prior.
    #[error("the message is damaged, or was coded with another prior")]
    DamagedMessage,
    /// There is nothing to train a prior on.
    #[error("no samples to train on, or only empty ones")]
    NoSamples,
    /// The original is not a tar archive, or stops being one.
    #[error("{}", match offset { 0 => "not a tar archive".into(), _ => format!("the tar archive is invalid or cut at its byte {offset}") })]
    NotTar {
        /// Where in the original that shows; 0 if it has no member at all.
        offset: u64,
    },
    /// A tar archive has nothing under a name that was asked for.
    #[error("{}: not found in the archive", String::from_utf8_lossy(name))]
    NoMember {
        /// That name.
        name: Vec<u8>,
    },
    /// A block is part of a patch, and no reference was given.
    #[error("is a patch, and needs the older version{}", described(*needed))]
    MissingOld {
        /// The one that the patch names. Only its first block does so in full.
        needed: Option<VersionId>,
    },
    /// A patch was made from another version than the one given.
    #[error("wrong older version: the patch needs another{}, and was given {given}", described(*needed))]
    WrongOld {
        /// The one that the patch names. Only its first block does so in full.
        needed: Option<VersionId>,
        /// The one in the options.
        given: VersionId,
    },
    /// The reference's file was written to after it was opened.
    #[error("the older version has changed while it was in use")]
    OldChanged,
    /// A block of a reference that is read on demand is damaged, or cannot be decoded for another reason.
    #[error("the older version cannot be decoded: {cause}")]
    #[non_exhaustive]
    OldUndecodable {
        /// The message of the error in that block. Its positions are in the reference's file.
        cause: String,
    },
    /// Two settings exclude each other.
    #[error("{one} cannot be combined with {other}")]
    Conflict {
        /// The first.
        one: &'static str,
        /// The second.
        other: &'static str,
    },
}

fn described(needed: Option<VersionId>) -> String {
    needed.map(|id| format!(", of {id}")).unwrap_or_default()
}

/// The check that found damage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// No valid header stands where a block or the end marker should.
    #[error("a block header is unreadable")]
    Header,
    /// A block is not as it was written.
    #[error("a block fails its checksum")]
    StoredChecksum,
    /// A block's place in the original is not the next one.
    #[error("a block is missing, repeated or out of order")]
    Sequence,
    /// The codec found its payload impossible.
    #[error("the coded data is invalid")]
    Payload,
    /// A block decoded to something other than the original.
    #[error("a decoded block fails its checksum")]
    ContentChecksum,
    /// The end marker or its index does not describe the blocks before it.
    #[error("the end marker does not match the blocks")]
    EndMarker,
    /// A protected stream has no good frame, or its frames do not belong together.
    #[error("the frames of a protected stream are unreadable")]
    Frames,
    /// An index of tar members is not as it was written.
    #[error("the index of members is unreadable")]
    Index,
}

impl Damage {
    pub(crate) fn at(self, position: u64) -> Error {
        Error::Damaged { position, damage: self }
    }
}

impl Error {
    /// Whether the input is not as it was written, so that [`recover`](crate::recover) may help.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Damaged { .. } | Self::Truncated { .. } | Self::TrailingData { .. })
    }

    /// The same error, with its position changed by `place`.
    pub(crate) fn moved(mut self, place: impl FnOnce(u64) -> u64) -> Self {
        if let Self::Damaged { position, .. }
        | Self::Truncated { position }
        | Self::TrailingData { position } = &mut self
        {
            *position = place(*position);
        }
        self
    }

    pub(crate) fn check_range(
        what: &'static str,
        value: u64,
        min: u64,
        max: u64,
    ) -> Result<(), Self> {
        if (min..=max).contains(&value) {
            Ok(())
        } else {
            Err(Self::OutOfRange { what, value, min, max })
        }
    }

    pub(crate) fn from_fault(fault: Fault, otherwise: Self) -> Self {
        match fault {
            Fault::OutOfMemory => Self::OutOfMemory,
            Fault::Cancelled => Self::Cancelled,
            Fault::Unreadable(number) => {
                let cause =
                    number.map_or(io::ErrorKind::Other.into(), io::Error::from_raw_os_error);
                Self::Io(io::Error::other(format!("the older data cannot be read: {cause}")))
            }
            _ => otherwise,
        }
    }

    pub(crate) fn check_output(len: u64, limit: u64) -> Result<(), Self> {
        if len <= limit { Ok(()) } else { Err(Self::OutputLimit { limit }) }
    }

    /// Whether the same call may succeed later.
    pub(crate) fn is_transient(&self) -> bool {
        use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
        matches!(self, Self::Io(error) if matches!(error.kind(), WouldBlock | TimedOut | Interrupted))
    }

    /// What an adapter answers once it has failed, so that a caller who carries on cannot take
    /// half a stream for a whole one.
    pub(crate) fn already_failed() -> Self {
        Self::Io(io::Error::other("the stream failed earlier"))
    }
}

fn whole_units(bytes: u64) -> String {
    if bytes >= 1 << 20 { format!("{} MiB", bytes >> 20) } else { format!("{bytes} bytes") }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Io(error) => return error,
            Error::Truncated { .. } => io::ErrorKind::UnexpectedEof,
            Error::MemoryLimit { .. } | Error::OutOfMemory => io::ErrorKind::OutOfMemory,
            Error::OutOfRange { .. } | Error::NoSamples | Error::Conflict { .. } => {
                io::ErrorKind::InvalidInput
            }
            Error::Cancelled => io::ErrorKind::Other,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}

impl From<std::collections::TryReserveError> for Error {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::OutOfMemory
    }
}
