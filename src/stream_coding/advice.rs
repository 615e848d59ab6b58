//! Adds to the library's errors a hint that names the options to use.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ari_stream::Error;

use crate::coding::{Coding, StreamFormat};
use crate::system::process;

pub const SAVE_THE_REST: &str = "decompress --recover saves what is intact";

/// An error, and what can be done about it.
#[derive(Debug, thiserror::Error)]
#[error("{error}; {advice}")]
pub struct Advised {
    pub error: Error,
    advice: String,
}

/// The context of one job that the hints depend on.
pub struct Adviser<'a> {
    format: StreamFormat,
    coding: &'a Coding,
    /// The most memory that a block has asked for.
    need: Arc<AtomicU64>,
}

impl<'a> Adviser<'a> {
    pub fn new(format: StreamFormat, coding: &'a Coding) -> Self {
        Self { format, coding, need: Arc::default() }
    }

    /// A callback for the library's `on_memory_need`.
    pub fn listener(&self) -> impl Fn(u64) + Send + Sync + use<> {
        let need = self.need.clone();
        move |bytes| _ = need.fetch_max(bytes, Ordering::Relaxed)
    }

    pub fn explain(&self, error: Error) -> anyhow::Error {
        let advice = match (&error, self.format) {
            (Error::NotAri { looks_like: None }, _) => {
                "a classic stream needs --format; if its start is damaged, try --recover"
            }
            (
                Error::Truncated { .. } | Error::Damaged { .. } | Error::TrailingData { .. },
                StreamFormat::Ari(_),
            ) => SAVE_THE_REST,
            (Error::Truncated { .. } | Error::TrailingData { .. }, StreamFormat::Classic(_)) => {
                "it is damaged, or of another --format or --precision"
            }
            (Error::UnknownVersion { .. } | Error::UnknownCodec { .. }, _) => {
                "a newer ari may read it"
            }
            (Error::MemoryLimit { .. }, _) => {
                "raise --memlimit, or compress with another --model or a smaller --block-size"
            }
            (Error::NoMember { .. }, _) => "--members lists the names",
            (Error::MissingPrior { .. }, _) => "name its file with -D",
            (Error::MissingOld { .. }, _) => "name its file with --patch-from",
            (Error::WrongOld { .. }, _) => {
                &format!("it was not made from {}", self.reference_name())
            }
            (Error::OldChanged, _) => {
                &format!("try again when {} is left alone", self.reference_name())
            }
            (Error::OldUndecodable { .. }, _) => {
                &format!("check {} with -t", self.reference_name())
            }
            (Error::Conflict { .. }, _) => "give only one of --patch-from, --long and -D",
            (Error::OutputLimit { .. }, _) => "raise --max-output if you trust the file",
            (Error::OutOfMemory, _) => &self.memory_advice(),
            _ => match error {
                Error::Io(error) => return error.into(),
                other => return other.into(),
            },
        };
        Advised { error, advice: advice.into() }.into()
    }

    fn reference_name(&self) -> &str {
        self.coding.reference.as_ref().map_or("the older version", |file| &file.name)
    }

    fn memory_advice(&self) -> String {
        let need = self.need.load(Ordering::Relaxed).div_ceil(1 << 20);
        let need = (need > 0).then(|| format!("a block needs {need} MiB"));
        let remedy = if self.coding.capacity().threads > 1 { "try -T1" } else { "allow more" };
        let remedy = format!("{remedy}, or compress with a lower level or --block-size");
        let lines: Vec<_> =
            need.into_iter().chain(process::memory_limits()).chain([remedy]).collect();
        lines.join("; ")
    }
}
