//! The `.ari` suffix of file names.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::settings::Action;
use crate::files::is_standard;

const EXTENSION: &str = "ari";

pub fn has_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case(EXTENSION))
}

/// The input's name, with `.ari` added for compressing and otherwise removed.
pub fn derived_name(input: &Path, action: &Action) -> Result<PathBuf> {
    if let Action::Compress(_) = action {
        return Ok([input.as_os_str(), OsStr::new(EXTENSION)].join(OsStr::new(".")).into());
    }
    ensure!(
        has_suffix(input),
        "{}: the name does not end in .ari; name an output, or use -c",
        input.display()
    );
    // `-.ari` names a file called `-`, not stdout.
    let stem = input.with_extension("");
    Ok(if is_standard(&stem) { Path::new(".").join(stem) } else { stem })
}
