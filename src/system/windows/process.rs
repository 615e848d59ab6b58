//! The process's limits and command line.

use std::path::{Path, PathBuf};

use wildmatch::WildMatch;

use crate::system::directory_of;

pub fn max_open_files() -> Option<u64> {
    None
}

pub fn memory_limits() -> Vec<String> {
    Vec::new()
}

/// Shells here leave `*` and `?` to programs. No name can hold them, so quoting need not matter.
/// A pattern that matches nothing stays, and fails by that name.
pub fn expand_wildcards(names: Vec<PathBuf>) -> Vec<PathBuf> {
    names.into_iter().flat_map(|name| matches_of(&name).unwrap_or_else(|| vec![name])).collect()
}

/// As in `cmd`, only the last part of a path is a pattern.
fn matches_of(path: &Path) -> Option<Vec<PathBuf>> {
    let pattern = path.file_name()?.to_str().filter(|name| name.contains(['*', '?']))?;
    let pattern = WildMatch::new_case_insensitive(pattern);
    let entries = directory_of(path).read_dir().ok()?;
    let mut names: Vec<_> =
        entries.map(|entry| Some(entry.ok()?.file_name())).collect::<Option<_>>()?;
    names.retain(|name| pattern.matches(&name.to_string_lossy()));
    names.sort();
    // A file called `-` is not stdin.
    let found =
        |name| if name == "-" { directory_of(path).join(name) } else { path.with_file_name(name) };
    (!names.is_empty()).then(|| names.into_iter().map(found).collect())
}
