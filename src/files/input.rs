//! The file or pipe that is read.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Seek};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::{as_file, is_same_file, is_standard};

pub struct Input {
    pub file: File,
    /// As it was when opened.
    pub metadata: Metadata,
    /// `None` for stdin.
    pub path: Option<PathBuf>,
    pub name: String,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let path = (!is_standard(path)).then(|| path.to_owned());
        let name = path.as_ref().map_or("(stdin)".into(), |path| path.display().to_string());
        let file =
            path.as_ref().map_or_else(|| as_file(io::stdin()), File::open).context(name.clone())?;
        let metadata = file.metadata().context(name.clone())?;
        ensure!(!metadata.is_dir(), "{name}: is a directory; make an archive of it with tar");
        Ok(Self { file, metadata, path, name })
    }

    /// The length, unless this is a pipe or a device.
    pub fn len(&self) -> Option<u64> {
        self.metadata.is_file().then_some(self.metadata.len())
    }

    /// Whether this is a terminal or `/dev/null`: what stdin is when nobody has supplied input.
    pub fn is_unconnected(&self) -> bool {
        let is_null = |null: Metadata| null.rdev() == self.metadata.rdev();
        let is_device = self.metadata.file_type().is_char_device();
        self.file.is_terminal() || (is_device && fs::metadata("/dev/null").is_ok_and(is_null))
    }

    /// The input as a file that can be read in any order. A pipe is copied to a nameless one.
    pub fn seekable(&self) -> io::Result<File> {
        if (&self.file).stream_position().is_ok_and(|position| position == 0) {
            return self.file.try_clone();
        }
        let mut copy = tempfile::tempfile().map_err(|error| {
            let directory = std::env::temp_dir();
            io::Error::new(
                error.kind(),
                format!("cannot make a copy in {}: {}", directory.display(), error.kind()),
            )
        })?;
        io::copy(&mut &self.file, &mut copy)?;
        Ok(copy)
    }

    /// Fails unless the name is that of a regular file, which is still as it was when opened.
    pub fn check_removable(&self) -> Result<&Path> {
        let name = &self.name;
        let path =
            self.path.as_deref().with_context(|| format!("{name}: --rm needs a named input"))?;
        let now = fs::symlink_metadata(path).context(name.clone())?;
        ensure!(
            now.is_file(),
            "{name}: --rm removes only regular files, not links, pipes or devices"
        );
        let state = |of: &Metadata| (of.len(), of.modified().ok(), of.ctime(), of.ctime_nsec());
        let unchanged = is_same_file(&now, &self.metadata) && state(&now) == state(&self.metadata);
        ensure!(unchanged, "{name}: changed while it was being read, so it was not removed");
        Ok(path)
    }

    pub fn remove(self) -> Result<()> {
        fs::remove_file(self.check_removable()?)
            .with_context(|| format!("{}: cannot remove", self.name))
    }
}
