//! Scratch files in the temporary directory.

use std::fs::File;
use std::io::{self, Write};

/// An unnamed file in `$TMPDIR`. Its errors name that directory, since the user would otherwise look
/// for the full disk under the input or the output.
pub struct Spool {
    pub file: File,
    /// The start of an error's message, up to the directory.
    failure: &'static str,
}

impl Spool {
    /// A file for a copy of a pipe.
    pub fn for_copy() -> io::Result<Self> {
        Self::new("cannot make a copy in")
    }

    pub fn new(failure: &'static str) -> io::Result<Self> {
        let file = tempfile::tempfile().map_err(|error| name_directory(failure, error))?;
        Ok(Self { file, failure })
    }
}

impl Write for &Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&self.file).write(bytes).map_err(|error| name_directory(self.failure, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn name_directory(failure: &str, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{failure} {}: {error}", std::env::temp_dir().display()))
}
