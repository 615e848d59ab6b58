//! The file that is written: under a temporary name, until the whole job has succeeded.

use std::fs::{self, File, FileTimes, Metadata, OpenOptions, Permissions};
use std::io::{self, IsTerminal, Read, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::temporary::Temporary;
use super::{Input, as_file, is_same_file, is_standard};

/// Which existing file an output may take the place of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Replace {
    Nothing,
    /// An `.ari` file or an empty one.
    OnlyAri,
    NotAri,
    Anything,
}

pub struct Output {
    file: File,
    pub name: String,
    /// `None` for stdout, a pipe or a device, which are written in place.
    staged: Option<Staged>,
    /// Whether a write has failed, which makes this the file to blame.
    pub failed: bool,
}

struct Staged {
    temporary: Temporary,
    target: PathBuf,
    replace: Replace,
    /// The file whose mode and times it takes.
    source: Option<Metadata>,
}

impl Output {
    /// Opens the output made from `input`. It takes that file's mode and times.
    pub fn create(path: &Path, input: Option<&Input>, replace: Replace) -> Result<Self> {
        let name = if is_standard(path) { "(stdout)".into() } else { path.display().to_string() };
        let (file, staged) = Self::open(path, input, replace).context(name.clone())?;
        Ok(Self { file, name, staged, failed: false })
    }

    fn open(
        path: &Path,
        input: Option<&Input>,
        replace: Replace,
    ) -> Result<(File, Option<Staged>)> {
        if is_standard(path) {
            let stdout = as_file(io::stdout())?;
            check_distinct(&stdout.metadata()?, input)?;
            return Ok((stdout, None));
        }
        let existing = match fs::metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            other => Some(other?),
        };
        if let Some(existing) = &existing {
            ensure!(!existing.is_dir(), "is a directory; name a file");
            check_distinct(existing, input)?;
        }
        let taken = replace == Replace::Nothing && path.symlink_metadata().is_ok();
        ensure!(!taken, "already exists; use -f to replace it");
        match (follow_links(path)?, existing) {
            (Some(target), existing) if existing.as_ref().is_none_or(Metadata::is_file) => {
                check_guard(&target, replace)?;
                let (file, staged) = stage(target, input, replace)?;
                Ok((file, Some(staged)))
            }
            (_, existing) => Ok((open_in_place(path, existing)?, None)),
        }
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// Whether the output will be a regular file under its own name.
    pub fn is_staged(&self) -> bool {
        self.staged.is_some()
    }

    /// Whether an older file will give way to this one.
    pub fn replaces(&self) -> bool {
        self.staged.as_ref().is_some_and(|staged| staged.target.exists())
    }

    /// Whether what is written to one would be mixed with the other, or replaced by it.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let place = |output: &Self| {
            let target = &output.staged.as_ref()?.target;
            Some(directory_of(target).canonicalize().ok()?.join(target.file_name()?))
        };
        let shared = |output: &Self| match &output.staged {
            Some(staged) => staged.target.metadata().ok(),
            None => output.file.metadata().ok().filter(|found| !found.file_type().is_char_device()),
        };
        place(self).is_some_and(|own| Some(own) == place(other))
            || shared(self)
                .zip(shared(other))
                .is_some_and(|(one, other)| is_same_file(&one, &other))
    }

    /// Gives the finished file its attributes and its name.
    pub fn commit(self) -> Result<()> {
        // Data that takes an older file's place has to be on the disk before that file goes.
        if self.replaces() { self.commit_durably() } else { self.finish(|_| Ok(())) }
    }

    /// As [`Output::commit`], and waits until the data and the name are on the disk.
    pub fn commit_durably(self) -> Result<()> {
        self.finish(File::sync_all)
    }

    fn finish(self, sync: impl Fn(&File) -> io::Result<()>) -> Result<()> {
        let Some(Staged { temporary, target, replace, source }) = self.staged else {
            return Ok(());
        };
        let finish = || -> Result<()> {
            if let Some(source) = source {
                copy_attributes(&source, &self.file);
            }
            sync(&self.file)?;
            // A file may have appeared while the work went on.
            check_guard(&target, replace)?;
            match replace {
                Replace::Nothing => temporary.rename_new(&target)?,
                _ => temporary.rename_over(&target)?,
            }
            // Not every directory can be read, nor every kind of one synced.
            match File::open(directory_of(&target)).map(|directory| sync(&directory)) {
                Ok(Err(error)) if error.kind() != io::ErrorKind::InvalidInput => Err(error.into()),
                _ => Ok(()),
            }
        };
        finish().context(self.name)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file
            .write(bytes)
            .inspect_err(|error| self.failed |= error.kind() != io::ErrorKind::Interrupted)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn check_distinct(output: &Metadata, input: Option<&Input>) -> Result<()> {
    // A terminal, a socket or /dev/null may well be both.
    let two_way = output.file_type().is_char_device() || output.file_type().is_socket();
    match input {
        Some(input) if !two_way && is_same_file(output, &input.metadata) => {
            bail!("is the same file as the input, {}", input.name)
        }
        _ => Ok(()),
    }
}

/// `compress *.txt` on two files looks just like `compress in out`.
fn check_guard(target: &Path, replace: Replace) -> Result<()> {
    if matches!(replace, Replace::Nothing | Replace::Anything) || !target.exists() {
        return Ok(());
    }
    let mut start = Vec::new();
    let read = File::open(target).and_then(|file| file.take(4).read_to_end(&mut start));
    read.context("exists and cannot be read; use -f to replace it")?;
    match (replace, ari_stream::is_ari(&start)) {
        (Replace::OnlyAri, false) if !start.is_empty() => {
            bail!(
                "exists and is not an .ari file; the order is IN OUT; use -m for several inputs, or -f to replace it"
            )
        }
        (Replace::NotAri, true) => {
            bail!(
                "exists and is an .ari file; the order is IN OUT; use -m for several inputs, or -f to replace it"
            )
        }
        _ => Ok(()),
    }
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The name that `path` leads to, existing or not; `None` if it is an open descriptor's, such as
/// `/dev/stdout`, whose file must not be swapped for another.
fn follow_links(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    // The system has followed this chain already, so it is no longer than its limit.
    for _ in 0..64 {
        let directory = directory_of(&path).canonicalize()?;
        if directory.ends_with("fd")
            && (directory.starts_with("/proc") || directory.starts_with("/dev"))
        {
            return Ok(None);
        }
        let Ok(next) = fs::read_link(&path) else { return Ok(Some(path)) };
        path = directory.join(next);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn open_in_place(path: &Path, existing: Option<Metadata>) -> io::Result<File> {
    let stdout = as_file(io::stdout())?;
    match existing {
        Some(existing) if is_same_file(&existing, &stdout.metadata()?) => Ok(stdout),
        // The shell has already emptied a descriptor's file, unless it is meant to grow.
        _ => OpenOptions::new().write(true).append(path.is_file()).open(path),
    }
}

fn stage(target: PathBuf, input: Option<&Input>, replace: Replace) -> io::Result<(File, Staged)> {
    let named = input.filter(|input| input.path.is_some()).map(|input| &input.metadata);
    let source = named.filter(|metadata| metadata.is_file()).cloned();
    // Private until it has the source's group. From a named pipe or a device it stays so, unless
    // everyone could read that.
    let mode = match named {
        Some(named) if named.is_file() || named.mode() & 0o044 != 0o044 => 0o600,
        _ => 0o666,
    };
    let (file, temporary) = Temporary::create(directory_of(&target), mode)?;
    Ok((file, Staged { temporary, target, replace, source }))
}

/// Some file systems have no owners, modes or times. The output then stays private.
fn copy_attributes(source: &Metadata, file: &File) {
    let mut mode = source.mode() & 0o777;
    if fchown(file, None, Some(source.gid())).is_err() {
        // Under another group, nobody may gain what the source's group or others lacked.
        let shared = mode >> 3 & mode & 0o7;
        mode = mode & 0o700 | shared << 3 | shared;
    }
    let _ = file.set_permissions(Permissions::from_mode(mode));
    if let (Ok(accessed), Ok(modified)) = (source.accessed(), source.modified()) {
        let _ = file.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified));
    }
    let _ = fchown(file, Some(source.uid()), None);
}
