//! The permissions, owner and times that an output takes from its input.

use std::fs::{self, DirBuilder, File, FileTimes, OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use super::metadata::Metadata;

/// The mode that a file is made with, less the umask.
#[derive(Clone, Copy)]
pub struct Access(u32);

impl Access {
    /// A file is private until it has the source's group. The output of a named pipe or a device stays
    /// private, unless everyone could read that.
    pub fn for_copy_of(source: Option<&Metadata>) -> Self {
        Self(match source {
            Some(Metadata(source)) if source.is_file() || source.mode() & 0o044 != 0o044 => 0o600,
            _ => 0o666,
        })
    }

    pub fn options(self) -> OpenOptions {
        let mut options = OpenOptions::new();
        options.mode(self.0);
        options
    }
}

/// Some file systems have no owners, modes or times. The output then stays private.
pub fn copy_attributes(Metadata(source): &Metadata, file: &File) {
    let mut mode = source.mode() & 0o777;
    // Most outputs have the right owner already, and setting it again would write the inode.
    let own = file.metadata().ok();
    let has = |id: fn(&fs::Metadata) -> u32| own.as_ref().is_some_and(|own| id(own) == id(source));
    if !has(MetadataExt::gid) && fchown(file, None, Some(source.gid())).is_err() {
        // Under another group, nobody may gain what the source's group or others lacked.
        let shared = mode >> 3 & mode & 0o7;
        mode = mode & 0o700 | shared << 3 | shared;
    }
    let _ = file.set_permissions(Permissions::from_mode(mode));
    if let (Ok(accessed), Ok(modified)) = (source.accessed(), source.modified()) {
        let _ = file.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified));
    }
    if !has(MetadataExt::uid) {
        let _ = fchown(file, Some(source.uid()), None);
    }
}

/// Makes a directory with no wider permissions than `source`.
pub fn create_directory(path: &Path, source: &Path) -> io::Result<()> {
    let mode = source.metadata().map_or(0, |source| source.mode() & 0o777) | 0o700;
    DirBuilder::new().mode(mode).create(path)
}
