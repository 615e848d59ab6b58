//! Unnamed files (`O_TMPFILE`), and renaming that replaces nothing (`RENAME_NOREPLACE`).

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, linkat};

use super::access::Access;

/// An unnamed file can be linked only through its entry in `/proc`.
fn entry_of(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

/// Names a file from [`create_unnamed`], unless the name is taken.
pub fn link(file: &File, target: &Path) -> io::Result<()> {
    Ok(linkat(CWD, entry_of(file), CWD, target, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(target_os = "linux")]
pub fn create_unnamed(directory: &Path, access: Access) -> Option<File> {
    use std::os::unix::fs::OpenOptionsExt;

    let file =
        access.options().read(true).write(true).custom_flags(libc::O_TMPFILE).open(directory);
    file.ok().filter(|file| entry_of(file).exists())
}

#[cfg(not(target_os = "linux"))]
pub fn create_unnamed(_: &Path, _: Access) -> Option<File> {
    None
}

#[cfg(any(target_os = "linux", target_vendor = "apple"))]
pub fn rename_exclusively(from: &Path, to: &Path) -> io::Result<()> {
    Ok(rustix::fs::renameat_with(CWD, from, CWD, to, rustix::fs::RenameFlags::NOREPLACE)?)
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
pub fn rename_exclusively(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
