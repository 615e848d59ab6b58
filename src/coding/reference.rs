//! `--patch-from`: the reference file of a patch, and the checks that keep it from harm.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use ari_stream::{DecodeOptions, Error, OldVersion};

use crate::files::{Input, Output, is_standard};
use crate::system::{Metadata, descriptor};

pub struct ReferenceFile {
    /// `None` once it is closed.
    content: Mutex<Option<OldVersion>>,
    pub name: String,
    /// Identifies the file under any name, so that it is never replaced or removed by mistake.
    metadata: Metadata,
    is_stdin: bool,
}

impl ReferenceFile {
    /// Opens the file and hashes its content. If it is `.ari`, it is decoded under `options`.
    pub fn open(path: &Path, options: &DecodeOptions) -> Result<Self> {
        let (name, is_stdin) = (path.display().to_string(), is_standard(path));
        let read = || -> Result<Self> {
            let is_directory = !is_stdin && Metadata::of(path)?.is_dir();
            ensure!(!is_directory, "is a directory; name a file, such as a tar of it");
            let file = if is_stdin { descriptor::reopen_stdin() } else { File::open(path) }?;
            let metadata = Metadata::of_file(&file)?;
            let content = OldVersion::from_file(file, options);
            ensure!(
                !matches!(content, Err(Error::MissingOld { .. })),
                "is a patch itself; apply it first"
            );
            Ok(Self { content: Some(content?).into(), name: name.clone(), metadata, is_stdin })
        };
        read().with_context(|| format!("the older version {name}"))
    }

    pub fn content(&self) -> Option<OldVersion> {
        self.content.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Closes the file, since Windows cannot always replace one that is open.
    pub fn close(&self) {
        self.content.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    fn is_same_as(&self, file: &Metadata) -> bool {
        self.metadata.is_same_file(file) && !file.is_char_device()
    }

    pub fn check_input(&self, input: &Input, is_removed: bool) -> Result<()> {
        let (name, is_reference) = (&input.name, self.is_same_as(&input.metadata));
        ensure!(
            !is_reference || !is_removed,
            "{name}: is the older version, so --rm leaves it alone"
        );
        // Not every system can distinguish one pipe from another.
        let is_shared = is_reference || (self.is_stdin && input.path.is_none());
        ensure!(
            !is_shared || !input.metadata.is_pipe(),
            "{name}: one pipe cannot give both versions"
        );
        Ok(())
    }

    /// The reference may be replaced only by the whole patched file, and only once that is complete.
    pub fn check_output(&self, path: &Path, is_update: bool) -> Result<()> {
        let is_stdout = Output::is_stdout(path);
        let found = match is_stdout {
            true => descriptor::standard(io::stdout()).and_then(|file| Metadata::of_file(&file)),
            false => Metadata::of(path),
        };
        let Some(found) = found.ok().filter(|found| self.is_same_as(found)) else { return Ok(()) };
        ensure!(
            is_update && Output::would_be_staged(path, &found),
            "{}: is the older version, which the patch needs; write to another name",
            if is_stdout { "(stdout)".into() } else { path.display().to_string() }
        );
        Ok(())
    }
}
