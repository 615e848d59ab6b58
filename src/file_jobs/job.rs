//! A job: opens an input and its output, runs the action, and commits the output.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use ari_stream::{Capacity, Listing};

use super::action::{ActionRunner, Outcome};
use super::destination::Destination;
use super::diagnosis::losses;
use super::output_directory::OutputDirectory;
use super::settings::{Action, Overwrite, Placement, Settings, Verbosity};
use crate::coding::StreamFormat;
use crate::files::{Input, Output, Replace, is_standard};
use crate::program;
use crate::progress::Progress;
use crate::size::{Sizes, six_digits};
use crate::system::Metadata;
use crate::system::signals::{self, StopDeferral};

pub struct Job<'a> {
    pub settings: &'a Settings,
    action: Action,
    directory: Option<OutputDirectory>,
}

struct OpenFiles {
    input: Input,
    output: Option<Output>,
    trace: Option<BufWriter<Output>>,
}

/// An input that has been coded, and whose output has no name yet.
pub struct Uncommitted {
    files: OpenFiles,
    outcome: Outcome,
    time: Duration,
    /// Whether the output's name was taken when the work began.
    replaced: bool,
}

impl Uncommitted {
    /// Whether coding the input again now would give the same result.
    pub fn is_current(&self) -> bool {
        let OpenFiles { input, output, .. } = &self.files;
        input.is_unchanged() && output.as_ref().is_some_and(Output::replaces) == self.replaced
    }
}

impl<'a> Job<'a> {
    /// Turns each of the `inputs` whose output would collide with another's into an error.
    pub fn new(settings: &'a Settings, action: Action, inputs: &mut [Result<PathBuf>]) -> Self {
        let directory = match &settings.placement {
            Placement::Derived { directory: Some(path) } => {
                Some(OutputDirectory::plan(path, settings, &action, inputs))
            }
            _ => None,
        };
        Self { settings, action, directory }
    }

    pub fn run(&self, input: &Path) -> Result<()> {
        if self.is_up_to_date(input) {
            return Ok(());
        }
        let files = self.open(input)?;
        let progress = match files.output.as_ref().is_some_and(Output::is_terminal) {
            true => Progress::default(),
            false => self.settings.progress(|| Progress::new(&files.input.name, files.input.len())),
        };
        let deferral = self.finishes_on_signal(&files).then(StopDeferral::until_dropped);
        let outcome = self.code(files, None, &progress).and_then(|coded| self.commit(coded));
        // Ending by the signal would tell the caller that the stream is complete.
        if let Err(error) = &outcome
            && deferral.is_some()
            && signals::is_stop_pending()
        {
            program::report(self.settings.program, error);
            std::process::exit(program::FAILURE.into());
        }
        outcome
    }

    /// From a file or a disk to a staged output, a signal loses no input and cuts no stream, and a part
    /// of the input must not replace OUT or pass for all of it.
    fn finishes_on_signal(&self, OpenFiles { input, output, .. }: &OpenFiles) -> bool {
        let is_on_disk = || {
            input.metadata.is_file() || input.is_rewindable() && !input.metadata.is_char_device()
        };
        matches!(self.action, Action::Compress(compression) if compression.finish_on_signal)
            && (!is_on_disk() || !output.as_ref().is_some_and(Output::is_staged))
    }

    /// Whether the file is of one block, and opening it and its output has no side effect.
    pub fn is_small_and_ordinary(&self, input: &Path) -> bool {
        let found = Metadata::of(input).ok().filter(|found| found.is_file() && !is_standard(input));
        let is_small = |found: Metadata| match (&self.action, self.settings.format) {
            (_, StreamFormat::Classic(_)) => true,
            (Action::Compress(_), StreamFormat::Ari(method)) => {
                found.len() <= self.settings.coding.block_size(method) as u64
            }
            _ => self.listing(input).is_some_and(|listing| listing.blocks().len() <= 1),
        };
        let is_ordinary = |to: Option<Destination>| to.is_none_or(|to| to.is_ordinary());
        found.is_some_and(is_small) && self.destination(input).is_ok_and(is_ordinary)
    }

    /// The part of [`Job::run`] that changes no file (though it may make a directory) and prints nothing.
    pub fn code_ahead(
        &self,
        input: &Path,
        share: Capacity,
        progress: &Progress,
    ) -> Result<Uncommitted> {
        let files = self.open(input)?;
        progress.set_total(files.input.metadata.len());
        self.code(files, Some(share), progress)
    }

    /// Whether `-r` finds the output of an earlier run: it has the input's time, to the nanosecond,
    /// and the sizes agree.
    fn is_up_to_date(&self, input: &Path) -> bool {
        let Settings { recursive, overwrite, remove_input, ref placement, .. } = *self.settings;
        let agree = || {
            let output = self.destination(input).ok()??.path;
            let (original, compressed) = match self.action {
                Action::Compress(_) => (input, &*output),
                Action::Decompress { .. } => (&*output, input),
                _ => return None,
            };
            let regular = |path: &Path| Metadata::of_name(path).ok().filter(Metadata::is_file);
            let (original, time) = (regular(original)?, regular(compressed)?.modified()?);
            Some(
                original.modified()? == time
                    && original.len() == self.listing(compressed)?.original_size(),
            )
        };
        let is_forced = overwrite == Overwrite::Always || remove_input;
        let is_to_stdout = *placement == Placement::Stdout || is_standard(input);
        recursive && !is_forced && !is_to_stdout && agree() == Some(true)
    }

    /// Whether the output may replace the reference: it is the only one, and the whole patched file.
    fn may_replace_reference(&self) -> bool {
        matches!(self.action, Action::Decompress { .. }) && !self.settings.is_batch
    }

    fn is_prior(&self, file: &Metadata) -> bool {
        self.settings.coding.prior.as_ref().is_some_and(|prior| prior.metadata.is_same_file(file))
    }

    fn listing(&self, path: &Path) -> Option<Listing> {
        Listing::with_options(File::open(path).ok()?, &self.settings.coding.decode_options()).ok()
    }

    fn destination(&self, input: &Path) -> Result<Option<Destination>> {
        let directory = self.directory.as_ref();
        let destination = || Destination::of(input, &self.action, directory, self.settings);
        (self.action != Action::Test).then(destination).transpose()
    }

    fn open(&self, path: &Path) -> Result<OpenFiles> {
        let input = Input::open(path)?;
        if self.settings.remove_input {
            input.check_removable()?;
            let is_prior = self.is_prior(&input.metadata);
            ensure!(!is_prior, "{}: is the prior, so --rm leaves it alone", input.name);
        }
        if let Some(reference) = &self.settings.coding.reference {
            reference.check_input(&input, self.settings.remove_input)?;
        }
        // The name may have been given to a link since the directory was read.
        let is_swapped = self.settings.recursive && path.is_symlink() && !is_standard(path);
        ensure!(!is_swapped, "{}: is a symbolic link, and -r follows none", input.name);
        let destination = self.destination(path)?;
        self.directory.iter().try_for_each(|directory| directory.create_parents(path))?;
        let output = destination.map(|to| self.open_output(&input, &to)).transpose()?;
        let trace = self.open_trace(&input, output.as_ref())?.map(BufWriter::new);
        Ok(OpenFiles { input, output, trace })
    }

    fn code(
        &self,
        mut files: OpenFiles,
        share: Option<Capacity>,
        progress: &Progress,
    ) -> Result<Uncommitted> {
        let OpenFiles { input, output, trace } = &mut files;
        let (started, replaced) = (Instant::now(), output.as_ref().is_some_and(Output::replaces));
        let sink: &mut dyn Write = match output {
            Some(output) => output,
            None => &mut io::sink(),
        };
        let warn = |warning: &str| progress.suspend(|| self.warn(&input.name, warning));
        let runner = ActionRunner { settings: self.settings, share, progress, warn: &warn };
        let outcome = runner.run(&self.action, input, sink, trace.as_mut().map(|trace| trace as _));
        progress.clear();
        let outcome = outcome.map_err(|error| {
            let mut outputs = output.iter().chain(trace.as_ref().map(BufWriter::get_ref));
            error.context(
                outputs.find(|file| file.failed).map_or(&input.name, |file| &file.name).clone(),
            )
        })?;
        Ok(Uncommitted { files, outcome, time: started.elapsed(), replaced })
    }

    fn warn(&self, name: &str, warning: &str) {
        self.settings.warn(&format!("{name}: {warning}"));
    }

    /// Gives the output its name, removes the input if that was asked for, and reports.
    pub fn commit(&self, coded: Uncommitted) -> Result<()> {
        let Uncommitted {
            files: OpenFiles { input, output, trace },
            outcome: Outcome { sizes, recovery, findings, warnings, deferred_error },
            time,
            ..
        } = coded;
        if let Some(mut trace) = trace {
            trace.flush().context(trace.get_ref().name.clone())?;
            trace.into_parts().0.commit()?;
        }
        let name = input.name.clone();
        let is_all_lost = !recovery.is_complete()
            && recovery.lost.iter().map(|lost| lost.end - lost.start).sum::<u64>() == recovery.size;
        if let Some(output) = output.as_ref().filter(|output| is_all_lost && output.replaces()) {
            bail!("{name}: no block is intact, so {} was left as it was", output.name);
        }
        if let Some(reference) =
            self.settings.coding.reference.as_ref().filter(|_| self.may_replace_reference())
        {
            reference.close();
        }
        match output {
            Some(output) if self.settings.remove_input => {
                input.check_removable()?;
                output.commit_durably()?;
                input.remove()?;
            }
            Some(output) => output.commit()?,
            None => {}
        }
        warnings.iter().for_each(|warning| self.warn(&name, warning));
        if self.settings.verbosity == Verbosity::Verbose {
            program::say(&format!(
                "{name}: {}, {:.1} MB/s",
                self.summary(sizes),
                sizes.speed(time)
            ));
            findings.lines().iter().for_each(|line| program::say(line));
        }
        ensure!(recovery.is_complete(), "{name}: {}", losses(&recovery));
        deferred_error.map_or(Ok(()), |error| Err(error.context(name)))
    }

    fn open_output(&self, input: &Input, destination: &Destination) -> Result<Output> {
        let Destination { path, replace } = destination;
        ensure!(
            self.action != Action::Decompress { pass_through: true } || Output::is_stdout(path),
            "{}: --pass-through needs stdout as OUT; use -c",
            input.name
        );
        ensure!(
            !self.settings.recursive || is_standard(path) || destination.is_ordinary(),
            "{}: exists and is not a regular file, which is all that -r writes",
            path.display()
        );
        let is_prior = self.settings.coding.prior.is_some()
            && Metadata::of(path).is_ok_and(|found| self.is_prior(&found));
        ensure!(
            !is_prior || is_standard(path),
            "{}: is the prior; write to another name",
            path.display()
        );
        if let Some(reference) = &self.settings.coding.reference {
            reference.check_output(path, self.may_replace_reference())?;
        }
        let mut output = Output::create(path, Some(input), *replace)?;
        if !self.action.writes_compressed() && self.settings.sparse {
            output.make_sparse();
        }
        let name = &output.name;
        let is_binary_to_terminal = self.action.writes_compressed() && output.is_terminal();
        ensure!(
            !is_binary_to_terminal || self.settings.overwrite == Overwrite::Always,
            "{name}: compressed data is not written to a terminal; redirect it, or use -f"
        );
        ensure!(
            output.is_staged() || !self.settings.remove_input,
            "{name}: --rm needs a regular file as the output"
        );
        Ok(output)
    }

    fn open_trace(&self, input: &Input, output: Option<&Output>) -> Result<Option<Output>> {
        let Some(path) = &self.settings.trace else { return Ok(None) };
        let replace = match self.settings.overwrite {
            Overwrite::Never => Replace::NoFile,
            _ => Replace::Anything,
        };
        let trace = Output::create(path, Some(input), replace)?;
        let clashes = output.is_some_and(|output| output.is_same_as(&trace));
        ensure!(!clashes, "{}: the trace and the output must be different files", trace.name);
        Ok(Some(trace))
    }

    fn summary(&self, sizes: Sizes) -> String {
        let Sizes { original, compressed } = sizes;
        let (from, to) = if let Action::Compress(_) = self.action {
            (original, compressed)
        } else {
            (compressed, original)
        };
        format!("{from} -> {to} bytes, {} bits/byte", six_digits(sizes.bits_per_byte()))
    }
}
