//! The platform layer: all that differs between operating systems, and what the standard library hides or leaves out.
//!
//! `unix` and `windows` have the same modules with the same items, so no other code asks which it is on.

pub mod allocator;
#[cfg(any(windows, test))]
mod file_id;
pub mod signals;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use self::native::interrupts;
pub use self::native::metadata::Metadata;
pub use self::native::{access, descriptor, links, naming, process};
#[cfg(unix)]
use self::unix as native;
#[cfg(windows)]
use self::windows as native;

use std::path::{Path, PathBuf};

/// What a path resolves to.
#[cfg_attr(windows, expect(dead_code, reason = "no name stands for a handle there"))]
pub enum Target {
    /// A name that is no link, and need not exist.
    Name(PathBuf),
    /// One of this process's descriptors, as `/dev/stdout` is.
    OwnDescriptor(i32),
    /// A descriptor of another process, under `/proc`.
    ForeignDescriptor,
}

/// More links in a row than any system follows.
const MAX_LINKS: usize = 64;

pub fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
