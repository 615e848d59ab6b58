//! A file's type, times and identity (device and inode).

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::time::SystemTime;

#[derive(Clone)]
pub struct Metadata(pub(super) fs::Metadata);

impl Metadata {
    pub fn of_file(file: &File) -> io::Result<Self> {
        file.metadata().map(Self)
    }

    pub fn of(path: &Path) -> io::Result<Self> {
        path.metadata().map(Self)
    }

    /// As [`Metadata::of`], but a symbolic link is not followed.
    pub fn of_name(path: &Path) -> io::Result<Self> {
        path.symlink_metadata().map(Self)
    }

    pub fn is_file(&self) -> bool {
        self.0.is_file()
    }

    pub fn is_dir(&self) -> bool {
        self.0.is_dir()
    }

    pub fn is_pipe(&self) -> bool {
        self.0.file_type().is_fifo()
    }

    pub fn is_socket(&self) -> bool {
        self.0.file_type().is_socket()
    }

    /// A terminal or `/dev/null`, for instance.
    pub fn is_char_device(&self) -> bool {
        self.0.file_type().is_char_device()
    }

    pub fn is_null_device(&self) -> bool {
        let is_null = |null: fs::Metadata| null.rdev() == self.0.rdev();
        self.is_char_device() && fs::metadata("/dev/null").is_ok_and(is_null)
    }

    pub fn len(&self) -> u64 {
        self.0.len()
    }

    pub fn modified(&self) -> Option<SystemTime> {
        self.0.modified().ok()
    }

    /// A value that moves with every change, even one that puts the time of modification back.
    pub fn change_stamp(&self) -> impl Eq + use<> {
        (self.0.ctime(), self.0.ctime_nsec())
    }

    pub fn is_same_file(&self, other: &Self) -> bool {
        self.0.dev() == other.0.dev() && self.0.ino() == other.0.ino()
    }
}
