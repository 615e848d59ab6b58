//! What is done to an input, once it and its output are open.

use std::io::Write;
use std::ops::Range;
use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use ari_stream::{
    Capacity, DecodeOptions, EncodeOptions, Error, HardLink, Recovery, SeekableDecoder,
};

use super::arguments::Arguments;
use super::diagnosis::{Depth, diagnose, mended_bytes};
use super::findings::Findings;
use super::flaws::Flaws;
use super::members::{quoted, unquoted};
use crate::choice::Choice;
use crate::files::{Input, Replay};
use crate::progress::Progress;
use crate::size::Sizes;
use crate::stream_coding::{Adviser, StreamCoder, watched};

#[derive(Clone, PartialEq, Eq)]
pub enum Action {
    Compress,
    Decompress,
    Test,
    Range(Range<u64>),
    Recover,
    Repair,
    Extract(Vec<Vec<u8>>),
}

impl Action {
    pub fn of(arguments: &Arguments) -> Result<Self> {
        let names: Vec<_> =
            arguments.extract.iter().map(|name| unquoted(name.as_encoded_bytes())).collect();
        let special = [
            arguments.range.clone().map(Self::Range),
            arguments.recover.then_some(Self::Recover),
            arguments.repair.then_some(Self::Repair),
            (!names.is_empty()).then_some(Self::Extract(names)),
        ];
        Ok(match special.into_iter().flatten().next() {
            Some(_) if !arguments.decompress => {
                bail!("--range, --recover, --repair and --extract are for decompressing; add -d")
            }
            Some(special) => special,
            None if arguments.test => Self::Test,
            None if arguments.decompress || arguments.members => Self::Decompress,
            None if arguments.pass_through || arguments.max_output.is_some() => {
                bail!("--pass-through and --max-output are for decompressing; add -d")
            }
            None => Self::Compress,
        })
    }

    /// Whether its output is compressed data.
    pub fn writes_packed(&self) -> bool {
        matches!(self, Self::Compress | Self::Repair)
    }
}

#[derive(Default)]
pub struct Done {
    pub sizes: Sizes,
    /// Complete, unless `--recover` found otherwise.
    pub recovery: Recovery,
    pub findings: Findings,
    pub warnings: Vec<String>,
}

/// The means for an action.
pub struct Work<'a> {
    pub arguments: &'a Arguments,
    pub choice: Choice,
    /// Threads and memory, in place of all that the options allow.
    pub share: Option<Capacity>,
    pub progress: &'a Progress,
    /// For a warning that cannot wait until the work is done.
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

    fn encoding(&self, input: &Input, adviser: &Adviser) -> EncodeOptions {
        let Arguments { coding, index, .. } = self.arguments;
        // Nothing is known of a pipe, so its need of memory follows from the bytes that come.
        let options = coding.encode_options().size_hint(input.len().unwrap_or(0));
        let options = options.index(*index).on_memory_need(adviser.listener());
        self.share.into_iter().fold(options, |options, share| {
            options.threads(share.threads).memory_limit(share.memory)
        })
    }

    fn decoding(&self, adviser: &Adviser) -> DecodeOptions {
        let Arguments { coding, max_output, .. } = self.arguments;
        let options = coding.decode_options().output_limit(max_output.unwrap_or(u64::MAX));
        let options =
            options.on_progress(self.progress.reporter()).on_memory_need(adviser.listener());
        self.share.into_iter().fold(options, |options, share| {
            options.threads(share.threads).memory_limit(share.memory)
        })
    }

    pub fn run(
        &self,
        action: &Action,
        input: &Input,
        output: &mut dyn Write,
        trace: Option<&'a mut dyn Write>,
    ) -> Result<Done> {
        let (adviser, coder) =
            (Adviser::new(self.choice, &self.arguments.coding), self.coder(trace));
        let (flaws, mut done) = (Flaws::default(), Done::default());
        let options = self.decoding(&adviser).on_flaw(flaws.listener());
        let reading = Reading { input, options, adviser: &adviser, flaws: &flaws };
        done.sizes = match action {
            Action::Compress => {
                let heard = done.findings.clone();
                let options =
                    self.encoding(input, &adviser).on_finding(move |found| heard.add(found));
                let unindexed =
                    |cause: &Error| done.warnings.push(format!("{cause}, so it gets no index"));
                coder
                    .compress(options, input, output, unindexed)
                    .map_err(|error| adviser.explain(error))?
            }
            Action::Decompress => reading.decompress(coder, output, Depth::NearTheDamage)?,
            Action::Test => {
                let sizes = reading.decompress(coder, output, Depth::EveryBlock)?;
                flaws.verdict().map_or(Ok(sizes), |verdict| Err(anyhow!(verdict)))?
            }
            Action::Range(range) => reading.copy_range(range.clone(), output, self.progress)?,
            Action::Recover => reading.recover(output, &mut done)?,
            Action::Repair => return Ok(Done { sizes: reading.repair(output)?, ..done }),
            Action::Extract(names) => reading.extract(names, output, &mut done.warnings)?,
        };
        // A recovery that has lost data says so in one line.
        if done.recovery.is_complete() {
            done.warnings.extend(flaws.warning());
        }
        Ok(done)
    }
}

/// What the actions on a compressed input share.
struct Reading<'a> {
    input: &'a Input,
    options: DecodeOptions,
    adviser: &'a Adviser<'a>,
    flaws: &'a Flaws,
}

impl Reading<'_> {
    fn decompress(
        &self,
        coder: StreamCoder,
        output: &mut dyn Write,
        depth: Depth,
    ) -> Result<Sizes> {
        let (mut replay, has_blocks) =
            (Replay::new(self.input), matches!(coder.choice, Choice::Ari(_)));
        let error = match coder.decompress(self.options.clone(), &mut replay, output) {
            Ok(sizes) => return Ok(sizes),
            Err(error) => error,
        };
        let is_test = depth == Depth::EveryBlock;
        let depth = if self.flaws.unmended().is_some() { Depth::EveryBlock } else { depth };
        let again =
            (has_blocks && error.is_damage()).then(|| replay.into_file(depth == Depth::EveryBlock));
        Err(match again {
            Some(Ok(Some(file))) => {
                let lines = diagnose(&error, file, depth, &self.options, self.flaws);
                if is_test { lines } else { anyhow!("{lines}") }
            }
            _ => self.explain(error),
        })
    }

    fn explain(&self, error: Error) -> anyhow::Error {
        let cause = self.flaws.unmended().filter(|_| error.is_damage());
        cause.into_iter().fold(self.adviser.explain(error), anyhow::Error::context)
    }

    fn copy_range(
        &self,
        range: Range<u64>,
        output: &mut dyn Write,
        progress: &Progress,
    ) -> Result<Sizes> {
        let file = self.input.seekable()?;
        let mut decoder = SeekableDecoder::with_options(&file, &self.options).map_err(|error| {
            match error.is_damage() {
                true => diagnose(&error, &file, Depth::NearTheDamage, &self.options, self.flaws),
                false => self.explain(error),
            }
        })?;
        let (listing, start) = (decoder.listing(), range.start);
        let size = listing.original_size();
        ensure!(start <= size, "the range starts at {start}, but the original has {size} bytes");
        let touched = listing.blocks().iter().filter(|block| {
            start < block.original_offset() + block.original_size()
                && block.original_offset() < range.end
        });
        let compressed = touched.map(|block| block.compressed_size()).sum();
        progress.set_total(compressed);
        let original = decoder.copy_range(range, output).map_err(|error| self.explain(error))?;
        Ok(Sizes { original, compressed })
    }

    fn recover(&self, output: &mut dyn Write, done: &mut Done) -> Result<Sizes> {
        let file = self.input.seekable()?;
        done.recovery = ari_stream::recover(&file, output, &self.options.clone().mend_bytes(true))
            .map_err(|error| match error {
                Error::Truncated { .. } | Error::Damaged { .. } => {
                    anyhow!("{error}; no block is intact")
                }
                other => self.adviser.explain(other),
            })?;
        done.warnings.extend(mended_bytes(&done.recovery));
        Ok(Sizes { original: done.recovery.size, compressed: file.metadata()?.len() })
    }

    fn repair(&self, output: &mut dyn Write) -> Result<Sizes> {
        let file = self.input.seekable()?;
        let original =
            ari_stream::repair(&file, output, &self.options).map_err(|error| {
                match error.is_damage() {
                    true => self.explain(error).context("cannot be repaired"),
                    false => self.explain(error),
                }
            })?;
        Ok(Sizes { original, compressed: file.metadata()?.len() })
    }

    fn extract(
        &self,
        names: &[Vec<u8>],
        output: &mut dyn Write,
        warnings: &mut Vec<String>,
    ) -> Result<Sizes> {
        let (file, mut original) = (self.input.seekable()?, 0);
        let output = watched(output, |bytes| original += bytes.len() as u64);
        let links = ari_stream::extract(&file, names, output, &self.options)
            .map_err(|error| self.explain(error))?;
        warnings.extend(links.iter().map(|HardLink { name, target, .. }| {
            let (name, target) = (quoted(name), quoted(target));
            format!("{name} is a hard link to {target}; extract that too, for its data")
        }));
        Ok(Sizes { original, compressed: file.metadata()?.len() })
    }
}
