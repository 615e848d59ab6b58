//! Atomic replacement: an output is written to a temporary file, and renamed once it is complete.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::input::Input;
use super::temporary::Temporary;
use crate::system::access::{Access, copy_attributes};
use crate::system::{Metadata, descriptor, directory_of, signals};

pub const EXISTS: &str = "already exists; use -f to replace it";
const EXISTS_NO_CLOBBER: &str = "already exists, and --no-clobber keeps it";

/// Which existing file an output may replace.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Replace {
    /// The name must be free, even of a link or a device.
    Nothing,
    /// No regular file, but a pipe or a device is still written to.
    NoFile,
    /// An `.ari` file or an empty one.
    OnlyAri,
    /// Any file but an `.ari` one.
    NotAri,
    /// A prior or an empty file.
    OnlyPrior,
    Anything,
}

/// Whether a commit waits until the data, and then the name, are on the disk.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Durability {
    Cached,
    Synced,
}

pub struct Staged {
    temporary: Temporary,
    pub target: PathBuf,
    replace: Replace,
    access: Access,
    /// The file whose mode and times it takes.
    source: Option<Metadata>,
}

impl Staged {
    /// Also returns the file to write to.
    pub fn create(
        target: PathBuf,
        input: Option<&Input>,
        replace: Replace,
    ) -> Result<(File, Self)> {
        check_replaceable(&target, replace)?;
        let named = input.filter(|input| input.has_own_mode()).map(|input| &input.metadata);
        let source = named.filter(|metadata| metadata.is_file()).cloned();
        let access = Access::for_copy_of(named);
        let directory = directory_of(&target);
        let (file, temporary) = match Temporary::create(directory, access) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                Err(error).with_context(|| {
                    format!("cannot make a file in the directory '{}'", directory.display())
                })?
            }
            created => created?,
        };
        Ok((file, Self { temporary, target, replace, access, source }))
    }

    /// Gives `file` its attributes and its name.
    pub fn commit(mut self, file: File, durability: Durability) -> Result<()> {
        if let Some(source) = &self.source {
            copy_attributes(source, &file);
        }
        if durability == Durability::Synced {
            descriptor::sync(&file)?;
        }
        descriptor::close(file)?;
        // A file may have appeared while the work went on.
        check_replaceable(&self.target, self.replace)?;
        signals::exit_if_signaled();
        let named = match self.replace {
            Replace::Nothing | Replace::NoFile => self.temporary.rename_new(&self.target),
            _ => self.temporary.rename_over(&self.target),
        };
        let directory = directory_of(&self.target);
        match (named, &mut self.temporary) {
            (Ok(()), _) => {}
            (Err(error), _) if error.kind() == ErrorKind::AlreadyExists => {
                bail!(if self.replace == Replace::NoFile { EXISTS_NO_CLOBBER } else { EXISTS })
            }
            // A file system may have unnamed files and still refuse to link them.
            (Err(_), Temporary::Unnamed(unnamed)) => {
                let (mut copy, temporary) = Temporary::create_named(directory, self.access)?;
                unnamed.rewind()?;
                io::copy(unnamed, &mut copy)?;
                return Self { temporary, ..self }.commit(copy, durability);
            }
            (Err(error), Temporary::Named(_)) => return Err(error.into()),
        }
        drop(self.temporary);
        if durability == Durability::Cached {
            return Ok(());
        }
        // Not every directory can be read, nor every kind of one synced.
        match File::open(directory).map(|directory| descriptor::sync(&directory)) {
            Ok(Err(error)) if !descriptor::is_unsupported(&error) => Err(error.into()),
            _ => Ok(()),
        }
    }
}

/// Refuses to replace what looks like an input: `compress *.txt` on two files is `compress in out`.
fn check_replaceable(target: &Path, replace: Replace) -> Result<()> {
    const ADVICE: &str = "the order is IN OUT; use -m for several inputs, or -f to replace it";
    if matches!(replace, Replace::Nothing | Replace::Anything) || !target.exists() {
        return Ok(());
    }
    ensure!(replace != Replace::NoFile, EXISTS_NO_CLOBBER);
    let mut start = Vec::new();
    match File::open(target).and_then(|file| file.take(4).read_to_end(&mut start)) {
        Err(error)
            if error.kind() == ErrorKind::PermissionDenied && replace != Replace::OnlyPrior =>
        {
            Err(error).context("exists and cannot be read; use -f to replace it")?
        }
        read => read?,
    };
    match (replace, ari_stream::is_ari(&start)) {
        (Replace::OnlyAri, false) if !start.is_empty() => {
            bail!("exists and is not an .ari file; {ADVICE}")
        }
        (Replace::OnlyPrior, _) if !start.is_empty() && !ari_stream::Prior::is_prior(&start) => {
            bail!("exists and is not a prior; the order is --train PRIOR FILE...")
        }
        (Replace::NotAri, true) => bail!("exists and is an .ari file; {ADVICE}"),
        _ => Ok(()),
    }
}
