//! The temporary file behind an output: unnamed (`O_TMPFILE`), or under a hidden name that is cleaned up.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::system::access::Access;
use crate::system::naming::{create_unnamed, link, rename_exclusively};
use crate::system::{directory_of, signals};

pub enum Temporary {
    /// A file with no name, which not even `kill -9` or a crash leaves behind. This is a second
    /// descriptor of it, so that the writer can close its own and see the errors of that.
    Unnamed(File),
    Named(HiddenName),
}

impl Temporary {
    /// Creates a file in `directory`, unnamed if the system can.
    pub fn create(directory: &Path, access: Access) -> io::Result<(File, Self)> {
        match create_unnamed(directory, access) {
            Some(file) => Ok((file.try_clone()?, Self::Unnamed(file))),
            None => Self::create_named(directory, access),
        }
    }

    pub fn create_named(directory: &Path, access: Access) -> io::Result<(File, Self)> {
        let create = |path: &Path| access.options().write(true).create_new(true).open(path);
        HiddenName::create(directory, create).map(|(file, name)| (file, Self::Named(name)))
    }

    /// Gives the file its real name, in place of any file that has it.
    pub fn rename_over(&self, target: &Path) -> io::Result<()> {
        match self {
            Self::Named(name) => fs::rename(&name.0, target),
            Self::Unnamed(file) => match link(file, target) {
                // A link replaces nothing, so the file gets a hidden name and is then renamed.
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    let ((), name) =
                        HiddenName::create(directory_of(target), |path| link(file, path))?;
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
    fn create<T>(directory: &Path, make: impl Fn(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let mut cleanup = signals::cleanup_list();
        for _ in 0..100 {
            let path =
                directory.join(format!(".ari-{:08x}.tmp", RandomState::new().hash_one(()) as u32));
            match make(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error),
                Ok(made) => {
                    cleanup.push(path.clone());
                    return Ok((made, Self(path)));
                }
            }
        }
        Err(io::Error::other("no temporary name is free"))
    }
}

impl Drop for HiddenName {
    fn drop(&mut self) {
        let mut cleanup = signals::cleanup_list();
        let _ = fs::remove_file(&self.0);
        cleanup.retain(|path| *path != self.0);
    }
}
