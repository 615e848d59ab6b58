//! `--patch-from`: the older version's file.

use std::fs::{File, Metadata};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use ari_stream::{DecodeOptions, Error, OldVersion};

use crate::files::{Input, Output, is_same_file, is_standard};

pub struct OldFile {
    pub version: OldVersion,
    pub name: String,
    /// Tells the file under any name, so that it is never harmed.
    metadata: Metadata,
}

impl OldFile {
    /// `options` serve if it is compressed.
    pub fn open(path: &Path, options: &DecodeOptions) -> Result<Self> {
        let name = path.display().to_string();
        let read = || -> Result<Self> {
            let file = File::open(if is_standard(path) { Path::new("/dev/stdin") } else { path })?;
            let metadata = file.metadata()?;
            ensure!(!metadata.is_dir(), "is a directory; name a file, such as a tar of it");
            let version = OldVersion::from_file(file, options);
            ensure!(
                !matches!(version, Err(Error::MissingOld { .. })),
                "is a patch itself; apply it first"
            );
            Ok(Self { version: version?, name: name.clone(), metadata })
        };
        read().with_context(|| format!("the older version {name}"))
    }

    fn is(&self, file: &Metadata) -> bool {
        is_same_file(&self.metadata, file) && !file.file_type().is_char_device()
    }

    pub fn check_input(&self, input: &Input, is_removed: bool) -> Result<()> {
        let (name, is_old) = (&input.name, self.is(&input.metadata));
        ensure!(!is_old || !is_removed, "{name}: is the older version, so --rm leaves it alone");
        ensure!(
            !is_old || !input.metadata.file_type().is_fifo(),
            "{name}: one pipe cannot give both versions"
        );
        Ok(())
    }

    /// The older version may give way only to all of the newer, and only when that is complete.
    pub fn check_output(&self, path: &Path, is_update: bool) -> Result<()> {
        let is_stdout = Output::is_stdout(path);
        let found = if is_stdout { Path::new("/dev/stdout") } else { path }.metadata();
        let Some(found) = found.ok().filter(|found| self.is(found)) else { return Ok(()) };
        ensure!(
            is_update && Output::would_be_staged(path, &found),
            "{}: is the older version, which the patch needs; write to another name",
            if is_stdout { "(stdout)".into() } else { path.display().to_string() }
        );
        Ok(())
    }
}
