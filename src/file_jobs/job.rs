//! One input to one output.

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, bail, ensure};
use ari_stream::{Error, Recovery, SeekableDecoder};

use super::arguments::Arguments;
use super::{Action, Destination};
use crate::choice::Choice;
use crate::files::{Input, Output, Replace};
use crate::program;
use crate::progress::Progress;
use crate::size::{Sizes, six_digits};
use crate::stream_coding::{StreamCoder, explain};

pub struct Job<'a> {
    pub arguments: &'a Arguments,
    pub action: Action,
    pub choice: Choice,
}

struct Done {
    sizes: Sizes,
    /// Complete, unless `--recover` found otherwise.
    recovery: Recovery,
}

impl Job<'_> {
    pub fn run(&self, input: &Path, output: Option<&Path>) -> Result<()> {
        let input = Input::open(input)?;
        if self.arguments.rm {
            input.check_removable()?;
        }
        let destination =
            (self.action != Action::Test).then(|| self.destination(&input, output)).transpose()?;
        let mut output = destination.as_ref().map(|to| self.open_output(&input, to)).transpose()?;
        let mut trace = self.open_trace(&input, output.as_ref())?.map(BufWriter::new);

        let hidden = self.arguments.quiet || output.as_ref().is_some_and(Output::is_terminal);
        let progress =
            if hidden { Progress::default() } else { Progress::new(&input.name, input.len()) };
        let started = Instant::now();
        let sink: &mut dyn Write = match &mut output {
            Some(output) => output,
            None => &mut io::sink(),
        };
        let outcome = self.convert(&input, sink, trace.as_mut().map(|trace| trace as _), &progress);
        progress.clear();
        let Done { sizes, recovery } = outcome.map_err(|error| {
            let failed = output
                .iter()
                .chain(trace.as_ref().map(BufWriter::get_ref))
                .find(|file| file.failed);
            error.context(failed.map_or(&input.name, |file| &file.name).clone())
        })?;

        if let Some(mut trace) = trace {
            trace.flush().context(trace.get_ref().name.clone())?;
            trace.into_parts().0.commit()?;
        }
        let name = input.name.clone();
        let is_useless = !recovery.is_complete()
            && recovery.lost.iter().map(|lost| lost.end - lost.start).sum::<u64>() == recovery.size;
        if let Some(output) = output.as_ref().filter(|output| is_useless && output.replaces()) {
            bail!("{name}: no block is intact, so {} was left as it was", output.name);
        }
        match output {
            Some(output) if self.arguments.rm => {
                input.check_removable()?;
                output.commit_durably()?;
                input.remove()?;
            }
            Some(output) => output.commit()?,
            None => {}
        }
        if self.arguments.verbose {
            program::say(&format!(
                "{name}: {}, {:.1} MB/s",
                self.summary(sizes),
                sizes.speed(started.elapsed())
            ));
        }
        ensure!(recovery.is_complete(), "{name}: {}", losses(&recovery));
        Ok(())
    }

    fn open_output(&self, input: &Input, destination: &Destination) -> Result<Output> {
        let output = Output::create(&destination.path, Some(input), destination.replace)?;
        let name = &output.name;
        let garbles =
            self.action == Action::Compress && output.is_terminal() && !self.arguments.force;
        ensure!(
            !garbles,
            "{name}: compressed data is not written to a terminal; redirect it, or use -f"
        );
        ensure!(
            output.is_staged() || !self.arguments.rm,
            "{name}: --rm needs a regular file as the output"
        );
        Ok(output)
    }

    fn open_trace(&self, input: &Input, output: Option<&Output>) -> Result<Option<Output>> {
        let Some(path) = &self.arguments.trace else { return Ok(None) };
        let trace = Output::create(path, Some(input), Replace::Anything)?;
        let clashes = output.is_some_and(|output| output.is_same_as(&trace));
        ensure!(!clashes, "{}: the trace and the output must be different files", trace.name);
        Ok(Some(trace))
    }

    fn convert<'a>(
        &self,
        input: &Input,
        output: &mut dyn Write,
        trace: Option<&'a mut dyn Write>,
        progress: &'a Progress,
    ) -> Result<Done> {
        let Arguments { verify, rm, coding, .. } = self.arguments;
        let coder = StreamCoder { choice: self.choice, verify: *verify || *rm, trace, progress };
        let decoding = coding.decode_options().on_progress(progress.reporter());
        let explained = |error: Error| explain(error, self.choice);
        let mut recovery = Recovery::default();
        let sizes = match &self.action {
            Action::Compress => {
                let options = coding.encode_options().size_hint(input.len().unwrap_or(u64::MAX));
                coder.compress(options, &input.file, output).map_err(explained)?
            }
            Action::Decompress | Action::Test => {
                coder.decompress(decoding, &input.file, output).map_err(explained)?
            }
            Action::Range(range) => {
                let mut decoder = SeekableDecoder::with_options(input.seekable()?, &decoding)
                    .map_err(explained)?;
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
        Ok(Done { sizes, recovery })
    }

    fn summary(&self, sizes: Sizes) -> String {
        let Sizes { original, compressed } = sizes;
        let (from, to) = if self.action == Action::Compress {
            (original, compressed)
        } else {
            (compressed, original)
        };
        format!("{from} -> {to} bytes, {} bits/byte", six_digits(sizes.bits_per_byte()))
    }
}

fn losses(recovery: &Recovery) -> String {
    let lost = recovery.lost.iter().map(|range| {
        format!(
            "lost {} bytes at offset {} (up to {}), now zeros",
            range.end - range.start,
            range.start,
            range.end
        )
    });
    let open = recovery.open_ends.iter().map(|&offset| {
        let shift =
            if offset < recovery.size { ", and what follows may belong further on" } else { "" };
        format!("an end marker is gone, so data may be lost from offset {offset}{shift}")
    });
    lost.chain(open).collect::<Vec<_>>().join("; ")
}
