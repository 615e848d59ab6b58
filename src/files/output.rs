//! An output: a regular file that is staged and then committed, or a pipe or device written in place.

use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::input::Input;
use super::staged::{Durability, EXISTS, Replace, Staged};
use super::{is_standard, sparse};
use crate::system::descriptor::{self, Blocking};
use crate::system::{Metadata, Target, directory_of, links, signals};

pub struct Output {
    file: File,
    pub name: String,
    /// `None` for stdout, a pipe or a device, which are written in place.
    staged: Option<Staged>,
    sparse: bool,
    /// Whether a write has failed, so that the error should name this file.
    pub failed: bool,
}

impl Output {
    /// Opens the output made from `input`. It takes that file's mode and times.
    pub fn create(path: &Path, input: Option<&Input>, replace: Replace) -> Result<Self> {
        let name = if is_standard(path) { "(stdout)".into() } else { path.display().to_string() };
        let (file, staged) = Self::open(path, input, replace).context(name.clone())?;
        Ok(Self { file, name, staged, sparse: false, failed: false })
    }

    fn open(
        path: &Path,
        input: Option<&Input>,
        replace: Replace,
    ) -> Result<(File, Option<Staged>)> {
        // A derived name that happens to be a link to stdout is still a name that is taken.
        if is_standard(path) || (replace != Replace::Nothing && Self::is_stdout(path)) {
            let stdout = descriptor::standard(io::stdout())?;
            check_distinct(&Metadata::of_file(&stdout)?, input)?;
            return Ok((stdout, None));
        }
        let existing = match Metadata::of(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            other => Some(other?),
        };
        if let Some(existing) = &existing {
            ensure!(!existing.is_dir(), "is a directory; name a file");
            check_distinct(existing, input)?;
        }
        ensure!(replace != Replace::Nothing || Metadata::of_name(path).is_err(), EXISTS);
        match links::follow(path)? {
            Target::Name(target) if existing.as_ref().is_none_or(Metadata::is_file) => {
                let (file, staged) = Staged::create(target, input, replace)?;
                return Ok((file, Some(staged)));
            }
            Target::OwnDescriptor(number) => descriptor::check_open(number)?,
            _ => {}
        }
        Ok((open_in_place(path, existing)?, None))
    }

    /// Whether the name is `-`, `/dev/stdout` or the like.
    pub fn is_stdout(path: &Path) -> bool {
        is_standard(path) || matches!(links::follow(path), Ok(Target::OwnDescriptor(1)))
    }

    /// Whether the `existing` file at `path` would stay as it is until the output replaces it.
    pub fn would_be_staged(path: &Path, existing: &Metadata) -> bool {
        !is_standard(path)
            && existing.is_file()
            && matches!(links::follow(path), Ok(Target::Name(_)))
    }

    /// Leaves holes for runs of zeros from now on, if this kind of file can have them.
    pub fn make_sparse(&mut self) {
        self.sparse = sparse::can_have_holes(&self.file);
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// Whether the output will be a regular file under its own name.
    pub fn is_staged(&self) -> bool {
        self.staged.is_some()
    }

    /// Whether this output will replace an existing file.
    pub fn replaces(&self) -> bool {
        self.staged.as_ref().is_some_and(|staged| staged.target.exists())
    }

    /// Whether what is written to one would be mixed with the other, or replaced by it.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let are_same_file = |of: &dyn Fn(&Self) -> Option<Metadata>| {
            of(self).zip(of(other)).is_some_and(|(one, other)| one.is_same_file(&other))
        };
        let directory =
            |output: &Self| Metadata::of(directory_of(&output.staged.as_ref()?.target)).ok();
        let shared = |output: &Self| match &output.staged {
            Some(staged) => Metadata::of(&staged.target).ok(),
            None => Metadata::of_file(&output.file).ok().filter(|found| !found.is_char_device()),
        };
        let [own_name, other_name] = [self, other]
            .map(|output| output.staged.as_ref().map(|staged| staged.target.file_name()));
        (own_name == other_name && are_same_file(&directory)) || are_same_file(&shared)
    }

    /// Closes the finished file, and gives it its attributes and its name.
    pub fn commit(self) -> Result<()> {
        // Data that replaces a file has to be on the disk before that file is gone.
        if self.replaces() { self.commit_durably() } else { self.finish(Durability::Cached) }
    }

    /// As [`Output::commit`], and waits until the data and the name are on the disk.
    pub fn commit_durably(self) -> Result<()> {
        self.finish(Durability::Synced)
    }

    fn finish(self, durability: Durability) -> Result<()> {
        match self.staged {
            Some(staged) => staged.commit(self.file, durability).context(self.name),
            None => descriptor::close(self.file).context(self.name),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // What is written in place cannot be taken back, and an end marker would make it look whole.
        signals::exit_if_signaled();
        let written = match self.sparse {
            true => sparse::write_all(&self.file, bytes).map(|()| bytes.len()),
            false => Blocking(&self.file).write(bytes),
        };
        written.inspect_err(|_| self.failed = true)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn check_distinct(output: &Metadata, input: Option<&Input>) -> Result<()> {
    // A terminal, a socket or /dev/null may well be both.
    let is_duplex = output.is_char_device() || output.is_socket();
    match input {
        Some(input) if !is_duplex && output.is_same_file(&input.metadata) => {
            bail!("is the same file as the input, {}", input.name)
        }
        _ => Ok(()),
    }
}

fn open_in_place(path: &Path, existing: Option<Metadata>) -> io::Result<File> {
    let is_file = existing.as_ref().is_some_and(Metadata::is_file);
    let is_existing = |stdout: &File| {
        existing
            .zip(Metadata::of_file(stdout).ok())
            .is_some_and(|(one, other)| one.is_same_file(&other))
    };
    match descriptor::standard(io::stdout()).ok().filter(is_existing) {
        Some(stdout) => Ok(stdout),
        // The shell has already emptied a descriptor's file, unless it is meant to grow.
        None => OpenOptions::new().write(true).append(is_file).open(path),
    }
}
