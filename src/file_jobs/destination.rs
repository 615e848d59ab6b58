//! Where an input's output goes, and what it may replace there.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::output_directory::OutputDirectory;
use super::settings::{Action, Overwrite, Placement, Settings};
use super::suffix::derived_name;
use crate::coding::StreamFormat;
use crate::files::{Replace, is_standard};
use crate::system::Metadata;

pub struct Destination {
    pub path: PathBuf,
    pub replace: Replace,
}

impl Destination {
    pub fn of(
        input: &Path,
        action: &Action,
        directory: Option<&OutputDirectory>,
        settings: &Settings,
    ) -> Result<Self> {
        let replace = match (settings.overwrite, settings.format) {
            (Overwrite::Always, _) => Replace::Anything,
            _ if !matches!(settings.placement, Placement::Named(_)) => Replace::Nothing,
            (Overwrite::Never, _) => Replace::NoFile,
            _ if !action.writes_compressed() => Replace::NotAri,
            (_, StreamFormat::Ari(_)) => Replace::OnlyAri,
            (_, StreamFormat::Classic(_)) => Replace::Anything,
        };
        let path = match (&settings.placement, directory) {
            (Placement::Named(path), _) => path.clone(),
            (Placement::Stdout, _) => "-".into(),
            _ if is_standard(input) => "-".into(),
            // Under the usual name, part of an archive would pass for all of it.
            _ if matches!(action, Action::Repair | Action::Extract(_)) => bail!(
                "{}: --repair and --extract derive no name; name an output, or use -c",
                input.display()
            ),
            (_, Some(directory)) => directory.output_of(input),
            (_, None) => derived_name(input, action)?,
        };
        Ok(Self { path, replace })
    }

    /// Whether the name is free or that of a regular file, rather than a link, a pipe or a device.
    pub fn is_ordinary(&self) -> bool {
        !is_standard(&self.path)
            && Metadata::of_name(&self.path).map_or(true, |found| found.is_file())
    }
}
