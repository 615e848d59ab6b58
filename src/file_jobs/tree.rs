//! `-r`: which files under a directory are inputs.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};

use super::suffix::has_suffix;
use crate::files::{is_standard, walk};

/// The regular files at or under `root` whose names do, or do not, end in `.ari`.
pub fn inputs_under(root: &Path, compressed: bool) -> Vec<Result<PathBuf>> {
    if is_standard(root) {
        return vec![Ok(root.into())];
    }
    // Skipping a name that was typed would report success for work that was not done.
    if root.symlink_metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        let refusal = "-r takes only directories and regular files, and follows no symbolic link";
        return vec![Err(anyhow!("{}: {refusal}", root.display()))];
    }
    let is_input = |entry: &walkdir::DirEntry| {
        entry.file_type().is_file() && has_suffix(entry.path()) == compressed
    };
    let entries = walk(root).filter(|entry| entry.as_ref().map_or(true, is_input));
    entries.map(|entry| Ok(entry?.into_path())).collect()
}
