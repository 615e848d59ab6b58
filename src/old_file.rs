//! `--patch-from`: the older version's file.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use ari_stream::{DecodeOptions, Error, OldVersion};

use crate::files::{Input, Output, is_standard};
use crate::system::{Metadata, descriptor};

pub struct OldFile {
    /// `None` once it is closed.
    version: Mutex<Option<OldVersion>>,
    pub name: String,
    /// Tells the file under any name, so that it is never harmed.
    metadata: Metadata,
    is_stdin: bool,
}

impl OldFile {
    /// `options` serve if it is compressed.
    pub fn open(path: &Path, options: &DecodeOptions) -> Result<Self> {
        let (name, is_stdin) = (path.display().to_string(), is_standard(path));
        let read = || -> Result<Self> {
            let is_directory = !is_stdin && Metadata::of(path)?.is_dir();
            ensure!(!is_directory, "is a directory; name a file, such as a tar of it");
            let file = if is_stdin { descriptor::reopen_stdin() } else { File::open(path) }?;
            let metadata = Metadata::of_file(&file)?;
            let version = OldVersion::from_file(file, options);
            ensure!(
                !matches!(version, Err(Error::MissingOld { .. })),
                "is a patch itself; apply it first"
            );
            Ok(Self { version: Some(version?).into(), name: name.clone(), metadata, is_stdin })
        };
        read().with_context(|| format!("the older version {name}"))
    }

    pub fn version(&self) -> Option<OldVersion> {
        self.version.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Windows cannot always replace a file that is open.
    pub fn close(&self) {
        self.version.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    fn is(&self, file: &Metadata) -> bool {
        self.metadata.is_same_file(file) && !file.is_char_device()
    }

    pub fn check_input(&self, input: &Input, is_removed: bool) -> Result<()> {
        let (name, is_old) = (&input.name, self.is(&input.metadata));
        ensure!(!is_old || !is_removed, "{name}: is the older version, so --rm leaves it alone");
        // Not every system tells one pipe from another.
        let is_shared = is_old || (self.is_stdin && input.path.is_none());
        ensure!(
            !is_shared || !input.metadata.is_pipe(),
            "{name}: one pipe cannot give both versions"
        );
        Ok(())
    }

    /// The older version may give way only to all of the newer, and only when that is complete.
    pub fn check_output(&self, path: &Path, is_update: bool) -> Result<()> {
        let is_stdout = Output::is_stdout(path);
        let found = match is_stdout {
            true => descriptor::standard(io::stdout()).and_then(|file| Metadata::of_file(&file)),
            false => Metadata::of(path),
        };
        let Some(found) = found.ok().filter(|found| self.is(found)) else { return Ok(()) };
        ensure!(
            is_update && Output::would_be_staged(path, &found),
            "{}: is the older version, which the patch needs; write to another name",
            if is_stdout { "(stdout)".into() } else { path.display().to_string() }
        );
        Ok(())
    }
}
