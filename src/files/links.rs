//! Where a name leads.
//!
//! No path is made absolute, since the directories above the working one may be closed to us.

use std::os::fd::RawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::{directory_of, is_same_file};

/// More than any system follows.
const MAX_LINKS: usize = 64;
const OWN_DESCRIPTORS: [&str; 3] = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];

pub enum Target {
    /// A name that is no link, and need not exist.
    Name(PathBuf),
    /// One of this process's descriptors, as `/dev/stdout` is.
    OwnDescriptor(RawFd),
    /// One of another process, under `/proc`.
    ForeignDescriptor,
}

pub fn follow(path: &Path) -> io::Result<Target> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if let Some(descriptor) = as_descriptor(&path) {
            return Ok(descriptor);
        }
        let Ok(next) = fs::read_link(&path) else { return Ok(Target::Name(path)) };
        path.pop();
        path.push(next);
    }
    Err(rustix::io::Errno::LOOP.into())
}

fn as_descriptor(path: &Path) -> Option<Target> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let directory = directory_of(path);
    let found = fs::metadata(directory).ok();
    let with_found = |other: &str| found.as_ref().zip(fs::metadata(other).ok());
    let is_own = |own: &str| {
        directory == Path::new(own)
            || with_found(own).is_some_and(|(found, own)| is_same_file(found, &own))
    };
    if OWN_DESCRIPTORS.into_iter().any(is_own) {
        return Some(Target::OwnDescriptor(number));
    }
    let (found, process) = with_found("/proc/self")?;
    (found.dev() == process.dev() && path.is_symlink()).then_some(Target::ForeignDescriptor)
}
