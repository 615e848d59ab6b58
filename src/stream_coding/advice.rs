//! The library's errors, in the words of the command line.

use std::fmt;

use ari_stream::Error;

use crate::choice::Choice;

/// An error, and what can be done about it.
#[derive(Debug)]
pub struct Advised {
    pub error: Error,
    advice: &'static str,
}

impl fmt::Display for Advised {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}; {}", self.error, self.advice)
    }
}

impl std::error::Error for Advised {}

/// Words an error for the command line, with what can be done about it.
pub fn explain(error: Error, choice: Choice) -> anyhow::Error {
    let advice = match (&error, choice) {
        (Error::NotAri { looks_like: None }, _) => {
            "a classic stream needs --format; if its start is damaged, try --recover"
        }
        (
            Error::Truncated { .. } | Error::Damaged { .. } | Error::TrailingData { .. },
            Choice::Ari(_),
        ) => "decompress --recover saves what is intact",
        (Error::Truncated { .. } | Error::TrailingData { .. }, Choice::Classic(_)) => {
            "it is damaged, or of another --format or --precision"
        }
        (Error::UnknownVersion { .. } | Error::UnknownCodec { .. }, _) => "a newer ari may read it",
        (Error::MemoryLimit { .. }, _) => {
            "raise --memlimit, or compress with another --model or a smaller --block-size"
        }
        (Error::MissingPrior { .. }, _) => "name its file with -D",
        (Error::OutputLimit { .. }, _) => "raise --max-output if you trust the file",
        (Error::OutOfMemory, _) => "try -T1, or compress with a lower level or --block-size",
        _ => match error {
            Error::Io(error) => return error.into(),
            other => return other.into(),
        },
    };
    Advised { error, advice }.into()
}
