//! Recursive directory traversal.

use std::path::Path;

use anyhow::{Result, anyhow};
use walkdir::{DirEntry, WalkDir};

/// Every entry at or under `root` that is no directory, in sorted order, and an error for each place
/// that cannot be examined. Only `root` itself is entered if it is a link, so there are no loops.
pub fn walk(root: &Path) -> impl Iterator<Item = Result<DirEntry>> {
    WalkDir::new(root).sort_by_file_name().into_iter().filter_map(move |entry| match entry {
        Ok(entry) if entry.file_type().is_dir() || (entry.depth() == 0 && root.is_dir()) => None,
        Ok(entry) => Some(Ok(entry)),
        Err(error) => {
            let name = error.path().unwrap_or(root).display().to_string();
            let cause = error.into_io_error().map_or(anyhow!("cannot be walked"), Into::into);
            Some(Err(cause.context(name)))
        }
    })
}
