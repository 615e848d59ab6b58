//! Where an input's output goes, and what it may replace there.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use super::arguments::Arguments;
use super::output_directory::OutputDirectory;
use super::{EXTENSION, has_extension};
use crate::choice::Choice;
use crate::files::{Replace, is_standard};
use crate::system::Metadata;

pub struct Destination {
    pub path: PathBuf,
    pub replace: Replace,
}

impl Destination {
    /// `named` is OUT, if the user gave one.
    pub fn of(
        input: &Path,
        named: Option<&Path>,
        directory: Option<&OutputDirectory>,
        arguments: &Arguments,
        choice: Choice,
    ) -> Result<Self> {
        let compressing = !arguments.decompress || arguments.repair;
        let replace = match (named, choice) {
            _ if arguments.force => Replace::Anything,
            (None, _) => Replace::Nothing,
            _ if arguments.no_clobber => Replace::NoFile,
            _ if !compressing => Replace::NotAri,
            (_, Choice::Ari(_)) => Replace::OnlyAri,
            (_, Choice::Classic(_)) => Replace::Anything,
        };
        let path = match named {
            Some(named) => named.to_owned(),
            None if arguments.stdout || is_standard(input) => "-".into(),
            // Under the usual name, part of an archive would pass for all of it.
            None if arguments.repair || !arguments.extract.is_empty() => {
                bail!(
                    "{}: --repair and --extract derive no name; name an output, or use -c",
                    input.display()
                )
            }
            None => match directory {
                Some(directory) => directory.output_of(input),
                None => derived_name(input, arguments.decompress)?,
            },
        };
        Ok(Self { path, replace })
    }

    /// Whether the name is free or that of a regular file, rather than a link, a pipe or a device.
    pub fn is_ordinary(&self) -> bool {
        !is_standard(&self.path)
            && Metadata::of_name(&self.path).map_or(true, |found| found.is_file())
    }
}

/// The input's name with `.ari` added or removed.
pub fn derived_name(input: &Path, decompressing: bool) -> Result<PathBuf> {
    if !decompressing {
        return Ok([input.as_os_str(), OsStr::new(EXTENSION)].join(OsStr::new(".")).into());
    }
    ensure!(
        has_extension(input),
        "{}: the name does not end in .ari; name an output, or use -c",
        input.display()
    );
    // `-.ari` names a file called `-`, not stdout.
    let stem = input.with_extension("");
    Ok(if is_standard(&stem) { Path::new(".").join(stem) } else { stem })
}
