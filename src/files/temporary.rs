//! An unfinished file, which gets its name when it is whole and otherwise leaves no trace.

use std::fs::{self, File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, linkat};

use super::directory_of;
use crate::system::signals;

pub enum Temporary {
    /// A file with no name, which not even `kill -9` or a crash leaves behind. This is a second
    /// descriptor of it, so that the writer can close its own and hear of errors.
    Unnamed(File),
    Named(HiddenName),
}

impl Temporary {
    /// Creates a file in `directory` with `mode`, less the umask; unnamed if the system can.
    pub fn create(directory: &Path, mode: u32) -> io::Result<(File, Self)> {
        match create_unnamed(directory, mode) {
            Some(file) => Ok((file.try_clone()?, Self::Unnamed(file))),
            None => Self::create_named(directory, mode),
        }
    }

    pub fn create_named(directory: &Path, mode: u32) -> io::Result<(File, Self)> {
        let create =
            |path: &Path| OpenOptions::new().write(true).create_new(true).mode(mode).open(path);
        HiddenName::claim(directory, create).map(|(file, name)| (file, Self::Named(name)))
    }

    /// Gives the file its real name, in place of any file that has it.
    pub fn rename_over(&self, target: &Path) -> io::Result<()> {
        match self {
            Self::Named(name) => fs::rename(&name.0, target),
            Self::Unnamed(file) => match link(file, target) {
                // A link replaces nothing, so it takes a rename after all.
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    let ((), name) =
                        HiddenName::claim(directory_of(target), |path| link(file, path))?;
                    fs::rename(&name.0, target)
                }
                outcome => outcome,
            },
        }
    }

    /// Gives the file its real name, unless a file has taken that.
    pub fn rename_new(&self, target: &Path) -> io::Result<()> {
        let name = match self {
            Self::Unnamed(file) => return link(file, target),
            Self::Named(name) => &name.0,
        };
        let is_unsupported = |error: &io::Error| error.kind() != ErrorKind::AlreadyExists;
        let mut outcome = rename_exclusively(name, target);
        if outcome.as_ref().is_err_and(is_unsupported) {
            outcome = fs::hard_link(name, target);
        }
        // FAT and many network file systems have neither way of doing it in one step.
        if outcome.as_ref().is_err_and(is_unsupported) {
            outcome = match target.symlink_metadata() {
                Ok(_) => Err(ErrorKind::AlreadyExists.into()),
                Err(_) => fs::rename(name, target),
            };
        }
        outcome
    }
}

/// A name such as `.ari-1f2e3d4c.tmp`, removed when this is dropped or a signal ends the program.
pub struct HiddenName(PathBuf);

impl HiddenName {
    /// Tries names until `make` finds one free.
    fn claim<T>(directory: &Path, make: impl Fn(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let mut litter = signals::hold();
        for _ in 0..100 {
            let path =
                directory.join(format!(".ari-{:08x}.tmp", RandomState::new().hash_one(()) as u32));
            match make(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error),
                Ok(made) => {
                    litter.push(path.clone());
                    return Ok((made, Self(path)));
                }
            }
        }
        Err(io::Error::other("no temporary name is free"))
    }
}

impl Drop for HiddenName {
    fn drop(&mut self) {
        let mut litter = signals::hold();
        let _ = fs::remove_file(&self.0);
        litter.retain(|path| *path != self.0);
    }
}

/// An unnamed file can be linked only through its entry in `/proc`.
fn entry_of(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

fn link(file: &File, target: &Path) -> io::Result<()> {
    Ok(linkat(CWD, entry_of(file), CWD, target, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(target_os = "linux")]
fn create_unnamed(directory: &Path, mode: u32) -> Option<File> {
    let mut options = OpenOptions::new();
    options.read(true).write(true).custom_flags(libc::O_TMPFILE).mode(mode);
    options.open(directory).ok().filter(|file| entry_of(file).exists())
}

#[cfg(not(target_os = "linux"))]
fn create_unnamed(_: &Path, _: u32) -> Option<File> {
    None
}

#[cfg(any(target_os = "linux", target_vendor = "apple"))]
fn rename_exclusively(from: &Path, to: &Path) -> io::Result<()> {
    Ok(rustix::fs::renameat_with(CWD, from, CWD, to, rustix::fs::RenameFlags::NOREPLACE)?)
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
fn rename_exclusively(_: &Path, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}
