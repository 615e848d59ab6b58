//! `ari_status`: maps errors and panics to status codes.

use std::ffi::{CStr, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ari_stream::Error;

/// `ari_status`. It is not a Rust enum, since C can pass any number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Status(c_int);

macro_rules! statuses {
    ($($name:ident = $number:literal, $message:literal;)*) => {
        impl Status {
            $(pub const $name: Self = Self($number);)*

            pub fn message(self) -> &'static CStr {
                match self {
                    $(Self::$name => $message,)*
                    _ => c"unknown status",
                }
            }
        }
    };
}

statuses! {
    OK = 0, c"success";
    END = 1, c"the stream or the flush is complete";
    NO_ROOM = 2, c"the output does not fit";
    BAD_ARGUMENT = 3, c"bad argument";
    WRONG_FORMAT = 4, c"the data is of another format";
    DAMAGED = 5, c"the data is damaged";
    TRUNCATED = 6, c"the data is truncated";
    UNSUPPORTED = 7, c"this release cannot read the data";
    NEEDS_PRIOR = 8, c"the prior is missing or wrong";
    NEEDS_OLD = 9, c"the older version is missing or wrong";
    MEMORY_LIMIT = 10, c"a block needs more memory than the limit";
    OUTPUT_LIMIT = 11, c"the output would pass the limit";
    NO_MEMORY = 12, c"out of memory";
    IO_ERROR = 13, c"a temporary file failed";
    INTERNAL_ERROR = 14, c"internal error in libari";
}

impl From<Error> for Status {
    fn from(error: Error) -> Self {
        use Error::*;

        match error {
            OutOfRange { .. } | Conflict { .. } => Self::BAD_ARGUMENT,
            NotAri { .. } | NotPrior => Self::WRONG_FORMAT,
            Damaged { .. } | TrailingData { .. } | DamagedPrior => Self::DAMAGED,
            Truncated { .. } => Self::TRUNCATED,
            UnknownVersion { .. } | UnknownCodec { .. } | TooLarge { .. } => Self::UNSUPPORTED,
            MissingPrior { .. } | WrongPrior { .. } => Self::NEEDS_PRIOR,
            MissingOld { .. } | WrongOld { .. } => Self::NEEDS_OLD,
            MemoryLimit { .. } => Self::MEMORY_LIMIT,
            OutputLimit { .. } => Self::OUTPUT_LIMIT,
            OutOfMemory => Self::NO_MEMORY,
            Io(_) => Self::IO_ERROR,
            _ => Self::INTERNAL_ERROR,
        }
    }
}

/// Keeps a panic from reaching C. Whatever `work` may leave half changed must not be used again.
pub fn catch_panic<T>(work: impl FnOnce() -> Result<T, Status>) -> Result<T, Status> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Status::INTERNAL_ERROR))
}

/// As [`catch_panic`], for work that has no result but its status.
pub fn status_of(work: impl FnOnce() -> Result<(), Status>) -> Status {
    catch_panic(work).err().unwrap_or(Status::OK)
}
