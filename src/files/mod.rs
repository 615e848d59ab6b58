//! Opening inputs and writing outputs so that nothing is ever lost.

mod input;
mod output;
mod temporary;

use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

pub use self::input::Input;
pub use self::output::{Output, Replace};
pub use self::temporary::survive_size_limit;

/// Whether the name stands for stdin or stdout.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    one.dev() == other.dev() && one.ino() == other.ino()
}

/// A standard stream as a plain file, without the standard library's buffers.
fn as_file(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}
