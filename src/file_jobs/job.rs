//! One input to one output.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use ari_stream::{Capacity, Listing};

use super::action::{Action, Done, Work};
use super::arguments::Arguments;
use super::destination::Destination;
use super::diagnosis::losses;
use super::output_directory::OutputDirectory;
use crate::choice::Choice;
use crate::files::{Input, Output, Replace, is_standard};
use crate::program;
use crate::progress::Progress;
use crate::size::{Sizes, six_digits};
use crate::system::Metadata;

pub struct Job<'a> {
    pub program: &'a str,
    pub arguments: &'a Arguments,
    pub action: Action,
    pub choice: Choice,
    pub directory: Option<OutputDirectory>,
}

/// The open files of a job.
struct Ends {
    input: Input,
    output: Option<Output>,
    trace: Option<BufWriter<Output>>,
}

/// A job whose work is done, but whose output has no name yet.
pub struct Coded {
    ends: Ends,
    done: Done,
    time: Duration,
    /// Whether the output's name was taken when the work began.
    replaced: bool,
}

impl Coded {
    /// Whether doing the work again now would come to the same.
    pub fn is_current(&self) -> bool {
        let Ends { input, output, .. } = &self.ends;
        input.is_unchanged() && output.as_ref().is_some_and(Output::replaces) == self.replaced
    }
}

impl Job<'_> {
    pub fn run(&self, input: &Path, output: Option<&Path>) -> Result<()> {
        if self.is_up_to_date(input) {
            return Ok(());
        }
        let ends = self.open(input, output)?;
        let hidden = self.arguments.quiet || ends.output.as_ref().is_some_and(Output::is_terminal);
        let input = &ends.input;
        let progress =
            if hidden { Progress::default() } else { Progress::new(&input.name, input.len()) };
        self.commit(self.code(ends, None, &progress)?)
    }

    /// Whether the file is of one block, and opening it and its output disturbs nobody.
    pub fn is_small_and_ordinary(&self, input: &Path) -> bool {
        let found = Metadata::of(input).ok().filter(|found| found.is_file() && !is_standard(input));
        let is_small = |found: Metadata| match (&self.action, self.choice) {
            (_, Choice::Classic(_)) => true,
            (Action::Compress, Choice::Ari(method)) => {
                found.len() <= self.arguments.coding.block_size(method) as u64
            }
            _ => self.listing(input).is_some_and(|listing| listing.blocks().len() <= 1),
        };
        let is_ordinary = |to: Option<Destination>| to.is_none_or(|to| to.is_ordinary());
        found.is_some_and(is_small) && self.destination(input, None).is_ok_and(is_ordinary)
    }

    /// The part of [`Job::run`] that changes no file (though it may make a directory) and says nothing.
    pub fn code_ahead(&self, input: &Path, share: Capacity, progress: &Progress) -> Result<Coded> {
        let ends = self.open(input, None)?;
        progress.set_total(ends.input.metadata.len());
        self.code(ends, Some(share), progress)
    }

    /// Whether `-r` finds the output of an earlier run: it has the input's time, to the nanosecond,
    /// and the sizes agree.
    fn is_up_to_date(&self, input: &Path) -> bool {
        let Arguments { recursive, force, rm, stdout, .. } = *self.arguments;
        let agree = || {
            let output = self.destination(input, None).ok()??.path;
            let (original, packed) = match self.action {
                Action::Compress => (input, &*output),
                Action::Decompress => (&*output, input),
                _ => return None,
            };
            let regular = |path: &Path| Metadata::of_name(path).ok().filter(Metadata::is_file);
            let (original, time) = (regular(original)?, regular(packed)?.modified()?);
            Some(
                original.modified()? == time
                    && original.len() == self.listing(packed)?.original_size(),
            )
        };
        recursive && !(force || rm || stdout || is_standard(input)) && agree() == Some(true)
    }

    /// Whether this is the one job, and gives all of a newer version, which may replace the older.
    fn may_update(&self) -> bool {
        self.action == Action::Decompress && !self.arguments.multiple
    }

    fn is_prior(&self, file: &Metadata) -> bool {
        self.arguments.coding.prior_metadata().is_some_and(|prior| prior.is_same_file(file))
    }

    fn listing(&self, path: &Path) -> Option<Listing> {
        Listing::with_options(File::open(path).ok()?, &self.arguments.coding.decode_options()).ok()
    }

    fn destination(&self, input: &Path, named: Option<&Path>) -> Result<Option<Destination>> {
        let directory = self.directory.as_ref();
        let destination = || Destination::of(input, named, directory, self.arguments, self.choice);
        (self.action != Action::Test).then(destination).transpose()
    }

    fn open(&self, path: &Path, named: Option<&Path>) -> Result<Ends> {
        let input = Input::open(path)?;
        if self.arguments.rm {
            input.check_removable()?;
            let is_prior = self.is_prior(&input.metadata);
            ensure!(!is_prior, "{}: is the prior, so --rm leaves it alone", input.name);
        }
        let old = self.arguments.coding.old_file();
        old.iter().try_for_each(|old| old.check_input(&input, self.arguments.rm))?;
        // The name may have been given to a link since the directory was read.
        let is_swapped = self.arguments.recursive && path.is_symlink() && !is_standard(path);
        ensure!(!is_swapped, "{}: is a symbolic link, and -r follows none", input.name);
        let destination = self.destination(path, named)?;
        self.directory.iter().try_for_each(|directory| directory.make_way(path))?;
        let output = destination.map(|to| self.open_output(&input, &to)).transpose()?;
        let trace = self.open_trace(&input, output.as_ref())?.map(BufWriter::new);
        Ok(Ends { input, output, trace })
    }

    fn code(&self, mut ends: Ends, share: Option<Capacity>, progress: &Progress) -> Result<Coded> {
        let Ends { input, output, trace } = &mut ends;
        let (started, replaced) = (Instant::now(), output.as_ref().is_some_and(Output::replaces));
        let sink: &mut dyn Write = match output {
            Some(output) => output,
            None => &mut io::sink(),
        };
        let warn = |warning: &str| progress.suspend(|| self.warn(&input.name, warning));
        let work =
            Work { arguments: self.arguments, choice: self.choice, share, progress, warn: &warn };
        let outcome = work.run(&self.action, input, sink, trace.as_mut().map(|trace| trace as _));
        progress.clear();
        let done = outcome.map_err(|error| {
            let mut outputs = output.iter().chain(trace.as_ref().map(BufWriter::get_ref));
            error.context(
                outputs.find(|file| file.failed).map_or(&input.name, |file| &file.name).clone(),
            )
        })?;
        Ok(Coded { ends, done, time: started.elapsed(), replaced })
    }

    fn warn(&self, name: &str, warning: &str) {
        if !self.arguments.quiet {
            program::warn(self.program, &format!("{name}: {warning}"));
        }
    }

    /// Gives the output its name, removes the input if that was asked for, and reports.
    pub fn commit(&self, coded: Coded) -> Result<()> {
        let Coded {
            ends: Ends { input, output, trace },
            done: Done { sizes, recovery, findings, warnings },
            time,
            ..
        } = coded;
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
        if let Some(old) = self.arguments.coding.old_file().filter(|_| self.may_update()) {
            old.close();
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
        warnings.iter().for_each(|warning| self.warn(&name, warning));
        if self.arguments.verbose {
            program::say(&format!(
                "{name}: {}, {:.1} MB/s",
                self.summary(sizes),
                sizes.speed(time)
            ));
            findings.lines().iter().for_each(|line| program::say(line));
        }
        ensure!(recovery.is_complete(), "{name}: {}", losses(&recovery));
        Ok(())
    }

    fn open_output(&self, input: &Input, destination: &Destination) -> Result<Output> {
        let Destination { path, replace } = destination;
        ensure!(
            !self.arguments.pass_through || Output::is_stdout(path),
            "{}: --pass-through needs stdout as OUT; use -c",
            input.name
        );
        ensure!(
            !self.arguments.recursive || is_standard(path) || destination.is_ordinary(),
            "{}: exists and is not a regular file, which is all that -r writes",
            path.display()
        );
        let is_prior = Metadata::of(path).is_ok_and(|found| self.is_prior(&found));
        ensure!(
            !is_prior || is_standard(path),
            "{}: is the prior; write to another name",
            path.display()
        );
        self.arguments
            .coding
            .old_file()
            .iter()
            .try_for_each(|old| old.check_output(path, self.may_update()))?;
        let mut output = Output::create(path, Some(input), *replace)?;
        if !self.action.writes_packed() && !self.arguments.no_sparse {
            output.make_sparse();
        }
        let name = &output.name;
        let garbles = self.action.writes_packed() && output.is_terminal() && !self.arguments.force;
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
        let replace = if self.arguments.no_clobber { Replace::NoFile } else { Replace::Anything };
        let trace = Output::create(path, Some(input), replace)?;
        let clashes = output.is_some_and(|output| output.is_same_as(&trace));
        ensure!(!clashes, "{}: the trace and the output must be different files", trace.name);
        Ok(Some(trace))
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
