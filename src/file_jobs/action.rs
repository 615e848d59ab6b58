//! What is done to an input, once it and its output are open.

use std::io::Write;
use std::ops::Range;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use ari_stream::{Capacity, Error, Recovery, SeekableDecoder};

use super::arguments::Arguments;
use super::diagnosis::{Depth, diagnose, is_damage};
use super::findings::Findings;
use crate::choice::Choice;
use crate::files::{Input, Replay};
use crate::progress::Progress;
use crate::size::Sizes;
use crate::stream_coding::{Adviser, StreamCoder};

#[derive(Clone, PartialEq, Eq)]
pub enum Action {
    Compress,
    Decompress,
    Test,
    Range(Range<u64>),
    Recover,
}

impl Action {
    pub fn of(arguments: &Arguments) -> Result<Self> {
        let partial =
            arguments.range.clone().map(Self::Range).or(arguments.recover.then_some(Self::Recover));
        Ok(match partial {
            Some(_) if !arguments.decompress => {
                bail!("--range and --recover are for decompressing; add -d")
            }
            Some(partial) => partial,
            None if arguments.test => Self::Test,
            None if arguments.decompress => Self::Decompress,
            None if arguments.pass_through || arguments.max_output.is_some() => {
                bail!("--pass-through and --max-output are for decompressing; add -d")
            }
            None => Self::Compress,
        })
    }
}

pub struct Done {
    pub sizes: Sizes,
    /// Complete, unless `--recover` found otherwise.
    pub recovery: Recovery,
    pub findings: Findings,
}

/// The means for an action.
pub struct Work<'a> {
    pub arguments: &'a Arguments,
    pub choice: Choice,
    /// Threads and memory, in place of all that the options allow.
    pub share: Option<Capacity>,
    pub progress: &'a Progress,
    pub warn: &'a dyn Fn(&str),
}

impl<'a> Work<'a> {
    fn coder(&self, trace: Option<&'a mut dyn Write>) -> StreamCoder<'a> {
        let Arguments { verify, rm, flush_timeout, max_output, pass_through, .. } = *self.arguments;
        StreamCoder {
            choice: self.choice,
            verify: verify || rm,
            trace,
            progress: self.progress,
            flush_timeout: flush_timeout.filter(|&millis| millis > 0).map(Duration::from_millis),
            max_output: max_output.unwrap_or(u64::MAX),
            pass_through: pass_through.then_some(self.warn),
        }
    }

    pub fn run(
        &self,
        action: &Action,
        input: &Input,
        output: &mut dyn Write,
        trace: Option<&'a mut dyn Write>,
    ) -> Result<Done> {
        let (coding, progress, coder) = (&self.arguments.coding, self.progress, self.coder(trace));
        // Nothing is known of a pipe, so its need of memory follows from the bytes that come.
        let mut encoding = coding.encode_options().size_hint(input.len().unwrap_or(0));
        let findings = Findings::default();
        let heard = findings.clone();
        encoding = encoding.on_finding(move |found| heard.add(found));
        let mut decoding =
            coding.decode_options().output_limit(coder.max_output).on_progress(progress.reporter());
        if let Some(Capacity { threads, memory }) = self.share {
            encoding = encoding.threads(threads).memory_limit(memory);
            decoding = decoding.threads(threads).memory_limit(memory);
        }
        let adviser = Adviser::new(self.choice, coding);
        encoding = encoding.on_memory_need(adviser.listener());
        decoding = decoding.on_memory_need(adviser.listener());
        let explained = |error: Error| adviser.explain(error);
        let mut recovery = Recovery::default();
        let sizes = match action {
            Action::Compress => coder.compress(encoding, input, output).map_err(explained)?,
            Action::Decompress | Action::Test => {
                let mut replay = Replay::new(input);
                let depth =
                    if *action == Action::Test { Depth::EveryBlock } else { Depth::NearTheDamage };
                let outcome = coder.decompress(decoding.clone(), &mut replay, output);
                outcome.map_err(|error| {
                    let has_blocks = matches!(self.choice, Choice::Ari(_));
                    let again = (has_blocks && is_damage(&error))
                        .then(|| replay.into_file(depth == Depth::EveryBlock));
                    match again {
                        Some(Ok(Some(file))) => {
                            diagnose(&error, file, depth, &decoding.on_progress(|_| ()))
                        }
                        _ => explained(error),
                    }
                })?
            }
            Action::Range(range) => {
                let file = input.seekable()?;
                let mut decoder = SeekableDecoder::with_options(&file, &decoding).map_err(
                    |error| match is_damage(&error) {
                        true => diagnose(&error, &file, Depth::NearTheDamage, &decoding),
                        false => explained(error),
                    },
                )?;
                let listing = decoder.listing();
                if range.start > listing.original_size() {
                    bail!(
                        "the range starts at {}, but the original has {} bytes",
                        range.start,
                        listing.original_size()
                    );
                }
                let touched = listing.blocks().iter().filter(|block| {
                    range.start < block.original_offset() + block.original_size()
                        && block.original_offset() < range.end
                });
                let compressed = touched.map(|block| block.compressed_size()).sum();
                progress.set_total(compressed);
                Sizes {
                    original: decoder.copy_range(range.clone(), output).map_err(explained)?,
                    compressed,
                }
            }
            Action::Recover => {
                let file = input.seekable()?;
                let compressed = file.metadata()?.len();
                recovery =
                    ari_stream::recover(file, output, &decoding).map_err(|error| match error {
                        Error::Truncated { .. } | Error::Damaged { .. } => {
                            anyhow!("{error}; no block is intact")
                        }
                        other => explained(other),
                    })?;
                Sizes { original: recovery.size, compressed }
            }
        };
        Ok(Done { sizes, recovery, findings })
    }
}
