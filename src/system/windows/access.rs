//! A new file inherits its directory's access list, as a copy does, and takes its source's times.

use std::fs::{self, File, FileTimes, OpenOptions};
use std::io;
use std::path::Path;

use super::metadata::Metadata;

#[derive(Clone, Copy)]
pub struct Access;

impl Access {
    pub fn for_copy_of(_: Option<&Metadata>) -> Self {
        Self
    }

    pub fn options(self) -> OpenOptions {
        OpenOptions::new()
    }
}

pub fn copy_attributes(source: &Metadata, file: &File) {
    if let Some((accessed, modified)) = source.accessed().zip(source.modified()) {
        let _ = file.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified));
    }
}

pub fn create_directory(path: &Path, _source: &Path) -> io::Result<()> {
    fs::create_dir(path)
}
